"""Real server processes: sharing one database, logging and shutdown."""

import base64
import gc
import io
import json
import re
import socket
import ssl
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.client import HTTPSConnection
from threading import Event

import pytest
from cheroot.wsgi import Server as WsgiServer
from PIL import Image

from fieldapp.balancing import job as balancing
from fieldapp.cli.server import _Connection
from fieldapp.errors import InputError
from fieldapp.server.app import create_app
from fieldapp.storage.jobs import signoff
from tests.support import legacy_fixtures
from tests.support.buildings import load_example
from tests.support.processes import HttpClient, Server, Store, wait_until
from tests.support.service import PASSWORD, ApiClient, make_reading, on_both_databases, sign_in

BUILDING = load_example("ring-main")


@on_both_databases
@pytest.mark.parametrize("schema", [None, "0001"])
def test_several_servers_start_and_migrate_at_once(store, schema):
    if schema:
        legacy_fixtures.install_database(store, schema)
    with Server(store) as a, Server(store) as b, Server(store) as c:
        assert [server.send("/healthz").status for server in (a, b, c)] == [200] * 3
    if schema:
        legacy_fixtures.assert_data_intact(store, schema)


@on_both_databases
def test_two_servers_sharing_database_give_same_results_as_one(store, tmp_path):
    token, url = store.create_token(), store.url or f"sqlite:///{store.file}"
    with Server(Store(tmp_path / "a", url), token) as a, Server(Store(tmp_path / "b", url), token) as b:
        single_server_job, shared_job = a.start_job(BUILDING), b.start_job(BUILDING)
        log, steps = [], [a.request_json(f"{single_server_job}/next")]
        for step in a.request_json(f"{single_server_job}/plan")["steps"]:
            fields = {"value": 1.03 * step["setting_flow_lph"], "unit": "l/h", "position": step["position"]}
            log.append(make_reading("setting", step["valve"], **fields))
            steps.append(a.request_json(f"{single_server_job}/readings", log[-1])["next"])
        assert [
            (b, a)[n % 2].request_json(f"{shared_job}/readings", payload)["next"] for n, payload in enumerate(log)
        ] == steps[1:]
        assert b.request_json(f"{shared_job}/results") == a.request_json(f"{single_server_job}/results")

        Image.new("RGB", (8, 8)).save(image := io.BytesIO(), "PNG")
        photo = make_reading("photo", photo=base64.b64encode(image.getvalue()).decode())
        signature = make_reading("signature", ..., role="client", name="Client", strokes=[[[1, 1], [90, 40]]])
        a.request_json(f"{shared_job}/entries", {"entries": [photo, signature]})
        assert b.send(f"{shared_job}/photos/{photo['id']}").headers["Content-Type"] == "image/jpeg"
        assert b.request_json(f"{shared_job}/entries")["entries"][1]["strokes"] == signature["strokes"]
        b.request_json(f"{shared_job}/protocols", {"reason": "A test."})
        assert a.send(f"{shared_job}/protocol.pdf").data == b.send(f"{shared_job}/protocol.pdf").data

        concurrent = [make_reading(value=1.5 + n / 100) for n in range(10)]
        with ThreadPoolExecutor(10) as pool:
            replies = list(
                pool.map(
                    lambda s, payload: s.request_json(f"{single_server_job}/readings", payload)["reading"],
                    [a, b] * 5,
                    concurrent,
                )
            )
        replies.sort(key=lambda row: row["number"])
        assert [row["number"] - len(log) for row in replies] == list(range(1, 11))
        assert (
            a.request_json(f"{single_server_job}/readings")["readings"][-10:]
            == b.request_json(f"{single_server_job}/readings")["readings"][-10:]
            == replies
        )
        assert a.request_json(f"{single_server_job}/next") == b.request_json(f"{single_server_job}/next")
    assert [path.name for name in "ab" for path in (tmp_path / name).iterdir()] == ["fits"] * 2


@on_both_databases
@pytest.mark.parametrize(
    ("module", "name", "path", "body"),
    [(balancing, "choose_targets", "readings", make_reading()), (signoff, "render_protocol", "protocol.pdf", None)],
    ids=["plan", "pdf"],
)
def test_slow_request_does_not_block_readings(monkeypatch, store, module, name, path, body):
    # So that the slow request must not hold a connection either
    monkeypatch.setenv("FIELDAPP_DATABASE_CONNECTIONS", "1")
    token, original, started, resume = store.create_token(), getattr(module, name), Event(), Event()

    def block_first_call(*arguments):
        if not started.is_set():
            started.set()
            assert resume.wait(60)
        return original(*arguments)

    with store.open_app() as app, ThreadPoolExecutor(2) as pool:
        api, other = ApiClient(app.test_client(), token), ApiClient(app.test_client(), token)
        jobs = api.start_job(BUILDING), api.start_job(BUILDING)
        monkeypatch.setattr(module, name, block_first_call)
        blocked_request = pool.submit(
            lambda: other.post(f"{jobs[0]}/{path}", body) if body else other.get(f"{jobs[0]}/{path}")
        )
        try:
            assert started.wait(30)
            assert [pool.submit(api.post, f"{j}/readings", make_reading()).result(30).status_code for j in jobs] == [
                201
            ] * 2
        finally:
            resume.set()
        assert blocked_request.result().status_code in (200, 201)


def test_a_server_that_was_killed_gives_the_same_step_again(store):
    token = store.create_token()
    with Server(store, token) as server:
        job = server.start_job(BUILDING)
        replies = [
            server.request_json(f"{job}/readings", make_reading(valve=f"riser {n}", value=1.5 + n / 10))
            for n in (5, 2, 1)
        ]
    with Server(store, token) as server:
        assert server.request_json(f"{job}/next") == replies[-1]["next"]


