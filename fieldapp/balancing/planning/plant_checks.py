"""Findings about the parts that are not throttled by hand: dials, presets, missing valves, spill valves and headers."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from fieldapp.balancing.planning.compiled import CompiledBuilding, Settings
from fieldapp.balancing.planning.design_checks import find_weak_signal
from fieldapp.balancing.policy import get_policy
from fieldapp.balancing.readings import Instrument
from fieldapp.findings import Finding, FindingCode
from fieldapp.hydraulics.arrays import Mask
from fieldapp.hydraulics.solver import Solution
from fieldapp.hydraulics.valve import resistance_to_kv
from fieldapp.numerics import find_strong_components


def check_design(
    compiled: CompiledBuilding, settings: Settings, final_solution: Solution, instrument: Instrument
) -> Iterator[Finding]:
    """Yield findings about dials, missing valves, bypasses and presets. `final_solution` is the state that `settings`
    produce.
    """
    yield from _find_dials_out_of_range(compiled)
    yield from _find_missing_valves(compiled, settings, final_solution, instrument)
    yield from find_bypass_flows(compiled, final_solution)
    yield from _check_presets(compiled)


def find_assumed_setpoints(compiled: CompiledBuilding) -> Iterator[Finding]:
    for i, dial in compiled.dials.items():
        if (controller := compiled.sections[i].controller) and controller.setpoint is None:
            yield Finding(FindingCode.ASSUMED_SETPOINT, compiled.sections[i].id, {"setpoint": dial.setting})


def _find_dials_out_of_range(compiled: CompiledBuilding) -> Iterator[Finding]:
    for i, dial in compiled.dials.items():
        section = compiled.sections[i]
        bounds = section.controller.range if section.controller else compiled.get_valve_type(i).flow_range
        if bounds and not bounds[0] * (1 - 1e-9) <= dial.required <= bounds[1] * (1 + 1e-9):
            figures = {
                "wanted": dial.required,
                "lowest": bounds[0],
                "highest": bounds[1],
                "is_flow": not section.controller,
            }
            yield Finding(FindingCode.OUT_OF_RANGE, section.id, figures)


def _find_missing_valves(
    compiled: CompiledBuilding, settings: Settings, final_solution: Solution, instrument: Instrument
) -> Iterator[Finding]:
    topology, preset = compiled.topology, {preset.radiator.section for preset in compiled.presets}
    for i in topology.risers:
        section, design = compiled.sections[i], float(topology.design[i])
        if section.is_manual or section.has_dial:
            continue
        gates, flow = topology.get_gates(i), float(final_solution.flow[0, i] * topology.direction[i])
        has_dedicated_gate = any(topology.behind[gate] == {i} for gate in gates) and len(topology.risers) > 1
        if has_dedicated_gate or (section.id in preset and (gates or section.is_within_tolerance(flow))):
            continue
        kv = settings.beyond_travel.get(i, np.inf)
        kv = min(kv, float(resistance_to_kv(get_policy().target_signal_pa / design**2, compiled.circuit.density)))
        figures = {
            "flow": flow,
            "design": design,
            "kv": kv,
            "serving": _suggest_valve_type(compiled, i, kv, instrument),
        }
        yield Finding(FindingCode.NO_VALVE, section.id, figures)


def _suggest_valve_type(compiled: CompiledBuilding, i: int, kv: float, instrument: Instrument) -> str | None:
    """Return the name of the smallest type that reaches `kv` with a good signal, preferring fitted models, or None."""
    fitted_families, flow = (
        {valve_type.family for valve_type in compiled.building.valve_types},
        float(compiled.topology.design[i]),
    )
    candidates = [
        valve_type
        for valve_type in compiled.building.known_types
        if valve_type.table
        and valve_type.lowest_kv <= kv <= valve_type.kvs
        and not find_weak_signal(compiled, i, valve_type, kv, flow, instrument)
    ]
    return (
        min(
            candidates,
            key=lambda valve_type: (valve_type.family not in fitted_families, valve_type.kvs, valve_type.name),
        ).name
        if candidates
        else None
    )


def _check_presets(compiled: CompiledBuilding) -> Iterator[Finding]:
    presets_by_problem = defaultdict(list)
    for preset in compiled.presets:
        if preset.trouble:
            presets_by_problem[preset.trouble, preset.radiator.valve.name].append(preset)
    for (trouble, name), presets in presets_by_problem.items():
        worst = max(presets, key=lambda preset: abs(preset.flow / preset.radiator.flow - 1))
        risers = {preset.radiator.section for preset in presets}
        figures = {
            "trouble": trouble,
            "valve_type": name,
            "radiators": [preset.radiator.id for preset in presets],
            "worst": worst.radiator.id,
            "flow": worst.flow,
            "design": worst.radiator.flow,
        }
        yield Finding(FindingCode.PRESET_OUT_OF_RANGE, risers.pop() if len(risers) == 1 else None, figures)


def find_bypass_flows(compiled: CompiledBuilding, solution: Solution) -> Iterator[Finding]:
    """Yield findings for flow that bypasses the risers through a spill valve, or the boiler through a low-loss
    header.
    """
    circuit, flow = compiled.circuit, solution.flow[0]
    for i in circuit.spill_indices.tolist():
        if flow[i] > get_policy().min_shortfall * np.abs(flow[circuit.pump_indices]).max():
            figures = {"flow": flow[i], "drop": circuit.compute_drop(solution.pressure)[0, i]}
            yield Finding(FindingCode.SPILLING, compiled.sections[i].id, figures)
    for i in _find_header_candidates(compiled, solution):
        primary = _find_primary_side(compiled, i)
        if primary is None:
            continue
        downstream_node = circuit.end[i] if flow[i] > 0 else circuit.start[i]
        primary_flow = float(
            flow[primary] @ ((circuit.end == downstream_node) * 1.0 - (circuit.start == downstream_node))[primary]
        )
        # If the primary flow exceeds the secondary, the header flows towards the primary side's return node.
        if primary_flow > 0 and abs(flow[i]) > get_policy().header_mixing_threshold * (primary_flow + abs(flow[i])):
            figures = {"primary": primary_flow, "secondary": primary_flow + abs(flow[i])}
            yield Finding(FindingCode.HEADER_MIXING, compiled.sections[i].id, figures)


def _find_header_candidates(compiled: CompiledBuilding, solution: Solution) -> list[int]:
    """Return the plain sections with negligible loss that join two branch nodes on a loop without a riser."""
    circuit = compiled.circuit
    if len(circuit.pumps) < 2:
        return []
    ends, node_count = np.c_[circuit.start, circuit.end], len(circuit.nodes)
    branching = (np.bincount(ends.ravel(), minlength=node_count)[ends] > 2).all(axis=1)
    on_a_loop = compiled.topology.design == 0
    while (
        dangling := on_a_loop & (np.bincount(ends[on_a_loop].ravel(), minlength=node_count)[ends] < 2).any(axis=1)
    ).any():
        on_a_loop &= ~dangling
    drop = np.abs(circuit.compute_drop(solution.pressure)[0])
    plain = np.isinf(circuit.open_kv) & ~circuit.one_way & (drop < get_policy().max_header_loss_share * drop.max())
    plain[circuit.pump_indices] = False
    return list(np.flatnonzero(on_a_loop & branching & plain).tolist())


def _find_primary_side(compiled: CompiledBuilding, header: int) -> Mask | None:
    """Return a mask of the components with a pump and no riser, after cutting the network at the header's nodes.

    Return None if there is no such component, or no other component has both a pump and a riser.
    """
    circuit, size = compiled.circuit, compiled.circuit.size
    sections, nodes = np.tile(np.arange(size), 2), np.r_[circuit.start, circuit.end]
    joined = ~np.isin(nodes, [circuit.start[header], circuit.end[header]])
    tails, heads = sections[joined], size + nodes[joined]
    component = find_strong_components(np.r_[tails, heads], np.r_[heads, tails], size + len(circuit.nodes))[:size]
    has_pump, has_riser = (
        np.isin(component, component[circuit.pump_indices]),
        np.isin(component, component[compiled.topology.risers]),
    )
    return has_pump & ~has_riser if (has_pump & has_riser).any() and (has_pump & ~has_riser).any() else None
