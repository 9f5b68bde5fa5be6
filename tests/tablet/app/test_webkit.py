"""The main offline scenario in a real WebKit, which is not identical to Safari: see docs/tablet.md."""

import pytest

from fieldapp.balancing.readings import ReadingKind
from tests.support.service import PASSWORD, to_reading_payload
from tests.support.tablet import create_site, make_small_block
from tests.support.webkit import ENTER, launch_webkit

STEP_DATASET_SCRIPT = "(marked => marked && { ...marked.dataset })(document.querySelector('[data-action]'))"
UNSENT_COUNT_SCRIPT = "document.getElementById('unsent')?.textContent === 'Unsent: {}'"


@pytest.fixture
def engine():
    """Overrides the default fixture to enable the real engine."""


@pytest.fixture
def browser(find_program, tmp_path):
    with launch_webkit(find_program("WebKitWebDriver"), find_program("Xvfb"), tmp_path) as browser:
        yield browser


@pytest.mark.slow
def test_full_offline_pass_with_reload_matches_server(browser, server, api, job_factory, job, fetch_readings):
    reference_job, site = job_factory(make_small_block()), create_site(make_small_block())
    browser.send_command("/url", url=f"{server.get_url()}/field/#{job}")
    browser.type_text("[name=username]", "anna")
    browser.type_text("[name=password]", PASSWORD + ENTER)
    browser.find_element("[data-offline-ready]")
    server.stop()

    while True:
        if len(site.log) == 2:
            browser.send_command("/refresh")
        displayed, step = browser.wait_for(STEP_DATASET_SCRIPT), api.get(f"{reference_job}/next").json
        assert (displayed["action"], displayed["valve"] or None) == (step["action"], step["valve"])
        if step["action"] == "done":
            break
        if step["action"] == "set":
            assert float(displayed["settingFlowLph"]) == pytest.approx(step["setting_flow_lph"], rel=1e-5)
            reading = site.set_flow(step["valve"], step["setting_flow_lph"] / 3.6e6)
        else:
            reading = site.take_reading(step["valve"], ReadingKind(step["action"]))
        api.post(f"{reference_job}/readings", to_reading_payload(reading))
        if step["action"] != "shutoff":
            browser.type_text("[name=position]", str(reading.position))
        browser.type_text("[name=value]", reading.entered.split()[0] + ENTER)
        is_saved_script, confirmation_script = (
            UNSENT_COUNT_SCRIPT.format(len(site.log)),
            "document.querySelector('form.reading .notice')",
        )
        if browser.wait_for(f"{is_saved_script} ? 'saved' : {confirmation_script} && 'queried'") == "queried":
            browser.send_command(f"/element/{browser.find_element('[name=value]')}/value", text=ENTER)
            browser.wait_for(is_saved_script)

    assert {reading.valve for reading in site.log if reading.kind == ReadingKind.SETTING} >= {
        "riser 1",
        "riser 2",
        "riser 3",
    }
    server.start()
    browser.send_command(f"/element/{browser.find_element('button.send')}/click")
    browser.wait_for(UNSENT_COUNT_SCRIPT.format(0))
    assert [(r["kind"], r["valve"], r["value"]) for r in fetch_readings()] == [
        (r.kind, r.valve, float(r.entered.split()[0])) for r in site.log
    ]
