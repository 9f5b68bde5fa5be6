"""Newton's method on flows and node pressures.

The flows q of the sections, in m³/s, and the pressures p of the nodes, in Pa, satisfy

    h(q) = Aᵀp    each section's loss, less its pump's head, is its pressure drop
    A q = 0       each node's mass balance

where A is the incidence matrix and h is `Circuit.compute_loss`. With G = ∂h/∂q and r = Aᵀp − h(q), a step solves

    J (δq, δp) = (r, −A q),    J = [[G, −Aᵀ], [A, 0]]

That is EPANET's gradient method, after Todini and Pilati. `active_set.py` replaces the rows of limiters, check valves,
shut valves and controllers, and `linear.py` solves the system. Where every loss rises with its flow and there are no
tees or controllers, the flows are unique.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fieldapp.errors import SolveError
from fieldapp.hydraulics.active_set import ActiveSet
from fieldapp.hydraulics.arrays import Floats, Ints, Mask
from fieldapp.hydraulics.circuit import Circuit, LossAndSlope, States
from fieldapp.hydraulics.linear import LinearSystem, create_linear_system
from fieldapp.hydraulics.rising_pump import FactorisedJacobian, RisingPumpJacobian
from fieldapp.numerics.interface import SingularMatrixError

LOSS_TOLERANCE = 1e-7  # of each section's own loss
HEAD_TOLERANCE = 1e-11  # of the largest head, for sections with negligible loss
MASS_TOLERANCE = 1e-10  # of the largest flow
_MAX_ITERATIONS = 300
_UNDAMPED_ITERATIONS = 40  # beyond this, the iteration is probably cycling
_DIVERGED_FLOW = 1e6  # m³/s; only a loop with no resistance gets there
_BATCH_CELLS = 10_000  # states × sections that still fit the processor's cache
# Pseudo-transient continuation. These affect only the path to a solution, and were tuned on `benchmarks.convergence`.
_ITERATIONS_BEFORE_CONTINUATION = 60
_ITERATIONS_PER_TIME_STEP, _MAX_TIME_STEPS = 12, 150
_FIRST_TIME_STEP, _STEADY_TIME_STEP = 1.0, 1e3  # s


@dataclass(frozen=True)
class Solution:
    """Steady flows and pressures. Each array has one row per state."""

    flow: Floats
    pressure: Floats
    surplus: Floats  # the pressure that a shut valve, a limiter or a controller takes up; zero elsewhere
    held: Mask  # sections at a bound of their flow
    regulating: Mask  # controllers that hold their setpoint

    @property
    def closed(self) -> Mask:
        """Shut valves, and check valves and controllers that have closed."""
        return np.asarray(self.held & (self.flow == 0))

    def select_rows(self, selection: slice | Ints) -> Self:
        return type(self)(*(array[selection] for array in vars(self).values()))

    @classmethod
    def concatenate(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True)))


class Solver:
    """A network solver. It caches factorisations between calls, so each thread needs its own instance."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.batch_size = max(1, _BATCH_CELLS // circuit.size)
        self._systems: dict[int, LinearSystem] = {}
        self._shutoff_heads: tuple[bytes, Floats] = b"", np.zeros((1, 0))
        self._last_step: tuple[Solution, FactorisedJacobian | None] | None = None
        self._last_friction: tuple[Floats, LossAndSlope] | None = None

    def solve(self, states: States, start: Solution | None = None, tolerance: float = LOSS_TOLERANCE) -> Solution:
        """Return the steady solution of each state, or raise SolveError. `start` is an initial guess with one row, or
        one per state.
        """
        parts, count = [], len(states)
        with np.errstate(over="ignore", invalid="ignore"):  # divergence raises SolveError
            if count <= self.batch_size and start and len(start.flow) == count:
                return self._solve_batch(states, start, tolerance)
            for rows in self._iter_batches(count):
                batch = states.select_rows(rows)
                initial_guess = start and start.select_rows(
                    rows if len(start.flow) > 1 else np.zeros(len(batch), np.intp)
                )
                parts.append(self._solve_batch(batch, initial_guess, tolerance))
        return parts[0] if len(parts) == 1 else Solution.concatenate(parts)

    def compute_adjoint_sensitivity(
        self, states: States, solution: Solution, flow_weights: Floats, drop_weights: Floats
    ) -> Floats:
        """Return ∂y/∂u for each output y = Σ flow_weights · q + Σ drop_weights · Δp and a perturbation u in each
        section.

        With J at the solution, it is the sections' part of λ in Jᵀ λ = (flow_weights, A · drop_weights): one solve per
        output, regardless of the number of perturbations. `compute_forward_sensitivity` defines u and the range of
        validity. There is one output per state, or any number for a single state.
        """
        if len(solution.flow) == 1:
            return self._linearise_network(states, solution).solve_adjoint(flow_weights, drop_weights)
        return np.concatenate([
            self._linearise_network(states.select_rows(rows), solution.select_rows(rows))
            .solve_adjoint(flow_weights[rows], drop_weights[rows])
            for rows in self._iter_batches(len(flow_weights))
        ])  # fmt: skip

    def compute_forward_sensitivity(
        self, state: States, solution: Solution, perturbations: Floats
    ) -> tuple[Floats, Floats]:
        """Return the changes of flow and node pressure in one state, for each row u of `perturbations`: J (δq, δp) =
        (u, 0).

        A perturbation is head added to a free section (Pa), flow added to a held one (m³/s), or a lower setpoint of a
        regulating one (Pa). A change δθ of a free section's parameter is the perturbation −∂h/∂θ · δθ. By the implicit
        function theorem this is exact to first order, as long as the active set stays the same.
        """
        return self._linearise_network(state, solution).solve_step(perturbations)

    def factorise_at_solution(self, states: States, solution: Solution, slope: Floats) -> FactorisedJacobian:
        """Return J for one batch, from the slopes of `Circuit.compute_loss`. It is valid until this solver's
        next call.
        """
        return self._factorise_jacobian(
            slope, self._compute_head_scale(states), solution.flow, solution.held, solution.regulating
        )

    def get_last_factorisation(self, solution: Solution) -> FactorisedJacobian | None:
        """Return J at the iterate before `solution` if that is the latest solution, else None. It is valid until this
        solver's next call.
        """
        return self._last_step[1] if self._last_step and self._last_step[0] is solution else None

    def _solve_batch(self, states: States, initial_guess: Solution | None, tolerance: float) -> Solution:
        """Solve from `initial_guess`, then from a cold start. With tees, fall back to continuation if convergence is
        slow.
        """
        max_iterations = _ITERATIONS_BEFORE_CONTINUATION if self.circuit.tees else _MAX_ITERATIONS
        if initial_guess:
            with suppress(SolveError):
                return self._run_newton(states, initial_guess, tolerance, max_iterations)
        if self.circuit.tees:
            with suppress(SolveError):
                return self._run_newton(states, self._compute_initial_guess(states), tolerance, max_iterations)
            if len(states) > 1:
                single_states = (states.select_rows(slice(n, n + 1)) for n in range(len(states)))
                return Solution.concatenate([self._solve_batch(state, None, tolerance) for state in single_states])
            if solution := self._solve_by_continuation(states, tolerance):
                return solution
        return self._run_newton(states, self._compute_initial_guess(states), tolerance, _MAX_ITERATIONS)

    def _solve_by_continuation(self, state: States, tolerance: float) -> Solution | None:
        """Solve one state by pseudo-transient continuation with implicit Euler steps. Return None if it does not
        converge.

            h(q) + I · (q − q_before) / Δt = Aᵀp,    I = ρ L / area

        A tee's loss has kinks, and can fall as its flow rises, above all at a small branch flow where the run changes
        its bore. Newton's steps may then cycle for ever. For a short enough Δt every loss rises again, so each time
        step can be solved. Δt grows until Newton's method can finish alone, and the result is a true steady state.
        """
        solution, time_step = self._compute_initial_guess(state), _FIRST_TIME_STEP
        for _ in range(_MAX_TIME_STEPS):
            steady = time_step > _STEADY_TIME_STEP
            try:
                inertia = None if steady else self.circuit.inertance / time_step
                solution = self._run_newton(state, solution, tolerance, _ITERATIONS_PER_TIME_STEP, inertia)
            except SolveError:
                time_step /= 4
                continue
            if steady:
                return solution
            time_step *= 2
        return None

    def _iter_batches(self, count: int) -> Iterator[slice]:
        return (slice(first, first + self.batch_size) for first in range(0, count, self.batch_size))

    def _linearise_network(self, states: States, solution: Solution) -> FactorisedJacobian:
        return self.factorise_at_solution(
            states,
            solution,
            self.circuit.compute_loss(solution.flow, states, self._get_cached_friction(solution.flow))[1],
        )

    def _get_cached_friction(self, flow: Floats) -> LossAndSlope | None:
        """Return the last solution's friction if `flow` is identical to its flow, as it is at the start of most solves;
        else None.
        """
        if self._last_friction is None or self._last_friction[0].shape != flow.shape:
            return None
        return None if np.count_nonzero(self._last_friction[0] != flow) else self._last_friction[1]

    def _compute_head_scale(self, states: States) -> Floats:
        """Return the pressure scale for tolerances: the largest shut-off head in each state, plus any lift."""
        mode, setting = states.pump_mode, states.pump_setting
        key = b"%d " % len(mode) + mode.tobytes() + setting.tobytes()
        if key != self._shutoff_heads[0]:
            no_flow = np.zeros((max(len(mode), len(setting)), self.circuit.size))
            self._shutoff_heads = (
                key,
                self.circuit.compute_pump_head(no_flow, replace(states, pump_gain=np.ones((1, 1))))[0],
            )
        heads = np.abs(self._shutoff_heads[1] * states.pump_gain)
        return np.asarray(heads.max(axis=1, keepdims=True, initial=1.0) + np.abs(states.lift).max())

    def _factorise_jacobian(
        self, slope: Floats, head: Floats, flow: Floats, held: Mask, regulating: Mask
    ) -> FactorisedJacobian:
        """Return J, factorised. Each slope enters as its inverse, the conductance, in m³/s per Pa."""
        if len(flow) not in self._systems:
            self._systems[len(flow)] = create_linear_system(self.circuit, len(flow))
        typical_slope = head / np.maximum(np.abs(flow).max(axis=1, keepdims=True), 1e-7)
        if regulating.size:
            slope[:, self.circuit.controller_indices] *= ~regulating
        positive, has_only_positive_slopes = np.maximum(slope, 1e-10 * typical_slope), slope.min() > 0
        # A flat or rising pump gets a slight slope instead, which leads only to stable operating points.
        conductance = 1 / (
            positive if has_only_positive_slopes else np.where(slope > 0, positive, 1e-6 * typical_slope)
        )
        if np.count_nonzero(held):  # the leak of `linear.py`
            conductance = np.where(held, 1e-12 / typical_slope, conductance)
        system = self._systems[len(flow)]
        system.factorise(conductance, held, regulating, flow)
        if has_only_positive_slopes:
            return system
        pumps = self.circuit.pump_indices
        rise = np.maximum(-slope[:, pumps], 0) * ~held[:, pumps]
        if np.count_nonzero(rising := rise.any(axis=0)) == 1:  # several stay flat: slower, but the same result
            return RisingPumpJacobian(system, pumps[rising][0], rise[:, rising], self.circuit.size)
        return system

    def _compute_initial_guess(self, states: States) -> Solution:
        """Return the solution of a linear network in which each section has its secant slope at the full pump head."""
        circuit, head = self.circuit, self._compute_head_scale(states)
        no_flow = np.zeros((len(states), circuit.size))
        trial = no_flow + 1e-3
        for _ in range(2):
            loss = np.abs(circuit.compute_passive_loss(trial, states.scale, states.throttle)[0])
            trial = np.where(loss > 0, trial * np.sqrt(head / (loss + 1e-300)), np.inf).clip(max=10)
        for k, pump in zip(circuit.pump_indices, circuit.pumps, strict=True):
            trial[:, k] = trial[:, k].clip(max=pump.curve[-1][0] if pump.curve else np.inf)
        held = np.broadcast_to(states.upper == states.lower, no_flow.shape).copy()
        regulating = np.zeros((len(states), len(circuit.controllers)), dtype=bool)
        system = self._factorise_jacobian(head / trial, head, no_flow + np.median(trial), held, regulating)
        flow, pressure = system.solve_step(np.where(held, 0, -circuit.compute_loss(no_flow, states)[0]))
        return Solution(flow, pressure, no_flow, held, regulating)

    def _run_newton(
        self, states: States, start: Solution, tolerance: float, max_iterations: int, inertia: Floats | None = None
    ) -> Solution:
        """Iterate until all residuals are within `tolerance` and the active set is unchanged, or raise SolveError.

        `inertia` is I / Δt of each section, where this is a time step from `start`.
        """
        circuit, head = self.circuit, self._compute_head_scale(states)
        flow, pressure, indices = start.flow.copy(), start.pressure.copy(), circuit.controller_indices
        active = ActiveSet(circuit, states, start.flow, start.held, start.regulating, head)
        system: FactorisedJacobian | None = None
        for iteration in range(max_iterations):
            is_damped = iteration > _UNDAMPED_ITERATIONS
            switched = active.clamp_flows(flow)
            friction = (None if iteration else self._get_cached_friction(flow)) or circuit.compute_friction(flow)
            loss, slope = circuit.compute_loss(flow, states, friction)
            if inertia is not None:
                loss += inertia * (flow - start.flow)
                slope += inertia
            surplus = circuit.compute_drop(pressure) - loss
            sensed_excess = circuit.compute_sensed_drop(pressure) - states.setpoint if indices.size else states.setpoint
            if iteration:
                switched |= active.release_bounds(surplus, sensed_excess, one_at_a_time=is_damped)
            residual = np.where(active.held, 0.0, surplus) if active.has_bounds else surplus
            if indices.size:
                residual[:, indices] = np.where(active.regulating, sensed_excess, residual[:, indices])
            max_flow = np.abs(flow).max(axis=1, keepdims=True)
            if not max_flow.max() < _DIVERGED_FLOW:
                raise self._build_error(np.abs(flow), "unlimited_flow")
            if iteration and not switched:
                is_converged = (np.abs(residual) <= tolerance * np.abs(loss) + HEAD_TOLERANCE * head).all()
                if is_converged and (np.abs(circuit.compute_outflow(flow)) <= MASS_TOLERANCE * max_flow + 1e-18).all():
                    solution = Solution(flow, pressure, surplus, active.held, active.regulating)
                    self._last_friction, self._last_step = (flow.copy(), friction), (solution, system)
                    return solution
            try:
                system = self._factorise_jacobian(slope, head, flow, active.held, active.regulating)
            except SingularMatrixError:
                break
            flow_step, pressure_step = system.solve_step(residual, flow)
            if is_damped and iteration % 2:
                flow_step, pressure_step = flow_step / 2, pressure_step / 2
            flow += flow_step
            pressure += pressure_step
        imbalance = np.abs(residual) / (tolerance * np.abs(loss) + HEAD_TOLERANCE * head)
        raise self._build_error(imbalance + active.switch_counts * imbalance.max(), "no_convergence")

    def _build_error(self, severity: Floats, code: str) -> SolveError:
        worst_index = np.nan_to_num(severity, nan=np.inf).max(axis=0).argmax()
        return SolveError(code, [self.circuit.sections[worst_index].id])
