"""The job overview, and correcting a reading, in a real browser."""

from playwright.sync_api import expect

from fieldapp.jobs.readings.schema import normalize_id
from tests.support.office import THREE_RISERS, make_flow_reading
from tests.support.service import make_reading

LAPTOP = (1366, 768)


def test_the_first_screen_shows_each_riser_and_what_needs_attention(page_factory, api):
    job = api.start_job(THREE_RISERS)
    for payload in (
        make_flow_reading("verify", "a", 600),
        make_flow_reading("verify", "b", 800),
        make_reading("skip", "c", note="Seized"),
    ):
        assert api.post(f"{job}/readings", payload).status_code == 201
    page = page_factory(job, LAPTOP)
    a, b, c = page.locator(".house li").all()
    expect(a).to_contain_text("✓")
    expect(b).to_contain_text("+33.3")
    expect(c).to_contain_text("⚑")
    expect(b.locator(".measured")).to_have_count(1)
    expect(c.locator(".measured")).to_have_count(0)
    expect(page.locator(".house")).to_be_in_viewport(ratio=1)
    expect(page.locator("#attention")).to_contain_text("Seized")
    b.click()
    expect(page.locator("tr:target")).to_contain_text("800")


def test_correct_link_is_visible_and_prefills_original_reading(page_factory, api):
    job, note = api.start_job(THREE_RISERS), "Behind the bicycles. " * 20
    payload = make_reading("setting", "b", value=0.1655, unit="l/s", dp_kpa=9.7, position=2.1, note=note.strip())
    assert api.post(f"{job}/readings", payload).status_code == 201
    page = page_factory(f"{job}/log", LAPTOP)
    expect(link := page.get_by_role("link", name="Correct")).to_be_in_viewport(ratio=1)
    link.click()
    for name in ("value", "unit", "dp_kpa", "position", "note"):
        expect(page.locator(f"#reading [name={name}]")).to_have_value(str(payload[name]))
    page.fill("[name=position]", "2")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    stored = api.get(f"{job}/readings").json["readings"][-1]
    assert {key: stored[key] for key in payload} == payload | {"id": stored["id"], "position": 2}
    assert normalize_id(stored["corrects"]) == normalize_id(payload["id"])
