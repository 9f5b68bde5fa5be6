"""API tests of riser tables, revisions, copies, valve types and file exports."""

import io
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook
from pytest import approx

import fieldapp
from fieldapp.spreadsheets import export
from fieldapp.storage.jobs.exports import BUILDING_FILES, JOB_FILES, get_media_type
from tests.support.buildings import (
    EXAMPLES,
    index_by,
    load_example,
    make_building,
    make_pump,
    make_riser,
    patch_section,
)
from tests.support.service import make_reading, on_both_databases

TABLE = (EXAMPLES / "risers.csv").read_bytes()
BUILDING = load_example("ring-main")


def create_building(api, body, query=""):
    return "/buildings/" + api.post(f"/buildings{query}", body).json["id"]


def create_job(api, path):
    return "/jobs/" + api.post("/jobs", {"building_id": path.rpartition("/")[2]}).json["id"]


def test_riser_table_with_options_gives_same_plan_as_library(api):
    path = create_building(api, TABLE, "?main_valve=STAD+PN20+DN40&pump_dp_kpa=60")
    options = {"main_valve": "STAD PN20 DN40", "pump_dp_kpa": 60}
    assert api.get(f"{path}/plan").json == fieldapp.plan(EXAMPLES / "risers.csv", options=options)


def test_multipart_workbook_is_stored_and_preview_is_not(api):
    form = {"file": (io.BytesIO(export.build_riser_template("xlsx")), "Block 7.xlsx"), "layout": "header"}
    assert (
        api.client.post("/api/v1/buildings", data=form, headers={"Authorization": f"Bearer {api.token}"}).status_code
        == 201
    )
    preview = api.post("/buildings/preview", b"Pion;Flow (kg/h);Valve;Uwagi\n1;600;STAD PN20 DN20;x").json
    assert preview["headings"] == ["riser", "design flow [kg/h]", "valve", ""]
    assert "'Uwagi' is not known" in preview["notes"][0] and "confidence: guessed" in preview["source"]
    assert api.post("/buildings", TABLE.replace(b",600,", b",x,")).status_code == 422
    assert [row["name"] for row in api.get("/buildings").json["buildings"]] == ["Block 7"]


@on_both_databases
def test_save_creates_revision_and_stale_save_returns_409_with_changes(api):
    path = create_building(api, BUILDING)
    assert (
        api.post(f"{path}/revisions?based_on=1", patch_section(BUILDING, "riser 2", design_flow_lph=650)).json[
            "revision"
        ]
        == 2
    )
    stale = api.post(f"{path}/revisions?based_on=1", BUILDING | {"name": "Mine"})
    assert (stale.status_code, stale.json["errors"][0]["message"]) == (409, "riser 2: design_flow_lph 700 → 650")
    history = api.get(f"{path}/revisions").json["revisions"]
    assert [(row["revision"], row["changes"]) for row in history] == [
        (2, ["riser 2: design_flow_lph 700 → 650"]),
        (1, []),
    ]
    assert api.get(f"{path}/plan?revision=1").json == fieldapp.plan(BUILDING)


@on_both_databases
def test_job_stays_on_its_revision_until_migrated_with_its_readings(api):
    path = create_building(api, BUILDING)
    job = create_job(api, path)
    api.post(f"{job}/readings", make_reading("verify", "riser 2", value=1.5))

    def get_riser_2_result():
        return index_by("valve", api.get(f"{job}/results").json["valves"])["riser 2"]

    before = get_riser_2_result()
    api.post(f"{path}/revisions?based_on=1", patch_section(BUILDING, "riser 2", design_flow_lph=650))
    assert get_riser_2_result() == before
    assert api.post(f"{job}/revision", {}).json == {"revision": 2}
    assert (get_riser_2_result()["design_flow_lph"], get_riser_2_result()["final_flow_lph"]) == (
        650,
        before["final_flow_lph"],
    )

    api.post(f"{path}/revisions?based_on=2", patch_section(BUILDING, "riser 2", id="renamed"))
    rejected = api.post(f"{job}/revision", {})
    assert (rejected.status_code, rejected.json["errors"][0]["where"]) == (422, "reading 1")
    assert api.post(f"{job}/revision", {"revision": 1}).status_code == 422
    assert get_riser_2_result()["design_flow_lph"] == 650


