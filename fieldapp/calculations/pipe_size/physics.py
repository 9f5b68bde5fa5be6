"""The economic size of a heating pipe (Gergely 2015)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.calculations.common import M3H, CalculationFinding
from fieldapp.hydraulics.arrays import Floats
from fieldapp.hydraulics.fluid import Fluid
from fieldapp.hydraulics.friction import Friction
from fieldapp.messages.language import tr
from fieldapp.units import KPA

# The paper's table 3: C and Y in gradient [Pa/m] = C · flow [m³/h] ^ Y.
TABLE_3 = {
    "copper": {"continuous": (1393.5, -0.408), "intermittent": (2436.6, -0.448)},
    "multilayer": {"continuous": (635.22, -0.044), "intermittent": (1015.8, -0.039)},
    "premium-multilayer": {"continuous": (1146.2, -0.158), "intermittent": (1958.5, -0.194)},
    "steel": {"continuous": (338.36, -0.397), "intermittent": (565.28, -0.399)},
}
HOURS_PER_YEAR = {"continuous": 4500.0, "intermittent": 2300.0}
WATER_C = 65.0
LOAD_PROFILE = ((1.0, 0.06), (0.75, 0.15), (0.5, 0.35), (0.25, 0.44))  # (fraction of flow, fraction of time)
GOOD_AUTHORITY, MAX_QUIET_DROP, MAX_VALVE_DROP = 0.5, 20 * KPA, 30 * KPA
# If price is proportional to bore, either of these multiples of the optimum gradient costs about 25 % more.
MAX_GRADIENT_RATIO, MIN_GRADIENT_RATIO = 4.0, 1 / 8


@dataclass(frozen=True)
class PipeSize:
    name: str
    bore: float
    roughness: float
    price: float | None = None  # per metre


@dataclass(frozen=True)
class Tariff:
    price: float  # per kWh of electricity, today
    growth: float  # fraction per year
    years: int
    hours: float  # per year

    @property
    def mean_price(self) -> float:
        """The mean of today's price and each later year's, as the paper defines it.

        >>> round(Tariff(36.445, 0.02, 20, 4500).mean_price, 3)
        44.746
        """
        return self.price * sum((1 + self.growth) ** year for year in range(self.years + 1)) / (self.years + 1)


@dataclass(frozen=True)
class Candidate:
    size: PipeSize
    gradient: float
    velocity: float
    pumping_cost: float | None = None  # per metre, over the service life

    @property
    def total_cost(self) -> float | None:
        return None if self.pumping_cost is None else self.pumping_cost + (self.size.price or 0)


@dataclass(frozen=True)
class ValveCircuit:
    """The circuit that a control valve governs."""

    length: float  # supply and return together
    other_drop: float = 0.0  # of its emitter and fittings
    valve_drop: float | None = None  # of the open valve, if one is already selected

    def compute_circuit_drop(self, gradient: float) -> float:
        """Return the circuit's pressure drop without the valve, in Pa, for `gradient` in Pa/m."""
        return gradient * self.length + self.other_drop

    def compute_authority(self, gradient: float) -> float:
        """Return the authority of the selected valve, or of one that drops `MAX_VALVE_DROP` if none is selected."""
        valve = self.valve_drop or MAX_VALVE_DROP
        return valve / (valve + self.compute_circuit_drop(gradient))


def compute_optimum_gradient(material: str, operation: str, flow: float) -> float:
    """Return the optimum gradient in Pa/m for `flow` in m³/s, by table 3 (Hungarian prices of 2015, 20 years, water at
    65 °C).

    >>> round(compute_optimum_gradient("steel", "continuous", 2 * M3H))
    257
    """
    factor, exponent = TABLE_3[material][operation]
    return float(factor * (flow / M3H) ** exponent)


def compute_pump_efficiency(load: float) -> float:
    """Return the efficiency as a fraction at relative `load` x: η [%] = −40 x² + 83 x + 5.

    The paper prints +40, which would give 128 % at full load.
    """
    return (-40 * load**2 + 83 * load + 5) / 100