def test_on_sigterm_a_request_in_flight_finishes(store):
    with Server(store, store.create_token()) as server, closing(server.open_connection()) as connection:
        job, body, port = server.start_job(BUILDING), json.dumps(make_reading()).encode(), server.port
        connection.putrequest("POST", f"/api/v1/{job}/readings")
        headers = {"Authorization": f"Bearer {server.token}", "Content-Length": len(body), "Expect": "100-continue"}
        for header in headers.items():
            connection.putheader(*header)
        connection.endheaders()
        assert b" 100 " in connection.sock.recv(100, socket.MSG_PEEK)  # a server thread has accepted the request
        server.process.terminate()
        wait_until(lambda: HttpClient(port, "").send("/healthz").status is None)
        connection.send(body)
        assert connection.getresponse().status == 201 and server.wait() == 0


def test_log_has_request_ids_and_no_secrets(store):
    with Server(store, store.create_token()) as server:
        request_id = server.send("jobs?search=hush", headers={"X-Request-ID": "from-the-proxy"}).headers["X-Request-ID"]
        rejected = server.send("jobs%0Aforged", headers={"Authorization": "Bearer hush", "X-Request-ID": "a b"})
        form = {"Content-Type": "application/x-www-form-urlencoded", "Cookie": "session=hush"}
        last = server.send("/login", b"username=hush&password=hush", form).headers["X-Request-ID"]
        wait_until(lambda: last in server.log)
        assert re.search(rf"\[{request_id}\] \S+ GET /api/v1/jobs 200 ", server.log) and request_id == "from-the-proxy"
        assert re.search(rf"\[{rejected.headers['X-Request-ID']}\] \S+ GET /api/v1/jobs%0Aforged 404", server.log)
        assert not re.search(f"hush|{server.token}|a b\\]", server.log)


def test_health_check_reflects_database_availability(postgres_url, postgres_admin, tmp_path):
    name = re.search(r"fieldapp_test_\w+", postgres_url)[0]
    with Store(tmp_path, postgres_url).open_app() as app:
        client = app.test_client()
        assert client.get("/healthz").status_code == 200
        postgres_admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        postgres_admin.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s", [name]
        )
        assert client.get("/healthz").json["code"] == "unavailable"
        assert client.post("/login", data={"username": "a", "password": "b"}).status_code in (400, 503)
        postgres_admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        assert client.get("/healthz").status_code == 200


def test_stalled_clients_do_not_block_https(store):
    with Server(store, "", "--https", SERVER_THREADS=2) as server, ExitStack() as stack:
        for partial_handshake in (b"", b"\x16", b"\x16\x03\x01\x02\x00\x01") * 2:
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port))).sendall(partial_handshake)
        ssl_context = ssl.create_default_context(cafile=next((store.directory / "https").glob("auth*")))
        with closing(HTTPSConnection("127.0.0.1", server.port, context=ssl_context, timeout=15)) as connection:
            for _ in range(2):
                connection.request("GET", "/healthz")
                assert json.load(connection.getresponse()) == {"status": "ok"}
        assert "https://" in server.send("/healthz").json["message"]


@pytest.mark.parametrize(("proxies", "other_client_status"), [("0", 429), ("1", 303)])
def test_sign_in_throttle_uses_forwarded_address_only_from_trusted_proxy(
    store, monkeypatch, proxies, other_client_status
):
    monkeypatch.setenv("FIELDAPP_TRUSTED_PROXIES", proxies)
    monkeypatch.setattr("fieldapp.storage.people.passwords.MAX_ATTEMPTS_PER_NAME_AND_ADDRESS", 1)
    store.create_token()
    with store.open_app() as app:

        def attempt_sign_in(password, forwarded):
            return sign_in(app.test_client(), password=password, headers={"X-Forwarded-For": forwarded}).status_code

        attempt_sign_in("wrong", "192.0.2.1")
        assert attempt_sign_in(PASSWORD, "192.0.2.9, 192.0.2.1") == 429  # the first address is client-supplied
        assert attempt_sign_in(PASSWORD, "192.0.2.2") == other_client_status


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SERVER_THREADS", "0"),
        ("LOG_LEVEL", "loud"),
        ("SESSION_COOKIE_SECURE", "perhaps"),
        ("DATABASE_URL", "mysql://anna:hush@/db"),
        ("DATABASE_URL", "hush"),
        ("DATABASE_URL", "postgresql://anna:hush@/db?host={folder}"),
    ],
)
def test_invalid_setting_is_reported_without_leaking_password(tmp_path, monkeypatch, name, value):
    monkeypatch.setenv("FIELDAPP_DATA", str(tmp_path))
    monkeypatch.setenv(f"FIELDAPP_{name}", value.format(folder=tmp_path))
    with pytest.raises(InputError, match=f"FIELDAPP_{name}") as exc_info:
        create_app()
    assert "hush" not in str(exc_info.value)


def test_client_that_disconnects_during_a_response_causes_no_traceback(app, monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", (unraisable_errors := []).append)
    server_socket, client_socket = socket.socketpair()
    connection = _Connection(WsgiServer(("127.0.0.1", 0), app), server_socket)
    client_socket.close()
    with pytest.raises(BrokenPipeError):
        connection.wfile.write(b"response")
    connection.close()
    del connection
    gc.collect()
    assert unraisable_errors == []
