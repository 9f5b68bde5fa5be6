"""The exact Jacobian where a pump's head rises with its flow, as under proportional pressure.

The factorisation needs positive slopes, so it takes such a pump as flat. The rise ρ = dH/dq, in Pa per m³/s, is a
change of rank one, which the Sherman-Morrison formula puts back:

    x = x₀ + g · ρ · x₀[p] / (1 − ρ · g[p])

x₀ is the solution with a flat pump, g the response to 1 Pa of head in the pump's section p, and [p] the flow there.
Valid while ρ · g[p] < 1, which is to say that the operating point is stable. Elsewhere the pump stays flat.
"""

from typing import Protocol

import numpy as np

from fieldapp.hydraulics.arrays import Floats

_MAX_LOOP_GAIN = 0.9  # the maximum of ρ · g[p]


class FactorisedJacobian(Protocol):
    """A factorised Jacobian. `linear.py` defines the two solves."""

    def solve_step(self, residual: Floats, flow: Floats | None = None) -> tuple[Floats, Floats]: ...

    def solve_adjoint(self, flow_weights: Floats, drop_weights: Floats) -> Floats: ...


class RisingPumpJacobian:
    def __init__(self, flat: FactorisedJacobian, section: int, rise: Floats, size: int) -> None:
        """`rise` is dH/dq of the pump in `section`, with shape (states, 1). `size` is the section count."""
        self._flat, self._indices = flat, [section]
        self._unit = np.zeros((len(rise), size))
        self._unit[:, section] = 1
        self._flow, self._pressure = flat.solve_step(self._unit)
        loop_gain = rise * self._flow[:, self._indices]
        self._gain = np.where(loop_gain < _MAX_LOOP_GAIN, rise, 0) / (1 - np.minimum(loop_gain, _MAX_LOOP_GAIN))

    def solve_step(self, residual: Floats, flow: Floats | None = None) -> tuple[Floats, Floats]:
        flow_step, pressure_step = self._flat.solve_step(residual, flow)
        head = self._gain * flow_step[:, self._indices]
        return flow_step + head * self._flow, pressure_step + head * self._pressure

    def solve_adjoint(self, flow_weights: Floats, drop_weights: Floats) -> Floats:
        sensitivity = self._flat.solve_adjoint(flow_weights, drop_weights)
        return np.asarray(
            sensitivity
            + self._gain * sensitivity[:, self._indices] * self._flat.solve_adjoint(self._unit, 0 * self._unit)
        )
