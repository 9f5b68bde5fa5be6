"""Time and memory of one server at ten times the risers, the readings and the jobs. All sites are simulated.

The last job is timed: its last 16 readings, a PDF, and the first request after a restart. Memory is that of the
server and its workers, minus their idle memory. The argument is the database: sqlite or postgres.
"""

import sys
import time
import uuid
from collections.abc import Callable

import numpy as np

from benchmarks.sites import GAUGE, RecordedPass, simulate_pass
from tests.support.processes import Server, Store, create_store

TIMED_READING_COUNT = 16


def measure_milliseconds(action: Callable[..., object], *arguments: object) -> float:
    start_time = time.perf_counter()
    action(*arguments)
    return 1000 * (time.perf_counter() - start_time)


def create_job(server: Server, site: RecordedPass, readings: int) -> str:
    """Create a job with `readings` readings and return its path. Its building is unique, so jobs share no cache
    entry.
    """
    job = server.start_job(site.file | {"name": str(uuid.uuid4())}, instrument=GAUGE)
    for offset in range(0, readings, 200):
        server.request_json(f"{job}/entries", {"entries": site.log[offset : min(offset + 200, readings)]})
    server.request_json(job)  # forces the fit now, so that it does not run in the background during the measurement
    return job


def assert_fetch_succeeds(server: Server, path: str) -> None:
    assert server.send(path).status == 200


def measure_row(store: Store, server: Server, site: RecordedPass, readings: int, idle_mb: float) -> str:
    job = create_job(server, site, readings - TIMED_READING_COUNT)
    posts = [
        measure_milliseconds(server.request_json, f"{job}/readings", payload)
        for payload in site.log[readings - TIMED_READING_COUNT : readings]
    ]
    listing = np.median([measure_milliseconds(assert_fetch_succeeds, server, "jobs") for _ in range(5)])
    pdf = min(measure_milliseconds(assert_fetch_succeeds, server, f"{job}/protocol.pdf") for _ in range(2))
    with Server(store, server.token) as restarted:
        restarted.request_json("me")
        cold_start_ms = measure_milliseconds(restarted.request_json, f"{job}/next")
    risers = sum("design_flow_lph" in section for section in site.file["sections"])
    metrics = (
        risers,
        readings,
        server.request_json("jobs")["total"],
        np.median(posts),
        listing,
        pdf,
        cold_start_ms,
        server.get_total_memory_mb() - idle_mb,
    )
    return f"| {' | '.join(f'{metric:.0f}' for metric in metrics)} |"


def measure_scaling(database: str, site: RecordedPass, readings: int, jobs: tuple[int, ...] = (1,)) -> None:
    with create_store(database) as store, Server(store, store.create_token()) as server:
        server.request_json("me")
        idle_mb = server.get_total_memory_mb()
        for job_count in jobs:
            for _ in range(job_count - 1 - server.request_json("jobs")["total"]):
                create_job(server, site, readings)
            print(measure_row(store, server, site, readings, idle_mb), flush=True)


if __name__ == "__main__":
    kind = sys.argv[1] if sys.argv[1:] else "sqlite"
    small, large = simulate_pass(24, 0, min_reading_count=5000), simulate_pass(240, 0, min_reading_count=500)
    print("| Risers | Readings | Jobs | A reading, ms | List of jobs, ms | PDF, ms | After a restart, ms | MB |")
    for selected_site, length in ((small, 50), (large, 50), (small, 500), (small, 5000), (large, 500)):
        measure_scaling(kind, selected_site, length)
    measure_scaling(kind, small, 50, jobs=(50, 500, 1000))
