"""Working through a job online. The sites are simulated."""

import pytest
from playwright.sync_api import expect

from fieldapp.balancing.readings import ReadingKind
from tests.support.buildings import index_by, load_example
from tests.support.service import extract_pdf_pages
from tests.support.tablet import create_site, make_small_block


@pytest.mark.slow
def test_full_online_job_ends_within_tolerance_and_appears_in_protocol(tablet, api, job, fetch_readings):
    site, page = create_site(make_small_block()), tablet.page
    for box in page.locator(".checklist").get_by_role("checkbox").all():
        box.check()
    tablet.click_control("Record the checklist")
    tablet.expect_text("Saved: checklist")

    completed = tablet.perform_steps(site)
    assert {action for action, _ in completed} == {"check", "shutoff", "set"}
    risers = site.compiled.topology.risers
    assert site.compute_true_flows()[risers] == pytest.approx(site.compiled.topology.design[risers], rel=0.1)
    tablet.navigate_to("read", "riser 2", "verify")
    verified = site.take_reading("riser 2", ReadingKind.VERIFY)
    tablet.type_reading(verified.entered.split()[0])
    tablet.expect_text("within tolerance")
    tablet.save_reading()

    tablet.navigate_to("sign", "client")
    page.fill("[name=signer]", "Łucja Fűtő")
    tablet.draw_signature()
    tablet.click_control("Save the signature")
    tablet.click_control("Hand in for review")
    expect(page.locator(".chip")).to_have_text("in review")
    tablet.expect_unsent(0)

    assert [(r["kind"], r["valve"], r["value"], r["position"], r["user"]) for r in fetch_readings()[1:]] == [
        (r.kind, r.valve, float(r.entered.split()[0]), r.position, "anna") for r in site.log
    ]
    # The checklist item answers the question
    assert (fetch_readings()[0]["topic"], fetch_readings()[0]["answer"]) == ("thermostats", "open")
    assert api.get(job).json["state"] == "in_review"
    assert index_by("valve", api.get(f"{job}/results").json["valves"])["riser 2"]["basis"] == "measured"
    protocol = " ".join(extract_pdf_pages(api.get(f"{job}/protocol.pdf").data))
    assert "Łucja Fűtő" in protocol
    assert index_by("kind", api.get(f"{job}/entries").json["entries"])["checklist"]["checklist"]["vented"] is True


def test_target_depends_on_position_and_entered_value_shows_deviation(tablet, api, job):
    """STAD DN20 has Kv 1.90 at 2 turns and 3.87 at 3, so Δp = 100 kPa · 0.978 · (flow / Kv)²."""
    flow = index_by("valve", api.get(f"{job}/plan").json["steps"])["riser 1"]["setting_flow_lph"]
    tablet.navigate_to("read", "riser 1", "setting")
    tablet.expect_text("Stair A, under the kitchen")
    for position, kv in ((2, 1.90), (3, 3.87)):
        tablet.type_reading(position=position)
        displayed = float(tablet.page.inner_text(".targets strong"))
        assert displayed == pytest.approx(97.77 * (flow / 1000 / kv) ** 2, rel=0.005)
    tablet.type_reading(displayed)
    expect(tablet.page.locator(".instruction")).to_have_text("Good")
    tablet.type_reading(round(displayed * 1.44, 3))
    expect(tablet.page.locator(".live")).to_contain_text("+20\u00a0% from the target")
    expect(tablet.page.locator(".instruction")).to_contain_text("Close")


def test_comma_point_and_on_screen_keys_give_same_number(tablet, fetch_readings):
    for text in ("2,5", "2.5"):
        tablet.navigate_to("read", "riser 1", "check")
        tablet.save_reading(text)
    tablet.navigate_to("read", "riser 1", "check")
    tablet.page.keyboard.type("2")
    tablet.click_control("Decimal mark")
    tablet.page.keyboard.type("5")
    tablet.click_control("Minus sign")
    assert tablet.save_reading()  # a negative value requires confirmation
    tablet.expect_text("the hoses may be swapped")
    assert tablet.wait_for_step() == ["check", "riser 1"]
    assert [reading["value"] for reading in fetch_readings()] == [2.5, 2.5, -2.5]


def test_misplaced_decimal_mark_requires_confirmation_and_plausible_value_does_not(tablet, fetch_readings):
    expected = float(tablet.page.inner_text(".targets strong"))
    tablet.type_reading(round(10 * expected, 2))
    tablet.page.keyboard.press("Enter")
    tablet.expect_text("Not saved yet.")
    assert fetch_readings() == []
    assert not tablet.save_reading(expected)
    tablet.wait_for_step()
    assert [reading["value"] for reading in fetch_readings()] == [expected]


