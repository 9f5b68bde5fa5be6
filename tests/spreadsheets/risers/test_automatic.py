"""Riser tables of plants with automatic valves."""

import pytest
import yaml

import fieldapp
from fieldapp.errors import InputError
from fieldapp.server.pages.editor_form import EditorState
from fieldapp.spreadsheets.building_source import build_table_draft, parse_riser_table, read_draft
from tests.support.buildings import get_finding_codes, index_by

TABLE = """riser;design flow [l/h];valve;controller;tolerance [%];temperatures;riser kind
A;600;STAD PN20 DN20;;-5/+15;70/50;bypass
B;700;Acme PI DN20 180-900 l/h 16 kPa;;;70/50;
C;500;none;;7;70/50;
D;650;STAD PN20 DN20;ASV-PV 2010 5-25;;70/50;
E;550;none;12 kPa;;70/50;
"""


@pytest.fixture
def write_table(tmp_path):
    def write_csv(text=TABLE):
        (tmp_path / "risers.csv").write_text(text, encoding="utf-8")
        return tmp_path / "risers.csv"

    return write_csv


def test_a_table_gives_limiters_controllers_and_missing_valves(write_table):
    plan = fieldapp.plan(write_table())
    dials = {step["valve"]: step["setting"] for step in plan["steps"] if step["action"] == "dial"}
    assert dials.keys() == {"B", "controller D", "controller E"}
    assert (dials["B"], dials["controller E"]) == (700, 12)
    assert [step["valve"] for step in plan["steps"] if step["action"] == "set"] == ["A", "D"]
    assert [f["valve"] for f in plan["findings"] if f["code"] == "no_valve"] == ["C"]
    document = yaml.safe_load(fieldapp.export(write_table()))
    assert index_by("id", document["sections"])["A"]["tolerance_percent"] == [-5, 15]
    assert document["temperatures"] == {"supply_c": 70, "return_c": 50}


def test_editor_grid_round_trips_building(write_table):
    draft = read_draft(write_table(), {"tolerance_percent": "−0 to +10", "lowest_position": "1"})
    editor_state = EditorState().with_grid(draft.grid)
    assert (
        build_table_draft(parse_riser_table(editor_state.sheets, editor_state.options, {}), {}).document
        == draft.document
    )
    assert (draft.document["tolerance_percent"], draft.document["lowest_position"]) == ([0, 10], 1)


@pytest.mark.parametrize(
    ("old", "new", "pattern"),
    [
        ("500;none", "500;", "row 4.*write none"),
        ("Acme PI DN20 180-900 l/h 16 kPa", "PICV DN20", "row 3.*minimum pressure"),
        ("ASV-PV 2010 5-25", "ASV-PV", "row 5.*Unknown controller"),
        ("-5/+15", "5/15", "row 2.*with their signs"),
    ],
)
def test_incomplete_cell_is_rejected(write_table, old, new, pattern):
    with pytest.raises(InputError, match=pattern):
        fieldapp.plan(write_table(TABLE.replace(old, new)))


def test_table_options_enable_room_temperatures(write_table):
    options = {"storeys": 10, "outside_c": -15}
    assert "queried" not in get_finding_codes(fieldapp.plan(write_table(), options=options))
    document = yaml.safe_load(fieldapp.export(write_table(), options=options))
    assert document["one_pipe"] == {"storeys": 10}
    survey = fieldapp.survey(write_table(), options=options)
    assert survey == fieldapp.survey(document) != fieldapp.survey(write_table())
    with pytest.raises(InputError, match="outside temperature"):
        fieldapp.plan(write_table(), options={"storeys": 10})


def test_spill_valve_flow_follows_kvs_above_opening_pressure(write_table):
    table = write_table("riser;design flow [l/h];valve\nA;600;STAD PN20 DN20\n")
    options = {"pump_dp_kpa": 45, "temperature_c": 4, "spill_dp_kpa": 20, "spill_kvs": 2}
    spill = index_by("id", fieldapp.solve(table, options=options)["sections"])["spill"]
    assert spill["flow_lph"] == pytest.approx(1000, rel=1e-3)  # 2 m³/h × √(25 kPa / 1 bar)
    assert "spilling" in get_finding_codes(fieldapp.plan(table, options=options))
    assert "spilling" not in get_finding_codes(fieldapp.plan(table, options=options | {"spill_dp_kpa": 50}))
    with pytest.raises(InputError, match="spill_kvs: Give this key too"):
        fieldapp.plan(table, options={"spill_dp_kpa": 20})
