"""Allocation of the pump head: the amount that each control takes, and the Kv that each riser then needs.

A *control* is an adjustable pump, the main valve or a partner valve: it lowers the pressure of several risers at once.
Each riser that can still be set is held at its design flow q, and the solution shows the pressure s that it has to
spare with its valve open. Its *margin* m is the share of q that it would gain, or lack if negative:

    m = s / (k · q · dΔp/dq)     with Δp(q) its own loss, and k = `Policy.stiffness_factor`
    m = flow / q − 1             for a *settled* riser, whose valve is already set

A control's *amount* u is resistance added, in Pa/(m³/s)², or head taken away, in Pa. To first order

    m(u) = m(0) − e · u          with the *effect* e = −∂m/∂u from the solver's forward sensitivity.

A rule chooses u from m and e, for the outermost control first. The network is solved again, until no margin moves.
Each riser's valve then takes what is left to spare:

    R(Kv) = R(Kvs) + s / q²      with Δp = R(Kv) · q², and Kv no lower than the table's first row.

Valid for any network in which more throttling means less flow. With `serve_all_consumers` this is the first stage of
Csohány's method (Tóth 2023, chapter 4), extended to several controls.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.balancing.planning.plant import Plant
from fieldapp.balancing.planning.topology import Topology
from fieldapp.balancing.policy import get_policy
from fieldapp.hydraulics.arrays import Floats, Ints, Mask
from fieldapp.hydraulics.circuit import States
from fieldapp.hydraulics.pump import PumpMode
from fieldapp.hydraulics.solver import Solution, Solver
from fieldapp.hydraulics.valve import kv_to_resistance, resistance_to_kv

_CONTROLLER_RESERVE_PA = 20.0  # so that rounding does not decide whether a controller regulates
_DESIGN_FLOW_FACTOR = 1 + 1e-7  # a limiter set exactly to design flow must limit, with its valve open


@dataclass(frozen=True)
class Control:
    """A valve, whose amount is added resistance, or pumps, whose amount is head taken away."""

    sections: tuple[int, ...]
    is_valve: bool
    lower: float = 0.0
    upper: float = np.inf


@dataclass(frozen=True)
class Margins:
    """The margins of the consumers behind one control: risers, flow limiters and differential-pressure controllers."""

    control: Control
    margin: Floats  # m(0)
    effect: Floats  # e
    consumers: Ints  # indices in `HeadAllocation.consumers`
    fixed: Mask  # settled risers that no inner control can trim
    at_lowest: Mask  # risers whose valves cannot throttle further, so that a positive margin is excess flow
    head_share: float  # fraction of the pump head per unit of the amount

    @property
    def levelled(self) -> Mask:
        """The fixed risers that were set to a target flow, and so determine the level of the others."""
        return self.fixed & ~self.at_lowest

    def select_consumers(self, mask: Mask) -> Margins:
        selected = self.margin[mask], self.effect[mask], self.consumers[mask], self.fixed[mask]
        return Margins(self.control, *selected, self.at_lowest[mask], self.head_share)


type AllocationRule = Callable[[Margins], float]


def serve_all_consumers(margins: Margins) -> float:
    """Return u = min(m / e), at which the least favoured consumer, the index circuit, just gets its flow.

    >>> no = np.zeros(2, dtype=bool)
    >>> margins = Margins(Control((0,), False), np.array([0.3, 0.1]), np.array([0.1, 0.05]), np.arange(2), no, no, 0)
    >>> serve_all_consumers(margins)
    2.0
    """
    return float((margins.margin / margins.effect).min())


class HeadAllocation:
    """The iterative allocation of head to controls and risers."""

    def __init__(
        self, solver: Solver, topology: Topology, plant: Plant, to_set: Ints, settled: Ints, reserve: float = 0.0
    ) -> None:
        """Set up the allocation for `plant`.

        Args:
            to_set: Section indices of the risers that can still be throttled.
            settled: Section indices of the risers that are set, which only a control can still scale.
            reserve: The surplus that each limiter must have, as a fraction of its minimum pressure.
        """
        circuit = self._circuit = solver.circuit
        self._solver, self._topology, self._plant = solver, topology, plant
        limit, to_set = (
            plant.pipework.upper[0],
            to_set[circuit.is_manual[to_set] | ~np.isin(to_set, circuit.dial_indices)],
        )
        limiters = np.flatnonzero(np.isfinite(limit) & ((topology.design == 0) | ~circuit.is_manual) & (plant.kv > 0))
        self.consumers = np.r_[
            to_set, settled, np.setdiff1d(limiters, circuit.controller_indices), circuit.controller_indices
        ]
        self._limit, self._reserve = limit, np.zeros(circuit.size)
        self._reserve[limiters] = [reserve * circuit.sections[i].min_drop for i in limiters]
        self.is_settled = np.isin(self.consumers, settled)
        self._target_flow = np.where(
            topology.design > 0, np.minimum(topology.design * _DESIGN_FLOW_FACTOR, limit), limit
        )
        # A limiter that appears to hold less than its design flow must still have the pressure for the full flow.
        self._target_flow[limiters] = np.maximum(limit, np.minimum(topology.design, circuit.limit))[limiters]
        self._held = np.isin(np.arange(circuit.size), to_set)
        self._automatic = np.isin(
            np.arange(circuit.size), [i for i in topology.behind if np.isfinite(circuit.limit[i])]
        )
        self._automatic[circuit.controller_indices] = True
        self._stiffened = self._automatic | ~circuit.is_manual
        lowest_kv = np.array([s.valve.type.lowest_kv if s.valve else np.inf for s in circuit.sections])
        self._open_resistance = kv_to_resistance(plant.open_kv, circuit.density)
        self._max_added_resistance = (
            kv_to_resistance(lowest_kv * plant.kv_factor, circuit.density) - self._open_resistance
        )

        self._kv = np.where(self._held, plant.open_kv, plant.kv)
        indices, max_resistance = self.consumers, (self._open_resistance + self._max_added_resistance)[self.consumers]
        self.set_to_lowest = self.is_settled & (
            kv_to_resistance(self._kv[indices], circuit.density) > 0.9 * max_resistance
        )
        self._pipework = plant.pipework
        self._added_resistance, self._lift = np.zeros((2, circuit.size))
        self._amount: dict[Control, float] = {}
        self.beyond_travel: dict[int, float] = {}  # the required real Kv of valves that stop at their lowest position
        self._solution: Solution | None = None

    @property
    def solution(self) -> Solution:
        return self._solution or self._solve_network()

    def get_amount(self, control: Control) -> float:
        return self._amount.get(control, 0.0)

    def release_controls(self, controls: list[Control], initial_guess: Solution | None = None) -> None:
        """Open the valves of `controls`, set their pumps to full speed, and solve from `initial_guess`."""
        mode, setting = self._pipework.pump_mode.copy(), self._pipework.pump_setting.copy()
        for control in controls:
            sections = list(control.sections)
            if control.is_valve:
                self._kv[sections] = self._plant.open_kv[sections]
                continue
            for k in np.searchsorted(self._circuit.pump_indices, sections):
                if self._circuit.pumps[k].curve:
                    mode[0, k], setting[0, k] = PumpMode.SPEED, 1.0
        self._pipework = replace(self._pipework, pump_mode=mode, pump_setting=setting)
        self._solution = self._solution or initial_guess
        self._solve_network()

    def allocate_head(
        self, controls: list[Control], rule: AllocationRule, tolerance: float = 1e-7, max_iterations: int = 60
    ) -> None:
        """Move `controls`, outermost first, to the amounts that `rule` returns. The state is valid even without
        convergence.
        """
        for _ in range(max_iterations):
            max_change = self._update_controls(controls, rule) if controls and self.consumers.size else 0.0
            if max_change:
                self._solve_network()
            if max_change < tolerance and not self._update_active_set():
                return

    def find_overflowing_risers(self) -> dict[int, float]:
        """Return the required real Kv of each settled riser that has excess flow at its lowest position."""
        circuit, indices = self._circuit, self.consumers[self.set_to_lowest]
        indices = indices[
            np.abs(self.solution.flow[0, indices]) > get_policy().overflow_ratio * self._target_flow[indices]
        ]
        target_flow = self._topology.direction * self._topology.design
        spare = (
            circuit.compute_drop(self.solution.pressure)
            - circuit.compute_loss(target_flow[None], self.build_state())[0]
        )[0, indices]
        required_resistance = (
            kv_to_resistance(self._kv[indices], circuit.density) + np.abs(spare) / target_flow[indices] ** 2
        )
        return dict(zip(indices.tolist(), resistance_to_kv(required_resistance, circuit.density).tolist(), strict=True))

    def compute_valve_kv(self) -> Floats:
        """Return the real Kv of every valve in the current state, with held risers counted as open."""
        return self._compute_throttled_kv(self._added_resistance)

    def compute_final_kv(self) -> Floats:
        """Return the real Kv of every valve, with each held riser throttled to absorb its spare pressure."""
        throttled, added = self._find_throttled_risers(), self._added_resistance.copy()
        added[throttled] = np.minimum(
            self._compute_required_resistance(throttled), self._max_added_resistance[throttled]
        )
        return self._compute_throttled_kv(added)

    def _compute_throttled_kv(self, added: Floats) -> Floats:
        kv, changed = self._kv.copy(), added > 1e-5 * self._open_resistance
        kv[changed] = resistance_to_kv(self._open_resistance[changed] + added[changed], self._circuit.density)
        return kv

    def _find_throttled_risers(self) -> Mask:
        return np.asarray(self._held & self.solution.held[0] & (self._target_flow < self._limit))

    def compute_pump_settings(self, controls: list[Control]) -> dict[int, float]:
        """Return, by section index, the setting in its current mode that gives each pump of `controls` its allocated
        head.
        """
        circuit, flow, state = self._circuit, self.solution.flow, self.build_state()
        heads, gain = circuit.compute_pump_head(flow, state)[0][0], state.pump_gain[0]
        amounts = {
            i: self.get_amount(control) for control in controls if not control.is_valve for i in control.sections
        }
        modes = self._plant.pipework.pump_mode[0]
        return {
            i: circuit.pumps[k].find_setting(PumpMode(modes[k]), flow[0, i], (heads[k] - amounts[i]) / gain[k])
            for k, i in enumerate(circuit.pump_indices.tolist())
            if i in amounts
        }

    def build_state(self) -> States:
        state = self._circuit.apply_valves(self._pipework, self._kv)
        bound = np.where(self._held, self._target_flow, np.inf)
        return replace(
            state,
            throttle=state.throttle + self._added_resistance,
            lift=state.lift + self._lift,
            lower=np.maximum(state.lower, -bound),
            upper=np.minimum(state.upper, bound),
        )

    def compute_margins(self) -> tuple[Floats, Floats, Floats]:
        """Return each consumer's margin m, and ∂m/∂q and ∂m/∂Δp with respect to its own flow and pressure drop."""
        circuit, solution, state, indices = self._circuit, self.solution, self.build_state(), self.consumers
        sign, flow = self._topology.direction[indices], solution.flow[0, indices]
        target_flow = np.where(
            self._automatic | np.isinf(self._target_flow),
            solution.flow[0],
            self._topology.direction * self._target_flow,
        )
        loss, slope = (array[0, indices] for array in circuit.compute_loss(target_flow[None], state))
        spare = (
            sign * (circuit.compute_drop(solution.pressure)[0, indices] - loss)
            - _CONTROLLER_RESERVE_PA * self._automatic[indices]
        )
        spare -= self._reserve[indices]
        if circuit.controllers:
            deficit = np.minimum(circuit.compute_sensed_drop(solution.pressure) - state.setpoint, 0)[0]
            spare[-len(deficit) :] += deficit
        # A short riser loses less flow than its own law predicts, because the mains' loss falls with its flow.
        stiffness = (
            np.maximum(
                get_policy().stiffness_factor * slope * np.abs(target_flow[indices]),
                get_policy().automatic_valve_stiffness * self.compute_max_head() * self._stiffened[indices],
            )
            + 1.0
        )
        margin = np.where(self.is_settled, sign * flow / self._target_flow[indices] - 1, spare / stiffness)
        flow_weights = np.where(
            self.is_settled, 1 / self._target_flow[indices], -slope / stiffness * self._automatic[indices]
        )
        return margin, sign * flow_weights, sign * ~self.is_settled / stiffness

    def compute_max_head(self) -> float:
        """Return the largest head of any pump in the current state, in Pa."""
        heads = (
            self._circuit.compute_pump_head(self.solution.flow, self.build_state())[0][0]
            + self._lift[self._circuit.pump_indices]
        )
        return max(float(heads.max()), 1.0)

    def compute_effects(self, controls: list[Control], flow_weights: Floats, drop_weights: Floats) -> Floats:
        """Return e, the margin lost per unit of the amount, with shape (controls, consumers)."""
        circuit, solution, indices = self._circuit, self.solution, self.consumers
        perturbations = np.zeros((len(controls), circuit.size))
        for row, control in zip(perturbations, controls, strict=True):
            flow = solution.flow[0, list(control.sections)]
            row[list(control.sections)] = flow * np.abs(flow) if control.is_valve else 1.0
        flow, pressure = self._solver.compute_forward_sensitivity(
            self.build_state(), solution, perturbations * ~solution.held
        )
        drop = circuit.compute_drop(pressure) + perturbations
        if circuit.controllers:
            drop[:, circuit.controller_indices] += circuit.compute_sensed_drop(pressure) * ~solution.regulating
        return flow[:, indices] * flow_weights + drop[:, indices] * drop_weights

    def _update_controls(self, controls: list[Control], rule: AllocationRule) -> float:
        """Run one linearised iteration over `controls`, and return the largest change of a margin."""
        margin, flow_weights, drop_weights = self.compute_margins()
        effects, head, flow = (
            self.compute_effects(controls, flow_weights, drop_weights),
            self.compute_max_head(),
            self.solution.flow[0],
        )
        drops = np.array([flow[control.sections[0]] ** 2 if control.is_valve else 1.0 for control in controls])
        served = effects * head > 1e-3 * drops[:, None]
        inner = np.cumsum(
            (effects * served * np.array([[max(self.get_amount(v), 0)] for v in controls]))[::-1], axis=0
        )[::-1]
        max_change, at_lowest = 0.0, np.isin(self.consumers, list(self.beyond_travel)) | self.set_to_lowest
        at_lowest &= self._circuit.is_manual[self.consumers]  # a riser without a valve must not starve the others
        for n, control in enumerate(controls):
            served_indices, first = np.flatnonzero(served[n]), control.sections[0]
            if not served_indices.size:
                continue
            amount = self.get_amount(control)
            released = (
                margin[served_indices]
                + effects[n, served_indices] * amount
                + (inner[n + 1, served_indices] if n + 1 < len(controls) else 0)
            )
            fixed = self.is_settled[served_indices] & ~served[n + 1 :, served_indices].any(axis=0)
            new_amount = unbounded_amount = rule(
                Margins(
                    control,
                    released,
                    effects[n, served_indices],
                    served_indices,
                    fixed,
                    at_lowest[served_indices],
                    drops[n] / head,
                )
            )
            upper = (
                self._max_added_resistance[first]
                if control.is_valve
                else amount + 0.9 * self._compute_available_head(first)
            )
            new_amount = max(min(new_amount, upper, control.upper), control.lower)
            if control.is_valve:
                self._added_resistance[first] = new_amount
                self.beyond_travel.pop(first, None)
                if unbounded_amount > upper and control.upper:
                    self.beyond_travel[first] = resistance_to_kv(
                        self._open_resistance[first] + unbounded_amount, self._circuit.density
                    )
            else:
                self._lift[list(control.sections)] -= new_amount - amount
            self._amount[control] = new_amount
            margin = margin - effects[n] * (new_amount - amount)
            max_change = max(max_change, abs(new_amount - amount) * effects[n, served_indices].max())
        return max_change

    def _compute_available_head(self, section: int) -> float:
        k = np.searchsorted(self._circuit.pump_indices, section)
        head = self._circuit.compute_pump_head(self.solution.flow, self.build_state())[0][0, k] + self._lift[section]
        return max(float(head) - 1.0, 0.0)

    def _compute_required_resistance(self, risers: Mask) -> Floats:
        return np.asarray(np.abs(self.solution.surplus[0, risers]) / self._target_flow[risers] ** 2)

    def _update_active_set(self) -> bool:
        """Fix risers that need less than their lowest Kv at that position until their flow falls to design. Return
        whether any changed.
        """
        flow = np.abs(self.solution.flow[0])
        released = [
            i for i in self.beyond_travel if i not in self._topology.behind and flow[i] < 0.999 * self._target_flow[i]
        ]
        for i in released:
            del self.beyond_travel[i]
            self._added_resistance[i], self._held[i] = 0.0, True
        out_of_travel = self._find_throttled_risers()
        out_of_travel[out_of_travel] = (
            self._compute_required_resistance(out_of_travel) > self._max_added_resistance[out_of_travel]
        )
        if out_of_travel.any():
            kv = resistance_to_kv(
                self._open_resistance[out_of_travel] + self._compute_required_resistance(out_of_travel),
                self._circuit.density,
            )
            self.beyond_travel |= zip(np.flatnonzero(out_of_travel).tolist(), kv.tolist(), strict=True)
            self._added_resistance[out_of_travel], self._held[out_of_travel] = (
                self._max_added_resistance[out_of_travel],
                False,
            )
        if released or out_of_travel.any():
            self._solve_network()
        return bool(released or out_of_travel.any())

    def _solve_network(self) -> Solution:
        self._solution = self._solver.solve(self.build_state(), self._solution)
        return self._solution
