"""The verification round on the tablet, and the provenance of readings."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.office import GAUGE, THREE_RISERS, make_finished_pass
from tests.support.service import extract_pdf_pages, make_reading


def patch_job(api, job, **fields):
    assert (
        api.client.patch(f"/api/v1{job}", json=fields, headers={"Authorization": f"Bearer {api.token}"}).status_code
        == 200
    )


def post_job_entries(api, job, *entries):
    assert {receipt["status"] for receipt in api.post(f"{job}/entries", {"entries": entries}).json["receipts"]} == {
        "stored"
    }


@pytest.fixture
def job(job_factory):
    return job_factory(THREE_RISERS)


def save_verification(tablet, lph=600):
    _, valve = tablet.wait_for_step()
    tablet.page.select_option("[name=unit]", "l/h")
    tablet.save_reading(lph, 2)
    return valve


@pytest.mark.parametrize("required", [True, False])
def test_verification_round_follows_walking_order_offline(open_job, api, job, server, required):
    patch_job(api, job, verify_percent=100 * required)
    post_job_entries(api, job, *make_finished_pass()[:3])
    tablet = open_job(job)
    server.stop()
    if not required:
        tablet.click_control("Verify every riser")
        tablet.expect_text("Risers left in this round: 3")
    assert [save_verification(tablet) for _ in "abc"] == ["a", "b", "c"]
    server.start()
    tablet.click_control("Send")
    expect(tablet.page.locator("h1")).to_have_text("Nothing is left to verify")


def test_skipped_riser_is_counted_as_still_to_be_verified(open_job, api, job):
    post_job_entries(
        api, job, make_reading("skip", "b", note="Locked"), *(r for r in make_finished_pass() if r["valve"] != "b")
    )
    tablet = open_job(job)
    expect(tablet.page.locator("h1")).to_have_text("Still to be verified: 1")
    tablet.expect_text("Not read yet")
    tablet.navigate_to("sign", "client")
    tablet.expect_text("apart from the open defects")


def test_offline_witness_selections_appear_in_protocol(open_job, api, job, server):
    post_job_entries(api, job, *make_finished_pass())
    tablet = open_job(job)
    server.stop()
    tablet.click_control("A witness picks risers")
    tablet.click_control("Save")
    tablet.expect_text("Give the witness's name")
    tablet.page.fill("[name=witness]", "W. Ness")
    for n in (2, 0):
        tablet.page.check(f"[name=riser{n}]")
    tablet.click_control("Save")
    tablet.expect_text("W. Ness has picked this riser")
    assert [save_verification(tablet, 612), save_verification(tablet, 594)] == ["a", "c"]
    server.start()
    tablet.click_control("Send")
    tablet.expect_unsent(0)
    text = " ".join(extract_pdf_pages(api.get(f"{job}/protocol.pdf").data))
    assert re.findall(r"(\w) W. Ness 600 ± \d+ measured (\d+) l/h", text) == [("a", "612"), ("c", "594")]


def test_reading_records_its_gauge_and_retype_records_its_reason(open_job, api, job, server, fetch_readings):
    first, second = (api.post("/instruments", GAUGE | {"serial": serial}).json["id"] for serial in "12")
    patch_job(api, job, instruments=[first, second])
    tablet = open_job(job)
    server.stop()
    tablet.page.select_option("[name=instrument]", second)
    for valve, reason in (("a", "replaced"), ("b", "misnamed")):
        tablet.navigate_to("read", valve, "check")
        tablet.save_reading(2, 4)
        tablet.navigate_to("read", valve, "retype")
        tablet.page.select_option("[name=valve_type]", "STAD PN20 DN25")
        tablet.page.select_option("[name=why]", reason)
        tablet.click_control("Save")
        tablet.wait_for_step()
    patch_job(api, job, instruments=[first])
    server.start()
    tablet.click_control("Send")
    tablet.expect_unsent(0)
    assert [[snapshot["serial"] for snapshot in r["gauge"]["instruments"]] for r in fetch_readings()[::2]] == [
        ["2"],
        ["2"],
    ]
    assert [r["replacement"] for r in fetch_readings()[1::2]] == [True, False]