def test_copy_creates_separate_building_with_same_plan(api):
    path = create_building(api, TABLE)
    copy = "/buildings/" + api.post(f"{path}/copies", {"name": "Block 8"}).json["id"]
    assert copy != path and api.get(f"{copy}/plan").json == api.get(f"{path}/plan").json
    assert "name: Block 8" in api.get(f"{copy}/files/building.yaml").text


def test_signal_law_is_recovered_from_bench_points(api):
    points = [[flow, 2 * (flow / 1000) ** 1.9] for flow in (300, 600, 1000, 1500, 2400)]
    stored = api.post("/valve-types", {"name": "Unit 20", "kvs": 6, "bench_points": points}).json
    assert stored["signal"] == approx({"dp_kpa": 2, "at_lph": 1000, "exponent": 1.9})
    assert "5 bench points" in index_by("name", api.get("/valve-types").json["valve_types"])["Unit 20"]["source"]


@pytest.mark.parametrize(
    ("fields", "location"),
    [
        ({"name": "stad pn20 dn20"}, "name"),
        ({"bench_points": [[1, 1], [2, 4]]}, "bench_points"),
        ({"bench_points": [[100, 5], [200, 1], [300, 9]]}, "bench_points"),
        ({"kv": [[1, 2], [2, 3]]}, "kvs"),
    ],
)
def test_invalid_valve_type_is_rejected(api, fields, location):
    reply = api.post("/valve-types", {"name": "x", "kvs": 5} | fields)
    assert (reply.status_code, [error["where"] for error in reply.json["errors"]]) == (422, [location])


@on_both_databases
def test_updating_valve_type_does_not_change_existing_jobs(api):
    valve_type = {"name": "Ours", "kv": [[1, 1], [4, 5]]}
    api.post("/valve-types", valve_type)
    building = make_building(make_pump(dp_kpa=30), make_riser("a", valve="ours"), make_riser("b"))
    job = api.start_job(building)
    for body in (
        make_reading("retype", "b", valve_type="Ours"),
        make_reading("verify", "a"),
        make_reading("verify", "b"),
    ):
        assert api.post(f"{job}/readings", body).status_code == 201
    before = api.get(f"{job}/results").json
    api.post("/valve-types", valve_type | {"kv": [[1, 1], [4, 9]]})
    assert api.get(f"{job}/results").json == before
    assert "[4, 9]" in api.get(f"{create_building(api, building)}/files/building.yaml").text


def test_every_export_is_served_and_round_trips(api, tmp_path):
    name = "=1+1 <&>"
    path = create_building(api, make_building(make_pump(dp_kpa=30), make_riser(name), make_riser("01")))
    job = create_job(api, path)
    api.post(
        f"{job}/readings", make_reading("setting", name, position=2, value=10, note="-cold", device="t", sequence=1)
    )
    api.post(f"{job}/readings", make_reading("verify", "01", value=1.234, taken_at="2026-12-21 10:00"))
    for owner, names in ((path, BUILDING_FILES), (job, JOB_FILES)):
        for file_name in names:
            reply = api.get(f"{owner}/files/{file_name}")
            assert (reply.status_code, reply.mimetype) == (200, get_media_type(file_name))
            (tmp_path / file_name).write_bytes(reply.data)
    for readings in ("readings.csv", "readings.xlsx"):
        assert fieldapp.evaluate(tmp_path / "building.yaml", tmp_path / readings) == api.get(f"{job}/results").json
    assert name in [
        cell.value for cell in load_workbook(tmp_path / "results.xlsx").active["A"] if cell.data_type == "s"
    ]
    assert name in [text.text for text in ElementTree.parse(tmp_path / "schematic.svg").findall(".//{*}text")]
    assert api.get(f"{job}/files/other.csv").status_code == 404


def test_technician_can_read_valve_types_but_not_buildings(api, api_factory):
    technician, path = api_factory("technician"), create_building(api, BUILDING)
    assert technician.get("/valve-types").status_code == 200
    rejected = [technician.get(p) for p in ("/buildings", f"{path}/plan", f"{path}/files/building.yaml")]
    rejected += [
        technician.post(p, {}) for p in ("/valve-types", f"{path}/copies", f"{create_job(api, path)}/revision")
    ]
    assert {reply.status_code for reply in rejected} == {403}
