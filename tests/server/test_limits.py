import base64
import io
import itertools
import json
import resource
import struct
import time
import zlib
from contextlib import closing

import pytest
from PIL import Image

from fieldapp.jobs import intake as job_intake
from tests.support.buildings import load_example
from tests.support.processes import Server
from tests.support.service import ApiClient, get_csrf_token, make_reading, on_both_databases, sign_in

BUILDING = load_example("ring-main")


def make_raw_photo_entry(data):
    return make_reading("photo", photo=base64.b64encode(data).decode())


def make_queue_file(job, *entries):
    rows = [{"job": job.rpartition("/")[2], "user": "supervisor", "entry": entry} for entry in entries]
    return {"format": 1, "entries": rows}


def make_oversized_png(side):
    """Return a small PNG whose header declares `side` × `side` pixels."""
    Image.new("L", (1, 1)).save(file := io.BytesIO(), "PNG")
    data = file.getvalue()
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]


def test_each_exceeded_limit_gives_clear_error_and_resource_limited_server_survives(store, subtests):
    aliases = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))
    with Server(store, store.create_token(), SERVER_THREADS=4) as server:
        job = server.start_job(BUILDING)
        readings, entries = f"{job}/readings", f"{job}/entries"
        server.request_json(readings, make_reading())
        server.set_resource_limit(resource.RLIMIT_AS, int((server.get_memory_mb("VmSize") + 200) * 2**20))
        server.set_resource_limit(resource.RLIMIT_CPU, 20)
        for path, body, status, expected_text in [
            (readings, b" " * 17 * 2**20, 413, "at most 16 MB"),
            (readings, itertools.repeat(b" " * 2**20, 20), 413, "at most 16 MB"),
            ("queue-files", b" " * 129 * 2**20, 413, "too_large"),
            (readings, b"[" + b"[]," * 5_000_000 + b"[]]", 413, "values"),
            (entries, b"[" + b"{}," * 5_000_000 + b"{}]", 413, "values"),
            (readings, b"[" * 17 + b"]" * 17, 400, "nested more than 16"),
            (readings, b"[" * 10_000 + b"]" * 10_000, 400, "nested more than 16"),
            (readings, b'{"value": ' + b"9" * 1_000_000 + b"}", 400, "digits"),
            ("buildings", b'{"sections": ' + b"[" * 100_000, 422, "nesting"),
            ("queue-files", b"[" * 100_000, 422, "nesting"),
            ("queue-files", b"[" + b"{}," * 5_000_000 + b"{}]", 422, "values"),
            ("buildings", b'{"sections": [' + b"[]," * 5_000_000 + b"[]]}", 422, "values"),
            ("buildings", f"format: 1\n{aliases}".encode(), 422, "values"),
            (readings, make_reading(note="x" * 10_001), 422, "at most 10000 characters"),
            (readings, make_reading(valve="x" * 10_000_000), 422, "at most 1000 characters"),
            (entries, {"entries": [dict.fromkeys(map(str, range(400_000)))]}, 200, "at most 100 keys"),
            (entries, {"entries": [{}] * 201}, 422, "at most 200"),
            (entries, {"entries": [make_raw_photo_entry(make_oversized_png(6000))]}, 200, "too many pixels"),
            (entries, {"entries": [make_raw_photo_entry(make_oversized_png(60_000))]}, 200, "too many pixels"),
            ("queue-files", make_queue_file(job, make_raw_photo_entry(bytes(13 * 2**20))), 200, "at most 12 MB"),
            ("jobs?search=" + "x" * 70_000, None, 414, "too_large"),
        ]:
            with subtests.test(expected_text):
                reply = server.send(path, body)
                assert reply.status == status and expected_text in reply.data.decode() and len(reply.data) < 5000, reply
        assert server.request_json(readings, make_reading())["reading"]["number"] == 2


def test_oversized_body_is_rejected_before_upload(store):
    with Server(store, store.create_token()) as server, closing(server.open_connection()) as connection:
        headers = {"Authorization": f"Bearer {server.token}", "Content-Length": str(100 * 2**20)}
        connection.request("POST", "/api/v1/buildings", headers=headers)
        assert connection.getresponse().status == 413


