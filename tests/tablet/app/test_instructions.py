"""Step instructions for a user who does not know the method. The sites are simulated."""

import pytest
from playwright.sync_api import expect

from fieldapp.balancing.readings import ReadingKind
from tests.support.buildings import index_by, make_building, make_pump, make_riser
from tests.support.office import THREE_RISERS, make_finished_pass, make_image
from tests.support.service import make_reading
from tests.support.tablet import PHONE, create_site, make_small_block

PHOTO = {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": make_image(64, 48)}
THUMBNAIL_LOADED_SCRIPT = (
    "() => [...document.querySelectorAll('.thumbnail img')].map((image) => image.naturalWidth).join() === '64'"
)


def advance_to_set_step(tablet, site):
    while tablet.wait_for_step()[0] != "set":
        tablet.perform_steps(site, 1)
    return tablet.wait_for_step()[1]


@pytest.mark.parametrize("start", [-0.4, 0.6])
def test_following_instructions_converges_from_wrong_position(tablet, fetch_readings, start):
    """The fitter follows only the text. With taps across the seat, pressure and flow change in opposite directions."""
    site, page = create_site(make_small_block()), tablet.page
    valve, target = advance_to_set_step(tablet, site), tablet.get_displayed_step()[2]
    planned = float(page.text_content(".handwheel"))
    expect(page.locator(".instruction")).to_have_text(f"Turn to {planned:g}, then read again")
    expect(page.locator(".flows")).to_have_text(f"Setting flow{target:.0f} l/hDesign flow600 l/h")
    tablet.expect_text("They differ because setting the other valves")

    def read_at_position(position):
        site.turn_valve(valve, position)
        tablet.type_reading(site.take_reading(valve).entered.split()[0])
        return page.inner_text(".instruction").strip()

    tablet.type_reading(position=(position := round(planned + start, 1)))
    assert read_at_position(position).startswith("Open" if start < 0 else "Close")
    assert (page.locator(".needle").bounding_box()["x"] < page.locator(".scale b").bounding_box()["x"]) == (start < 0)
    tablet.click_control("It is at")
    expect(page.locator("[name=value]")).to_have_value("")  # it was read at another position
    assert read_at_position(position := float(page.input_value("[name=position]"))) == "Good"
    assert site.compute_true_flows()[site.compiled.circuit.index[valve]] * 3.6e6 == pytest.approx(target, rel=0.08)
    tablet.save_reading()
    tablet.expect_unsent(0)
    assert (fetch_readings()[-1]["kind"], fetch_readings()[-1]["position"]) == ("setting", position)


def test_catalogued_riser_needs_four_taps_besides_value_entry(open_job, job, fetch_readings):
    tablet, site = open_job(job, viewport=PHONE), create_site(make_small_block())
    page = tablet.page
    for kind in (ReadingKind.CHECK, ReadingKind.SHUTOFF, ReadingKind.SETTING):
        assert tablet.wait_for_step()[1] == "riser 1"
        if kind == ReadingKind.SETTING:
            expect(page.get_by_text("design 600 l/h")).to_be_in_viewport()
            site.turn_valve("riser 1", float(page.text_content(".handwheel")))
            page.tap(".wheel button")
        page.keyboard.type(site.take_reading("riser 1", kind).entered.split()[0])
        form = page.query_selector("form.reading")
        page.tap(".reading .main")
        page.wait_for_function("form => !form.isConnected", arg=form)
    tablet.expect_unsent(0)
    assert [(r["kind"], r["position"]) for r in fetch_readings()] == [(r.kind, r.position) for r in site.log]


def test_fully_open_undersupplied_valve_is_not_instructed_to_open(tablet):
    tablet.navigate_to("read", "riser 3", "setting")
    tablet.type_reading(0.3, 4)
    expect(tablet.page.locator(".instruction")).to_have_text("It opens no further")


def test_checklist_and_gauge_help_appear_at_first_valve_without_blocking(open_job, job):
    tablet, site = open_job(job, viewport=PHONE), create_site(make_small_block())
    page, (_, first) = tablet.page, tablet.wait_for_step()
    for selector in ("[name=value]", ".reading .main", ".shortcuts"):
        expect(page.locator(selector)).to_be_in_viewport(ratio=1)
    expect(page.locator("[name=value]")).to_be_focused()
    for expected_text in ("thermostats", "vented", "strainers", "fixed mode"):
        expect(page.locator(".checklist")).to_contain_text(expected_text)
    tablet.click_control("Gauge help")
    for expected_text in ("Connect.", "Vent.", "Zero.", "Close slowly, by hand"):
        expect(page.get_by_text(expected_text)).to_be_in_viewport()
    while tablet.wait_for_step()[1] == first:
        tablet.perform_steps(site, 1)
    expect(page.get_by_text("Connect.")).to_be_hidden()
    tablet.perform_steps(site, 1)
    tablet.wait_for_step()
    expect(page.locator(".checklist")).to_have_count(0)


def test_skip_reason_and_photo_persist_across_offline_reload(tablet, server, api, job, fetch_readings):
    page, (_, valve) = tablet.page, tablet.wait_for_step()
    tablet.wait_until_installed()
    server.stop()
    tablet.click_control("Cannot do it")
    expect(page.locator(".reasons label")).to_have_text(["Seized", "No access", "Leaking", "Not found"])
    page.get_by_label("Leaking").check()
    page.fill("[name=note]", "at the gland")
    page.get_by_label("Choose photos").set_input_files([PHOTO, PHOTO])
    expect(page.locator(".thumbnail")).to_have_count(2)
    tablet.click_control("Remove")
    page.reload()
    page.wait_for_function(THUMBNAIL_LOADED_SCRIPT)
    tablet.click_control("Save")
    assert tablet.wait_for_step()[1] != valve
    tablet.navigate_to("valve", valve)
    page.wait_for_function(THUMBNAIL_LOADED_SCRIPT)  # from the queue
    server.start()
    tablet.click_control("Send")
    tablet.expect_unsent(0)
    tablet.navigate_to("notes")
    page.wait_for_function(THUMBNAIL_LOADED_SCRIPT)  # from the server
    assert [(r["kind"], r["valve"], r["note"]) for r in fetch_readings()] == [("skip", valve, "Leaking: at the gland")]
    assert [(e["kind"], e["valve"]) for e in api.get(f"{job}/entries").json["entries"]] == [("photo", valve)]


def test_signature_draft_persists_across_reload_but_not_result_change(open_job, job_factory, api):
    job = job_factory(THREE_RISERS)
    api.post(f"{job}/entries", {"entries": make_finished_pass()})
    tablet = open_job(job)

    def draw_and_reload(role):
        tablet.navigate_to("sign", role)
        tablet.page.fill("[name=signer]", "Łucja Fűtő")
        tablet.draw_signature()
        tablet.page.reload()
        tablet.expect_text("It is not saved yet.")

    draw_and_reload("technician")
    tablet.click_control("Save the signature")
    tablet.expect_text("✓ signed")
    draw_and_reload("client")
    tablet.navigate_to("progress")
    api.post(f"{job}/readings", make_reading("verify", "b", value=777, unit="l/h", position=2))
    tablet.click_control("Send")
    tablet.expect_text("777")
    tablet.navigate_to("sign", "client")
    expect(tablet.page.locator("[name=signer]")).to_have_value("Łucja Fűtő")
    tablet.click_control("Save the signature")
    tablet.expect_text("sign in the box")
    tablet.draw_signature()
    tablet.click_control("Save the signature")
    tablet.expect_text("Saved: signature")
    tablet.expect_unsent(0)
    signed = index_by("role", api.get(f"{job}/entries").json["entries"])
    assert signed["technician"]["strokes"] == signed["client"]["strokes"] != []


def test_orifice_valve_with_only_kvs_accepts_position(open_job, job_factory, api):
    types = {"Plain": {"kvs": 5, "signal_kv": 4}}
    job = job_factory(
        make_building(
            make_pump(dp_kpa=20), make_riser("a", valve="Plain"), make_riser("b", valve="Plain"), valve_types=types
        )
    )
    tablet = open_job(job)
    tablet.navigate_to("read", "a", "setting")
    expect(tablet.page.locator(".instruction")).to_have_text("Close it slowly, and watch the gauge")
    tablet.save_reading(tablet.page.inner_text(".targets strong"), 2.5)
    tablet.navigate_to("valve", "a")
    tablet.expect_text("Position: 2.5")
    tablet.expect_unsent(0)
    assert [(r["kind"], r["position"]) for r in api.get(f"{job}/readings").json["readings"]] == [
        (ReadingKind.SETTING, 2.5)
    ]


def test_another_crews_reading_that_changes_the_flow_or_the_step_is_announced(tablet, api, job):
    page, site = tablet.page, create_site(make_small_block())
    valve, before = advance_to_set_step(tablet, site), tablet.get_displayed_step()[2]
    tablet.type_reading(position=2)
    api.post(f"{job}/readings", make_reading("skip", "riser 3", note="Locked"))
    after = api.get(f"{job}/next").json["setting_flow_lph"]
    assert after != pytest.approx(before, rel=0.01)
    tablet.click_control("Send")
    tablet.expect_text(f"The plan has changed: the flow to set is now {after:.0f} l/h.")
    assert tablet.get_displayed_step()[2] == before  # the displayed step does not change during input
    tablet.click_control("Show the new step")
    expect(page.locator(".flows dd").first).to_have_text(f"{after:.0f} l/h")
    expect(page.locator("[name=position]")).to_have_value("2")

    tablet.click_control("Clear")
    page.reload()
    tablet.wait_for_step()
    api.post(f"{job}/readings", make_reading("skip", valve, note="Seized"))
    tablet.click_control("Send")
    tablet.expect_text("The plan has changed, and has another step next.")
    assert tablet.wait_for_step()[1] != valve
    tablet.click_control("Stay at the step before")
    expect(page.locator("h1")).to_have_text(valve)
