import json
import math
from dataclasses import asdict

import pytest

import fieldapp
from fieldapp.balancing.job import Job
from fieldapp.balancing.readings import Instrument
from fieldapp.calculations.calculate import AttachedCalculation
from fieldapp.documents.calculations import build_calculation_sections
from fieldapp.documents.pdf.page import render_pdf
from fieldapp.spreadsheets.building_source import read_building
from fieldapp.storage import audit
from fieldapp.storage.buildings import calculations
from fieldapp.storage.db.tables import CalculationRecord, db
from tests.support.calculations import EXAMPLES, load_inputs, load_one_pipe_block
from tests.support.service import extract_pdf_pages, on_both_databases

PRIORITY = {"heating_flow_m3h": 1.6, "heating_dp_kpa": 15, "hot_water_dp_kpa": 30}


def render_calculation_text(building, attached=(), recorded=None, before=None):
    story = build_calculation_sections(
        Job(read_building(building), Instrument(), []), attached, recorded or {}, before or {}
    )
    return " ".join(extract_pdf_pages(render_pdf(story, "", ""))) if story else ""


def test_technician_can_run_every_calculation_but_not_attach_one(api_factory):
    api = api_factory("technician")
    for kind in EXAMPLES:
        assert api.post(f"/calculations/{kind}", load_inputs(kind)).json == getattr(fieldapp, kind.replace("-", "_"))(
            load_inputs(kind)
        )
        assert (
            "Calculation sheet"
            in extract_pdf_pages(api.post(f"/calculations/{kind}/sheet.pdf", load_inputs(kind)).data)[0]
        )
    assert api.post("/buildings/any/calculations", {}).status_code == 403


def test_invalid_body_reports_its_key(api):
    for value in (math.nan, math.inf, 10**400, "2", None, True, [2], {}, -1):
        reply = api.post("/calculations/pipe-size", load_inputs("pipe-size", flow_m3h=value))
        assert (reply.status_code, [error["where"] for error in reply.json["errors"]]) == (422, ["flow_m3h"])
    assert [api.post("/calculations/substation", body).status_code for body in ([], 7, b"{")] == [422, 422, 400]


@on_both_databases
def test_calculation_can_be_attached_and_removed(app, api):
    building, other = (api.post("/buildings", load_one_pipe_block()).json["id"] for _ in range(2))
    path = f"/buildings/{building}/calculations"
    invalid_response = api.post(path, {"kind": "one-pipe", "inputs": load_inputs("one-pipe", storeys=0)})
    assert [error["where"] for error in invalid_response.json["errors"]] == ["inputs.storeys"]
    created = api.post(
        path, {"kind": "substation", "title": "<b>Węzeł</b>", "inputs": load_inputs("substation-balancing")}
    )
    assert (created.status_code, created.json["result"]["valves"][0]["position"]) == (201, 2.2)
    calculation_path = f"{path}/{created.json['id']}"
    assert api.get(calculation_path).json == created.json and len(api.get(path).json["calculations"]) == 1
    assert "<b>Węzeł</b>" in extract_pdf_pages(api.get(f"{calculation_path}/sheet.pdf").data)[0]
    assert api.get(calculation_path.replace(building, other)).status_code == 404

    def delete_calculation():
        return api.client.delete(
            f"/api/v1{calculation_path}", headers={"Authorization": f"Bearer {api.token}"}
        ).status_code

    assert (delete_calculation(), delete_calculation(), api.get(path).json) == (204, 404, {"calculations": []})
    with app.app_context():
        assert db.session.get(CalculationRecord, created.json["id"]).removed
        assert {"calculation_attached", "calculation_removed"} <= {
            entry.action for entry in audit.list_audit_records(building)
        }


def test_attached_substation_retains_original_custom_valve_table(api):
    path = f"/buildings/{api.post('/buildings', load_one_pipe_block()).json['id']}/calculations"
    api.post("/valve-types", {"name": "Ours DN40", "kv": [[1, 2], [3, 5.64], [5, 20]]})
    created = api.post(
        path, {"kind": "substation", "inputs": load_inputs("substation-balancing", balancing_valve="Ours")}
    ).json
    assert api.post("/valve-types", {"name": "Ours DN40", "kv": [[1, 5.64], [5, 20]]}).status_code == 201
    assert api.get(f"{path}/{created['id']}").json["result"]["valves"][0]["position"] == 3


