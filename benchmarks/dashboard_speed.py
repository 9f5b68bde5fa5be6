"""Response time of the dashboard with 1,000 jobs, on a real server with SQLite."""

import tempfile
import time
from pathlib import Path

import numpy as np

from fieldapp.server.app import create_app
from tests.support.office import THREE_RISERS, ApiUser, fetch_url, format_relative_date, make_entry, make_finished_pass
from tests.support.service import run_server

JOB_COUNT, RUN_COUNT = 1000, 50
VIEWS = {
    "First page": "",
    "Last page": "?offset=950",
    "Search": "?search=block+7",
    "Filters": "?attention=1&crew=fitter+3",
}


def create_jobs(supervisor: ApiUser, crews: list[ApiUser]) -> None:
    """Create `JOB_COUNT` jobs, each with its own building: 10 % in review, 10 % in progress and 80 % planned."""
    for n in range(JOB_COUNT):
        crew, due = crews[n % len(crews)], format_relative_date(n % 200 - 20)
        details = {"client": f"Client {n % 40}", "order_number": f"A-{n}", "due_on": due, "crew": [crew.name]}
        job = supervisor.start_job(THREE_RISERS | {"name": f"Block {n}"}, **details)
        if n % 10 < 2:
            crew.post_entries(
                job, *(make_finished_pass()[:2] if n % 10 else [*make_finished_pass(b=700), make_entry("handin")])
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data:
        app = create_app(Path(data))
        office = ApiUser(app, "supervisor")
        create_jobs(office, [ApiUser(app, f"fitter {n}", "technician") for n in range(7)])
        cookie = {"Cookie": f"http_session={office.sign_in_browser().client.get_cookie('http_session').value}"}
        print(f"| View | Jobs shown | First, ms | Median of {RUN_COUNT}, ms | Worst, ms |")
        with run_server(data) as server:
            for name, query in VIEWS.items():
                times = []
                for _ in range(1 + RUN_COUNT):
                    started = time.perf_counter()
                    page = fetch_url(server.address + query, cookie)
                    times.append(1000 * (time.perf_counter() - started))
                row_count = page.count(b'scope="row"')
                assert row_count, "the page lists no job"
                print(f"| {name} | {row_count} | {times[0]:.0f} | {np.median(times[1:]):.0f} | {max(times[1:]):.0f} |")
