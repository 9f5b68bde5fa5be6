"""Radiator presets, against Kv = flow / √Δp."""

import re

import pytest
import yaml

import fieldapp
from fieldapp.errors import InputError
from tests.support.buildings import (
    EXAMPLES,
    get_finding_codes,
    index_by,
    make_building,
    make_pump,
    make_resistance,
    make_section,
)
from tests.support.closed_form import compute_kv
from tests.support.service import extract_pdf_pages

STAD = {"type": "STAD PN20 DN15"}


def make_radiator(name, valve="V-exact II DN15", **fields):
    return {"id": name, "valve": valve, **fields}


def plan_radiators(*radiators, **fields):
    return fieldapp.plan(
        make_building(
            make_pump(dp_kpa=20), make_section("A", "S", "R", valve=STAD, radiators=list(radiators)), **fields
        )
    )


def test_riser_flow_is_sum_of_radiators_and_includes_their_valve_drop():
    plan = plan_radiators(make_radiator("a", flow_lph=50), make_radiator("b", flow_lph=150))
    assert [(p["riser"], p["kv"], p["position"]) for p in plan["presets"]] == [
        ("A", pytest.approx(compute_kv(10, 50), rel=1e-4), 3),
        ("A", pytest.approx(compute_kv(10, 150), rel=1e-4), 6),
    ]
    (step,) = plan["steps"]
    assert (step["setting_flow_lph"], step["kv"]) == pytest.approx((200, compute_kv(20 - 10, 200)), rel=1e-4)


def test_radiator_flow_is_derived_from_load_and_temperatures():
    low_temperature_radiator = make_radiator("b", load_w=1000, supply_c=55, return_c=45)
    plan = plan_radiators(
        make_radiator("a", load_w=1000), low_temperature_radiator, temperatures={"supply_c": 70, "return_c": 50}
    )
    assert [p["flow_lph"] for p in plan["presets"]] == pytest.approx([43.9, 87.9], rel=2e-3)  # Φ / (4190 · 0.978 · ΔT)


def test_preset_uses_pressure_available_at_each_radiator():
    building = make_building(
        make_pump(dp_kpa=30),
        make_section("foot", "S", "1", valve=STAD),
        make_section("near", "1", "R", radiators=[make_radiator("a", flow_lph=60)]),
        make_section("pipe", "1", "2", resistance=make_resistance(6, 60)),
        make_section("far", "2", "R", radiators=[make_radiator("b", flow_lph=60)]),
        radiator_dp_kpa=8,
    )
    plan = fieldapp.plan(building)
    assert [p["kv"] for p in plan["presets"]] == pytest.approx([compute_kv(14, 60), compute_kv(8, 60)], rel=1e-4)
    assert plan["steps"][0]["setting_flow_lph"] == pytest.approx(120, rel=1e-4)
    assert not {"no_valve", "short"} & set(get_finding_codes(plan))


@pytest.mark.parametrize(
    ("valve", "flow", "position", "expected_issue"),
    [
        ("V-exact II DN15", 8, 1, "too_large"),
        ("Danfoss RA-N DN15", 225, "N", None),
        ("RA-N DN10", 400, "N", "too_small"),
        ("RA-DV PURE DN15", 48, 5, None),
        ("Eclipse", 60, None, None),
        ("Eclipse", 120, None, "low_pressure"),
        ("own", 64, 2, None),
    ],
)
def test_nearest_preset_is_selected_and_out_of_range_is_reported(valve, flow, position, expected_issue):
    plan = plan_radiators(
        make_radiator("a", valve, flow_lph=flow), valve_types={"own": {"kv": [[1, 0.1], [2, 0.2], [3, 0.4]]}}
    )
    assert (plan["presets"][0]["position"], plan["presets"][0]["trouble"]) == (position, expected_issue)
    assert ("preset_out_of_range" in get_finding_codes(plan)) == bool(expected_issue)


@pytest.mark.parametrize(
    ("radiators", "pattern"),
    [
        ([make_radiator("a", load_w=900)], "needs supply_c and return_c"),
        ([make_radiator("a")], "Give flow_lph or load_w"),
        ([make_radiator("a", "V-exakt II DN15", flow_lph=9)], "Did you mean 'V-exact II DN15'"),
        ([make_radiator("a", flow_lph=9)] * 2, "has this id"),
        (["a"], "keys and values"),
    ],
)
def test_validation_errors_state_their_cause(radiators, pattern):
    with pytest.raises(InputError, match=pattern):
        plan_radiators(*radiators)


def test_export_is_self_contained_and_sheet_lists_presets_first(tmp_path):
    plan = fieldapp.plan(EXAMPLES / "mixed-block.yaml", pdf=tmp_path / "sheet.pdf")
    assert fieldapp.plan(yaml.safe_load(fieldapp.export(EXAMPLES / "mixed-block.yaml"))) == plan
    text = " ".join(extract_pdf_pages((tmp_path / "sheet.pdf").read_bytes()))
    assert text.index("Flat 1 bedroom") < text.index("Flat 3 bathroom") < text.index("The pass")


