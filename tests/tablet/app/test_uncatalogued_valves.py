"""The tablet form for a valve without a Kv table."""

from playwright.sync_api import expect

from tests.support.buildings import make_building, make_pump, make_riser


def test_form_accepts_flow_with_optional_pressure_and_position(open_job, job_factory, api):
    job = job_factory(
        make_building(make_pump(dp_kpa=20), make_riser("a", valve="Acme DN20"), make_riser("b", valve="Acme DN20"))
    )
    tablet = open_job(job)
    page = tablet.page
    assert tablet.wait_for_step() == ["check", "a"]
    expect(page.locator("[name=unit]")).to_have_value("l/h")
    expect(page.locator("[name=unit]")).not_to_contain_text("kPa")
    tablet.type_reading(800, 4)
    page.fill("[name=dp_kpa]", "two")
    page.keyboard.press("Enter")
    tablet.expect_text("Type a number")
    page.fill("[name=dp_kpa]", "2,07")
    tablet.save_reading()
    assert tablet.wait_for_step() == ["set", "a"]
    tablet.save_reading(600)  # pressure and position are optional
    tablet.expect_unsent(0)
    stored = api.get(f"{job}/readings").json["readings"]
    assert [(r["value"], r.get("dp_kpa"), r.get("position")) for r in stored] == [(800, 2.07, 4), (600, None, None)]
