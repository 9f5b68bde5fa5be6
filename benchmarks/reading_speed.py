"""Latency from posting a reading to receiving the next step, over a simulated job on a real server with SQLite."""

import sys
import tempfile
import time
from typing import Any

import numpy as np
import psutil
import yaml

from fieldapp.balancing.planning.steps import Step
from fieldapp.balancing.policy import DEFAULT_POLICY
from fieldapp.buildings.yaml_export import dump_building_yaml
from tests.support.buildings import generate_block
from tests.support.crew import AGED, SimulatedCrew, compute_rms
from tests.support.degraded_sites import reduce_to_riser_list
from tests.support.processes import read_memory_mb
from tests.support.service import ServerProcess, create_supervisor_token, run_server, to_reading_payload


def time_request(server: ServerProcess, path: str, body: object = None) -> tuple[Any, float]:
    started = time.perf_counter()
    return server.request_json(path, body), 1000 * (time.perf_counter() - started)


def get_peak_memory_mb(server: ServerProcess) -> float:
    """Return the peak resident memory of the server's largest process."""
    main = psutil.Process(server.process.pid)
    return max(read_memory_mb(process.pid, "VmHWM") for process in (main, *main.children()))


def measure_job(risers: int, taps: str, guessed: bool, directory: str) -> str:
    document = generate_block(risers, np.random.default_rng(risers), "radial", taps, per_trunk=20 if risers > 24 else 8)
    crew, token, times = (
        SimulatedCrew.from_document(document, scatter=AGED, blocked={"riser 5": 50}),
        create_supervisor_token(directory),
        [],
    )
    if guessed:
        document = yaml.safe_load(dump_building_yaml(reduce_to_riser_list(document)))
    with run_server(directory, token) as server:
        job = server.start_job(document, instrument={"error_percent": 3, "error_kpa": 0.03})
        step = server.request_json(f"{job}/next")
        while step["action"] != "done":
            flow = (step["setting_flow_lph"] or 0) / 3.6e6
            reading = crew.site.execute_step(Step(step["action"], step["valve"], setting_flow=flow))
            reply, elapsed_ms = time_request(server, f"{job}/readings", to_reading_payload(reading))
            step = reply["next"]
            times.append(elapsed_ms)
        peak = get_peak_memory_mb(server)
    with run_server(directory, token) as server:
        restarted_step, cold_start_ms = time_request(server, f"{job}/next")
    assert restarted_step == step, "a cold server gave another step"
    median, p95, worst = np.percentile(times, [50, 95, 100])
    rms_percent = 100 * compute_rms(crew.compute_flow_errors(["riser 5"]))
    cells = f"{median:.0f} | {p95:.0f} | {worst:.0f} | {peak:.0f} | {cold_start_ms:.0f} | {rms_percent:.1f}"
    return f"| {risers} | {taps}{', mains guessed' * guessed} | {len(times)} | {cells} |"


if __name__ == "__main__":
    print(
        "| Risers | Taps | Readings | Median, ms | p95, ms | Worst, ms | Peak MB | After a restart, ms | rms error, % |"
    )
    for size in map(int, sys.argv[1:] or (24, 240)):
        for kind, guessed in [("orifice", False), ("seat", False)] + [("seat", True)] * (
            size <= DEFAULT_POLICY.max_layout_riser_count
        ):
            with tempfile.TemporaryDirectory() as data:
                print(measure_job(size, kind, guessed, data), flush=True)
