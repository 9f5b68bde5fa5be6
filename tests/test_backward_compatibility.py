"""Backward compatibility of the public interface, and of the data stored by earlier releases."""

import json
from itertools import chain
from pathlib import Path

import pytest

import fieldapp
from fieldapp.storage.db import migration
from tests.support import legacy_fixtures
from tests.support.buildings import index_by
from tests.support.service import ApiClient, make_reading, on_both_databases

LOGS = ("readings", "entries")


def test_committed_openapi_document_is_current(app):
    """`make openapi` rewrites it, and its diff shows what a change does to the API."""
    committed = json.loads((Path(__file__).parents[1] / "docs" / "openapi.json").read_bytes())
    assert app.test_client().get("/api/v1/openapi.json").json == committed


@on_both_databases
@pytest.mark.parametrize("schema", legacy_fixtures.SCHEMAS)
def test_legacy_database_opens_intact_and_job_continues(store, schema):
    legacy_fixtures.install_database(store, schema)
    legacy_fixtures.assert_data_intact(store, schema, password=True)
    metadata = legacy_fixtures.load_metadata(schema)
    with store.open_app() as app:
        api = ApiClient(app.test_client(), metadata["token"])
        assert api.post(f"{metadata['job']}/readings", make_reading(value=1.6)).status_code == 201
        assert index_by("valve", api.get(f"{metadata['job']}/results").json["valves"])["riser 1"]["state"] == "set"
        assert api.get("/jobs").json["total"] == 2
        assert "Own DN20" in api.get("/valve-types").text
        assert api.start_job(legacy_fixtures.FIXTURES.joinpath("building-1.yaml").read_bytes())


def test_each_schema_has_fixture_database():
    assert sorted(migration.list_schema_versions()) == legacy_fixtures.SCHEMAS


@on_both_databases
@pytest.mark.parametrize(
    ("path", "metadata_name"),
    [(legacy_fixtures.BACKUP, "database-0002"), (legacy_fixtures.LATER_BACKUP, None)],
    ids=["0002", "0005"],
)
def test_legacy_backup_restores_intact(store, path, metadata_name):
    legacy_fixtures.restore_backup(store, path)
    legacy_fixtures.assert_data_intact(store, None, metadata_name or path.stem, password=True)


def import_queue_fixture(api, name):
    """Import the queue file `name`. Return its entries with their authors, and the stored entries, both by id."""
    content = (legacy_fixtures.FIXTURES / name).read_bytes()
    rows = json.loads(content)["entries"]
    assert api.post("/queue-files", content).json == {"stored": len(rows), "known": 0, "errors": []}
    logs = [api.get(f"/jobs/{job}/{log}").json[log] for job in {row["job"] for row in rows} for log in LOGS]
    return index_by("id", [row["entry"] | {"user": row["user"]} for row in rows]), index_by("id", chain(*logs))


@on_both_databases
def test_legacy_queue_file_imports_intact(store):
    legacy_fixtures.install_database(store, "0002")
    first = json.loads((legacy_fixtures.FIXTURES / "queue-1.json").read_bytes())["entries"]
    with store.open_app() as app:
        api, photo = (
            ApiClient(app.test_client(), legacy_fixtures.load_metadata("0002")["token"]),
            first[3]["entry"]["id"],
        )
        sent, stored = import_queue_fixture(api, "queue-1.json")
        assert api.get(f"/jobs/{first[0]['job']}/photos/{photo}").mimetype == "image/jpeg"
    del sent[photo]["photo"]
    assert legacy_fixtures.find_differences(sent, stored) == [] and list(stored) == list(sent)


@on_both_databases
def test_legacy_queue_file_with_offline_created_job_imports_intact(store):
    legacy_fixtures.restore_backup(store, legacy_fixtures.LATER_BACKUP)
    with store.open_app() as app:
        api = ApiClient(
            app.test_client(), legacy_fixtures.load_metadata(None, legacy_fixtures.LATER_BACKUP.stem)["token"]
        )
        sent, stored = import_queue_fixture(api, "queue-1-on-site.json")
        risers = api.get(f"/jobs/{next(iter(sent)).replace('-', '')}/risers").json["risers"]
    assert legacy_fixtures.find_differences(sent, stored) == []
    assert [riser["name"] for riser in risers if not riser["removed"]] == ["x", "d", "c"]


@on_both_databases
@pytest.mark.parametrize("name", ["building-1.yaml", "building-1-automatic.yaml"])
def test_legacy_building_file_is_stored_intact(api, tmp_path, name):
    path = legacy_fixtures.FIXTURES / name
    building = "/buildings/" + api.post("/buildings", path.read_bytes()).json["id"]
    assert api.get(f"{building}/plan").json["steps"] == fieldapp.plan(path)["steps"]
    (tmp_path / name).write_bytes(api.get(f"{building}/files/building.yaml").data)
    assert fieldapp.plan(tmp_path / name) == fieldapp.plan(path)


def test_legacy_building_file_with_automatic_valves_retains_semantics():
    """The pump holds 40 kPa. Water at 70 °C has 977.8 kg/m³, and 4.18 kJ/(kg K)."""
    path = legacy_fixtures.FIXTURES / "building-1-automatic.yaml"
    plan, flows = fieldapp.plan(path), index_by("id", fieldapp.solve(path)["sections"])
    steps, presets = index_by("valve", plan["steps"]), index_by("radiator", plan["presets"])
    assert flows["spill"]["flow_lph"] == pytest.approx(1000 * (10 / 97.78) ** 0.5, rel=1e-3)
    assert flows["riser 1"]["flow_lph"] == pytest.approx(1000 * (40 / (15 + 97.78 / 5**2)) ** 0.5, rel=1e-3)
    assert steps["riser 1"]["kv"] == pytest.approx((97.78 / 25) ** 0.5, rel=1e-3)
    assert (steps["riser 2"]["setting_flow_lph"], steps["riser 2"]["position"]) == (pytest.approx(700), None)
    assert steps["riser 3"]["setting"] == pytest.approx(500)
    assert (steps["controller"]["setting"], steps["controller"]["position"]) == pytest.approx((12, 13), rel=1e-3)
    assert presets["bath"]["flow_lph"] == pytest.approx(2000 / 4180 / 20 * 3600 / 0.9778, rel=5e-3)
    assert presets["kitchen"]["kv"] == pytest.approx(0.054 * (97.78 / 8) ** 0.5, rel=1e-3)


def test_legacy_building_file_retains_semantics():
    path = legacy_fixtures.FIXTURES / "building-1.yaml"
    sections = index_by("id", fieldapp.solve(path)["sections"])
    flow = {name: row["flow_lph"] for name, row in sections.items()}
    assert flow["air heater"] == pytest.approx(300)
    assert -sections["pump"]["dp_kpa"] == pytest.approx(60 - 10 * (flow["pump"] / 2500) ** 2, rel=1e-4)
    # 25 % glycol at 60 °C has about 1015 kg/m³, and the valve's table gives Kv 3 at position 3.
    expected = 8 * (flow["riser 1"] / 600) ** 1.8 + 101.5 * (flow["riser 1"] / 3000) ** 2
    assert sections["riser 1"]["dp_kpa"] == pytest.approx(expected, rel=5e-3)
    assert {step["valve"] for step in fieldapp.plan(path)["steps"]} == {"main", "riser 1", "riser 2", "riser 3"}
