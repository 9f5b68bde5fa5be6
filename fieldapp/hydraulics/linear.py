"""The linearised network, for a batch of states: one Newton step, or its transpose for sensitivities.

The unknowns are changes of flow and of node pressure, with node 0 as the datum. Each section has one row:

    free        slope · δq − δ(Δp)    = r
    held        δq − leak · δ(Δp)     = r      (the leak keeps a shut-in part from making the matrix singular)
    regulating  slope · δq − δ(sensed) = r

and each node one more, for its mass balance.

Without tees and controllers the slopes G are diagonal, and the flows drop out: (A G⁻¹ Aᵀ) δp = −A q − A G⁻¹ r. That
matrix is symmetric, so a batch takes a sparse LDLᵀ factorisation whose ordering is reused. Tees and controllers tie
sections together, and take a sparse LU of the whole system, which is several times slower.
"""

from typing import Protocol

import numpy as np

from fieldapp.hydraulics.arrays import Floats, Mask
from fieldapp.hydraulics.circuit import Circuit
from fieldapp.numerics import create_general_solver, create_symmetric_solver


class LinearSystem(Protocol):
    def factorise(self, conductance: Floats, held: Mask, regulating: Mask, flow: Floats) -> None: ...

    def solve_step(self, residual: Floats, flow: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the changes of flow and pressure that eliminate `residual` and bring `flow` into mass balance."""

    def solve_adjoint(self, flow_weights: Floats, drop_weights: Floats) -> Floats:
        """Return the derivative of Σ flow_weights·q + Σ drop_weights·Δp with respect to each section's residual."""


def create_linear_system(circuit: Circuit, state_count: int) -> LinearSystem:
    return (CoupledSystem if circuit.tees or circuit.controllers else NodalSystem)(circuit, state_count)


class NodalSystem:
    """The system with the flows eliminated. It is symmetric, and its ordering is computed once."""

    def __init__(self, circuit: Circuit, state_count: int) -> None:
        self._circuit = circuit
        rows, columns, self._assemble = circuit.laplacian
        self._solver = create_symmetric_solver(rows, columns, len(circuit.nodes) - 1, state_count)

    def factorise(self, conductance: Floats, held: Mask, regulating: Mask, flow: Floats) -> None:
        self._conductance = conductance
        self._direct = np.where(held, 1.0, conductance) if np.count_nonzero(held) else conductance
        self._solver.factorise((self._assemble @ conductance.T).T)

    def _solve_pressures(self, inflow: Floats) -> Floats:
        pressure = np.zeros(inflow.shape)
        pressure[:, 1:] = self._solver.solve(inflow[:, 1:])
        return pressure

    def solve_step(self, residual: Floats, flow: Floats | None = None) -> tuple[Floats, Floats]:
        direct_flow = self._direct * residual
        pressure = self._solve_pressures(
            -self._circuit.compute_outflow(direct_flow if flow is None else flow + direct_flow)
        )
        return direct_flow + self._conductance * self._circuit.compute_drop(pressure), pressure

    def solve_adjoint(self, flow_weights: Floats, drop_weights: Floats) -> Floats:
        pressure = self._solve_pressures(self._circuit.compute_outflow(self._conductance * flow_weights + drop_weights))
        return self._direct * (flow_weights - self._circuit.compute_drop(pressure))


class CoupledSystem:
    """The full system of flows and pressures, needed when tees or controllers couple sections."""

    def __init__(self, circuit: Circuit, state_count: int) -> None:
        self._circuit, size = circuit, circuit.size
        links, indices, datum = np.arange(size), circuit.controller_indices, np.array([size])
        start, end, sensed = size + circuit.start, size + circuit.end, size + circuit.sensed
        legs = circuit.tees.legs if circuit.tees else np.zeros((0, 3), dtype=np.intp)
        blocks = [  # rows and columns, in the order of the values in `factorise`
            (links, links),
            (links, start),
            (links, end),
            (start, links),
            (end, links),
            (datum, datum),
            (indices, sensed[:, 0]),
            (indices, sensed[:, 1]),
            (legs.repeat(3), np.tile(legs, 3).ravel()),
        ]
        rows, columns = map(np.concatenate, zip(*blocks, strict=True))
        self._solver = create_general_solver(rows, columns, size + len(circuit.nodes), state_count)
        self._ones = np.ones((state_count, size))
        self._mass_balance = np.tile(np.r_[1.0 * (circuit.start > 0), -1.0 * (circuit.end > 0), 1.0], (state_count, 1))

    def factorise(self, conductance: Floats, held: Mask, regulating: Mask, flow: Floats) -> None:
        circuit, indices = self._circuit, self._circuit.controller_indices
        # Scaling each row by 1/slope, and pressures by a typical slope, keeps the pivots comparable.
        self._unit = 1 / np.median(conductance)
        self._direct = np.where(held, 1.0, conductance)
        scaled_conductance = conductance * self._unit
        sensed = scaled_conductance[:, indices] * regulating
        scaled_conductance[:, indices] *= ~regulating
        values = [self._ones, -scaled_conductance, scaled_conductance, self._mass_balance, -sensed, sensed]
        if circuit.tees:
            legs = circuit.tees.legs
            free_conductance = conductance * ~held
            free_conductance[:, indices] *= ~regulating
            values.append(
                (free_conductance[:, legs, None] * circuit.tees.compute_slopes(flow[:, legs])).reshape(len(flow), -1)
            )
        self._solver.factorise(np.concatenate(values, axis=1))

    def _solve_system(self, links: Floats, nodes: Floats, transpose: bool) -> tuple[Floats, Floats]:
        solution = self._solver.solve(np.c_[links, np.zeros(len(nodes)), nodes[:, 1:]], transpose)
        return solution[:, : self._circuit.size], solution[:, self._circuit.size :]

    def solve_step(self, residual: Floats, flow: Floats | None = None) -> tuple[Floats, Floats]:
        inflow = (
            np.zeros((len(residual), len(self._circuit.nodes)))
            if flow is None
            else -self._circuit.compute_outflow(flow)
        )
        flow_step, pressure_step = self._solve_system(self._direct * residual, inflow, transpose=False)
        return flow_step, pressure_step * self._unit

    def solve_adjoint(self, flow_weights: Floats, drop_weights: Floats) -> Floats:
        return (
            self._direct
            * self._solve_system(
                flow_weights, self._circuit.compute_outflow(drop_weights) * self._unit, transpose=True
            )[0]
        )
