import json

import pytest
from click.testing import CliRunner

import fieldapp
from fieldapp.cli.commands import cli
from tests.support.buildings import EXAMPLES as BUILDINGS
from tests.support.calculations import EXAMPLES, PACKAGE_DIRECTORY
from tests.support.service import extract_pdf_pages

HEADLINES = {"substation": "DN20, Kvs 6.3", "heat-loss": "14.13 W/m", "pipe-size": "257 Pa/m", "one-pipe": "19.1 °C"}


def invoke_calc(*arguments):
    return CliRunner().invoke(cli, ["calc", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize("kind", EXAMPLES)
def test_json_text_and_sheet_agree(kind, tmp_path):
    path = PACKAGE_DIRECTORY / f"{EXAMPLES[kind]}.yaml"
    result = invoke_calc(kind, path, "--json", "--pdf", tmp_path / "sheet.pdf")
    assert json.loads(result.stdout) == getattr(fieldapp, kind.replace("-", "_"))(path)
    assert HEADLINES[kind] in invoke_calc(kind, path).stdout
    first_page = extract_pdf_pages((tmp_path / "sheet.pdf").read_bytes())[0]
    assert HEADLINES[kind] in first_page and "None is measured" in first_page


def test_output_and_sheet_are_localized(tmp_path):
    result = invoke_calc(
        "heat-loss", PACKAGE_DIRECTORY / "heat_loss/example.yaml", "--lang", "pl", "--pdf", tmp_path / "sheet.pdf"
    )
    first_page = extract_pdf_pages((tmp_path / "sheet.pdf").read_bytes())[0]
    assert "14,13 W/m" in result.stdout and "14,13 W/m" in first_page and "None is measured" not in first_page


def test_building_survey_is_printed_to_stdout_and_sheet(tmp_path):
    result = invoke_calc("building", BUILDINGS / "one-pipe-block.yaml", "--pdf", tmp_path / "sheet.pdf")
    sheet = " ".join(extract_pdf_pages((tmp_path / "sheet.pdf").read_bytes()))
    assert all(
        expected_text in result.stdout and expected_text in sheet
        for expected_text in ("too small", "Total loss", "Air leakage")
    )


@pytest.mark.parametrize(
    ("old", "new", "expected_error"),
    [
        ("depth_m: 0.9", "depth_m: .nan", "line 9, depth_m"),
        ("depth_m: 0.9", "depth_m: 0.05", "line 9, depth_m: Must be more than 0.100 m"),
        ("soil_w_mk", "soil_wmk", "line 11, soil_wmk: Unknown key. Did you mean 'soil_w_mk'?"),
        ("laying: buried-twin", "sections: []", "calc building"),
        ("supply_c: 80", "supply_c: [80", "not valid YAML"),
    ],
)
def test_invalid_input_reports_line_and_key(tmp_path, old, new, expected_error):
    (tmp_path / "in.yaml").write_text(
        (PACKAGE_DIRECTORY / "heat_loss/example.yaml").read_text(encoding="utf-8").replace(old, new)
    )
    result = invoke_calc("heat-loss", tmp_path / "in.yaml", "--json")
    assert (result.exit_code, result.stdout) == (2, "") and expected_error in result.stderr


def test_utf16_crlf_file_with_decimal_commas_is_parsed(tmp_path):
    text = (
        (PACKAGE_DIRECTORY / "one_pipe/example.yaml")
        .read_text(encoding="utf-8")
        .replace("0.9", "0,9")
        .replace("\n", "\r\n")
    )
    (tmp_path / "in.yaml").write_bytes(text.encode("utf-16"))
    assert fieldapp.one_pipe(tmp_path / "in.yaml") == fieldapp.one_pipe(PACKAGE_DIRECTORY / "one_pipe/example.yaml")
