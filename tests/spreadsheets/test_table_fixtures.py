"""Fictitious riser tables and logs in realistic layouts, each compared with its canonical equivalent."""

import csv
import json

import pytest
from click.testing import CliRunner

import fieldapp
from fieldapp.cli.commands import cli
from fieldapp.spreadsheets.building_source import read_building, read_draft
from fieldapp.spreadsheets.logs.reader import read_log
from tests.support.sheets import CASES, get_note_text, get_riser_rows

EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))
# Files that need an import option, mapped to that option (None if no option resolves the error).
REQUIRED_OPTIONS = {
    "valve-stad-dn20.csv": None,
    "valve-inches.csv": None,
    "hidden-row.xlsx": {"hidden_rows": "skip"},
    "second-sheet-continues.xlsx": {"sheet": "*"},
    "log-two-days.xlsx": {"sheet": "*"},
}
WITH_MORE_VALVES = ("total-row-with-main-valve.csv", "subtotals-with-partner-valves.csv")


def import_case(case, path, options=None):
    if case["kind"] == "risers":
        draft = read_draft(path, options)
        return get_riser_rows(draft) if case["file"] in WITH_MORE_VALVES else draft.document["sections"], get_note_text(
            draft
        )
    log = read_log(path, read_building(CASES / "clean" / "building.csv"), options)
    readings = [(r.valve, r.kind, r.position, f"{r.drop or r.flow:.4g}", r.drop is None) for r in log.readings]
    return readings, get_note_text(log)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_fixture_matches_canonical_equivalent_or_error_states_cause(case):
    path, expected_text = CASES / case["file"], case["or_message_with"]
    if case["file"] in REQUIRED_OPTIONS:
        with pytest.raises(fieldapp.InputError, match=expected_text):
            import_case(case, path)
        if REQUIRED_OPTIONS[case["file"]] is None:
            return
    actual, notes = import_case(case, path, REQUIRED_OPTIONS.get(case["file"]))
    if case["file"] != "length-without-zeta.csv":
        assert actual == import_case(case, CASES / (case["clean"] or "clean/risers-05.csv"))[0]
    assert expected_text in notes or case["file"] in REQUIRED_OPTIONS


@pytest.mark.parametrize(
    ("name", "location", "expected_message"),
    [
        (
            "load-contradicts-flow.csv",
            "row 2, column D",
            "needs 792 l/h",
        ),  # 18 kW / (4.185 kJ/kg K · 20 K · 0.978 kg/l)
        ("shifted-row.csv", "row 2, column E", "7.1 m/s"),  # 500 l/h in 19.6 mm²
    ],
)
def test_plausibility_warning_appears_in_cli_json_with_its_cell(name, location, expected_message):
    result = CliRunner().invoke(cli, ["plan", str(CASES / name), "--json"])
    query = next(finding for finding in json.loads(result.stdout)["findings"] if finding["code"] == "queried")
    assert query["valve"] == "A" and query["message"].startswith(location) and expected_message in query["message"]


def test_pipe_bore_is_derived_from_outer_diameter_and_wall():
    assert read_building(CASES / "pipe-20x2.csv").sections["A"].pipe.bore == pytest.approx(0.016)


def test_cli_applies_and_reports_options_for_table_and_log(caplog):
    files = [str(CASES / name) for name in ("hidden-row.xlsx", "log-two-days.xlsx")]
    result = CliRunner().invoke(cli, ["evaluate", *files, "--hidden-rows", "skip", "--log-sheet", "Day 2", "--json"])
    messages = [
        finding["message"] for finding in json.loads(result.stdout)["findings"] if finding["code"] == "left_out"
    ]
    assert messages == ["Left out (hidden): row 4 'R2a'.", "The sheet 'Day 1' is left out (by your choice)."]
    assert "Read 4 risers: A = riser, B = design flow [l/h], C = valve." in caplog.text
