"""No reading is lost under fault injection. `python -m benchmarks.faults` injects 1,000 faults."""

import numpy as np
import pytest

from fieldapp.balancing.job import Job
from fieldapp.balancing.log import replay as history
from fieldapp.balancing.readings import Instrument
from fieldapp.jobs.readings.schema import deserialize_reading
from fieldapp.spreadsheets.building_source import read_building
from tests.support.buildings import index_by, load_example
from tests.support.fault_injection import FAULTS, FaultInjector
from tests.support.infrastructure import PostgresCluster, find_postgres_bin_directory
from tests.support.processes import create_store
from tests.support.service import make_reading, on_both_databases


@on_both_databases
@pytest.mark.slow
def test_each_acknowledged_reading_is_stored_once_after_every_fault(store, subtests):
    with FaultInjector(store, seed=1) as injector:
        # Worker faults run on SQLite only, since they are slow
        for fault in (fault for fault in FAULTS if not (store.url and "worker" in fault)):
            with subtests.test(fault):
                injector.inject_fault(fault)
    assert injector.replies[None] and injector.replies[503] and injector.replies[201] > 5


@pytest.mark.slow
def test_postgres_crash_during_commit_loses_no_reading_and_needs_no_restart(find_program):
    find_postgres_bin_directory() or find_program("initdb")
    with (
        PostgresCluster() as cluster,
        create_store("postgres", cluster.address) as store,
        FaultInjector(store, 1, cluster) as injector,
    ):
        for _ in range(4):
            injector.inject_fault("crash_postgres_in_mid_commit")
    assert (
        injector.replies[200] and injector.replies[201]
    )  # the retries included both committed and uncommitted readings


def test_a_log_that_cannot_be_replayed_still_gives_a_step_and_can_be_corrected(api, monkeypatch):
    original = history.ReplayState._apply_reading
    monkeypatch.setattr(
        history.ReplayState, "_apply_reading", lambda self, n, r, i: 1 / 0 if r.note else original(self, n, r, i)
    )
    job = api.start_job(load_example("ring-main"))
    api.post(f"{job}/readings", make_reading("setting", "main"))
    reply = api.post(f"{job}/readings", unreplayable := make_reading(note="cannot be replayed"))
    assert (reply.status_code, reply.json["next"]["valve"]) == (201, "riser 1")
    assert {
        api.get(f"{job}{path}").status_code for path in ("", "/plan", "/tablet/changes?plan=", "/protocol.pdf")
    } == {200}
    assert "no_estimate" in index_by("code", api.get(f"{job}/results").json["findings"])
    api.post(f"{job}/readings", make_reading(corrects=unreplayable["id"]))
    assert "no_estimate" not in index_by("code", api.get(f"{job}/results").json["findings"])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_extreme_readings_leave_job_endpoints_working(api):
    rng, job = np.random.default_rng(0), api.start_job(load_example("ring-main"))
    entries = [
        make_reading(
            str(rng.choice(["check", "setting", "verify"])),
            str(rng.choice(["main", "riser 1", "riser 2"])),
            value=float(rng.choice([0, 5e-324, 1e-30, -9999, 9999, 3])),
            unit=str(rng.choice(["kPa", "m3/h"])),
            position=float(rng.choice([0, 1e-300, 0.01, 4])),
        )
        for _ in range(25)
    ]
    entries.append(make_reading("pump", "pump", mode="constant", setting=0))
    receipts = api.post(f"{job}/entries", {"entries": entries}).json["receipts"]
    assert {receipt["status"] for receipt in receipts} == {"stored"}
    for path in (
        "",
        "/next",
        "/plan",
        "/results",
        "/findings",
        "/tablet/changes?plan=",
        "/protocol.pdf",
        "/files/results.csv",
    ):
        reply = api.get(job + path)
        assert reply.status_code == 200 and not (reply.is_json and ("NaN" in reply.text or "Infinity" in reply.text))


def test_very_long_log_is_subsampled_without_dropping_any_valve():
    building = read_building(load_example("ring-main"))
    flow = {"unit": "l/h", "position": ...}
    rows = [make_reading("verify", "riser 2", value=1000, **flow)]
    rows += [make_reading(value=900 + n % 3, **flow) for n in range(5000)]
    job = Job(building, Instrument(), [deserialize_reading(row, building) for row in rows])
    assert len(job.history.observations) < 520 and job.history.observations[-1].reading is job.log[-1]
    results = {result.valve: result for result in job.results}
    assert results["riser 1"].final_flow * 3.6e6 == pytest.approx(901, rel=0.05)
    assert (results["riser 2"].basis, results["riser 2"].final_flow * 3.6e6) == ("measured", pytest.approx(1000))
