"""Cached data shared by all jobs on one building."""

from dataclasses import dataclass

from fieldapp.balancing.building import Building
from fieldapp.balancing.cache import Cache, compute_fingerprint
from fieldapp.balancing.estimation.gauss_newton import FIT_CACHE
from fieldapp.balancing.estimation.layouts import Layout
from fieldapp.balancing.estimation.parameters import ParameterLayout
from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.balancing.planning.topology import Topology
from fieldapp.errors import PlantError

MAX_VALVE_COUNT = 2500  # the estimate's memory is quadratic in the valve count


@dataclass(frozen=True, eq=False)
class PreparedBuilding:
    compiled: CompiledBuilding
    parameters: ParameterLayout
    key: str  # identifies the building in fit keys; stable across processes


_PREPARED_CACHE: Cache[PreparedBuilding] = Cache(40_000, lambda prepared: prepared.compiled.circuit.size + 20)
LAYOUT_SCORE_CACHE: Cache[dict[Layout, float]] = Cache(20_000, len, "rivals")


def prepare_building(building: Building, reference_topology: Topology | None = None) -> PreparedBuilding:
    """Return the cached preparation of `building`. A layout hypothesis takes its work order from
    `reference_topology`.
    """

    def build_prepared() -> PreparedBuilding:
        compiled = CompiledBuilding(building, reference_topology.order if reference_topology else ())
        return PreparedBuilding(
            compiled, ParameterLayout(compiled), compute_fingerprint((building, compiled.topology.order))
        )

    return _PREPARED_CACHE.get((building, reference_topology is None), build_prepared)


def clear_caches() -> None:
    """Clear all in-memory caches, as a restart would."""
    _PREPARED_CACHE.clear()
    FIT_CACHE.clear()
    LAYOUT_SCORE_CACHE.clear()


def validate_job_size(building: Building) -> None:
    """Raise PlantError if `building` has more than `MAX_VALVE_COUNT` valves."""
    if sum(section.valve is not None for section in building.network.sections) > MAX_VALVE_COUNT:
        raise PlantError("too_many_valves", most=MAX_VALVE_COUNT)
