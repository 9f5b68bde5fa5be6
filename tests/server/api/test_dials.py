"""API and page tests of a refurbished block, for clients with and without dial support."""

import io
import uuid

import pytest

from fieldapp.jobs.readings.schema import serialize_reading
from fieldapp.spreadsheets.building_source import read_building
from tests.support.buildings import index_by, load_example
from tests.support.service import extract_pdf_pages, get_csrf_token, make_reading, sign_in
from tests.support.tablet import create_site

BLOCK = load_example("mixed-block")
DIALS = {"controller 3", "controller 4", "riser 5", "riser 6"}


@pytest.fixture
def job(api):
    return api.start_job(BLOCK)


def post_entry(api, job, **fields):
    return api.post(f"{job}/entries", {"entries": [{"id": str(uuid.uuid4()), **fields}]}).json["receipts"][0]


def test_dials_that_the_crew_leaves_out_get_no_pass_and_a_finding(api, job):
    site, building = create_site(BLOCK), read_building(BLOCK)
    for step in api.get(f"{job}/plan").json["steps"]:
        if step["action"] == "set":
            fields = serialize_reading(site.set_flow(step["valve"], step["setting_flow_lph"] / 3.6e6), building)
            assert api.post(f"{job}/readings", {"id": str(uuid.uuid4()), **fields}).json["next"]["valve"] in DIALS
    results = api.get(f"{job}/results").json
    rows = index_by("valve", results["valves"])
    assert {(rows[name]["state"], rows[name]["doubt"]) for name in DIALS} == {("not set", "not_dialled")}
    assert rows["riser 5"]["verdict"] == "verify"
    assert "riser 6" in index_by("code", results["findings"])["not_dialled"]["message"]


def test_dial_steps_come_first(api, job):
    assert {s["valve"] for s in api.get(f"{job}/plan").json["steps"][:4]} == DIALS
    step = api.get(f"{job}/next").json
    payload = make_reading("dial", step["valve"], setting=step["setting"], position=step["position"])
    after = api.post(f"{job}/readings", payload).json["next"]
    assert (step["action"], after["action"]) == ("dial", "dial")
    assert after["valve"] != step["valve"]
    assert index_by("valve", api.get(f"{job}/results").json["valves"])[step["valve"]]["setting"] == step["setting"]
    assert api.get(job).json["valves_set"] == 1


@pytest.mark.parametrize(
    ("fields", "location"),
    [
        ({"valve": "riser 1", "setting": 600}, "valve"),
        ({"valve": "riser 5"}, "setting"),
        ({"valve": "riser 5", "setting": 0}, "setting"),
        ({"valve": "riser 5", "setting": 0.2, "unit": "l/s"}, "unit"),
        ({"valve": "riser 5", "setting": 560, "value": 3}, "value"),
    ],
)
def test_invalid_dial_reading_is_rejected(api, job, fields, location):
    assert [error["where"] for error in api.post(f"{job}/readings", make_reading("dial", **fields)).json["errors"]] == [
        location
    ]


def test_the_protocol_records_dials_presets_and_temperatures(api, job):
    api.post(f"{job}/readings", make_reading("dial", "riser 6", setting=600))
    api.post(f"{job}/readings", make_reading("check", "riser 6", value=38, position=...))
    before = api.get(f"{job}/results").json
    outcomes = {"1.1": {"outcome": "set"}, "1.2": {"outcome": "set", "preset": "8"}, "2.1": {"outcome": "no_access"}}
    ticks = [{"riser": "riser 4", "radiator": name, **fields} for name, fields in outcomes.items()]
    assert post_entry(api, job, kind="presets", ticks=ticks)["status"] == "stored"
    assert post_entry(api, job, kind="temperatures", valve="riser 6", supply_c=70, return_c=32)["status"] == "stored"
    assert api.get(f"{job}/results").json == before
    (spread,) = api.get(f"{job}/temperatures").json["risers"]
    assert (spread["spread_k"], spread["design_k"], spread["points_to"]) == (38, 20, "less")
    text = " ".join(extract_pdf_pages(api.get(f"{job}/protocol.pdf").data))
    for expected_text in (
        "Radiators set: 1 of 6. No access: 1.",
        "set to an earlier preset",
        "38 kPa read at riser 6",
        "points to less flow",
        "−10/+15 %",
        "Have the remaining radiators preset",
    ):
        assert expected_text in text
    assert post_entry(api, job, kind="presets", ticks=[ticks[0] | {"radiator": "9"}])["status"] == "refused"


def test_pages_accept_dial_reading_and_radiator_table(api, job, app):
    client = app.test_client()
    token = get_csrf_token(client)
    sign_in(client)
    assert "controller 3" in client.get(f"{job}/step").text
    form = {"id": str(uuid.uuid4()), "kind": "dial", "valve": "riser 5", "setting": "560", "csrf_token": token}
    assert client.post(f"{job}/step", data=form).status_code == 303
    assert "560 l/h" in client.get(job).text
    table = io.BytesIO(b"riser,flat,room,flow [l/h],valve\nriser 1,7,Attic,40,AV 9 DN15\n")
    building_path = f"/buildings/{api.get(job).json['building_id']}"
    page = client.post(f"{building_path}/radiators", data={"file": (table, "radiators.csv"), "csrf_token": token})
    assert (page.status_code, "Attic" in page.text) == (200, True)
    assert "Radiators to preset first: 6" in client.get(building_path).text