@on_both_databases
@pytest.mark.parametrize("key", ["value", "position", "sequence"])
def test_non_finite_or_huge_number_reports_its_key(api, key):
    job = api.start_job(BUILDING)
    for number in ("NaN", "Infinity", "-Infinity", "1e999", "1e300"):
        body = json.dumps(make_reading(**{key: "?"})).replace('"?"', number)
        reply = api.post(f"{job}/readings", body.encode())
        assert (reply.status_code, [error["where"] for error in reply.json["errors"]]) == (422, [key])
        assert (
            api.post(f"{job}/entries", f'{{"entries": [{body}]}}'.encode()).json["receipts"][0]["status"] == "refused"
        )
    assert api.get(f"{job}/readings").json["total"] == 0


def test_full_job_rejects_new_reading_but_accepts_replay(api, monkeypatch):
    monkeypatch.setattr(job_intake, "MAX_READING_COUNT", 1)
    job, first = api.start_job(BUILDING), make_reading()
    replies = [api.post(f"{job}/readings", payload) for payload in (first, make_reading(), first)]
    assert [reply.status_code for reply in replies] == [201, 422, 200] and "at most 1 " in replies[1].json["message"]


def test_queue_file_import_exceeds_default_body_limit(app, api):
    payload = make_reading(note="Fu\u030bto\u030b")  # decomposed accents, as some keyboards produce
    api.post(f"{(job := api.start_job(BUILDING))}/readings", payload)
    file = json.dumps(make_queue_file(job, payload, make_reading()), ensure_ascii=False).encode() + b" " * 17 * 2**20
    client = app.test_client()
    sign_in(client)
    reply = client.post(
        "/import", data={"file": (io.BytesIO(file), "queue.json"), "csrf_token": get_csrf_token(client)}
    )
    assert (reply.status_code, api.get(f"{job}/readings").json["total"]) == (200, 2)
    assert api.post("/queue-files", file).json == {"stored": 0, "known": 2, "errors": []}


@pytest.fixture
def clock(monkeypatch):
    """A frozen `time.time`, as a one-item list, so that all requests have the same timestamp."""
    now = [time.time()]
    monkeypatch.setattr(time, "time", lambda: now[0])
    return now


def test_burst_of_1000_requests_is_within_rate_limit(clock, api):
    assert {api.get("/healthz").status_code for _ in range(1000)} == {200}


def test_burst_of_1000_queued_entries_is_stored(clock, api):
    job = api.start_job(BUILDING)
    queue = [make_reading("note", note=f"Note {n}") if n % 20 else make_reading(value=1.6) for n in range(1000)]
    replies = [api.post(f"{job}/entries", {"entries": queue[first : first + 200]}) for first in range(0, 1000, 200)]
    assert [receipt["status"] for reply in replies for receipt in reply.json["receipts"]] == ["stored"] * 1000


def test_rate_limit_returns_429_and_does_not_affect_other_users(clock, store, monkeypatch):
    monkeypatch.setenv("FIELDAPP_REQUESTS_PER_SECOND", "1")
    monkeypatch.setenv("FIELDAPP_REQUEST_BURST", "5")
    tokens = store.create_token("a"), store.create_token("b")
    with store.open_app() as app:
        limited_client, other = (ApiClient(app.test_client(), token) for token in tokens)
        # The first request counts against the IP address
        assert [limited_client.get("/jobs").status_code for _ in range(7)] == [200] * 6 + [429]
        throttled = limited_client.get("/jobs")
        assert (throttled.json["code"], throttled.headers["Retry-After"]) == ("too_many", "5")
        assert other.get("/jobs").status_code == 200
        assert [ApiClient(other.client, f"guess{n}").get("/jobs").status_code for n in range(4)] == [401] * 3 + [429]
        assert other.get("/jobs").status_code == 200
        clock[0] += 5
        assert limited_client.get("/jobs").status_code == 200
