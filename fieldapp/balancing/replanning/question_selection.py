"""Selection of the questions that accompany a step. They never block the work."""

from fieldapp.balancing.estimation.model_comparison import ModelComparison
from fieldapp.balancing.policy import get_policy
from fieldapp.balancing.questions import UNKNOWN, Question, Topic, get_answer


def select_questions(comparison: ModelComparison, valve: str | None) -> tuple[Question, ...]:
    """Return the unanswered questions: about the plant until the first riser is set, and about `valve` if it may start
    a trunk.
    """
    compiled, history, ladder = comparison.estimate.compiled, comparison.estimate.history, comparison.ladder
    pumps = [compiled.sections[i] for i in compiled.circuit.pump_indices.tolist()]
    questions: list[Question] = []
    if pumps and not history.has_set_riser:
        questions.append(Question(Topic.THERMOSTATS, pumps[0].id))
        questions += [Question(Topic.PUMP_MODE, s.id) for s in pumps if s.pump and s.pump.setting is None]
        questions += [Question(topic, pumps[0].id) for topic in (Topic.RETURN_MAIN, Topic.TRUNKS) if ladder]
    names = [compiled.sections[i].id for i in ladder.risers] if ladder else []
    if valve in names[1:]:
        probability = sum(
            hypothesis.probability
            for hypothesis in comparison.hypotheses
            if names.index(valve) in hypothesis.layout.starts
        )
        trunk_answer = get_answer(history.answers, Topic.TRUNKS)
        confirmed_start_count = sum(answer == "yes" for answer in history.answers.values())
        if get_policy().min_hypothesis_probability < probability < 1 - get_policy().min_hypothesis_probability or (
            trunk_answer != UNKNOWN and confirmed_start_count < int(trunk_answer) - 1
        ):
            questions.append(Question(Topic.TRUNK_START, valve))
    return tuple(question for question in questions if question not in history.answers)
