"""Incremental downloads to a tablet."""

import pytest
from sqlalchemy import event

import fieldapp
from fieldapp.storage.db.tables import db
from fieldapp.tablet import engine
from tests.support.buildings import DENSITY, make_building, make_pump, make_riser
from tests.support.service import make_reading
from tests.support.tablet import make_small_block


@pytest.fixture
def job(api):
    job = api.start_job(make_small_block())
    api.post(f"{job}/readings", make_reading("check", "riser 1"))
    return job


def test_only_new_rows_are_sent_and_plan_only_if_stale(api, job):
    first = api.get(f"{job}/tablet/changes?plan=").json
    assert first["details"] and first["plan"]["steps"] and len(first["readings"]["rows"]) == 1
    cursor = first["cursor"]
    empty_changes = {"readings": {"start": 1, "rows": []}, "entries": {"start": 0, "rows": []}, "details": None}
    assert api.get(f"{job}/tablet/changes?cursor={cursor}&plan={cursor}").json == empty_changes | {"cursor": cursor}

    api.post(f"{job}/readings", new_reading := make_reading("check", "riser 2"))
    later = api.get(f"{job}/tablet/changes?cursor={cursor}").json
    assert ([row["id"] for row in later["readings"]["rows"]], "plan" in later) == ([new_reading["id"]], False)
    step = api.get(f"{job}/tablet/changes?cursor={cursor}&plan={cursor}").json["plan"]["steps"][0]
    assert step.items() >= api.get(f"{job}/next").json.items()


@pytest.mark.parametrize("lowest", [None, 1.0])
def test_a_building_is_not_fetched_from_the_database_again_for_each_reading(app, api, lowest):
    job, statements = api.start_job(make_small_block(), lowest_position=lowest), []
    api.get(f"{job}/tablet/changes")
    with app.app_context():
        event.listen(db.engine, "before_cursor_execute", lambda _link, _cursor, sql, *_: statements.append(sql))
    api.post(f"{job}/entries", {"entries": [make_reading()]})
    assert len(api.get(f"{job}/tablet/changes").json["readings"]["rows"]) == 1
    assert statements and not [sql for sql in statements if ".document" in sql]


def test_invalid_or_foreign_cursor_returns_full_log(api, job):
    other = api.start_job(make_small_block())
    api.post(f"{other}/readings", make_reading("check", "riser 3"))
    for cursor in (api.get(f"{other}/tablet/changes").json["cursor"], "x", "-9.-²." * 9, "-" + "9" * 5000):
        readings = api.get(f"{job}/tablet/changes?cursor={cursor}").json["readings"]
        assert (readings["start"], len(readings["rows"])) == (0, 1)


@pytest.mark.parametrize("limit", ["MAX_VALVE_COUNT", "MAX_SECTION_COUNT"])
def test_engine_source_is_omitted_for_large_building(api, job, monkeypatch, limit):
    assert api.get(f"{job}/tablet/building").json["source"]
    monkeypatch.setattr(engine, limit, 3)
    assert api.get(f"{job}/tablet/building").json["source"] is None


def test_assumed_kvs_of_valve_without_table_is_not_exposed(api):
    """The pump is too weak for b, whose valve stays open. a's Kv follows from its flow and the pressure left."""
    risers = [
        make_riser("a", flow=600, dp_kpa=5, valve="Acme DN20"),
        make_riser("b", flow=600, dp_kpa=25, valve="Acme DN20"),
    ]
    building = make_building(make_pump(dp_kpa=20), *risers)
    job = api.start_job(building)
    for plan in (fieldapp.plan(building), api.get(f"{job}/plan").json):
        kv = {step["valve"]: step["kv"] for step in plan["steps"]}
        assert kv == {"a": pytest.approx(0.6 * (DENSITY / 10 / 15) ** 0.5, rel=0.01), "b": None}
    assert api.get(f"{job}/tablet/building").json["types"]["Acme DN20"]["coefficient"] is None