def compute_gradients(sizes: Sequence[PipeSize], flow: float | Floats, liquid: Fluid) -> Floats:
    """Return each size's pressure gradient in Pa/m, by Darcy-Weisbach and Colebrook-White."""
    bore, roughness = np.array([(size.bore, size.roughness) for size in sizes]).T
    reynolds = 4 * flow * liquid.density / (math.pi * bore * liquid.viscosity)
    group, _ = Friction(roughness / bore, reynolds)(reynolds)
    return np.asarray(group * liquid.viscosity**2 / (2 * liquid.density * bore**3))


def evaluate_sizes(
    sizes: Sequence[PipeSize], flow: float, liquid: Fluid, tariff: Tariff | None = None
) -> list[Candidate]:
    """Return a candidate for each size, in ascending order of bore.

    With a `tariff`, pumping cost = hours · mean price · Σ time · flow · gradient / η.
    """
    sizes = sorted(sizes, key=lambda size: size.bore)
    costs: Sequence[float | None] = [None] * len(sizes)
    if tariff:
        watts = [
            time * x * flow * compute_gradients(sizes, x * flow, liquid) / compute_pump_efficiency(x)
            for x, time in LOAD_PROFILE
        ]
        costs = (np.sum(watts, axis=0) / 1000 * tariff.hours * tariff.years * tariff.mean_price).tolist()
    rows = zip(sizes, compute_gradients(sizes, flow, liquid).tolist(), costs, strict=True)
    return [Candidate(size, gradient, flow / (math.pi / 4 * size.bore**2), cost) for size, gradient, cost in rows]


def find_nearest_size(candidates: Sequence[Candidate], optimum: float) -> Candidate:
    """Return the candidate whose gradient is nearest to `optimum` by ratio, because sizes differ by a factor."""
    return min(candidates, key=lambda candidate: abs(math.log(candidate.gradient / optimum)))


def check_control_valve(
    best: Candidate, candidates: Sequence[Candidate], circuit: ValveCircuit | None
) -> list[CalculationFinding]:
    """Return findings on the paper's rule: a control valve should take half of its circuit's loss, but at most 20 to 30
    kPa.
    """
    if circuit is None:
        message = tr(
            "A control valve should lose as much as the rest of its circuit, but no more than 20 to 30 kPa. In {size} "
            "that allows {short:.0f} to {long:.0f} m of pipe, and less with an emitter. Give the circuit to check it.",
            size=best.size.name,
            short=MAX_QUIET_DROP / best.gradient,
            long=MAX_VALVE_DROP / best.gradient,
        )
        return [CalculationFinding("authority_unchecked", None, message)]
    findings, circuit_drop = [], circuit.compute_circuit_drop(best.gradient)
    if circuit.compute_authority(best.gradient) < GOOD_AUTHORITY:
        message = tr(
            "In {size} the circuit loses {rest:.1f} kPa. A control valve that takes {valve:g} kPa then has an "
            "authority of {authority:.2f}, under 0.5.",
            size=best.size.name,
            rest=circuit_drop / KPA,
            valve=(circuit.valve_drop or MAX_VALVE_DROP) / KPA,
            authority=circuit.compute_authority(best.gradient),
        )
        wider_candidate = next((c for c in candidates if circuit.compute_authority(c.gradient) >= GOOD_AUTHORITY), None)
        remedy = (
            tr("The smallest size that leaves it enough is {size}.", size=wider_candidate.size.name)
            if wider_candidate
            else tr("None of these sizes leaves it enough: shorten the circuit, or lessen its other losses.")
        )
        findings.append(CalculationFinding("low_authority", None, f"{message} {remedy}"))
    if (drop := circuit.valve_drop or circuit_drop) > MAX_QUIET_DROP:
        message = (
            tr("The control valve takes {drop:.1f} kPa.", drop=drop / KPA)
            if circuit.valve_drop
            else tr("For an authority of 0.5 the control valve must take {drop:.1f} kPa.", drop=drop / KPA)
        )
        caveat = tr("Above 20 to 30 kPa it may hiss, and cavitation may erode it.")
        findings.append(CalculationFinding("high_valve_drop", None, f"{message} {caveat}"))
    return findings
