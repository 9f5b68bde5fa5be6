"""A predictor-corrector solver for a series of states that each differ from the previous one by one valve.

The predictor reuses the previous state's factorisation. One Newton step is usually enough to correct it.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fieldapp.hydraulics.arrays import Floats, Ints
from fieldapp.hydraulics.circuit import States
from fieldapp.hydraulics.rising_pump import FactorisedJacobian
from fieldapp.hydraulics.solver import MASS_TOLERANCE, Solution, Solver
from fieldapp.numerics.interface import SingularMatrixError

_MAX_CORRECTIONS = 3  # then the full solver is used
_MAX_PUMP_FLOW_STEP = 1e-4  # relative; larger steps are checked, as a pump's law may have a kink or be taken as flat


class Sweep:
    """A solver for successive batches of equal size, in which each row continues from the same row of the previous
    batch.
    """

    def __init__(self, solver: Solver, tolerance: float, initial_guess: Solution | None = None) -> None:
        """`initial_guess` is the starting solution for the first batch."""
        self._solver, self._tolerance, self._initial_guess, circuit = solver, tolerance, initial_guess, solver.circuit
        self._smooth = not (circuit.tees or circuit.one_way.any() or np.isfinite(circuit.limit).any())
        self._last: tuple[Floats, Solution, FactorisedJacobian | None] | None = None

    def solve_next_batch(self, states: States, turned_indices: Ints) -> Floats:
        """Return the flows of `states`. `turned_indices` holds the section in which each state differs from its
        predecessor.
        """
        start, corrected = self._initial_guess, None
        if self._last:
            throttle, start, factors = self._last
            cells = np.arange(len(turned_indices)), turned_indices
            with np.errstate(all="ignore"), suppress(SingularMatrixError):  # non-finite results are discarded
                if factors:
                    start = self._predict_solution(
                        start, factors, turned_indices, states.throttle[cells] - throttle[cells]
                    )
                if self._smooth and (start.held == (states.lower == states.upper)).all():
                    corrected = self._correct_solution(states, start)
        if corrected:
            solution, factors = corrected
        else:
            solution = self._solver.solve(states, start, self._tolerance)
            factors = self._solver.get_last_factorisation(solution)
        self._last = states.throttle, solution, factors
        return solution.flow

    def _correct_solution(self, states: States, start: Solution) -> tuple[Solution, FactorisedJacobian] | None:
        """Run Newton steps with the slopes at `start` until the last step needs no check. Return None if that takes too
        many.

        Where a flow q has moved by d in all, its slope is off by about the share d / q. So a last step δ leaves a
        smooth loss wrong by about the share d · δ / q².
        """
        circuit, solution, flow_scale = self._solver.circuit, start, np.abs(start.flow)
        flow_scale += MASS_TOLERANCE * flow_scale.max(axis=1, keepdims=True)  # for sections without flow
        loss, slope = circuit.compute_loss(start.flow, states)
        residual, factors = (
            circuit.compute_drop(start.pressure) - loss,
            self._solver.factorise_at_solution(states, start, slope),
        )
        total_step: Floats | None = None
        for _ in range(_MAX_CORRECTIONS):
            residual[start.held] = 0
            flow, pressure = factors.solve_step(residual, solution.flow)
            solution = _apply_step(solution, flow, pressure)
            step = flow / flow_scale
            total_step = step if total_step is None else total_step + step
            converged = np.abs(step * total_step).max(axis=1) <= self._tolerance
            converged &= np.abs(step[:, circuit.pump_indices]).max(axis=1) <= _MAX_PUMP_FLOW_STEP
            if converged.all():
                return solution, factors
            rows, residual = np.flatnonzero(~converged), np.zeros(flow.shape)  # evaluate only the unconverged rows
            loss = circuit.compute_loss(solution.flow[rows], states.select_rows(rows))[0]
            residual[rows] = circuit.compute_drop(solution.pressure[rows]) - loss
        return None

    def _predict_solution(
        self, solution: Solution, factors: FactorisedJacobian, turned_indices: Ints, added_resistance: Floats
    ) -> Solution:
        """Predict the solution after ΔR > 0, in Pa / (m³/s)², is added to a section with flow q in m³/s and drop Δp in
        Pa.

        Its own law is taken as a power n of the flow, from 1 to 2, and the rest of the network as linear (Thévenin),
        with the slope k in units of Δp / q. The flow then falls to the share x that solves

            1 + k · (1 − x) = (x^(n − 2) + ΔR · q² / Δp) · x²
        """
        rows, circuit = np.arange(len(turned_indices)), self._solver.circuit
        cells, start, end = (
            (rows, turned_indices),
            (rows, circuit.start[turned_indices]),
            (rows, circuit.end[turned_indices]),
        )
        unit_perturbation = np.zeros(solution.flow.shape)
        unit_perturbation[cells] = 1
        flow, pressure = factors.solve_step(unit_perturbation)
        q, drop = solution.flow[cells], solution.pressure[start] - solution.pressure[end]
        slopes = q / drop / flow[cells]  # the section's own and the rest's together: n + k
        k = np.abs((pressure[start] - pressure[end]) * slopes)
        n, throttling, x = (slopes - k).clip(1, 2), added_resistance * q * q / np.abs(drop), np.ones(len(q))
        for _ in range(2):
            x = 2 * (1 + k) / (k + np.sqrt(k * k + 4 * (x ** (n - 2) + throttling) * (1 + k)))
        perturbation = (x - 1) * q / flow[cells]
        perturbation = np.where(
            np.isfinite(perturbation) & (added_resistance > 0) & ~solution.held[cells], perturbation, 0.0
        )[:, None]
        return _apply_step(solution, perturbation * flow, perturbation * pressure)


def _apply_step(solution: Solution, flow: Floats, pressure: Floats) -> Solution:
    flow[solution.held] = 0
    return replace(solution, flow=solution.flow + flow, pressure=solution.pressure + pressure)
