import numpy as np
import pytest
from pytest import approx

from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.balancing.planning.sequence import Turn, compute_turn_flows, insert_trunk_moves
from fieldapp.hydraulics.solver import Solver
from fieldapp.spreadsheets.building_source import read_building
from tests.support import networks
from tests.support.buildings import find_section, generate_block, generate_mixed_block, patch_section

rng = np.random.default_rng


def add_pump_head_limit(building):
    """Return `building` with a pump that starts on its curve and reaches its constant head as the valves are set."""
    curve = find_section(building, "pump")["pump"]["curve"]
    return patch_section(building, "pump", pump={"curve": curve, "dp_kpa": 0.9 * curve[1][1]})


BUILDINGS = {
    "direct": generate_block(40, rng(1), "direct"),
    "reverse": generate_block(40, rng(2), "reverse"),
    "so large that one step corrects a state": generate_block(120, rng(6), "reverse"),
    "a pump with a kink": add_pump_head_limit(generate_block(30, rng(7), "direct")),
    "trunk by trunk": generate_block(24, rng(3), "radial") | {"one_trunk_at_a_time": True},
    "tees": generate_block(12, rng(4), "radial") | {"tee_losses": True},
    "automatic valves": generate_mixed_block(18, rng(5)),
    **{f"mesh {seed}": networks.generate_meshed_network(seed) for seed in range(6)},
}


@pytest.mark.parametrize("batch_size", [1, 3])
@pytest.mark.parametrize("name", BUILDINGS)
def test_sweep_matches_individually_solved_states(name, batch_size):
    compiled = CompiledBuilding(read_building(BUILDINGS[name]))
    plant, settings, solver = compiled.dialled_plant, compiled.settings, Solver(compiled.circuit)
    turns = list(insert_trunk_moves(compiled, [Turn("set", i) for i in compiled.topology.order]))
    solver.batch_size = batch_size
    kv, expected = plant.kv.copy(), []
    for turn in turns:
        expected.append(Solver(compiled.circuit).solve(plant.build_states(kv)).flow[0, turn.section])
        kv[turn.section] = 0 if turn.action == "shut" else settings.kv[turn.section]
        expected.append(Solver(compiled.circuit).solve(plant.build_states(kv)).flow[0, turn.section])
    assert compute_turn_flows(solver, plant, settings, turns).ravel() == approx(expected, rel=1e-5, abs=1e-12)
