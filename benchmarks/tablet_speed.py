"""Latency of the tablet engine in Chromium over a simulated pass, with the server stopped. It requires Linux.

Each argument is a riser count, optionally with g for guessed pipework and /4 for a quarter of the CPU: 24g/4.
Chromium's CPU throttling does not apply to workers, so the renderers are paused for three quarters of the time.
"""

import os
import re
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from benchmarks.sites import GAUGE
from fieldapp.balancing.planning.steps import Step
from tests.support.buildings import generate_block
from tests.support.crew import AGED, SimulatedCrew
from tests.support.processes import read_cpu_seconds, read_memory_mb
from tests.support.service import create_supervisor_token, run_server
from tests.support.tablet import CHROMIUM_FLAGS, TABLET, Tablet

SLICE_SECONDS = 0.004
# Returns the milliseconds from submitting the form to the next step. A confirmation prompt is accepted immediately.
SUBMIT_LATENCY_SCRIPT = """() => new Promise((resolve) => {
    const [form, started] = [document.querySelector("form.reading"), performance.now()];
    const observer = new MutationObserver(() => {
        if (form.isConnected) return form.querySelector(".notice") && setTimeout(() => form.requestSubmit());
        if (!document.querySelector("[data-action]")) return;
        observer.disconnect();
        resolve(performance.now() - started);
    });
    observer.observe(document.body, { childList: true, subtree: true });
    form.requestSubmit();
})"""

# Busy-waits in the worker for 2 s and returns the fraction of that time in which it was scheduled.
CPU_SHARE_SCRIPT = """() => {
    let [ran, last] = [0, performance.now()];
    for (const end = last + 2000; last < end; ) {
        const now = performance.now();
        [ran, last] = [ran + (now - last < 1.5 ? now - last : 0), now];
    }
    return ran / 2000;
}"""


def get_renderer_pids(browser: Browser) -> list[int]:
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return [process["id"] for process in processes if process["type"] == "renderer"]


@contextmanager
def throttle_processes(pids: list[int], factor: int) -> Iterator[None]:
    def run_duty_cycle() -> None:
        while factor > 1 and not stop_event.is_set():
            for signal_number, slices in ((signal.SIGSTOP, factor - 1), (signal.SIGCONT, 1)):
                for pid in pids:
                    with suppress(ProcessLookupError):
                        os.kill(pid, signal_number)
                time.sleep(slices * SLICE_SECONDS)

    stop_event, thread = threading.Event(), threading.Thread(target=run_duty_cycle)
    thread.start()
    try:
        yield
    finally:
        stop_event.set()
        thread.join()


def measure_case(browser: Browser, case: str, directory: str) -> str:
    size, guessed, slowdown = re.findall(r"(\d+)(g?)/?(\d*)", case)[0]
    document = generate_block(int(size), np.random.default_rng(int(size)), "direct", "seat")
    document |= {"confidence": "guessed"} if guessed else {}
    site, context = SimulatedCrew.from_document(document, scatter=AGED).site, browser.new_context(viewport=TABLET)
    context.set_default_timeout(600_000)
    with run_server(directory, create_supervisor_token(directory)) as server:
        tablet = Tablet(context, server.address.removesuffix("/"))
        tablet.open("/" + server.start_job(document, instrument=GAUGE), "supervisor").wait_until_offline_ready()
    tablet.page.close()  # the next page gets a new process, as when the app is reopened
    tablet = Tablet(context, tablet.address).open(tablet.job).wait_until_offline_ready()
    page, latencies, cpu = tablet.page, [], []
    pids = get_renderer_pids(browser)
    renderer_pid = max(pids, key=lambda pid: read_memory_mb(pid, "RssAnon"))
    with throttle_processes(pids, int(slowdown or 1)):
        memory, share = 0.0, page.workers[-1].evaluate(CPU_SHARE_SCRIPT)
        while (step := tablet.get_displayed_step())[0] != "done":
            reading = site.execute_step(Step(step[0], step[1], setting_flow=(step[2] or 0) / 3.6e6))
            tablet.type_reading(reading.entered.split()[0], None if step[0] == "shutoff" else reading.position)
            before = read_cpu_seconds(renderer_pid)
            latencies.append(page.evaluate(SUBMIT_LATENCY_SCRIPT) / 1000)
            cpu.append(read_cpu_seconds(renderer_pid) - before)
            memory = max(memory, read_memory_mb(renderer_pid, "RssAnon"))
        started, before = time.perf_counter(), read_cpu_seconds(renderer_pid)
        page.reload()
        tablet.get_displayed_step()
        last_step = time.perf_counter() - started
        tablet.wait_until_offline_ready()
        replanned = time.perf_counter() - started, read_cpu_seconds(renderer_pid) - before
    context.close()
    seconds = [*np.percentile(latencies, [50, 95, 100]), np.percentile(cpu, 95), last_step, *replanned]
    timings = " | ".join(f"{value:.2f}" for value in seconds)
    return f"| {case} | {len(latencies)} | {timings} | {memory:.0f} | {share:.2f} |"


if __name__ == "__main__":
    print("Times in s. CPU is that of all the page's threads, and memory its process's own (RssAnon).")
    print("Share is that of a core which the worker got: 1 on a quiet machine, and 0.25 at a quarter of the speed.")
    print("| Case | Readings | Median | p95 | Worst | CPU, p95 | Reopening: last step | Replanned | CPU | MB | Share |")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        for name in sys.argv[1:] or ("24", "60", "24/4", "60/4", "24g", "129"):
            with tempfile.TemporaryDirectory() as data:
                print(measure_case(chromium, name, data), flush=True)
        chromium.close()