def test_client_validation_rejects_input_that_server_would_reject(tablet):
    tablet.navigate_to("read", "riser 1", "setting")
    for value, position, expected_error in (
        ("5", "", "Give the handwheel's position."),
        ("5", "4.5", "The handwheel ends at 4."),
        ("5..2", "2", "Type a number, such as 2.5."),
        ("99999999", "2", "No heating plant gives that much."),
    ):
        tablet.type_reading(value, position)
        tablet.page.keyboard.press("Enter")
        tablet.expect_text(expected_error)
    assert tablet.page.locator(".confirmation").count() == 0


def test_selected_unit_persists(tablet, fetch_readings):
    in_kpa = float(tablet.page.inner_text(".targets strong"))
    tablet.page.select_option("[name=unit]", "mbar")
    assert float(tablet.page.inner_text(".targets strong")) == pytest.approx(10 * in_kpa)
    tablet.save_reading(round(10 * in_kpa, 1))
    tablet.wait_for_step()
    tablet.page.reload()
    expect(tablet.page.locator("[name=unit]")).to_have_value("mbar")
    assert fetch_readings()[0]["unit"] == "mbar"


def test_correction_skip_retype_pump_and_lock_entries_are_stored(tablet, api, job, fetch_readings):
    page = tablet.page
    tablet.navigate_to("read", "riser 1", "setting")
    page.get_by_label("I have locked the memory stop").check()
    tablet.save_reading(9, 2)
    tablet.click_control("Correct")
    expect(page.locator("[name=value]")).to_have_value("9")
    tablet.save_reading(9.5)
    tablet.navigate_to("read", "riser 2", "skip")
    tablet.click_control("Save")
    tablet.expect_text("Say why the valve is skipped.")
    page.fill("[name=note]", "<b>Locked</b> cellar")
    tablet.save_reading()
    tablet.navigate_to("read", "riser 3", "retype")
    page.select_option("[name=valve_type]", "STAD PN20 DN25")
    tablet.click_control("Save")
    tablet.wait_for_step()
    tablet.navigate_to("read", "pump", "pump")
    tablet.save_reading(90)
    tablet.wait_for_step()
    tablet.navigate_to("valve", "riser 3")
    tablet.expect_text("STAD PN20 DN25")
    tablet.navigate_to("valve", "riser 2")
    tablet.expect_text("<b>Locked</b> cellar")

    first, correction, skip, retype, pump = fetch_readings()
    assert (correction["corrects"], correction["value"]) == (first["id"], 9.5)
    assert (skip["kind"], retype["valve_type"]) == ("skip", "STAD PN20 DN25")
    assert (pump["mode"], pump["setting"]) == ("speed", 90)
    assert [(e["kind"], e["valve"]) for e in api.get(f"{job}/entries").json["entries"]] == [("lock", "riser 1")]


def test_a_move_needs_only_enter(open_job, job_factory, api):
    job = job_factory(building := load_example("one-trunk-at-a-time"))
    tablet, site = open_job(job), create_site(building)
    while tablet.wait_for_step()[0] != "move":
        tablet.perform_steps(site, 1)
    _, valve = tablet.wait_for_step()
    tablet.expect_text(f"Shut valve {valve} while another trunk is worked.")
    tablet.save_reading()
    tablet.wait_for_step()
    last = api.get(f"{job}/readings").json["readings"][-1]
    assert (last["kind"], last["valve"], last["position"]) == ("move", valve, 0)


def test_a_valve_that_is_sent_back_shows_on_the_tablet(tablet, api, job):
    send_back = {
        "id": "7c0e8f0e-5b0a-4a53-9d5e-0d7c8f1b2a11",
        "kind": "sendback",
        "valve": "riser 2",
        "note": "Too low",
    }
    assert api.post(f"{job}/entries", {"entries": [send_back]}).json["receipts"][0]["status"] == "stored"
    tablet.click_control("Send")
    tablet.click_control("Measure again: riser 2")
    tablet.expect_text("The supervisor asks for this valve to be measured again. Too low")


def test_answer_takes_one_tap_is_correctable_and_preserves_step_and_input(tablet, server, fetch_readings):
    step = tablet.wait_for_step()
    server.stop()
    tablet.type_reading("4,2")
    tablet.click_control("Still working")
    tablet.expect_text("Saved: Are the thermostats in the flats fully open or taken off? Still working")
    expect(tablet.page.get_by_role("button", name="Still working")).to_have_count(0)
    expect(tablet.page.locator("[name=value]")).to_have_value("4,2")
    assert tablet.wait_for_step() == step
    tablet.click_control("Correct")
    tablet.click_control("I don't know")
    server.start()
    tablet.expect_text("taken off? I don't know")
    tablet.click_control("Send")
    tablet.expect_unsent(0)
    first, second = fetch_readings()
    assert (first["kind"], first["topic"], first["answer"]) == ("site_answer", "thermostats", "working")
    assert (second["corrects"], second["answer"]) == (first["id"], "unknown")


def test_unknown_flow_is_not_displayed(tablet):
    tablet.navigate_to("valve", "riser 2")
    tablet.expect_text("Not read yet")
    assert "±" not in tablet.page.inner_text("main")
