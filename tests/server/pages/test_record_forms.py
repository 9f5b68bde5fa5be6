"""Presets and temperatures on the server-rendered pages, in a browser without JavaScript."""

import uuid

import pytest
from playwright.sync_api import expect

from tests.support.buildings import load_example
from tests.support.service import PASSWORD, extract_pdf_pages


@pytest.fixture
def job(supervisor, technician):
    return supervisor.start_job(load_example("mixed-block"), crew=[technician.name])


def test_technician_records_presets_by_flat_and_temperatures(chromium, base_url, technician, job):
    with chromium.new_context(base_url=base_url, java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(f"{job}/step")
        page.fill("[name=username]", technician.name)
        page.fill("[name=password]", PASSWORD)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Radiators to preset first: 6").click()
        page.get_by_role("link", name="Flat 1").click()
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_role("alert")).to_contain_text("Say what was done")
        page.get_by_role("button", name="All are set").click()
        page.get_by_role("link", name="Flat 2").click()
        page.get_by_label("bedroom: preset 3").select_option("set")
        page.get_by_role("button", name="No access").click()
        expect(page.locator("li", has_text="Flat 2")).to_contain_text("1 of 2 radiators set · ⊘ no access")

        page.get_by_role("link", name="Enter a reading").click()
        page.get_by_role("link", name="Record the temperatures").click()
        page.select_option("[name=valve]", "riser 2")
        page.fill("[name=supply_c]", "69,5")
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_role("alert")).to_contain_text("from 0 to 150")
        page.fill("[name=return_c]", "50")
        page.get_by_role("button", name="Save").click()
        expect(page.locator("li", has_text="riser 2")).to_contain_text("19.5 K")
    assert "Radiators set: 3 of 6. No access: 1." in " ".join(
        extract_pdf_pages(technician.get(f"{job}/protocol.pdf").data)
    )


def test_a_form_that_is_sent_twice_is_stored_once(technician, job):
    browser, form = (
        technician.sign_in_browser(),
        {"id": str(uuid.uuid4()), "valve": "riser 2", "supply_c": "70", "return_c": "50"},
    )
    assert [browser.post(f"{job}/temperatures", **form).status_code for _ in range(2)] == [303, 303]
    assert len(technician.get(f"{job}/entries").json["entries"]) == 1
    assert browser.get(f"{job}/presets?flat=9").status_code == 404
