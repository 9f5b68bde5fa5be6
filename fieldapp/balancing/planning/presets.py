"""The presets of radiator valves.

    Kv = flow / √(Δp / 100 kPa / (ρ / 1000 kg/m³))          flow in m³/h, Kv at a proportional band of 2 K

Δp is `Building.radiator_drop` at the least favoured radiator. Any other takes as much more as it has to spare beyond
that one (`spare_pressure.py`), behind the same innermost valve. The radiators of one section have no pipework
between them, so they all get the same. Thermostats are taken to stand at their band, and gravity is left out.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

from fieldapp.balancing.building import Building, Radiator
from fieldapp.balancing.planning.plant import Plant
from fieldapp.balancing.planning.spare_pressure import solve_at_design_flow
from fieldapp.balancing.planning.topology import Topology
from fieldapp.balancing.policy import get_policy
from fieldapp.hydraulics.network import Network
from fieldapp.hydraulics.solver import Solver
from fieldapp.hydraulics.valve import resistance_to_kv


@dataclass(frozen=True)
class Preset:
    radiator: Radiator
    drop: float  # across its valve at design flow
    kv: float  # exact
    position: float | str | None  # the nearest preset as it is marked; None where the flow itself is dialled
    flow: float  # the flow of that preset at this drop
    trouble: Literal["too_large", "too_small", "low_pressure"] | None = None  # of the valve


def compute_presets(building: Building, solver: Solver, topology: Topology) -> tuple[Preset, ...]:
    """Return the preset of each radiator, in the file's order."""
    if not building.radiators:
        return ()
    circuit, extra_drops = solver.circuit, dict[int, float]()
    sections = {circuit.index[radiator.section] for radiator in building.radiators}
    if shared_risers := [
        i for i in topology.risers if i in sections and not circuit.is_manual[i] and i not in topology.dials
    ]:
        spare, groups = solve_at_design_flow(solver, topology, Plant.from_circuit(circuit))[1], defaultdict(list)
        for i in shared_risers:
            groups[tuple(topology.get_gates(i))].append(i)
        for group in groups.values():
            extra_drops |= zip(group, (spare[group] - spare[group].min()).tolist(), strict=True)
    drops = {i: building.radiator_drop + extra_drops.get(i, 0.0) for i in sections}
    return tuple(_compute_preset(r, drops[circuit.index[r.section]], circuit.density) for r in building.radiators)


def _compute_preset(radiator: Radiator, drop: float, density: float) -> Preset:
    valve, design_flow = radiator.valve, radiator.flow
    kv = float(resistance_to_kv(drop / design_flow**2, density))
    steps = [(mark, design_flow * preset_kv / kv) for mark, preset_kv in valve.kv] or list(valve.flows)
    lowest, highest = valve.flow_range or (steps[0][1], steps[-1][1])
    position, flow = (
        min(steps, key=lambda s: abs(s[1] - design_flow)) if steps else (None, min(max(design_flow, lowest), highest))
    )
    preset = Preset(radiator, drop, kv, position, flow)
    if lowest > design_flow * (1 + get_policy().max_preset_deviation):
        return replace(preset, trouble="too_large")
    if highest < design_flow * (1 - get_policy().max_preset_deviation):
        return replace(preset, trouble="too_small")
    required_drop = next((min_drop for max_flow, min_drop in valve.min_drops if flow <= max_flow * (1 + 1e-9)), 0.0)
    return replace(preset, trouble="low_pressure") if drop < required_drop * (1 - 1e-9) else preset


def apply_presets(network: Network, presets: tuple[Preset, ...]) -> Network:
    """Return `network` with each radiator valve at its exact Kv."""
    drops, flows = {p.radiator.section: p.drop for p in presets}, defaultdict[str, float](float)
    for preset in presets:
        flows[preset.radiator.section] += preset.radiator.flow
    sections = (
        replace(s, radiator_valves=drops[s.id] / flows[s.id] ** 2) if s.id in drops else s for s in network.sections
    )
    return replace(network, sections=tuple(sections))
