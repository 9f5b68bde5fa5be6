"""Time to plan, from its file, a building with one section for each of 600 radiators. The target is 2 s."""

import json
import tempfile
import time
from pathlib import Path

import fieldapp
from tests.support.buildings import generate_radiator_block

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "building.json"
        path.write_text(json.dumps(generate_radiator_block(risers=30, floors=20)))
        print("| Run | Presets | Steps | CPU, s | Wall, s |")
        for run in range(1, 6):
            cpu, wall = time.process_time(), time.perf_counter()
            plan = fieldapp.plan(path)
            seconds = f"{time.process_time() - cpu:.2f} | {time.perf_counter() - wall:.2f}"
            print(f"| {run} | {len(plan['presets'])} | {len(plan['steps'])} | {seconds} |")
