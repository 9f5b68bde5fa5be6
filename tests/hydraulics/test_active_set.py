"""Limiters, controllers and spill valves against EPANET's flow-control, pressure-reducing and sustaining valves.

EPANET's pressure valves hold one node's pressure. That means the same where the other sensed node is its reservoir.
"""

import math

import pytest

import fieldapp
from tests.support import epanet_toolkit as en
from tests.support.buildings import DENSITY, make_building, make_pump, make_resistance, make_section

_METRES_PER_KPA = 1000 / (DENSITY * 32.2 * 0.3048)  # with EPANET's value of g


def solve_with_epanet(head_kpa, links):
    """Return EPANET's flow in l/h by link name. Nodes S and R are reservoirs.

    Each link is (name, start node, end node, EPANET link type, loss in kPa at 1000 l/h, setting).
    """
    project, indices = en.Project(), {}
    project.set_option(en.ACCURACY, 1e-7)
    for node in sorted({node for link in links for node in link[1:3]} - {"S", "R"}):
        project.add_junction(node)
    for node, kpa in (("S", head_kpa), ("R", 0)):
        project.add_reservoir(node, kpa * _METRES_PER_KPA)
    for name, start, end, kind, loss, setting in links:
        index = indices[name] = project.add_link(name, kind, start, end)
        zeta = 2e3 * loss * (math.pi / 4 * 0.05**2 * 3600) ** 2 / DENSITY
        if kind == en.PIPE:
            project.set_pipe_data(index, 1e-4, 50, 1e-3, zeta)
        else:
            for key, value in ((en.DIAMETER, 50), (en.MINORLOSS, zeta), (en.INITSETTING, setting)):
                project.set_link_value(index, key, value)
    project.open_solver()
    project.solve()
    flows = {name: 3600 * project.get_flow_lps(index) for name, index in indices.items()}
    project.close()
    return flows


@pytest.mark.parametrize("head", [12, 25, 45, 90])
def test_regulating_and_saturated_valves_match_epanet(head):
    resistances = [("main", "S", "A", 2), ("manual", "A", "R", 50), ("one", "L", "R", 20), ("two", "C", "R", 30)]
    resistances += [
        ("over", "A", "Y", 1),
        ("back", "X", "R", 1e-4),
    ]  # two of EPANET's pressure valves cannot share a node
    building = make_building(
        make_pump(dp_kpa=head),
        *(make_section(name, start, end, resistance=make_resistance(loss)) for name, start, end, loss in resistances),
        make_section("limiter", "A", "L", design_flow_lph=800, valve={"type": "PICV"}),
        make_section(
            "controller", "A", "C", resistance=make_resistance(6), dp_controller={"dp_kpa": 15, "high": "C", "low": "R"}
        ),
        make_section("spill", "Y", "X", spill_valve={"dp_kpa": 30, "kvs": 1e4}),
        valve_types={"PICV": {"flow_range_lph": [200, 1200], "min_dp_kpa": 16}},
    )
    epanet_links = [
        *((name, start, end, en.PIPE, loss, None) for name, start, end, loss in resistances),
        ("limiter", "A", "L", en.FCV, 16 / 0.8**2, 800 / 3600),
        ("controller", "A", "C", en.PRV, 6, 15 * _METRES_PER_KPA),
        ("spill", "Y", "X", en.PSV, 0, 30 * _METRES_PER_KPA),
    ]
    flows = {row["id"]: row["flow_lph"] for row in fieldapp.solve(building)["sections"] if row["id"] != "pump"}
    assert flows == pytest.approx(solve_with_epanet(head, epanet_links), rel=2e-3, abs=0.5)
