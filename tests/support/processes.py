"""The CLI in real processes, which tests can kill and put under resource limits.

Each is forked from a server that has preloaded the libraries, which cuts the start-up time to a tenth.
"""

import http.client
import json
import multiprocessing
import os
import re
import resource
import signal
import sys
import tempfile
import time
import uuid
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import psycopg
from sqlalchemy import URL, Engine, NullPool, create_engine, event

from fieldapp.server.app import create_app
from fieldapp.storage.db.tables import db
from fieldapp.storage.people import accounts

POSTGRES_DSN = os.environ.get("FIELDAPP_TEST_POSTGRES", "dbname=postgres")
_FORK_CONTEXT = multiprocessing.get_context("forkserver")
_FORK_CONTEXT.set_forkserver_preload(
    [
        __name__,
        "fieldapp.cli.commands",
        "fieldapp.cli.server",
        "fieldapp.cli.authority",
        "fieldapp.cli.startup_messages",
    ]
)
_WRITE_STATEMENT = re.compile(r"\s*(INSERT|UPDATE|DELETE|CREATE|ALTER|DROP)", re.IGNORECASE)


@contextmanager
def create_temporary_database(server=POSTGRES_DSN):
    """Yield the URL of a new PostgreSQL database on `server`, by default FIELDAPP_TEST_POSTGRES or the local one."""
    name = f"fieldapp_test_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True, connect_timeout=5) as admin:
        admin.execute(f"CREATE DATABASE {name}")
    try:
        query = psycopg.conninfo.conninfo_to_dict(server) | {"dbname": name}
        yield URL.create("postgresql", query=query).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(server, autocommit=True, connect_timeout=5) as admin:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@dataclass(frozen=True)
class Store:
    """The location of an installation's data: the database at `url`, or else SQLite in `directory`."""

    directory: Path
    url: str | None = None

    @property
    def file(self):
        return self.directory / "fieldapp.sqlite3"

    @contextmanager
    def open_app(self):
        app = create_app(self.directory, self.url)
        try:
            yield app
        finally:
            with app.app_context():
                db.engine.dispose()

    @contextmanager
    def connect(self):
        """Yield a direct database connection, bypassing the application, in one transaction."""
        self.directory.mkdir(parents=True, exist_ok=True)
        url = self.url.replace("postgresql:", "postgresql+psycopg:") if self.url else f"sqlite:///{self.file}"
        with create_engine(url, poolclass=NullPool).begin() as connection:
            yield connection

    def create_token(self, name="supervisor", role="supervisor"):
        return self.create_tokens([name], role)[0]

    def create_tokens(self, names, role):
        """Create an account for each of `names`, and return their API tokens."""
        with self.open_app() as app, app.app_context():
            for name in names:
                accounts.add_account(name, role, "correct horse")
            return [accounts.issue_token(name) for name in names]


@contextmanager
def create_store(kind, server=POSTGRES_DSN, parent=None):
    with tempfile.TemporaryDirectory(dir=parent) as directory:
        if kind == "sqlite":
            yield Store(Path(directory))
        else:
            with create_temporary_database(server) as url:
                yield Store(Path(directory), url)


def _run_cli_in_child(arguments, environment, output, die_after_writes):
    os.environ.update(environment)
    for descriptor, name in ((1, "out"), (2, "log")):
        os.dup2(os.open(Path(output, name), os.O_WRONLY | os.O_APPEND), descriptor)
    remaining_writes = [die_after_writes]

    def count_write(_connection, _cursor, statement, *_rest):
        remaining_writes[0] -= bool(_WRITE_STATEMENT.match(statement))
        if not remaining_writes[0]:
            os.kill(os.getpid(), signal.SIGKILL)

    if die_after_writes:
        event.listen(Engine, "after_cursor_execute", count_write)
    from fieldapp.cli import main

    sys.argv[1:] = arguments
    main()


