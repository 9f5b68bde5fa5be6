"""A proportional-pressure pump, H = 10 + 10 q kPa with q in m³/h, against a load of 20 q² kPa. Closed forms."""

import numpy as np
from pytest import approx

from fieldapp.hydraulics.circuit import Circuit
from fieldapp.hydraulics.solver import Solver
from fieldapp.spreadsheets.building_source import read_building
from tests.support.buildings import make_building, make_pump, make_resistance, make_section


def test_sensitivities_include_positive_pump_slope():
    """At q = 1 the load's slope is 40 and the pump's 10, so a kPa more drives 1/30 m³/h more, not 1/40."""
    rising = make_pump(mode="proportional", dp_kpa=20, at_lph=1000)
    circuit = Circuit(
        read_building(make_building(rising, make_section("load", "S", "R", resistance=make_resistance(20)))).network
    )
    solver, state, load = Solver(circuit), circuit.build_states(circuit.file_kv), np.array([[0.0, 1.0]])
    solution, expected = solver.solve(state), 1 / 3600 / 30 / 1000
    assert solution.flow[0, 1] == approx(1 / 3600)
    assert solver.compute_forward_sensitivity(state, solution, load)[0][0] == approx([expected] * 2, rel=1e-4)
    assert solver.compute_adjoint_sensitivity(state, solution, load, 0 * load)[0] == approx([expected] * 2, rel=1e-4)
