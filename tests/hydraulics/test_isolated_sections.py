"""Whether a pressure is determinate depends only on the network topology."""

import json

import pytest
from click.testing import CliRunner

import fieldapp
from fieldapp.cli.commands import cli
from tests.support.buildings import get_finding_codes, make_building, make_pump, make_resistance, make_section

SHUT, OPEN = ({"valve": {"type": "STAD PN20 DN20", "position": position}} for position in (0, 4))


def make_branch_building(inlet, outlet):
    return make_building(
        make_pump(dp_kpa=30),
        make_section("other", "S", "R", resistance=make_resistance(5)),
        make_section("inlet", "S", "A", **inlet),
        make_section("load", "A", "B", resistance=make_resistance(5)),
        make_section("outlet", "B", "R", **outlet),
    )


def get_unknown_pressure_sections(building):
    rows = fieldapp.solve(building)["sections"]
    assert [row["dp_kpa"] is not None for row in rows] == [row["pressure_known"] for row in rows]
    return [row["id"] for row in rows if row["dp_kpa"] is None]


def test_branch_closed_at_both_ends_has_unknown_pressure():
    assert get_unknown_pressure_sections(make_branch_building(SHUT, SHUT)) == ["inlet", "load", "outlet"]
    assert get_finding_codes(fieldapp.solve(make_branch_building(SHUT, SHUT))) == ["shut_off"]


@pytest.mark.parametrize("ends", [(SHUT, OPEN), (OPEN, SHUT), (OPEN, OPEN), ({"fixed_flow_lph": 100}, OPEN)])
def test_one_open_end_determines_pressure(ends):
    assert get_unknown_pressure_sections(make_branch_building(*ends)) == [] and "shut_off" not in get_finding_codes(
        fieldapp.solve(make_branch_building(*ends))
    )


def test_isolated_branch_with_pump_has_only_internal_drops_known():
    building = make_branch_building(SHUT, SHUT)
    building["sections"].append(make_section("own pump", "B", "A", pump={"dp_kpa": 5}))
    assert get_unknown_pressure_sections(building) == ["inlet", "outlet"]


def test_controller_sensing_isolated_node_gives_only_shut_off_finding():
    building = make_branch_building(SHUT, SHUT)
    building["sections"][3]["dp_controller"] = {"dp_kpa": 25, "high": "B", "low": "R"}
    assert get_finding_codes(fieldapp.solve(building)) == ["shut_off"]


def test_cli_table_omits_unknown_pressures(tmp_path):
    (tmp_path / "b.json").write_text(json.dumps(make_branch_building(SHUT, SHUT)))
    output = CliRunner().invoke(cli, ["solve", str(tmp_path / "b.json")]).stdout
    last_cells = {cells[0]: cells[-1] for cells in map(str.split, output.splitlines()) if cells}
    assert [last_cells[name] for name in ("other", "inlet", "load", "outlet")] == ["30.000", "-", "-", "-"]
    assert "no pressure drop is known at: inlet, load and outlet" in output
