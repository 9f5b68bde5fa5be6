"""Response time of a job's protocol and of a sign-off, on a real server with SQLite.

Arguments are cases in the form RISERS:PHOTOS. Memory is the total of the server and its workers, with shared pages
counted once (Linux PSS). "Afterwards" is measured once it has stopped decreasing.
"""

import base64
import io
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image
from pypdf import PdfReader

from fieldapp.server.app import create_app
from tests.support.office import ApiUser, create_simulated_job, fetch_url, make_entry
from tests.support.processes import ProcessTree
from tests.support.service import run_server

CASES, RUN_COUNT = ("16:20", "240:20", "16:200", "16:1000"), 3


def generate_photo_entry(seed: int) -> dict[str, object]:
    """Return a photo entry of about 300 kB as stored. Each seed gives a distinct image, since PDFs deduplicate
    images.
    """
    noise = np.random.default_rng(seed).integers(60, 220, (130, 173, 3), dtype=np.uint8)
    Image.fromarray(noise).resize((1600, 1200), Image.Resampling.BILINEAR).save(jpeg := io.BytesIO(), "JPEG")
    return make_entry("photo", photo=base64.b64encode(jpeg.getvalue()).decode(), note=f"Photo {seed}")


def wait_for_stable_memory(server: ProcessTree) -> float:
    before = float("inf")
    while (now := server.get_total_memory_mb()) < before - 1:
        before = now
        time.sleep(3)
    return now


def measure_protocol(risers: int, photos: int, directory: Path) -> str:
    app = create_app(directory)
    supervisor, crew = ApiUser(app, "supervisor"), ApiUser(app, "technician")
    job = create_simulated_job(
        supervisor, crew, risers, photos=0, extra_entries=map(generate_photo_entry, range(photos))
    )
    seconds = []
    with run_server(directory, supervisor.token) as server, ThreadPoolExecutor(1) as thread:
        process_tree = ProcessTree()
        process_tree.process = server.process
        request = f"{server.address}api/v1{job}/protocol.pdf", {"Authorization": f"Bearer {supervisor.token}"}
        peak = idle = wait_for_stable_memory(process_tree)
        for _ in range(1 + RUN_COUNT):
            started = time.perf_counter()
            reply = thread.submit(lambda: (fetch_url(*request), time.perf_counter()))
            while not reply.done():
                peak = max(peak, process_tree.get_total_memory_mb())
                time.sleep(0.03)
            pdf, ended = reply.result()
            seconds.append(ended - started)
        after, started = wait_for_stable_memory(process_tree), time.perf_counter()
        server.request_json(f"{job}/protocols", {"reason": "Simulated"})
        sign_off_seconds = time.perf_counter() - started
    readings, pages = supervisor.get(f"{job}/readings").json["total"], len(PdfReader(io.BytesIO(pdf)).pages)
    times = f"{seconds[0]:.1f} | {max(seconds[1:]):.1f} | {sign_off_seconds:.1f}"
    memory = f"{len(pdf) / 2**20:.1f} | {idle:.0f} | {peak:.0f} | {after:.0f}"
    return f"| {risers} | {readings} | {photos} | {pages} | {times} | {memory} |"


if __name__ == "__main__":
    print(
        f"| Risers | Readings | Photos | Pages | After a restart, s | Slowest of {RUN_COUNT} more, s | Sign-off, s "
        "| PDF, MB | Memory before, MB | Peak | Afterwards |"
    )
    for case in sys.argv[1:] or CASES:
        size, _, count = case.partition(":")
        with tempfile.TemporaryDirectory() as data:
            print(measure_protocol(int(size), int(count or 20), Path(data)), flush=True)
