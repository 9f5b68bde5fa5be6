"""Latency of the first response after a server is killed and restarted, compared with a reading. The site is simulated.

The latency of a reading is the median of the last 16 of the pass. The first request to the new server asks for the
next step. Both are measured in wall time and CPU time. The arguments are riser counts.
"""

import shutil
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.sites import GAUGE, simulate_pass
from tests.support.processes import Server, create_store

TIMED_READING_COUNT, RESTART_COUNT, MAX_LATENCY_RATIO = 16, 3, 4


def time_action(server: Server, action: Callable[[], object]) -> tuple[float, float]:
    """Return the wall time of `action` and the server's CPU time during it, both in ms."""
    assert server.port
    start_cpu_seconds, start_time = server.get_cpu_seconds(), time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - start_time), 1000 * (server.get_cpu_seconds() - start_cpu_seconds)


def measure_restart(risers: int) -> None:
    site = simulate_pass(risers, 0)
    with create_store("sqlite") as store:
        with Server(store, token := store.create_token()) as server:
            job, earlier = server.start_job(site.file, instrument=GAUGE), site.log[:-TIMED_READING_COUNT]
            for offset in range(0, len(earlier), 200):
                server.request_json(f"{job}/entries", {"entries": earlier[offset : offset + 200]})
            server.request_json(job)
            posts = [
                time_action(server, partial(server.request_json, f"{job}/readings", payload))
                for payload in site.log[-TIMED_READING_COUNT:]
            ]
            reading, results = np.median(posts, axis=0), server.request_json(f"{job}/results")
        print(f"| {risers} | A reading | {reading[0]:.0f} | {reading[1]:.0f} | 1 |")

        def time_first_response() -> tuple[float, float]:
            with Server(store, token) as server:
                timing = time_action(server, partial(server.request_json, f"{job}/next"))
                assert server.request_json(f"{job}/results") == results
            return timing

        stored = np.median([time_first_response() for _ in range(RESTART_COUNT)], axis=0)
        megabytes = sum(path.stat().st_size for path in store.directory.glob("fits/*/*")) / 2**20
        shutil.rmtree(store.directory / "fits")
        for name, (wall_ms, cpu_ms) in {
            f"{megabytes:.0f} MB of fits": stored,
            "no fits": time_first_response(),
        }.items():
            print(f"| {risers} | First answer, {name} | {wall_ms:.0f} | {cpu_ms:.0f} | {wall_ms / reading[0]:.1f} |")


if __name__ == "__main__":
    print(f"| Risers | What | ms | Processor, ms | In readings (target: {MAX_LATENCY_RATIO} at 120 risers) |")
    for count in sys.argv[1:] or ["120"]:
        measure_restart(int(count))