class ProcessTree:
    """A process and its descendants."""

    process: Any

    def get_workers(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def get_cpu_seconds(self):
        return self._sum_over_processes(lambda process: sum(process.cpu_times()[:4]))

    def get_total_memory_mb(self):
        """Return the current proportional set size (PSS) of all processes."""
        return self._sum_over_processes(lambda process: process.memory_full_info().pss) / 2**20

    def _sum_over_processes(self, measure):
        total = 0
        for process in [psutil.Process(self.process.pid), *self.get_workers()]:
            with suppress(psutil.NoSuchProcess):
                total += measure(process)
        return total


class CliProcess(ProcessTree):
    """A CLI command in a child process. With `die_after_writes`, it gets SIGKILL after that many write statements."""

    def __init__(self, store, *arguments, die_after_writes=0, **settings):
        self._output = tempfile.TemporaryDirectory()
        for name in ("out", "log"):
            Path(self._output.name, name).touch()
        settings |= {"DATA": store.directory, "DATABASE_URL": store.url or ""}
        environment = {f"FIELDAPP_{name}": str(value) for name, value in settings.items()}
        self.process = _FORK_CONTEXT.Process(
            target=_run_cli_in_child,
            args=([*map(str, arguments)], environment, self._output.name, die_after_writes),
            daemon=True,
        )
        self.process.start()

    @property
    def stdout_text(self):
        return Path(self._output.name, "out").read_text()

    @property
    def log(self):
        return Path(self._output.name, "log").read_text()

    def wait(self):
        """Wait for the process to end, and return its exit status."""
        self.process.join(120)
        return self.process.exitcode

    def kill(self):
        self.process.kill()
        self.wait()

    def set_resource_limit(self, resource_id, limit=resource.RLIM_INFINITY):
        resource.prlimit(self.process.pid, resource_id, (limit, resource.RLIM_INFINITY))

    def get_memory_mb(self, key="VmHWM"):
        return read_memory_mb(self.process.pid, key)

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self.kill()
        self._output.cleanup()


def read_memory_mb(pid, key):
    return int(re.findall(rf"{key}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def read_cpu_seconds(pid):
    return sum(psutil.Process(pid).cpu_times()[:2])


def has_ended(process):
    """Return whether `process` is gone or a zombie. In a container, orphans may never be reaped."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition, timeout_seconds=60):
    deadline = time.monotonic() + timeout_seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"condition not met within {timeout_seconds} s"
        time.sleep(0.01)
    return result


@dataclass(frozen=True)
class HttpResponse:
    status: int | None  # None if the connection failed
    headers: object = None
    data: bytes = b""

    @property
    def json(self):
        return json.loads(self.data)


class HttpClient:
    """An HTTP client that opens a new connection for each request."""

    def __init__(self, port, token):
        self.port, self.token = port, token

    def open_connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)

    def send(self, path, body=None, headers=None, over=None):
        """Send a GET, or a POST if there is a `body`, and return the response.

        Args:
            path: Relative to /api/v1/, unless it begins with a slash.
            over: An existing connection to use and leave open.
        """
        data = json.dumps(body).encode() if isinstance(body, dict | list) else body
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"} | (headers or {})
        try:
            with nullcontext(over) if over else closing(self.open_connection()) as connection:
                target = path if path.startswith("/") else f"/api/v1/{path}"
                connection.request("GET" if body is None else "POST", target, data, headers)
                reply = connection.getresponse()
                return HttpResponse(reply.status, reply.headers, reply.read())
        except ConnectionError, http.client.HTTPException:
            return HttpResponse(None)

    def request_json(self, path, body=None):
        reply = self.send(path, body)
        assert reply.status in (200, 201), reply
        return reply.json

    def start_job(self, building, **fields):
        return (
            "jobs/"
            + self.request_json("jobs", {"building_id": self.request_json("buildings", building)["id"], **fields})["id"]
        )


class Server(CliProcess, HttpClient):
    def __init__(self, store, token="", *flags, **options):
        super().__init__(store, "serve", "--port", 0, *flags, **options)
        self.token = token

    @property
    def port(self):
        """The listening port. Access blocks until the server is listening."""
        wait_until(lambda: "\n" in self.stdout_text or self.process.exitcode is not None)
        assert self.stdout_text, self.log
        return int(re.search(r":(\d+)/", self.stdout_text)[1])
