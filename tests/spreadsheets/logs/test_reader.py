import math
import re

import pytest
from pytest import approx
from scipy import constants

import fieldapp
from fieldapp.errors import InputError
from tests.support.buildings import DENSITY, EXAMPLES, load_example, make_building, make_pump, make_riser

UJPEST = (EXAMPLES / "ujpest-303-readings.csv").read_text()
SEAT = make_building(make_pump(dp_kpa=30), make_riser("a"))


@pytest.fixture
def evaluate_csv(tmp_path):
    def write_and_evaluate(text, building=None, encoding="utf-8"):
        path = tmp_path / "readings.csv"
        path.write_bytes(text.encode(encoding))
        return fieldapp.evaluate(building or load_example("ujpest-303"), path)

    return write_and_evaluate


PASCAL = {"Pa": 1, "kPa": 1e3, "mbar": 100, "bar": constants.bar, "mmH2O": constants.g, "psi": constants.psi}
PASCAL |= {"mH2O": 1e3 * constants.g, "inH2O": 1e3 * constants.g * constants.inch}
PASCAL |= {"ftH2O": 1e3 * constants.g * constants.foot}
LPH = {
    "l/h": 1,
    "l/min": 60,
    "l/s": 3600,
    "m3/h": 1000,
    "kg/h": 1000 / DENSITY,
    "kg/s": 3.6e6 / DENSITY,
    "gpm": constants.gallon * 6e4,
}


@pytest.mark.parametrize("unit", [*PASCAL, *LPH])
def test_every_unit_gives_the_same_flow(evaluate_csv, unit):
    """Kv is 1.9 at two turns."""
    value = 9000 / PASCAL[unit] if unit in PASCAL else 1900 * math.sqrt(9 / (0.1 * DENSITY)) / LPH[unit]
    (row,) = evaluate_csv(f"valve,kind,position,value,unit\na,verify,2,{value:.12f},{unit}\n", SEAT)["valves"]
    assert row["final_flow_lph"] == approx(1900 * math.sqrt(9 / (0.1 * DENSITY)), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (UJPEST.replace("\n", "\r\n"), "utf-8-sig"),
        (UJPEST.replace(",", "\t"), "utf-16"),
        (UJPEST.replace(",", ";").replace(";mm", ",0;mm"), "cp1250"),
        ("sep=;\n" + UJPEST.replace(",", ";"), "utf-8"),
        ("Újpest, mérések\n\n" + UJPEST.replace("\n", ",,\n,,,\n"), "cp1250"),
        (UJPEST.replace("\n", ",Remarks\n"), "utf-8"),
        (UJPEST.upper().replace(",", " , "), "utf-8"),
        ("\n".join(",".join(reversed(line.split(","))) for line in UJPEST.splitlines()), "utf-8"),
    ],
    ids=[
        "mark",
        "tabs",
        "decimal commas",
        "declared",
        "title and empty rows",
        "another column",
        "capitals",
        "column order",
    ],
)
def test_file_format_variants_give_same_result_as_clean_file(evaluate_csv, text, encoding):
    assert evaluate_csv(text, encoding=encoding) == evaluate_csv(UJPEST)


def test_ids_allow_corrections(evaluate_csv):
    text = "id,valve,kind,value,unit,corrects\n1,10,verify,240,mmH2O,\n2,10,verify,24,mmH2O,1\n"
    assert evaluate_csv(text)["valves"][1]["final_flow_lph"] == approx(679, rel=0.003)


def test_row_is_validated_against_preceding_retype(evaluate_csv):
    text = "valve,kind,value,unit,valve_type\na,retype,,,1732 DN20\na,verify,4,kPa,\n"
    assert evaluate_csv(text, SEAT)["valve_types"][0]["name"] == "1732 DN20"


@pytest.mark.parametrize(
    ("text", "locations"),
    [
        ("valve;kind;value;unit\n4;verify;1,234;Pa\n9;verify;1;Pa\n4;look;x;furlong\n", ["2C", "3A", "4B", "4C", "4D"]),
        ("valve,kind,value,unit\n4,verify,1,5,kPa\n", ["2D", "2E"]),
        ("valve,kind,vaule,unit\n4,verify,1,kPa\n", ["1C"]),
        ('valve,kind,value,unit,note\n4,verify,1,kPa,"open\n10,verify,1,kPa,\n', ["2"]),
        ("4,verify,18,mmH2O\n", ["1"]),
    ],
)
def test_every_error_reports_its_cell(evaluate_csv, text, locations):
    with pytest.raises(InputError) as exc_info:
        evaluate_csv(text)
    assert [re.sub(r"row |, column | \(.*", "", issue.where) for issue in exc_info.value.mistakes] == locations
