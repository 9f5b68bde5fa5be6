"""Load test: simulated crews and five supervisors on one server, over loopback, with the clients on the same machine.

Each crew has its own 24-riser job in mid-pass and sends a reading every 5 s. Latency is measured from the scheduled
time of the request, so it includes any backlog. The client types are:

    tablet      the app, planning locally: it uploads its queue and fetches changes, timed together
    api         a program that posts the reading and receives the next step
    no-engine   the app on a device that cannot plan, which also fetches the full plan
    idle        the app with an empty queue: it polls the session and the changes every 10 s

By default it executes the four runs that have a target, in about five minutes.
"""

import argparse
import gzip
import itertools
import json
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from typing import Any
from urllib.parse import quote, urlencode

import numpy as np

from benchmarks.sites import GAUGE, RecordedPass, simulate_pass
from fieldapp.server.access import USER_HEADER
from tests.support.deployment import run_gunicorn
from tests.support.processes import HttpClient, Server, create_store
from tests.support.service import PASSWORD

SUPERVISOR_COUNT, RISER_COUNT, SITE_COUNT = 5, 24, 10  # simulated passes are reused, each time with a new building
READING_INTERVAL_SECONDS, IDLE_INTERVAL_SECONDS, DASHBOARD_INTERVAL_SECONDS, PDF_INTERVAL_SECONDS = 5, 10, 5, 30
SERVERS = {"serve": Server, "gunicorn": run_gunicorn}
P95_TARGETS_MS = {"tablet": 300, "api": 500, "no-engine": None, "idle": None}
PeriodicTask = tuple[str, int, Callable[[], bool]]  # kind, period in s, and an action that returns True on success


def get_session_cookie(client: HttpClient, name: str) -> dict[str, str]:
    page = client.send("/login")
    token = re.findall(r'name="csrf_token" value="([^"]+)"', page.data.decode())[0]
    form = urlencode({"username": name, "password": PASSWORD, "csrf_token": token}).encode()
    headers = {"Content-Type": "application/x-www-form-urlencoded", "Cookie": page.headers["Set-Cookie"].split(";")[0]}
    return {"Cookie": client.send("/login", form, headers).headers["Set-Cookie"].split(";")[0]}


class CrewClient:
    def __init__(self, client: HttpClient, name: str, job: str, readings: Iterator[Any], kind: str) -> None:
        self._client, self._job, self._readings, self._kind = client, job, readings, kind
        self.connection, self._cursor, self._translation_key = client.open_connection(), "", ""
        if kind != "api":  # the app authenticates with a cookie instead of a token
            self._headers = get_session_cookie(client, name) | {USER_HEADER: client.request_json("me")["id"]}
            self._headers |= {"Authorization": "", "Accept-Encoding": "gzip"}
            assert self._fetch_changes(None)

    def send_reading(self) -> bool:
        if self._kind == "api":
            return self._client.send(f"{self._job}/readings", next(self._readings), over=self.connection).status == 201
        queue = {"entries": [next(self._readings)]}
        response = self._client.send(f"{self._job}/entries", queue, self._headers, self.connection)
        return (
            response.status == 200
            and response.json["receipts"][0]["status"] == "stored"
            and self._fetch_changes(self.connection)
        )

    def poll_changes(self) -> bool:
        session = self._client.send(
            f"/field/session?speech={quote(self._translation_key)}", None, self._headers, self.connection
        )
        if session.status == 200 and (speech := session.json.get("speech")):
            self._translation_key = speech["key"]
        return session.status == 200 and self._fetch_changes(self.connection)

    def _fetch_changes(self, connection: Any) -> bool:
        query = {"cursor": self._cursor} | ({"plan": self._cursor} if self._kind == "no-engine" else {})
        reply = self._client.send(f"{self._job}/tablet/changes?{urlencode(query)}", None, self._headers, connection)
        if reply.status != 200:
            return False
        previous_cursor, self._cursor = self._cursor, json.loads(gzip.decompress(reply.data))["cursor"]
        return self._cursor != previous_cursor or self._kind == "idle"


