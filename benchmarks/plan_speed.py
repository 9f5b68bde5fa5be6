"""Time to plan from a JSON file, compared with EPANET solving the same states in memory with warm starts.

Building files may be given as arguments. The command time is that of `fieldapp plan FILE --json`, minus the same for
two risers. The first ratio is the median over paired runs: the speed of a shared machine varies within a second, so
two separate medians could come from different speeds.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import fieldapp
from fieldapp.spreadsheets.building_source import read_building
from tests.support.buildings import generate_block
from tests.support.epanet import Epanet

CASES = ((24, "direct"), (240, "direct"), (240, "reverse"), (240, "radial"), (2000, "radial"))


def measure_cpu_seconds(action: Callable[[], object]) -> float:
    started = time.process_time()
    action()
    return time.process_time() - started


def measure_command(path: Path) -> tuple[float, float]:
    """Return the CPU time in s and the peak memory in MB of `fieldapp plan` for `path`."""
    process = subprocess.Popen([sys.executable, "-m", "fieldapp", "plan", path, "--json"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure_building(path: Path, baseline_path: Path) -> str:
    building, steps = read_building(path), fieldapp.plan(path)["steps"]
    plan_times, load_times, epanet_times, commands, start_ups = [], [], [], [], []
    for _ in range(21 if len(steps) < 1000 else 3):
        plan_times.append(measure_cpu_seconds(lambda: fieldapp.plan(path)))
        started = time.process_time()
        with Epanet(building) as peer:
            load_times.append(time.process_time() - started)
            epanet_times.append(measure_cpu_seconds(lambda: peer.replay(steps)))
        commands.append(measure_command(path))
        start_ups.append(measure_command(baseline_path)[0])
    plan_ms, load, solve = (1000 * float(np.median(times)) for times in (plan_times, load_times, epanet_times))
    # minima, because start-up noise exceeds the planning time and is only positive
    net_command_ms = 1000 * (min(commands)[0] - min(start_ups))
    ratio = np.median(np.divide(plan_times, epanet_times))
    cells = (
        f"{plan_ms:.0f} | {solve:.1f} | {load:.1f} | {ratio:.2f} | {net_command_ms:.0f} | {net_command_ms / solve:.2f}"
    )
    return f"| {path.stem} | {cells} | {commands[0][1]:.0f} |"


def write_building(directory: str, risers: int, layout: str) -> Path:
    path = Path(directory) / f"{risers} risers, {layout}.json"
    path.write_text(json.dumps(generate_block(risers, np.random.default_rng(risers), layout, per_trunk=20)))
    return path


if __name__ == "__main__":
    print(
        "| Building | fieldapp, ms | EPANET's solves, ms | EPANET's set-up, ms | Ratio to the solves "
        "| The command less its start-up, ms | Ratio | Peak MB |"
    )
    with tempfile.TemporaryDirectory() as temp_directory:
        for file in [*map(Path, sys.argv[1:])] or [write_building(temp_directory, *case) for case in CASES]:
            print(measure_building(file, write_building(temp_directory, 2, "direct")), flush=True)
