"""Test users, entry factories, and jobs with a simulated pass, for the tests and benchmarks."""

import base64
import io
import urllib.request
import uuid
from datetime import timedelta
from functools import cache

import numpy as np
from PIL import Image

from fieldapp.balancing.readings import ReadingKind
from fieldapp.balancing.simulation.rehearsal import simulate_pass
from fieldapp.jobs.entries.checklist import CHECKLIST
from fieldapp.storage.db.tables import get_utc_now
from fieldapp.storage.people import accounts
from tests.support.buildings import generate_block, make_building, make_pump, make_riser
from tests.support.crew import SimulatedCrew
from tests.support.service import PASSWORD, ApiClient, extract_pdf_pages, make_reading, to_reading_payload


def format_relative_date(days):
    return str(get_utc_now().date() + timedelta(days=days))


THREE_RISERS = make_building(
    make_pump(dp_kpa=20), make_riser("a", location="Cellar 1"), make_riser("b"), make_riser("c"), name="Three risers"
)
GAUGE = {
    "name": "Gauge",
    "serial": "S-17",
    "error_percent": 3,
    "error_kpa": 0.03,
    "calibrated_on": format_relative_date(-30),
}
STROKES = [[[100 + 8 * n, round(220 - (110 - n) * np.sin(n / 3))] for n in range(100)], [[900, 300]]]


class ApiUser(ApiClient):
    """An account with an API token and a cookie-based form client."""

    def __init__(self, app, name, role=None):
        with app.app_context():
            self.id = (accounts.find_account(name) or accounts.add_account(name, role or name, PASSWORD)).id
            super().__init__(app.test_client(), accounts.issue_token(name))
        self.name, self.browser = name, FormClient(app)

    def send(self, method, path, body=None, **options):
        headers = {"Authorization": f"Bearer {self.token}"}
        return self.client.open(f"/api/v1{path}", method=method, json=body, headers=headers, **options)

    def patch(self, path, **body):
        return self.send("PATCH", path, body)

    def sign_in_browser(self):
        assert self.browser.sign_in(self.name).status_code == 303
        return self.browser

    def post_entries(self, job, *entries):
        """Post `entries` to `job` in batches, and assert that all are stored."""
        for offset in range(0, len(entries), 200):
            receipts = self.post(f"{job}/entries", {"entries": entries[offset : offset + 200]}).json["receipts"]
            assert [receipt for receipt in receipts if receipt["status"] != "stored"] == []

    def get_protocol_text(self, job):
        return " ".join(extract_pdf_pages(self.get(f"{job}/protocol.pdf").data))


class FormClient:
    """A test client that retains cookies and adds the CSRF token to each form."""

    def __init__(self, app):
        self.client = app.test_client()
        self.get = self.client.get

    @property
    def csrf_token(self):
        return self.get("/login").text.split('name="csrf_token" value="')[1].split('"')[0]

    def post(self, path, **form):
        return self.client.post(path, data=form | {"csrf_token": self.csrf_token})

    def sign_in(self, name, password=PASSWORD):
        return self.post("/login", username=name, password=password)


def make_entry(kind, **fields):
    return {"id": str(uuid.uuid4()), "kind": kind, **fields}


def make_flow_reading(kind, valve, lph, position=2, **fields):
    return make_reading(kind, valve, value=lph, unit="l/h", position=position, **fields)


def make_finished_pass(**verified):
    """Return readings that set and verify THREE_RISERS. Each verified flow is the design flow, unless given in
    `verified`.
    """
    return [make_flow_reading("setting", v, 600) for v in "abc"] + [
        make_flow_reading("verify", v, verified.get(v, 600)) for v in "abc"
    ]


def make_signature(role, name="A. Name"):
    return make_entry("signature", role=role, name=name, strokes=STROKES)


@cache
def make_image(width=64, height=48, kind="JPEG"):
    """Return an encoded image with photo-like noise, so that its decoding time is realistic."""
    coarse = np.random.default_rng(0).integers(60, 220, (height // 8, width // 8, 3), dtype=np.uint8)
    Image.fromarray(coarse).resize((width, height), Image.BICUBIC).save(output := io.BytesIO(), kind)
    return output.getvalue()


def make_photo_entry(size=(64, 48), **fields):
    return make_entry("photo", photo=base64.b64encode(make_image(*size)).decode(), **fields)


def create_simulated_job(supervisor, crew, risers, photos=2, extra_entries=(), **fields):
    """Create a completed job and return its path. All risers are read first, one is blocked, and some are verified."""
    building = generate_block(risers, np.random.default_rng(risers), "radial", per_trunk=20 if risers > 24 else 8)
    building |= {"name": f"Simulated block of {risers} risers", "address": "Fűtő utca 12, Łódź"}
    names = [f"riser {n}" for n in range(1, risers + 1)]
    for n, section in enumerate(s for s in building["sections"] if s["id"] in names):
        section["location"] = f"Stair {n // 4 + 1}, cellar"
    site = (simulated := SimulatedCrew.from_document(building, blocked={"riser 2": 50} if risers > 3 else None)).site
    for name in names:
        site.take_reading(name)
    simulate_pass(simulated.building, simulated.gauge, site, stride=max(risers // 4, 1))
    for name in names[:: max(risers // 8, 2)]:
        site.take_reading(name, ReadingKind.VERIFY)
    details = {"client": "Invented cooperative", "order_number": "A-17", "crew": [crew.name]}
    job = supervisor.start_job(
        building, instruments=[supervisor.post("/instruments", GAUGE).json["id"]], **details | fields
    )
    for extra_entry in extra_entries:
        crew.post_entries(job, extra_entry)
    crew.post_entries(
        job,
        make_entry("checklist", checklist=dict.fromkeys(CHECKLIST, True)),
        make_entry("note", note="Every reading of this job is simulated."),
        *map(to_reading_payload, site.log),
        *(make_entry("lock", valve=name) for name in names),
        *(make_photo_entry((1600, 1200), valve=names[n % risers], note="The handwheel as left") for n in range(photos)),
        make_signature("technician"),
        make_signature("client"),
        make_entry("handin"),
    )
    return job


def fetch_url(url, headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, headers=headers), timeout=120) as reply:
        return reply.read()