def create_tasks(
    supervisor: HttpClient, tokens: list[str], sites: list[RecordedPass], kind: str, seconds: int, stack: ExitStack
) -> list[PeriodicTask]:
    """Start the jobs, advance them to mid-pass, and return the periodic tasks of all clients."""
    rng, jobs, tasks = np.random.default_rng(0), [], list[PeriodicTask]()
    for n, (token, site) in enumerate(zip(tokens, itertools.cycle(sites))):
        jobs.append(
            job := supervisor.start_job(site.file | {"name": f"Block {n}"}, instrument=GAUGE, crew=[f"crew {n}"])
        )
        client, sent_count = (
            HttpClient(supervisor.port, token),
            int(rng.integers(len(site.log) - seconds // READING_INTERVAL_SECONDS)),
        )
        client.request_json(f"{job}/entries", {"entries": site.log[:sent_count]})
        crew = CrewClient(client, f"crew {n}", job, iter(site.log[sent_count:]), kind)
        stack.enter_context(closing(crew.connection))
        tasks.append(
            ("reading", IDLE_INTERVAL_SECONDS, crew.poll_changes)
            if kind == "idle"
            else ("reading", READING_INTERVAL_SECONDS, crew.send_reading)
        )
    supervisor.request_json(jobs[-1])
    cookie, pdf_jobs = get_session_cookie(supervisor, "supervisor"), itertools.cycle(jobs[::7])
    for _ in range(SUPERVISOR_COUNT):
        tasks.append(
            ("dashboard", DASHBOARD_INTERVAL_SECONDS, lambda: supervisor.send("/", headers=cookie).status == 200)
        )
        tasks.append(
            (
                "pdf",
                PDF_INTERVAL_SECONDS,
                lambda: supervisor.send(f"{next(pdf_jobs)}/protocol.pdf").data.startswith(b"%PDF"),
            )
        )
    return tasks


def run_tasks(
    tasks: list[PeriodicTask], seconds: int, get_memory_mb: Callable[[], float]
) -> tuple[dict[str, list[float]], int, float]:
    """Return the latencies in ms by task kind, the error count, and the peak memory in MB."""
    times, start, peak = defaultdict(list), time.perf_counter() + 1, 0.0

    def run_task(task: PeriodicTask, phase: float) -> int:
        (kind, period, action), errors = task, 0
        for due in start + np.arange(phase * period, seconds, period):
            time.sleep(max(due - time.perf_counter(), 0))
            errors += not action()
            times[kind].append(1000 * (time.perf_counter() - due))
        return errors

    with ThreadPoolExecutor(len(tasks)) as pool:
        phases = np.random.default_rng(1).random(len(tasks))
        futures = [pool.submit(run_task, task, phase) for task, phase in zip(tasks, phases, strict=True)]
        while wait(futures, 3).not_done:
            peak = max(peak, get_memory_mb())
    return times, sum(future.result() for future in futures), peak


def measure_load(sites: list[RecordedPass], name: str, database: str, kind: str, crews: int, seconds: int) -> str:
    with create_store(database) as store, ExitStack() as stack:
        tokens = store.create_tokens([f"crew {n}" for n in range(crews)], "technician")
        server = stack.enter_context(SERVERS[name](store, store.create_token()))
        tasks = create_tasks(server, tokens, sites, kind, seconds, stack)
        start_cpu_seconds = server.get_cpu_seconds()
        times, errors, peak = run_tasks(tasks, seconds, server.get_total_memory_mb)
        cores = (server.get_cpu_seconds() - start_cpu_seconds) / seconds
    p95 = {task_kind: np.percentile(latencies, 95) for task_kind, latencies in times.items()}
    overall, target = np.percentile(np.concatenate(list(times.values())), 95), P95_TARGETS_MS[kind]
    metrics = (np.median(times["reading"]), p95["reading"], p95["dashboard"], np.median(times["pdf"]), overall, errors)
    verdict = "" if target is None else f"{target}, {'met' if overall <= target and not errors else 'missed'}"
    cells = [name, database, f"{crews} {kind}", *(f"{n:.0f}" for n in metrics), f"{cores:.2f}", f"{peak:.0f}", verdict]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--server", nargs="+", choices=SERVERS, default=["serve"])
    parser.add_argument("--database", nargs="+", choices=["sqlite", "postgres"], default=["sqlite", "postgres"])
    parser.add_argument("--client", nargs="+", choices=P95_TARGETS_MS, default=["tablet", "api"])
    parser.add_argument("--crews", nargs="+", type=int, default=[50])
    parser.add_argument("--seconds", type=int, default=60)
    arguments = parser.parse_args()
    all_sites = [
        simulate_pass(RISER_COUNT, seed, arguments.seconds // READING_INTERVAL_SECONDS + 1)
        for seed in range(SITE_COUNT)
    ]
    print(
        "| Server | Database | Clients | Reading, median | Reading, p95 | Dashboard, p95 | PDF, median | All, p95 "
        "| Errors | Cores busy | Peak MB | Target |"
    )
    for run in itertools.product(arguments.server, arguments.database, arguments.client, arguments.crews):
        print(measure_load(all_sites, *run, arguments.seconds), flush=True)
