"""A model of the 16-riser test rig of Tóth (2023), chapter 5, with fictitious dimensions."""

from dataclasses import replace

import numpy as np

from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.balancing.planning.fixed_plan import plan_building
from fieldapp.balancing.readings import Instrument
from fieldapp.balancing.simulation.crew import SimulatedSite
from fieldapp.hydraulics.solver import Solver
from fieldapp.spreadsheets.building_source import read_building
from tests.support.buildings import make_building, make_section

EQUAL = np.full(16, 300.0)
PARABOLIC = 220 + 240 * np.linspace(-1, 1, 16) ** 2


def build_rig(design):
    """Return a top-distribution plant with the flows `design`: a feed riser, an upper main, 16 risers and a
    lower main.
    """
    main, total = {"length_m": 1.0, "bore_mm": 35.9}, float(design.sum())
    rows = [
        make_section("pump", "R0", "P", pump={"curve": [[0, 75], [total, 60], [2 * total, 15]]}),
        make_section("main", "P", "S0", pipe={"length_m": 8, "bore_mm": 41.8, "zeta": 4}, valve={"type": "main"}),
    ]
    for n, flow in enumerate(design.tolist(), start=1):
        pipe = {"length_m": 4, "bore_mm": 12.5, "zeta": 15}
        rows += [
            make_section(f"upper {n}", f"S{n - 1}", f"S{n}", pipe=main),
            make_section(f"lower {n}", f"R{n}", f"R{n - 1}", pipe=main),
            make_section(f"riser {n}", f"S{n}", f"R{n}", pipe=pipe, design_flow_lph=flow, valve={"type": "riser"}),
        ]
    types = {"main": {"kvs": 30, "signal_kv": 30}, "riser": {"kvs": 2.5, "signal_kv": 2.5}}
    return CompiledBuilding(read_building(make_building(*rows, valve_types=types, tee_losses=True)))


def compute_deviations(compiled, pipes=1.0, valves=1.0, by_flow=False):
    """Return final flow / design flow - 1 for each riser, with the resistances scaled by `pipes` and `valves`.

    The valves are at their planned openings or, with `by_flow`, set to the plan's setting flows.
    """
    nominal_plant, risers = compiled.plant, compiled.topology.risers
    factor = np.ones(compiled.circuit.size)
    factor[risers] = np.asarray(valves) ** -0.5
    plant = replace(nominal_plant, pipework=replace(nominal_plant.pipework, scale=nominal_plant.pipework.scale * pipes))
    if by_flow:
        site = SimulatedSite(
            compiled,
            replace(plant, kv=plant.kv * factor, kv_factor=factor),
            Instrument("", 0, 0),
            np.random.default_rng(0),
        )
        for step in plan_building(compiled.building).steps:
            site.execute_step(step)
        flows = site.compute_true_flows()
    else:
        flows = Solver(compiled.circuit).solve(plant.build_states(compiled.settings.kv * factor)).flow[0]
    return flows[risers] / compiled.topology.design[risers] - 1
