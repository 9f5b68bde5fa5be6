"""Riser temperatures as a cross-check of the flow. They never change a verdict.

Radiators give out k · θⁿ, with θ the water's excess over the room in K. A share x of the design flow returns at

    θ_return^(1−n) = θ_supply^(1−n) + (θ_return,design^(1−n) − θ_supply,design^(1−n)) / x

from W dθ = −k θⁿ dA, with n = 1.3. The supply that was read allows for the weather. It holds in a steady state with the
thermostats open. What all risers share, such as oversized radiators, is taken out by the median of three or more.
With no design temperatures, the spread is taken to fall as 1 / x, and only the risers among themselves are compared.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median

from fieldapp.balancing.assessment.verdicts import ValveResult
from fieldapp.balancing.building import Temperatures
from fieldapp.balancing.policy import get_policy

_RADIATOR_EXPONENT = 1.3


@dataclass(frozen=True)
class Spread:
    """A riser's measured temperatures, with its design and expected spreads."""

    valve: str
    supply_c: float
    return_c: float
    design: float | None  # K
    expected: float | None  # K, at the riser's final flow

    @property
    def spread(self) -> float:
        return self.supply_c - self.return_c

    @property
    def points_to(self) -> str | None:
        """`less` or `more` if the spread indicates less or more flow than the result, otherwise None."""
        if self.expected is None or abs(self.spread - self.expected) <= get_policy().spread_tolerance_k:
            return None
        if self.spread > self.expected * get_policy().spread_ratio_threshold:
            return "less"
        return "more" if self.spread < self.expected / get_policy().spread_ratio_threshold else None


def compute_expected_spread(design: Temperatures, supply_c: float, share: float) -> float:
    """Return the spread in K at the fraction `share` of design flow.

    >>> round(compute_expected_spread(Temperatures(70, 50), 70, 1.0), 9)
    20.0
    """
    excess, power = max(supply_c - design.room_c, 1e-3), 1 - _RADIATOR_EXPONENT
    hot, cold = (max(temperature - design.room_c, 1e-3) for temperature in (design.supply_c, design.return_c))
    return float(excess - (excess**power + (cold**power - hot**power) / share) ** (1 / power))


def compute_spreads(
    design: Temperatures | None, results: list[ValveResult], temperatures: Mapping[str, tuple[float, float]]
) -> list[Spread]:
    """Return a spread for each riser in `temperatures`, in the order of `results`.

    Args:
        temperatures: Supply and return temperature in °C, by riser id.
    """
    rows = [row for row in results if row.valve in temperatures]
    shares = {r.valve: max(r.final_flow / r.design_flow, 1e-3) for r in rows if r.known and r.design_flow}
    expected = {
        name: compute_expected_spread(design, temperatures[name][0], x) if design else 1 / x
        for name, x in shares.items()
    }
    if len(expected) >= get_policy().min_median_sample_count:
        common_factor = median(
            (temperatures[name][0] - temperatures[name][1]) / spread for name, spread in expected.items()
        )
        expected = {name: common_factor * spread for name, spread in expected.items()}
    elif design is None:
        expected = {}
    design_spread = design.supply_c - design.return_c if design else None
    return [Spread(row.valve, *temperatures[row.valve], design_spread, expected.get(row.valve)) for row in rows]
