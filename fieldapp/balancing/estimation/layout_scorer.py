"""The scores ln p(y, layout) of layout hypotheses, for a fixed observation count.

Most new hypotheses score poorly, and those take longest to fit. Each is therefore screened first with a few iterations
that start from the best hypothesis's estimate.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from fieldapp.balancing.estimation.estimate import Estimate
from fieldapp.balancing.estimation.gauss_newton import iter_trial_posteriors
from fieldapp.balancing.estimation.layouts import Layout
from fieldapp.balancing.estimation.posterior import Posterior
from fieldapp.balancing.policy import get_policy
from fieldapp.errors import SolveError


class LayoutScorer:
    def __init__(
        self,
        get_estimate: Callable[[Layout], Estimate],
        compute_log_prior: Callable[[Layout], float],
        observation_count: int,
    ) -> None:
        self._get_estimate, self._compute_log_prior, self._observation_count = (
            get_estimate,
            compute_log_prior,
            observation_count,
        )
        self.posteriors: dict[Layout, Posterior] = {}  # for a layout that was only screened, the last iteration's
        self._scores: dict[Layout, float] = {}  # −∞ if the layout is rejected or its network has no solution

    @property
    def best_layout(self) -> Layout:
        return next(iter(rank_layouts(self._scores)))

    def get_plausible_scores(self) -> dict[Layout, float]:
        """Return the scores within `Policy.layout_score_margin` of the best, in descending order."""
        min_score = self._scores[self.best_layout] - get_policy().layout_score_margin
        return {layout: score for layout, score in rank_layouts(self._scores).items() if score > min_score}

    def get_rejected_layouts(self) -> list[Layout]:
        """Return the layouts that score more than `Policy.layout_rejection_margin` below the best."""
        min_score = self._scores[self.best_layout] - get_policy().layout_rejection_margin
        return [layout for layout, score in self._scores.items() if score < min_score]

    def reject_layouts(self, layouts: Iterable[Layout]) -> None:
        self._scores |= dict.fromkeys(layouts, -np.inf)

    def fit_hypothesis(self, layout: Layout) -> float:
        """Fit `layout` to convergence and return its score, which is −∞ if its network has no solution."""
        self._scores[layout] = -np.inf
        with suppress(SolveError):
            self._record_score(layout, self._get_estimate(layout).fit_observations(self._observation_count).posterior)
        return self._scores[layout]

    def screen_hypothesis(self, layout: Layout) -> float:
        """Return the score of `layout`. It is fitted to convergence only if screening shows that it may be the best."""
        if layout in self._scores or not self.posteriors:
            return self._scores[layout] if layout in self._scores else self.fit_hypothesis(layout)
        best_score, best_estimate = self._scores[self.best_layout], self._get_estimate(self.best_layout)
        with suppress(SolveError):
            model, start = self._get_estimate(layout).model, best_estimate.fit_observations(self._observation_count)
            theta, parameters = start.theta.copy(), model.parameters
            # Preserve the absolute head
            theta[parameters.head] += np.log(best_estimate.model.parameters.design_head / parameters.design_head)
            iterations = iter_trial_posteriors(model, self._observation_count, theta, start.posterior.hyperparameters)
            for margin in (get_policy().layout_rejection_margin, get_policy().layout_screening_margin):
                if self._record_score(layout, next(iterations)) < best_score - margin:
                    return self._scores[layout]
        return self.fit_hypothesis(layout)

    def _record_score(self, layout: Layout, fitted: Posterior) -> float:
        self.posteriors[layout], self._scores[layout] = fitted, fitted.evidence + self._compute_log_prior(layout)
        return self._scores[layout]


def rank_layouts(scores: dict[Layout, float]) -> dict[Layout, float]:
    """Return `scores` in descending order. Scores are compared rounded, so that floating-point noise cannot
    break ties.
    """
    return dict(sorted(scores.items(), key=lambda pair: (-round(max(pair[1], -1e9), 4), pair[0])))
