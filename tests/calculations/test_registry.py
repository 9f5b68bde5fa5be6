"""Adding a calculation requires only a package and one registration call."""

import html
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from fieldapp import calculations
from fieldapp.calculations import registry
from fieldapp.calculations.calculate import load_example_inputs
from tests.support.calculations import load_one_pipe_block
from tests.support.service import PASSWORD, ApiClient, extract_pdf_pages, sign_in

PLUGIN_DIRECTORY = Path(__file__).parent / "sixth"
EXPECTED_HEAT = "46.52 kW"  # 1.163 · 2 · 20


def test_registered_plugin_gets_command_routes_page_sheet_and_protocol_section(tmp_path):
    """Runs in a subprocess, because commands and routes are created at import time."""
    command = [sys.executable, "-m", "tests.calculations.test_registry", str(tmp_path)]
    process = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    outputs = json.loads(process.stdout)
    assert outputs.pop("api") == {"heat_kw": 46.52, "findings": []}
    assert "/api/v1/calculations/heat-flow" in outputs.pop("documented")
    assert "How much heat does the water give off?" in outputs.pop("list")
    assert "Cooling (cooling_k)" in outputs.pop("refusal")
    assert {output_name: EXPECTED_HEAT in text for output_name, text in outputs.items()} == dict.fromkeys(
        ("terminal", "command's sheet", "route's sheet", "page", "attached page", "protocol"), True
    )


@pytest.mark.parametrize("name", registry.KINDS)
def test_form_has_every_input_key_and_round_trips_example(name):
    kind = registry.KINDS[name]
    form_keys = {group.parent_key.partition(".")[0] or key for group in kind.form.groups for key in group.keys}
    assert form_keys == kind.input_schema().fields.keys() - {"valve_types"}
    assert kind.input_schema().load(
        kind.form.parse_form_values(kind.form.to_form_values(load_example_inputs(name)))
    ) == load_example_inputs(name)


def collect_plugin_outputs(directory):
    calculations.__path__.append(str(PLUGIN_DIRECTORY))  # as if the plugin were a subpackage of `calculations`
    registry.register_calculation("heat_flow")

    from fieldapp.cli.commands import cli
    from fieldapp.server.app import create_app
    from fieldapp.storage.people import accounts

    app, inputs = create_app(directory / "data", None), load_example_inputs("heat-flow")
    with app.app_context():
        accounts.add_account("supervisor", "supervisor", PASSWORD)
        api, browser = ApiClient(app.test_client(), accounts.issue_token("supervisor")), app.test_client()
    sign_in(browser)
    arguments = [
        "calc",
        "heat-flow",
        str(PLUGIN_DIRECTORY / "heat_flow/example.yaml"),
        "--pdf",
        str(directory / "sheet.pdf"),
    ]
    link = re.search(r'href="([^"]+)">Show an example', browser.get("/calculations/heat-flow").text)[1]
    building = api.post("/buildings", load_one_pipe_block()).json["id"]
    attached = api.post(f"/buildings/{building}/calculations", {"kind": "heat-flow", "inputs": inputs}).json["id"]
    job = api.post("/jobs", {"building_id": building}).json["id"]
    return {
        "terminal": CliRunner().invoke(cli, arguments).stdout,
        "command's sheet": extract_pdf_pages((directory / "sheet.pdf").read_bytes())[0],
        "api": api.post("/calculations/heat-flow", inputs).json,
        "route's sheet": extract_pdf_pages(api.post("/calculations/heat-flow/sheet.pdf", inputs).data)[0],
        "documented": list(api.get("/openapi.json").json["paths"]),
        "list": browser.get("/calculations").text,
        "page": browser.get(html.unescape(link)).text,
        "refusal": browser.get("/calculations/heat-flow?flow_m3h=2&cooling_k=0").text,
        "attached page": browser.get(f"/buildings/{building}/calculations/{attached}").text,
        "protocol": " ".join(extract_pdf_pages(api.get(f"/jobs/{job}/protocol.pdf").data)),
    }


if __name__ == "__main__":
    print(json.dumps(collect_plugin_outputs(Path(sys.argv[1]))))
