"""Looped networks with tees on which plain Newton iteration cycles."""

import numpy as np
import pytest
from pytest import approx

import fieldapp
from fieldapp.errors import SolveError
from fieldapp.hydraulics.circuit import Circuit
from fieldapp.hydraulics.solver import Solver
from fieldapp.spreadsheets.building_source import read_building
from tests.support import networks
from tests.support.buildings import make_section

NEWTON_FAILURE_CASES = [
    (28, {}),
    (52, {}),
    (106, {}),
    (9, {"bores": (10, 15, 20, 25, 32, 40, 50, 65, 80, 100, 150), "shortest": 0.5}),
]


def compile_circuit(building):
    return Circuit(read_building(building).network)


@pytest.mark.parametrize(("seed", "options"), NEWTON_FAILURE_CASES)
def test_continuation_converges_to_steady_state(seed, options, monkeypatch):
    circuit = compile_circuit(networks.generate_tee_network(seed, **options))
    state = circuit.build_states(circuit.file_kv)
    solution = Solver(circuit).solve(state)
    assert circuit.compute_drop(solution.pressure) == approx(
        circuit.compute_loss(solution.flow, state)[0], rel=1e-6, abs=1e-5
    )
    assert np.abs(circuit.compute_outflow(solution.flow)).max() < 1e-9 * solution.flow.max()

    monkeypatch.setattr(Solver, "_solve_by_continuation", lambda *_: None)
    with pytest.raises(SolveError):  # confirms that this seed still needs the continuation
        Solver(circuit).solve(state)


def test_state_needing_continuation_does_not_affect_its_batch():
    circuit = compile_circuit(networks.generate_tee_network(28))
    kv = np.tile(circuit.file_kv, (2, 1))
    kv[0, 1] = 2.0
    batch_flows = Solver(circuit).solve(circuit.build_states(kv)).flow
    assert batch_flows == approx(np.concatenate([Solver(circuit).solve(circuit.build_states(row)).flow for row in kv]))


def test_tee_network_without_steady_state_raises_solve_error():
    building = networks.generate_tee_network(28)
    pump_section = building["sections"][0]
    pump_section["pump"] = {"dp_kpa": 30}
    building["sections"].append(make_section("short", pump_section["to"], pump_section["from"]))
    with pytest.raises(fieldapp.InputError, match=r"section '(short|pump)'"):
        fieldapp.solve(building)
