"""Clients and payload factories for testing the service."""

import io
import json
import os
import re
import subprocess
import sys
import urllib.request
import uuid
from contextlib import contextmanager

import pytest
from pypdf import PdfReader

PASSWORD = "correct horse"
COMMAND = (sys.executable, "-m", "fieldapp")
on_both_databases = pytest.mark.parametrize("database_url", ["sqlite", "postgres"], indirect=True)
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
_NO_PROXY_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def make_reading(kind="check", valve="riser 1", **fields):
    measurement = {"value": 4.5, "unit": "kPa", "position": 4} if kind in ("check", "setting", "verify") else {}
    fields = {"id": str(uuid.uuid4()), "kind": kind, "valve": valve, **measurement, **fields}
    return {key: value for key, value in fields.items() if value is not ...}


def to_reading_payload(simulated):
    """Return the API payload for a reading from a simulated site."""
    value, unit = simulated.entered.split()
    return make_reading(simulated.kind, simulated.valve, position=simulated.position, value=float(value), unit=unit)


def extract_pdf_pages(pdf):
    """Return the text of each page of `pdf`, with whitespace collapsed."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def get_csrf_token(client):
    return re.search(r'name="csrf_token" value="([^"]+)"', client.get("/login").text)[1]


def sign_in(client, name="supervisor", password=PASSWORD, headers=None):
    form = {"username": name, "password": password, "csrf_token": get_csrf_token(client)}
    return client.post("/login", data=form, headers=headers)


class ApiClient:
    def __init__(self, client, token):
        self.client, self.token = client, token

    def get(self, path):
        return self.client.get(f"/api/v1{path}", headers={"Authorization": f"Bearer {self.token}"})

    def post(self, path, body):
        data = body if isinstance(body, bytes) else json.dumps(body)
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        return self.client.post(f"/api/v1{path}", data=data, headers=headers)

    def start_job(self, building, **fields):
        """Create `building` and a job on it, and return the job's path."""
        return (
            "/jobs/"
            + self.post("/jobs", {"building_id": self.post("/buildings", building).json["id"], **fields}).json["id"]
        )


def run_cli(directory, *arguments, stdin=""):
    environment = {**os.environ, "FIELDAPP_DATA": str(directory), "FIELDAPP_DATABASE_URL": ""}
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], input=stdin, capture_output=True, text=True, env=environment
    )


def create_supervisor_token(directory):
    run_cli(
        directory, "user", "add", "supervisor", "--role", "supervisor", "--password-stdin", stdin=PASSWORD
    ).check_returncode()
    return run_cli(directory, "token", "supervisor").stdout.strip()


class ServerProcess:
    def __init__(self, process, token):
        self.process, self.token = process, token
        self.address = process.stdout.readline().split()[-1]

    def request_json(self, path, body=None):
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        data = None if body is None else json.dumps(body).encode()
        with _NO_PROXY_OPENER.open(
            urllib.request.Request(f"{self.address}api/v1{path}", data, headers), timeout=120
        ) as reply:
            return json.load(reply)

    def start_job(self, building, **fields):
        return (
            "/jobs/"
            + self.request_json("/jobs", {"building_id": self.request_json("/buildings", building)["id"], **fields})[
                "id"
            ]
        )


@contextmanager
def run_server(directory, token="", command="serve"):
    """Run a server in a subprocess with its data in `directory`, and yield a client for it."""
    environment = {**os.environ, "FIELDAPP_DATA": str(directory), "FIELDAPP_DATABASE_URL": ""}
    environment["FIELDAPP_LOG_LEVEL"] = "WARNING"
    with subprocess.Popen(
        [*COMMAND, *command.split(), "--port", "0"], stdout=subprocess.PIPE, text=True, env=environment
    ) as process:
        try:
            yield ServerProcess(process, token)
        finally:
            process.terminate()
