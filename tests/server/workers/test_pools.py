"""Real worker processes. Each takes seconds to start, so the tests share one server, and the last one kills it."""

import base64
import io
import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
from PIL import Image
from sqlalchemy import select

from fieldapp.server.app import create_app
from fieldapp.server.workers.pools import start_pools
from fieldapp.storage.db.tables import JobRecord, db
from tests.support.buildings import load_example
from tests.support.processes import Server, create_store, has_ended, wait_until
from tests.support.service import PASSWORD, extract_pdf_pages, make_reading

BUILDING = load_example("ring-main")


@pytest.fixture(scope="module")
def shared_store():
    with create_store("sqlite") as store:
        yield store


@pytest.fixture(scope="module")
def server(shared_store):
    with Server(
        shared_store, shared_store.create_token(), WORKERS="true", PLAN_WORKERS=1, SLOW_REQUESTS=1, SERVER_THREADS=8
    ) as server:
        yield server


@pytest.fixture
def job(server):
    return server.start_job(BUILDING)


@contextmanager
def suspend_workers(server):
    """Suspend all workers of `server`, as if they were permanently busy, and yield them."""
    workers = server.get_workers()
    for worker in workers:
        worker.suspend()
    try:
        yield workers
    finally:
        for worker in workers:
            if not has_ended(worker):
                worker.resume()


