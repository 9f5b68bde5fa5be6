"""An app update loses no data, and the first release's app (`app-1.zip`) still works."""

import json
import shutil

import pytest

from fieldapp.server.pages import tablet_app
from tests.support.legacy_fixtures import FIXTURES
from tests.support.tablet import INSECURE_HOST, Tablet, save_check_reading

CURRENT_APP_DIRECTORY = tablet_app.APP_DIRECTORY
RESTORE_STORAGE = """async (dump) => {
  const request = indexedDB.open("fieldapp");
  await new Promise((resolve) => (request.onsuccess = resolve));
  const transaction = request.result.transaction(Object.keys(dump), "readwrite");
  for (const [name, rows] of Object.entries(dump)) {
    const store = transaction.objectStore(name);
    store.clear();
    for (const [key, value] of rows) store.put(value, store.keyPath ? undefined : key);
  }
  await new Promise((resolve) => (transaction.oncomplete = resolve));
}"""


@pytest.fixture
def serve_app(monkeypatch):
    def set_app_directory(directory):
        monkeypatch.setattr(tablet_app, "APP_DIRECTORY", directory)
        tablet_app.load_app_files.cache_clear()
        tablet_app.compute_app_version.cache_clear()

    yield set_app_directory
    set_app_directory(CURRENT_APP_DIRECTORY)


@pytest.mark.parametrize("host", ["127.0.0.1", INSECURE_HOST], ids=["secure origin", "plain HTTP"])
def test_update_preserves_jobs_and_queue(host, tablet_factory, server, job, fetch_readings, serve_app, tmp_path):
    tablet = tablet_factory()
    tablet.address = server.get_url(host)
    tablet.open(job, "anna")
    if host != INSECURE_HOST:
        tablet.wait_until_installed()
    tablet.context.clear_cookies()  # so that the entry stays queued
    save_check_reading(tablet)
    with (shutil.copytree(CURRENT_APP_DIRECTORY, tmp_path / "newer") / "main.js").open("a") as script:
        script.write("window.isNewer = true;\n")
    serve_app(tmp_path / "newer")
    tablet.click_control("Jobs")
    tablet.click_control("Send")
    tablet.expect_text("A new version of the app is ready.")
    server.stop()

    tablet = Tablet(tablet.context, tablet.address).open(job)
    assert tablet.page.evaluate("window.isNewer")
    tablet.expect_unsent(1)
    server.start()
    tablet.click_control("Send")
    tablet.click_control("Sign in")
    tablet.sign_in("anna")
    tablet.expect_unsent(0)
    assert len(fetch_readings()) == 1


def test_app_opens_storage_format_1_offline_and_delivers_its_queue(tablet_factory, server, job, fetch_readings):
    """The dump is the IndexedDB of the app that wrote format 1, which showed this step and a target of 6.23 kPa."""
    tablet = tablet_factory().open(job, "anna")
    tablet.wait_until_installed()
    user_id = tablet.page.evaluate("JSON.parse(localStorage['fieldapp-user']).id")
    text = (FIXTURES / "tablet-storage-1.json").read_text(encoding="utf-8")
    dumped_user_id, dumped_job_id = json.loads(text)["jobs"][0][0]
    dump = json.loads(text.replace(dumped_user_id, user_id).replace(dumped_job_id, job.split("/")[-1]))
    tablet.page.goto(f"{tablet.address}/healthz")
    tablet.page.evaluate(RESTORE_STORAGE, dump)
    tablet.page.close()
    server.stop()

    tablet = Tablet(tablet.context, tablet.address).open(job)
    assert tablet.wait_for_step() == ["shutoff", "riser 1"]
    tablet.expect_unsent(1)
    tablet.navigate_to("read", "riser 3", "setting")
    tablet.type_reading(position=2.35)
    assert float(tablet.page.inner_text(".targets strong")) == pytest.approx(6.23, rel=0.005)
    tablet.type_reading(62.3)
    tablet.page.keyboard.press("Enter")
    tablet.expect_text("is expected. Check the figure")
    server.start()
    tablet.click_control("Send")
    tablet.expect_unsent(0)
    queued = dump["queue"][0][1]["entry"]
    assert [{key: reading[key] for key in queued} for reading in fetch_readings()] == [queued]
    assert tablet.errors == []
