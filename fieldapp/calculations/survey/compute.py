"""Whole-building calculations as serialized results. An input outside a formula's range becomes a finding."""

from collections.abc import Callable, Mapping
from typing import Any

from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.calculations.common import CalculationFinding
from fieldapp.calculations.pipe_size.compute import load_pipe_sizes
from fieldapp.calculations.survey import physics
from fieldapp.calculations.survey.schema import SurveyOptionsSchema, SurveySchema
from fieldapp.errors import InputError
from fieldapp.messages.errors import convert_plant_errors
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.parsing.fields import load_validated
from fieldapp.parsing.json_types import JsonObject

type Flows = Mapping[str, float]


def compute_planned_survey(compiled: CompiledBuilding, raw_options: Any) -> JsonObject:
    """Return the survey of a planned building. "Before" uses the file's valve positions, and "after" the
    planned ones.
    """
    options = load_validated(SurveyOptionsSchema(), raw_options, gettext_noop("The options are not valid."))
    operation, flows = options.get("operation", "continuous"), physics.compute_planned_flows(compiled)
    sizes = physics.evaluate_section_sizes(compiled, flows, load_pipe_sizes(), operation, options.get("material"))
    thermal_results = _compute_thermal_results(
        compiled, physics.compute_riser_flows(compiled), physics.compute_riser_flows(compiled, flows)
    )
    return dict(SurveySchema().dump(thermal_results | {"operation": operation, "pipe_sizes": sizes}))


def compute_job_survey(compiled: CompiledBuilding, before: Flows, after: Flows) -> JsonObject:
    """Return the survey for a job's riser flows `before` and `after` balancing, without pipe sizes."""
    return dict(SurveySchema().dump(_compute_thermal_results(compiled, before, after) | {"pipe_sizes": []}))


def _compute_thermal_results(compiled: CompiledBuilding, before: Flows, after: Flows) -> JsonObject:
    building, findings = compiled.building, []

    def try_compute(is_enabled: object, error_template: str, compute: Callable[[], Any]) -> Any:
        try:
            with convert_plant_errors():
                return compute() if is_enabled else None
        except InputError as error:
            causes = " ".join(map(str, error.mistakes)) or error.message
            findings.append(CalculationFinding("not_calculated", None, tr(error_template, cause=causes)))
            return None

    loss_error, rooms_error = (
        gettext_noop("The mains' heat loss cannot be computed. {cause}"),
        gettext_noop("The rooms cannot be estimated. {cause}"),
    )
    loss = try_compute(
        building.insulation,
        loss_error,
        lambda: physics.compute_mains_loss(compiled, physics.compute_planned_flows(compiled)),
    )
    rooms = try_compute(
        building.one_pipe,
        rooms_error,
        lambda: [physics.estimate_room_extremes(building, flows) for flows in (before, after)],
    )
    rooms_before, rooms_after = rooms or (None, None)
    return {"heat_loss": loss, "rooms_before": rooms_before, "rooms_after": rooms_after, "findings": findings}