def test_server_computes_in_process_when_workers_cannot_start(app, api, monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    start_pools(app, create_app)
    assert (
        api.post(f"{api.start_job(BUILDING)}/readings", make_reading()).json["next"] and "computes alone" in caplog.text
    )


def test_worker_response_equals_in_process_response(shared_store, server, job):
    german = {"Accept-Language": "de"}
    step = server.send(f"{job}/readings", make_reading("setting", value=1.6), german).json["next"]
    assert step == server.send(f"{job}/next", headers=german).json != server.request_json(f"{job}/next")
    with shared_store.open_app() as app:
        headers = {"Authorization": f"Bearer {server.token}"} | german
        for path in ("", "/next", "/results", "/files/results.csv", "/files/none.pdf", "/tablet/changes?plan="):
            worker_response, local_response = (
                server.send(job + path, headers=german),
                app.test_client().get(f"/api/v1/{job}{path}", headers=headers),
            )
            assert (worker_response.status, worker_response.data, worker_response.headers["Content-Type"]) == (
                local_response.status_code,
                local_response.data,
                local_response.content_type,
            )
    pdf = server.send(f"{job}/protocol.pdf?lang=en")
    assert "riser 1" in " ".join(extract_pdf_pages(pdf.data)) and len(pdf.headers.get_all("X-Request-ID")) == 1
    wait_until(lambda: pdf.headers["X-Request-ID"] in server.log)
    assert server.log.count(pdf.headers["X-Request-ID"]) == 1


def test_body_size_limits_apply_with_workers(server):
    chunks = iter([json.dumps(BUILDING).encode()])
    assert server.send("buildings", chunks).status == 201
    assert server.send("buildings", iter([b" " * 2**20] * 17)).status == 413
    assert server.request_json("queue-files", b'{"format": 1, "entries": []}' + b" " * 17 * 2**20)["errors"] == []


def test_a_form_and_its_cookie_pass_through_a_worker(server, job):
    cookie = {}

    def send_request(path, form=None):
        body = form and urlencode(form).encode()
        reply = server.send(path, body, {"Content-Type": "application/x-www-form-urlencoded"} | cookie)
        cookie.update(("Cookie", item.split(";")[0]) for item in reply.headers.get_all("Set-Cookie", []))
        return reply

    token = {"csrf_token": re.search(r'name="csrf_token" value="([^"]+)"', send_request("/login").data.decode())[1]}
    send_request("/login", {"username": "supervisor", "password": PASSWORD} | token)
    building, form = f"/buildings/{server.request_json(job)['building_id']}", {"do": "copy", "name": "Twin"}
    assert send_request(building, form).status == 400
    copy = send_request(building, form | token).headers["Location"]
    assert [b"This is the copy." in send_request(copy).data for _ in range(2)] == [True, False]


def test_tablet_sync_does_not_wait_for_workers_and_counts_update_later(server, job):
    Image.new("RGB", (8, 8)).save(image := io.BytesIO(), "PNG")
    entries = [
        make_reading("setting", value=1.6),
        make_reading("photo", photo=base64.b64encode(image.getvalue()).decode()),
    ]

    def get_valves_set():
        return next(row for row in server.request_json("jobs")["jobs"] if job.endswith(row["id"]))["valves_set"]

    with suspend_workers(server):
        assert [r["status"] for r in server.request_json(f"{job}/entries", {"entries": entries})["receipts"]] == [
            "stored"
        ] * 2
        assert len(server.request_json(f"{job}/tablet/changes")["readings"]["rows"]) == 1 and get_valves_set() == 0
    wait_until(lambda: get_valves_set() == 1)


def test_under_load_counts_of_api_readings_are_updated_in_background(shared_store, server, job):
    with ThreadPoolExecutor(2) as pool:
        with suspend_workers(server):
            futures = []
            for valve in ("riser 1", "riser 2"):
                futures.append(pool.submit(server.send, f"{job}/readings", make_reading("setting", valve, value=1.6)))
                wait_until(lambda: server.request_json(f"{job}/readings")["total"] == len(futures))
        assert [future.result().status for future in futures] == [201, 201]
    # Avoids requesting the job list, which would refresh the counts itself
    with shared_store.open_app() as app, app.app_context():
        count_query = select(JobRecord.valves_set).filter_by(id=job.rpartition("/")[2])
        wait_until(lambda: db.session.rollback() or db.session.scalar(count_query) == 2)


@pytest.mark.parametrize(("path", "max_pending_calls"), [("protocol.pdf", 1), ("next", 6)])
def test_pending_requests_never_occupy_all_threads(server, job, path, max_pending_calls):
    with ThreadPoolExecutor(max_pending_calls + 1) as pool:
        with suspend_workers(server):
            futures = [pool.submit(server.send, f"{job}/{path}") for _ in range(max_pending_calls + 1)]
            rejected = next(as_completed(futures)).result()
            assert (rejected.status, rejected.headers["Retry-After"]) == (503, "5")
            assert server.request_json(f"{job}/readings")["total"] == 0
        assert sorted(item.result().status for item in futures) == [200] * max_pending_calls + [503]


def test_reading_is_stored_before_worker_is_killed_and_replacement_worker_responds(server, job):
    payload = make_reading()
    with ThreadPoolExecutor(1) as pool, suspend_workers(server) as workers:
        future = pool.submit(server.send, f"{job}/readings", payload)
        wait_until(lambda: server.request_json(f"{job}/readings")["total"] == 1)
        for worker in workers:
            worker.kill()
    assert future.result().status in (201, 503)  # 201 if the request had not reached the worker yet
    assert server.send(f"{job}/readings", payload).status == 200


def test_worker_exits_after_large_document_increases_its_memory(server, job):
    before = set(server.get_workers())
    padded = b'{"format": 1, "entries": []}' + b" " * 60 * 2**20
    assert server.request_json("queue-files", padded)["errors"] == []
    assert len(before - set(server.get_workers())) == 1


def test_no_worker_outlives_a_killed_server(server, job):
    building = server.request_json(job)["building_id"]
    workers, start_cpu_seconds = server.get_workers(), server.get_cpu_seconds()
    with ThreadPoolExecutor(1) as pool:
        rehearsal = pool.submit(server.send, f"buildings/{building}/rehearsal", {"runs": 32})
        wait_until(lambda: server.get_cpu_seconds() > start_cpu_seconds + 0.2)
        server.kill()
    assert rehearsal.result().status is None and len(workers) == 2
    wait_until(lambda: all(map(has_ended, workers)), 20)
