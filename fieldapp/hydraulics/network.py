"""A network as its file describes it: sections between nodes, each with parts in series."""

import re
from dataclasses import dataclass

from fieldapp.hydraulics.fluid import Fluid
from fieldapp.hydraulics.pump import Pump
from fieldapp.hydraulics.valve import Resistance, Valve


@dataclass(frozen=True, slots=True)
class Pipe:
    length: float
    bore: float  # the inside diameter
    roughness: float = 6e-5
    zeta: float = 0.0  # ζ, the sum of its fittings' loss coefficients


@dataclass(frozen=True)
class Controller:
    """A differential-pressure controller, which throttles its section to hold the setpoint between nodes `high` and
    `low`.
    """

    setpoint: float | None  # None where the plan is to choose it
    high: str
    low: str
    kvs: float | None = None  # of its own valve, fully open
    range: tuple[float, float] | None = None  # of its setpoint
    turns: tuple[tuple[float, float], ...] = ()  # of its spindle, each with its setpoint


@dataclass(frozen=True)
class SpillValve:
    """A valve that is shut below its opening pressure Δp₀. Above it, Δp = Δp₀ + R(Kvs) · q²."""

    opening_drop: float
    kvs: float


@dataclass(frozen=True, slots=True)
class Section:
    id: str
    start: str
    end: str
    pipe: Pipe | None = None
    resistance: Resistance | None = None
    valve: Valve | None = None  # every riser, limiter and controller has one, but not all are manual
    pump: Pump | None = None
    controller: Controller | None = None
    flow_limit: float | None = None
    check_valve: bool = False
    design_flow: float | None = None
    tolerance: float = 0.1  # half the width of the band of flows that pass, as a share of the design flow
    location: str = ""
    tolerance_centre: float = 0.0  # the middle of that band: 0.05 for −5 to +15 %
    spill_valve: SpillValve | None = None
    radiator_valves: float = 0.0  # R in Δp = R·q² of its radiators' valves in parallel

    @property
    def is_manual(self) -> bool:
        """Whether it has a valve that is throttled by hand."""
        return self.valve is not None and self.valve.type.is_manual

    @property
    def has_dial(self) -> bool:
        return self.controller is not None or self.flow_limit is not None

    @property
    def min_drop(self) -> float:
        """The pressure drop in Pa that the section's limiter needs to hold its flow."""
        return self.valve.type.min_drop if self.valve else 0.0

    @property
    def target_flow(self) -> float | None:
        """The design flow, or the centre of the tolerance band if the band excludes the design flow."""
        excluded = abs(self.tolerance_centre) > self.tolerance * (1 + 1e-9)
        return self.design_flow and self.design_flow * (1 + self.tolerance_centre * excluded)

    def compute_deviation(self, flow: float) -> float:
        """Return the absolute distance of `flow` from the centre of the tolerance band, in m³/s."""
        return abs(flow - (self.design_flow or 0) * (1 + self.tolerance_centre))

    def is_within_tolerance(self, flow: float) -> bool:
        """Return whether `flow` is in the tolerance band, bounds included. Without a design flow, return True."""
        return self.design_flow is None or self.compute_deviation(flow) <= self.tolerance * self.design_flow * (
            1 + 1e-9
        )


@dataclass(frozen=True)
class Network:
    fluid: Fluid
    sections: tuple[Section, ...]
    tee_losses: bool = False
    pipe_exponent: float | None = None  # of a power law for friction, in place of Colebrook-White


_DIGITS = re.compile(r"([0-9]+)")


def get_natural_sort_key(name: str) -> tuple[list[str], str]:
    """Return a key that sorts `riser 2` before `riser 10`. Ties are broken by name, so the file's order never
    matters.
    """
    return [part.rjust(12, "0") if n % 2 else part for n, part in enumerate(_DIGITS.split(name))], name