def test_survey_endpoint_matches_library(api):
    path = f"/buildings/{api.post('/buildings', load_one_pipe_block()).json['id']}/survey"
    assert api.get(f"{path}?material=copper").json == fieldapp.survey(load_one_pipe_block(), material="copper")
    assert api.get(f"{path}?operation=never").json["errors"][0]["where"] == "operation"
    assert "Total loss" in extract_pdf_pages(api.get(f"{path}.pdf").data)[0]


def test_site_values_are_printed_next_to_computed_values(app, api):
    building = api.post("/buildings", load_one_pipe_block()).json["id"]
    for kind in EXAMPLES:
        fields = load_inputs(kind, hot_water_priority=PRIORITY if kind == "substation" else ...)
        api.post(f"/buildings/{building}/calculations", {"kind": kind, "inputs": fields})
    with app.app_context():
        [form], attached = calculations.build_site_forms(building), calculations.list_attachments(building)
    computed = {field["key"]: field["computed"] for field in form["fields"]}
    assert (computed["reduced_kpa"], computed["summer_controller_dp_kpa"], computed["relief_kpa"]) == (600, 104, None)
    frozen = [AttachedCalculation(**json.loads(json.dumps(asdict(calculation)))) for calculation in attached]
    text = render_calculation_text(load_one_pipe_block(), frozen, {form["id"]: {"reduced_kpa": 612.5}})
    assert "Design or computed Found on site" in text and "Pressure reducer: setting kPa 600 612.5" in text
    assert "flow limit set m³/h 2.4 –" in text and text.count("Calculation: ") == 4
    assert "Nothing was recorded on site" in render_calculation_text(load_one_pipe_block(), frozen)


def test_protocol_room_temperatures_state_model_limitations():
    text = render_calculation_text(load_one_pipe_block(), before={"riser 1": 0.9 * 620 / 3.6e6, "riser 2": 0.0})
    assert "an estimate" in text and "Air leakage is not modelled" in text and "Total loss" in text
    assert "Before balancing 19.1 °C at riser 1, storey 1" in text and "with the pass unfinished" in text
    assert "over 100 times it: riser 2" in text and "not known: riser 3 and riser 4" in text


@pytest.mark.parametrize(
    ("building", "attached", "expected_text"),
    [
        (
            load_one_pipe_block(one_pipe={"storeys": 10, "inflow_factor": 0.02}),
            [],
            "The rooms cannot be estimated. inflow_factor",
        ),
        (
            load_one_pipe_block(),
            [AttachedCalculation("a", "heat-loss", "Yard", load_inputs("heat-loss", depth_m=0.05))],
            "depth_m: Must be more",
        ),
    ],
)
def test_out_of_range_input_does_not_prevent_protocol(building, attached, expected_text):
    assert expected_text in render_calculation_text(building, attached)


def test_no_section_is_rendered_without_applicable_calculations():
    sections = [
        {k: v for k, v in s.items() if k not in ("insulation", "one_pipe")} for s in load_one_pipe_block()["sections"]
    ]
    assert render_calculation_text(load_one_pipe_block(insulation=..., one_pipe=..., sections=sections)) == ""


def test_protocol_includes_attached_calculations(api):
    building = api.post("/buildings", load_one_pipe_block()).json["id"]
    api.post(
        f"/buildings/{building}/calculations",
        {"kind": "heat-loss", "title": "Yard", "inputs": load_inputs("heat-loss")},
    )
    job = api.post("/jobs", {"building_id": building}).json["id"]
    text = " ".join(extract_pdf_pages(api.get(f"/jobs/{job}/protocol.pdf").data))
    assert all(
        expected_text in text
        for expected_text in ("Heat loss of pipes · Yard", "14.13 W/m", "Coldest and warmest room")
    )
