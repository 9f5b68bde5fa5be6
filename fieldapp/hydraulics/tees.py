"""Losses where flows divide and join at a 90° tee.

    Δp = K · ρ v² / 2

Δp is a loss of total pressure, and v the velocity in the common leg, which carries the whole flow. The run goes
straight on from it, and the branch sideways. Below, x is `share`, the branch's part of the flow, and a is `area`, the
branch's cross-section over the common leg's. Because node pressures are total pressures, the change of dynamic pressure
along a main is part of the balance (Tóth 2023, equations 12 to 21).

Range: turbulent flow, x from 0 to 1, a up to 1, and a run as wide as the common leg. Other tees are extrapolated.
Source: Crane Technical Paper 410 (2009), in the form that the fluids library documents.

Three things are our own. Crane's steps at no branch flow and at a share of 0.4 are smoothed. Where the branch carries
the whole flow, the loss is interpolated between the two cases in which one run leg carries it. Nodes with four or more
pipes get no tee loss.
"""

import numpy as np

from fieldapp.hydraulics.arrays import Floats, Ints, Mask
from fieldapp.hydraulics.network import Section, get_natural_sort_key

_BLEND_SHARE = 0.02  # below it, the branch's K is blended, so that it has no step where that flow turns round
_DIFFERENCE_DIRECTIONS = np.array([np.eye(3), -np.eye(3)])[:, :, None, None, :]


def compute_dividing_coefficients(share: Floats, area: Floats) -> tuple[Floats, Floats]:
    """Return K of the run and of the branch for dividing flow.

        run       M x²                  M = 0.4 for a ≤ 0.4; else 2 (2x − 1) up to x = 0.5, and 0.3 (2x − 1) above
        branch    G (1 + H (x / a)²)    G = 1 for a ≤ 2/3, else 1 + 0.3 x²; H = 1 for a ≤ 4/9, else 0.3

    >>> [round(float(k), 3) for k in compute_dividing_coefficients(np.array(0.5), np.array(0.25))]
    [0.1, 5.0]
    """
    run = np.where(area <= 0.4, 0.4, np.where(share <= 0.5, 2.0, 0.3) * (2 * share - 1)) * share**2
    g = np.where(area <= 2 / 3, 1.0, 1 + 0.3 * share**2)
    return run, g * (1 + np.where(area <= 4 / 9, 1.0, 0.3) * (share / area) ** 2)


def compute_joining_coefficients(share: Floats, area: Floats) -> tuple[Floats, Floats]:
    """Return K of the run and of the branch for joining flow. The branch's K is negative where the run entrains it.

        run       1.55 x − x²
        branch    C (1 + (x / a)² − 2 (1 − x)²)    C = 1 for a ≤ 0.35, else max(0.9 (1 − x), 0.55)

    >>> [round(float(k), 3) for k in compute_joining_coefficients(np.array(0.5), np.array(0.25))]
    [0.525, 4.5]
    """
    wide = np.maximum(0.9 * (1 - share), 0.55) + 0.1 * np.maximum(1 - share / _BLEND_SHARE, 0)
    c = np.where(area <= 0.35, 1.0, wide)
    return 1.55 * share - share**2, c * (1 + (share / area) ** 2 - 2 * (1 - share) ** 2)


class Tees:
    """Every node where exactly three pipes meet. The branch is the riser, or else the narrowest pipe."""

    def __init__(self, sections: tuple[Section, ...], start: Ints, end: Ints, density: float) -> None:
        sections_by_node: dict[int, list[int]] = {}
        for i, nodes in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
            for node in nodes:
                sections_by_node.setdefault(node, []).append(i)
        bore = np.array([s.pipe.bore if s.pipe else 0.0 for s in sections])

        def get_leg_sort_key(i: int) -> tuple[object, ...]:
            return sections[i].design_flow is not None, -bore[i], get_natural_sort_key(sections[i].id)

        tees = {
            n: sorted(legs, key=get_leg_sort_key)
            for n, legs in sections_by_node.items()
            if len(legs) == 3 and bore[legs].all()
        }
        self.legs = np.array(list(tees.values()), dtype=np.intp).reshape(-1, 3)  # run, run, branch
        self._inward: Floats = np.where(end[self.legs] == np.array(list(tees))[:, None], 1.0, -1.0)
        self._area = np.pi / 4 * bore[self.legs] ** 2
        self._density, self._mean_run = density, self._area[:, :2].mean(axis=1)

    def compute_loss(self, flow: Floats) -> Floats:
        """Return the loss that each tee adds to each of its legs, for `flow` of shape (…, tees, 3)."""
        return self._inward * self._compute_leg_pressures(self._inward * flow)

    def compute_slopes(self, flow: Floats) -> Floats:
        """Return the derivative of each leg's loss (third axis) by each leg's flow (fourth axis), by central
        differences.
        """
        step = 1e-6 * np.abs(flow).max(axis=-1, keepdims=True) + 1e-14
        forward, backward = self.compute_loss(flow + step * _DIFFERENCE_DIRECTIONS)
        return np.asarray(np.moveaxis(forward - backward, 0, -1) / (2 * step[..., None]))

    def _compute_leg_pressures(self, inflow: Floats) -> Floats:
        """Return each leg's total pressure relative to the common leg's. It is continuous across all flow reversals."""
        first, second, branch = inflow[..., 0], inflow[..., 1], inflow[..., 2]
        # Crane has no case for a branch that carries the whole flow: interpolate between its two ends.
        branch_is_common = first * second > 0
        first_is_common = np.abs(first) >= np.abs(second)
        if not branch_is_common.any():
            return self._compute_common_run_pressures(np.where(first_is_common, first, second), branch, first_is_common)
        run_flow = np.abs(first) + np.abs(second) + 1e-300
        weight = np.where(branch_is_common, np.abs(first) / run_flow, first_is_common)[..., None]
        from_first = self._compute_common_run_pressures(
            np.where(branch_is_common, -branch, first), branch, np.array(True)
        )
        from_second = self._compute_common_run_pressures(
            np.where(branch_is_common, -branch, second), branch, np.array(False)
        )
        return np.asarray(weight * from_first + (1 - weight) * from_second)

    def _compute_common_run_pressures(self, total_flow: Floats, branch: Floats, first_is_common: Mask) -> Floats:
        """Return each leg's total pressure if the common leg is the first run leg where `first_is_common`, else the
        second.
        """
        share = np.minimum(np.abs(branch) / (np.abs(total_flow) + 1e-300), 1)
        common = np.where(first_is_common, self._area[:, 0], self._area[:, 1])
        area, dynamic = self._area[:, 2] / common, self._density / 2 * (total_flow / common) ** 2
        run, side = (
            np.where(
                total_flow > 0,
                np.negative(compute_dividing_coefficients(share, area)),
                compute_joining_coefficients(share, area),
            )
            * dynamic
        )
        # A branch without flow sees a single static pressure, even if the two run legs differ in bore.
        mean_dynamic = self._density / 2 * (total_flow / self._mean_run) ** 2
        legs = np.empty((*run.shape, 3))
        legs[..., 0], legs[..., 1] = run * ~first_is_common, run * first_is_common
        legs[..., 2] = side + np.maximum(1 - share / _BLEND_SHARE, 0) * (dynamic - mean_dynamic)
        return legs
