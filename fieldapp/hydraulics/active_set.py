"""The active set during Newton's method: the flows that are at a bound, and the controllers that regulate.

A shut valve, a check valve and a limiter bound a flow: lower ≤ q ≤ upper. With the surplus s = Δp − h(q), the pressure
in Pa that a section's own losses leave over, a solution meets the complementarity conditions

    free          lower < q < upper    s = 0    and any controller senses no more than its setpoint
    held high     q = upper            s ≥ 0
    held low      q = lower            s ≤ 0    or its controller senses too much even so
    regulating    sensed = setpoint    s ≥ 0

Each Newton step takes the present states as equations. Between steps, each section that breaks its condition changes
state. A shut valve has equal bounds, and is always held.
"""

import numpy as np

from fieldapp.hydraulics.arrays import Floats, Mask
from fieldapp.hydraulics.circuit import Circuit, States

# Smaller violations are rounding errors, and must not toggle a section's state.
_PRESSURE_TOLERANCE = 1e-9  # of the largest head
_FLOW_TOLERANCE = 1e-10  # of the largest flow


class ActiveSet:
    """The constraint states, initialised from an earlier solution. Each array has one row per plant state."""

    def __init__(
        self, circuit: Circuit, states: States, flow: Floats, held: Mask, regulating: Mask, head: Floats
    ) -> None:
        self._lower, self._upper, self._controllers = states.lower, states.upper, circuit.controller_indices
        self.has_bounds = bool(states.lower.max() > -np.inf or states.upper.min() < np.inf)
        self.switch_counts = np.zeros(flow.shape)  # used to name the section that causes a failure
        if not self.has_bounds:  # and so no controllers
            self.held, self.regulating = np.zeros(flow.shape, dtype=bool), regulating
            return
        self._shut, self._tolerance = states.lower == states.upper, _PRESSURE_TOLERANCE * head
        self._at_upper = held & (flow >= self._upper)
        self.held = self._shut | self._at_upper | (held & (flow <= self._lower))
        self.regulating = regulating & ~self.held[:, self._controllers]

    def clamp_flows(self, flow: Floats) -> bool:
        """Hold each flow that exceeds a bound and clamp it in place. Return whether any did."""
        if not self.has_bounds:
            return False
        tolerance = _FLOW_TOLERANCE * np.abs(flow).max(axis=1, keepdims=True) + 1e-18
        over, under = ~self.held & (flow > self._upper + tolerance), ~self.held & (flow < self._lower - tolerance)
        if has_violation := bool(np.count_nonzero(over) or np.count_nonzero(under)):
            self._at_upper |= over
            self.held = self.held | over | under
        if self._controllers.size:
            self.regulating = self.regulating & ~self.held[:, self._controllers]
        np.copyto(flow, np.where(self._at_upper, self._upper, self._lower), where=self.held)
        return has_violation

    def release_bounds(self, surplus: Floats, sensed_excess: Floats, one_at_a_time: bool) -> bool:
        """Release sections whose bound is no longer active, and switch controllers. Return whether any changed.

        Args:
            sensed_excess: The pressure in Pa that each controller senses above its setpoint.
            one_at_a_time: Resolve only the largest violation, which breaks most cycles.
        """
        if not self.has_bounds:
            return False
        indices = self._controllers
        violation = np.where(self._at_upper, -surplus, surplus) * (self.held & ~self._shut)
        if indices.size:
            # A controller that has shut stays so while it senses too much.
            if_held = np.where(
                self._at_upper[:, indices],
                np.maximum(violation[:, indices], sensed_excess),
                violation[:, indices].clip(max=-sensed_excess),
            )
            if_free = np.where(self.regulating, -surplus[:, indices], sensed_excess)
            violation[:, indices] = np.where(self.held[:, indices], if_held, if_free)
        switch = (violation > self._tolerance) & ~self._shut
        if not np.count_nonzero(switch):
            return False
        if one_at_a_time:
            switch &= violation == violation.max(axis=1, keepdims=True)
        self.regulating = self.regulating ^ (switch[:, indices] & (~self.held[:, indices] | (sensed_excess > 0)))
        self.held = self.held & ~switch
        self._at_upper &= self.held
        self.switch_counts += switch
        return bool(switch.any())
