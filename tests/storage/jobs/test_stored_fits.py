"""Persisted fits avoid refitting after a restart and change no response."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

from fieldapp.balancing.cache import compute_fingerprint
from fieldapp.balancing.estimation import gauss_newton
from fieldapp.balancing.job import clear_caches
from fieldapp.spreadsheets.building_source import read_building
from fieldapp.storage.jobs import serialization, stored_fits
from tests.support.buildings import load_example
from tests.support.service import make_reading

BUILDING = load_example("ring-main")


def make_readings(count, first=0):
    return [make_reading(valve=f"riser {n % 5 + 1}", value=1.5 + n / 97) for n in range(first, first + count)]


def fetch_responses_after_restart(api, job):
    clear_caches()
    return [api.get(f"{job}/{path}").data for path in ("next", "results", "plan")]


@pytest.fixture
def fit_directory(store):
    return store.directory / "fits"


@pytest.fixture
def fit_calls(monkeypatch):
    """A list that gains one item for each computed fit."""
    clear_caches()
    calls, refine = [], gauss_newton._refine_fit
    monkeypatch.setattr(gauss_newton, "_refine_fit", lambda *arguments: calls.append(1) or refine(*arguments))
    return calls


@pytest.mark.parametrize(
    "document", [BUILDING, load_example("block-16") | {"confidence": "guessed"}], ids=["drawn", "guessed"]
)
def test_restart_reuses_stored_fits_and_gives_same_responses(api, fit_directory, fit_calls, document, caplog):
    job = api.start_job(document)
    for step in api.get(f"{job}/plan").json["steps"][:7]:
        fields = {"value": 1.03 * step["setting_flow_lph"], "unit": "l/h", "position": step["position"]}
        assert api.post(f"{job}/readings", make_reading("setting", step["valve"], **fields)).status_code == 201
    fit_calls.clear()
    stored = fetch_responses_after_restart(api, job)
    assert not fit_calls and "not stored" not in caplog.text
    shutil.rmtree(fit_directory)
    assert fetch_responses_after_restart(api, job) == stored and fit_calls


@pytest.mark.parametrize(
    "damage",
    [
        lambda data, _: data[:-9] + b"\x55" + data[-8:],
        lambda data, _: data[:100],
        lambda *_: b"",
        lambda _, other: other,
    ],
    ids=["a byte", "torn", "empty", "another's"],
)
def test_corrupt_fit_file_is_recomputed_and_replaced(api, fit_directory, fit_calls, damage):
    api.post(f"{(job := api.start_job(BUILDING))}/entries", {"entries": make_readings(7)})
    expected, files = (
        fetch_responses_after_restart(api, job),
        {path: path.read_bytes() for path in fit_directory.glob("*/*")},
    )
    for path, other in zip(files, np.roll(list(files), 1), strict=True):
        path.write_bytes(damage(files[path], files[other]))
    for is_fitted in (True, False):
        fit_calls.clear()
        assert fetch_responses_after_restart(api, job) == expected and bool(fit_calls) == is_fitted


def test_fits_are_not_reused_with_other_version_or_secret_key(app, api, fit_calls, monkeypatch):
    api.post(f"{(job := api.start_job(BUILDING))}/entries", {"entries": make_readings(3)})
    expected = fetch_responses_after_restart(api, job)
    for change in ((stored_fits, "compute_engine_version", lambda: "newer"), (app, "secret_key", "another")):
        monkeypatch.setattr(*change)
        fit_calls.clear()
        assert fetch_responses_after_restart(api, job) == expected and fit_calls


def test_unwritable_fit_directory_does_not_prevent_estimation(api, fit_directory):
    fit_directory.parent.mkdir(exist_ok=True)  # it exists at this point only with SQLite
    fit_directory.write_text("in the way")
    job = api.start_job(BUILDING)
    assert api.post(f"{job}/readings", make_reading()).status_code == 201
    assert "no_estimate" not in api.get(f"{job}/results").text


def test_job_retains_only_fits_needed_for_latest_fit(api, fit_directory):
    job = api.start_job(BUILDING)
    for payload in make_readings(22):
        api.post(f"{job}/readings", payload)
    assert (
        3 <= sum(path.stat().st_size > 4096 for path in fit_directory.glob("*/*")) <= 5
    )  # of 22, 20, 16, 8 and 4 readings


def test_oldest_jobs_are_evicted_when_size_limit_is_exceeded(app, api, fit_directory):
    clear_caches()
    app.config["STORED_FITS_MB"] = 1
    jobs = [api.start_job(BUILDING) for _ in range(12)]
    for job in jobs:
        api.post(f"{job}/entries", {"entries": make_readings(31)})
        assert sum(path.stat().st_size for path in fit_directory.glob("*/*")) <= 2**20
    is_retained = [(fit_directory / job.rpartition("/")[2]).exists() for job in jobs]
    assert is_retained == sorted(is_retained) and (is_retained[0], is_retained[-1]) == (False, True)


def test_unpack_rejects_types_outside_allowlist():
    for name in (b"subprocess:Popen", b"fieldapp.balancing.job:clear_caches", b"fieldapp.balancing.job:Job"):
        with pytest.raises(TypeError, match="not an enum or dataclass of the numerical core"):
            serialization.deserialize_value(b'["%s"]\n' % name)


def test_a_building_has_the_same_fingerprint_in_another_process():
    code = "from fieldapp.balancing.cache import *; from fieldapp.spreadsheets.building_source import *; import sys\n"
    code += f"print(compute_fingerprint(read_building({BUILDING!r})))"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert (
        output.strip()
        == compute_fingerprint(read_building(BUILDING))
        != compute_fingerprint(read_building(load_example("block-16")))
    )