TABLE = """Radiators of stair A
Strang;Wohnung;Raum;Heizlast [kW];Vorlauf;Rücklauf;Ventil;DN;Farbe
A;1;Bad;0,6;70;50;V-exact II;15;weiß
;;Küche;1,2;70;50;";15
;2;Bad;0,6;70;50;RA-N;15
Summe;;;2,4
"""


def import_radiator_table(tmp_path, table):
    (tmp_path / "radiators.csv").write_text(table.replace('"', '""""'), encoding="cp1252")
    building = make_building(
        make_pump(dp_kpa=20), make_section("A", "S", "R", valve=STAD, resistance=make_resistance(1))
    )
    return fieldapp.plan(building, radiators=tmp_path / "radiators.csv")


def test_radiators_are_imported_from_spreadsheet(tmp_path):
    plan = import_radiator_table(tmp_path, TABLE)
    assert [(p["flat"], p["location"], p["valve"], round(p["flow_lph"])) for p in plan["presets"]] == [
        ("1", "Bad", "V-exact II DN15", 26),
        ("1", "Küche", "V-exact II DN15", 53),
        ("2", "Bad", "RA-N DN15", 26),
    ]
    assert "Farbe" in str(plan["findings"])
    assert index_by("valve", plan["steps"])["A"]["setting_flow_lph"] == pytest.approx(105.5, rel=2e-3)


HEADER_ROW = "Riser,Flat,Room,Load [W],Valve\n"
ROWS = "A,1,bath,600,RA-N DN15\nA,1,hall,900,RA-N DN15\nB,2,bath,700,RA-N DN15\n"
TABLE_LAYOUTS = {
    "units in a row of their own": "Riser,Flat,Room,Load,Valve\n,,,W,\n" + ROWS,
    "groups over the headings": ",,,Design,\nRiser,Flat,Room,Load [W],Valve\n" + ROWS,
    "a measured column first": "Riser,Flat,Room,Measured load [W],Load [W],Valve\n"
    + re.sub(r",(\d00)", r",5,\1", ROWS),
    "headings again on a new page": HEADER_ROW + ROWS.replace("B,", HEADER_ROW + "B,"),
    "a second table in another order": HEADER_ROW
    + ROWS.split("B")[0]
    + "Valve,Load [kW],Riser,Flat,Room\nRA-N DN15,0.7,B,2,bath",
    "risers and flats as titles": HEADER_ROW
    + "A\n,1\n,,bath,600,RA-N DN15\n,,hall,900,RA-N DN15\nB\n,2\n,,bath,700,RA-N DN15",
    "subtotals and a remark": HEADER_ROW + ROWS.replace("B,", "Subtotal,,,1500\nB,") + "Checked by the office",
    "odd spaces in a name": HEADER_ROW + ROWS.replace("A,1,hall", "A,\xa01 ,hall"),
}


def import_two_riser_presets(tmp_path, table):
    (tmp_path / "radiators.csv").write_text(table, encoding="utf-8")
    risers = [make_section(name, "S", "R", valve=STAD, design_flow_lph=100) for name in "AB"]
    building = make_building(make_pump(dp_kpa=20), *risers, temperatures={"supply_c": 70, "return_c": 50})
    presets = fieldapp.plan(building, radiators=tmp_path / "radiators.csv")["presets"]
    return [(p["riser"], p["flat"], p["location"], round(p["flow_lph"])) for p in presets]


@pytest.mark.parametrize("layout", TABLE_LAYOUTS)
def test_spreadsheet_layout_variants_give_same_presets(tmp_path, layout):
    expected = [("A", "1", "bath", 26), ("A", "1", "hall", 40), ("B", "2", "bath", 31)]  # W / (1.163 × 20 K × 0.978)
    assert import_two_riser_presets(tmp_path, TABLE_LAYOUTS[layout]) == expected


def test_unquoted_decimal_comma_is_rejected(tmp_path):
    with pytest.raises(InputError, match=r"row 2, column D.*decimal comma"):
        import_two_riser_presets(tmp_path, "Riser,Valve,Load [kW]\nA,RA-N DN15,1,5")


@pytest.mark.parametrize(
    ("old", "new", "pattern"),
    [
        ("A;1", "B;1", "row 3, column A .*no section 'B'"),
        ("1,2", "x", "row 4, column D"),
        ("1,2", "", "row 4, column D.*empty"),
        ("Küche", "#REF!", "row 4, column C.*#REF"),
        ("Ventil", "?", "the columns"),
    ],
)
def test_spreadsheet_error_reports_its_cell(tmp_path, old, new, pattern):
    with pytest.raises(InputError, match=pattern):
        import_radiator_table(tmp_path, TABLE.replace(old, new))
