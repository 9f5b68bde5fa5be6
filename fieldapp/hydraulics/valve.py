"""A balancing valve: its Kv over the handwheel's travel, and the signal at its taps.

Kv stays in the trade's m³/h at 1 bar, as a nominal value; `kv_to_resistance` converts it to SI.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal

import numpy as np

from fieldapp.numerics.interpolation import PiecewiseCubic, fit_monotone_cubic

_KV_UNIT = 1e5 / 1000 * 3600**2  # 1 bar, over the density of cold water, and m³/s to m³/h squared
NO_LOSS_KV = 1e7  # for a valve whose loss is unknown, or an absent valve
_FULLY_OPEN_KV_RATIO = 0.99  # of Kvs: a table that reaches this covers all higher positions


def kv_to_resistance(kv: Any, density: float) -> Any:
    """Return R in Δp = R q², in Pa / (m³/s)², for a valve with `kv`, which is a float or an array.

        Δp = 100 kPa · (ρ / 1000 kg/m³) · (flow in m³/h / Kv)²

    That is the definition of Kv: the flow of cold water, in m³/h, that loses 1 bar. It holds for turbulent flow of a
    liquid without cavitation. No correction is made for viscosity.

    >>> round(kv_to_resistance(2.0, 1000) * (1 / 3600) ** 2)  # 1 m³/h through Kv 2
    25000
    """
    return _KV_UNIT * density / kv**2


def resistance_to_kv(coefficient: Any, density: float) -> Any:
    """Return the Kv for the resistance `coefficient`. This is the inverse of `kv_to_resistance`."""
    return (_KV_UNIT * density / coefficient) ** 0.5


def estimate_typical_kvs(dn: float) -> float:
    """Return Kvs = 7.7 · (DN / 25)^2.16, in m³/h. It is not a maker's value, and must never be shown as one.

    A least-squares fit to the logarithms of the catalogue's 92 standard-flow types from DN10 to DN150. They scatter
    round it by 30 % (one standard deviation).
    """
    return 7.7 * math.pow(dn / 25, 2.16)


@dataclass(frozen=True)
class Resistance:
    """Δp = coefficient · flow^exponent, in Pa and m³/s, with the flow's sign.

    >>> Resistance(100.0).compute_drop(-2), Resistance(100.0).compute_flow(900)
    (-400.0, 3.0)
    """

    coefficient: float
    exponent: float = 2.0

    def compute_drop(self, flow: float) -> float:
        return math.copysign(self.coefficient * abs(flow) ** self.exponent, flow)

    def compute_flow(self, drop: float) -> float:
        return math.copysign((abs(drop) / self.coefficient) ** (1 / self.exponent), drop)


def fit_signal_law(flows: Sequence[float], drops: Sequence[float]) -> Resistance:
    """Return the law Δp = R·flow^k fitted to bench points by least squares on the logarithms.

    >>> law = fit_signal_law([1, 2, 4], [3, 12, 48])
    >>> round(law.coefficient, 9), round(law.exponent, 9)
    (3.0, 2.0)
    """
    exponent, log_coefficient = np.polyfit(np.log(flows), np.log(drops), 1).tolist()
    return Resistance(math.exp(min(log_coefficient, 700)), exponent)


class Operation(StrEnum):
    MANUAL = "manual"
    LIMITER = "limiter"  # a flow limiter, or a pressure-independent valve
    CONTROLLER = "controller"  # of differential pressure
    NONE = "none"  # placeholder for a riser without a valve


@dataclass(frozen=True)
class ValveType:
    name: str
    kvs: float
    table: tuple[tuple[float, float], ...] = ()  # position and Kv; it may be empty, or stop short of `kvs`
    step: float = 0.1  # the smallest that can be read off the handwheel
    signal_kv: float | None = None  # of a fixed orifice between the taps
    signal: Resistance | None = None  # the law of a bench-calibrated unit between the taps
    source: str = ""
    trust: str = ""
    family: str = ""  # the model's name, which its sizes share
    maker: str = ""
    operation: Operation = Operation.MANUAL
    lowest_position: float = 0.0  # that a plan may use
    flow_range: tuple[float, float] | None = None  # of a limiter's dial
    min_drop: float = 0.0  # that a limiter needs across it
    kvs_basis: Literal["given", "typical", "read"] = "given"  # typical of its size, or read off the job's gauge
    dn: float | None = None  # where the size is all that was given

    @cached_property
    def is_manual(self) -> bool:
        return self.operation == Operation.MANUAL

    def with_min_position(self, position: float | None) -> ValveType:
        """Return the type with `lowest_position` raised to `position`, if that is higher."""
        return replace(self, lowest_position=position) if position and position > self.lowest_position else self

    @property
    def has_seat_taps(self) -> bool:
        """Whether the taps span the seat, so that the signal depends on the handwheel."""
        return self.is_manual and self.signal_kv is None and self.signal is None

    @property
    def open_position(self) -> float | None:
        return self.table[-1][0] if self.table and self.table[-1][1] >= self.kvs else None

    def is_in_table(self, position: float | None) -> bool:
        """Return whether the table defines the Kv at `position`."""
        if position is None or not self.table:
            return False
        return position <= self.table[-1][0] or self.table[-1][1] >= _FULLY_OPEN_KV_RATIO * self.kvs

    @cached_property
    def lowest_kv(self) -> float:
        """The minimum Kv that a plan may use. Without a table, the end of travel is unknown."""
        if not self.table:
            return self.kvs / 1000 if self.is_manual else self.kvs
        if self.lowest_position <= self.table[0][0]:
            return self.table[0][1]
        usable = next((step for step in self.steps if step >= self.lowest_position - 1e-9), self.steps[-1])
        return self.interpolate_kv(usable) or self.kvs

    def interpolate_kv(self, position: float | None) -> float | None:
        """Return Kv at `position`, where None means fully open. Return None if the table does not cover the position.

        Between the table's rows, log Kv follows a monotone cubic (PCHIP), since Kv grows about exponentially with the
        turns.
        Below the first row, Kv falls straight to zero.

        >>> valve = ValveType("example", kvs=4.0, table=((1, 1.0), (3, 4.0)))
        >>> round(valve.interpolate_kv(2), 9), valve.interpolate_kv(0.5)
        (2.0, 0.5)
        """
        if position is None:
            return self.kvs
        if position == 0:
            return 0.0
        if not self.is_in_table(position):
            return None
        first, first_kv = self.table[0]
        if position <= first:
            return first_kv * position / first
        last, last_kv = self.table[-1]
        return (
            self.kvs
            if position > last
            else last_kv
            if position == last
            else math.exp(self._log_kv.evaluate_scalar(position)[0])
        )

    def find_position(self, kv: float) -> float | None:
        """Return the handwheel step whose Kv is nearest to `kv`, or None if the table does not cover it."""
        if not self.table or (self.open_position is None and kv > self.table[-1][1] / _FULLY_OPEN_KV_RATIO):
            return None
        return self.steps[-1] if kv >= self.kvs else self.steps[bisect_left(self._kv_between_steps, kv)]

    def get_meter_law(self, kv: float | None, density: float) -> Resistance | None:
        """Return the law from flow to gauge signal with the seat at `kv`, or None if it is unknown."""
        if self.signal is not None:
            return self.signal
        kv = self.signal_kv or (None if self.kvs_basis == "typical" or not self.is_manual else kv)
        return Resistance(kv_to_resistance(kv, density)) if kv else None

    @cached_property
    def steps(self) -> list[float]:
        """The positions that can be read off the handwheel, from the table's first row to its last."""
        first, last = self.table[0][0], self.table[-1][0]
        multiples = range(math.ceil(first / self.step), math.floor(last / self.step) + 1)
        return sorted({first, last} | {round(n * self.step, 9) for n in multiples})

    @cached_property
    def _log_kv(self) -> PiecewiseCubic:
        positions, kv = np.array(self.table).T
        return fit_monotone_cubic(positions, np.log(kv))

    @cached_property
    def _kv_between_steps(self) -> list[float]:
        steps = np.array(self.steps)
        return list(np.exp(self._log_kv((steps[:-1] + steps[1:]) / 2)).tolist())


@dataclass(frozen=True)
class Valve:
    type: ValveType
    position: float | None = None  # None is fully open
