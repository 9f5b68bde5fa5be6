"""End-to-end browser test from an empty installation to a signed protocol, with uncatalogued valves.

The site is simulated. Its valves are STADs, whose data the gauge has but the product does not.
FIELDAPP_TEST_SIZES selects among phone, tablet and laptop.
"""

import os
from collections import Counter
from pathlib import Path

import pytest
import yaml
from playwright.sync_api import expect

import fieldapp
from fieldapp.balancing.readings import ReadingKind
from fieldapp.units import KPA, LPH
from tests.support.browser_user import BrowserUser
from tests.support.office import make_image
from tests.support.service import PASSWORD, extract_pdf_pages, run_server
from tests.support.tablet import PHONE, TABLET, create_site

SIZES = {"phone": PHONE, "tablet": TABLET, "laptop": {"width": 1366, "height": 768}}
RISER_TABLE_TEMPLATE = """riser;location;design flow [l/h];valve
R1;Stair A kitchen;600;{0}
R2;Stair A living room;680;{0}
R3;Stair B kitchen;520;{1}
R4;Stair B bedroom;640;{1}
"""
IS_IN_VIEW_SCRIPT = """(element) => {
    const { left, top, width, height } = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(left + width / 2, top + height - 2));
}"""


class TouchUser(BrowserUser):
    """A user who operates by touch, and counts the taps and keystrokes at each valve."""

    def __init__(self, *args):
        super().__init__(*args)
        self.taps, self.keys, self.seen = Counter(), Counter(), set()

    def enter_values(self, valve, **values):
        for name, text in values.items():
            field = self.page.locator(f"[name={name}]")
            if field.input_value() == text:
                continue
            wheel = self.page.get_by_role("button", name=f"It is at {text}", exact=True)
            if name == "position" and wheel.count():
                wheel.tap()
                self.taps[valve] += 1
                continue
            if not field.evaluate("field => field === document.activeElement"):
                field.tap()
                self.taps[valve] += 1
            self.page.keyboard.type(text)
            self.keys[valve] += len(text)

    def perform_step(self, site, action, valve):
        if action == "set":
            reading = site.set_flow(valve, self.get_displayed_step()[2] * LPH)
        else:
            reading = site.take_reading(valve, ReadingKind.VERIFY if action == "done" else ReadingKind(action))
        kind, kpa = site.compiled.get_valve_type(site.compiled.circuit.index[valve]), f"{reading.drop / KPA:.3g}"
        save = self.page.locator(".reading .main")
        assert save.evaluate(IS_IN_VIEW_SCRIPT), f"Save is out of view at {action} {valve}"
        is_new_screen = (action, self.page.locator(".handwheel").count()) not in self.seen
        self.seen.add((action, self.page.locator(".handwheel").count()))
        if is_new_screen:
            self.check_screen(f"{action}-{valve}")
        if action == "shutoff":
            self.enter_values(valve, value=kpa)
        else:
            flow = kind.get_meter_law(
                kind.interpolate_kv(reading.position), site.compiled.circuit.density
            ).compute_flow(reading.drop)
            self.enter_values(valve, value=f"{flow / LPH:.0f}", dp_kpa=kpa, position=f"{reading.position:g}")
        if is_new_screen:
            self.check_screen(f"{action}-{valve}-typed")
        form = self.page.query_selector("form.reading")
        while form.evaluate("form => form.isConnected"):  # runs twice if the value needs confirmation
            save.tap()
            self.taps[valve] += 1
            self.page.wait_for_function("form => !form.isConnected || form.querySelector('.notice')", arg=form)


def prepare_job(supervisor, link, table_path):
    supervisor.page.goto(link)
    supervisor.fill_fields(username="office", password=PASSWORD, again=PASSWORD)
    supervisor.check_screen("first-account")
    supervisor.click_and_navigate("Make the account")
    supervisor.check_screen("empty")
    supervisor.click_and_navigate("Buildings")
    supervisor.page.set_input_files("[name=file]", table_path)
    supervisor.click_and_navigate("Preview")
    supervisor.expect_text("There is no Kv table for Acme DN20")
    supervisor.check_screen("preview")
    supervisor.click_and_navigate("Save")
    supervisor.fill_fields(client="The owners")
    supervisor.check_screen("building")
    supervisor.click_and_navigate("Start the job")
    supervisor.check_screen("planned")
    return "/jobs/" + supervisor.page.url.split("/jobs/")[1].split("/")[0]


def balance_building(crew, site):
    crew.check_screen("first-step")
    for box in crew.page.locator(".checklist").get_by_role("checkbox").all():
        box.check()
    crew.click_control("Record the checklist")
    crew.expect_text("Saved: checklist")
    while (step := crew.wait_for_step())[0] != "done":
        crew.perform_step(site, *step)
    pass_counts = crew.taps.copy(), crew.keys.copy()
    for name in pass_counts[0]:
        crew.navigate_to("read", name, "verify")
        crew.perform_step(site, "done", name)
    crew.wait_for_step()
    crew.check_screen("finished")
    crew.navigate_to("notes", "R2")
    crew.page.set_input_files(
        "[name=camera]", {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": make_image(64, 48)}
    )
    crew.click_control("Save")
    crew.expect_text("Saved: R2: photo")
    for parts in (["notes"], ["valves"], ["valve", "R2"], ["progress"], ["finish"]):
        crew.navigate_to(*parts)
        crew.check_screen(parts[0])
    for label, name in (("Sign", "A. Fitter"), ("Let the client sign", "C. Owner")):
        expect(crew.page.locator(".main")).to_have_text(label)
        crew.page.tap(".main")
        crew.fill_fields(signer=name)
        crew.draw_signature()
        crew.check_screen("signature")
        crew.click_control("Save the signature")
    expect(crew.page.locator(".main")).to_have_text("Hand in for review")
    crew.page.tap(".main")
    expect(crew.page.locator(".chip.in_review")).to_be_visible()
    crew.expect_unsent(0)
    return pass_counts


@pytest.mark.parametrize("size", os.environ.get("FIELDAPP_TEST_SIZES", "phone").split())
@pytest.mark.slow
def test_empty_installation_to_signed_protocol(chromium, tmp_path, size):
    (table_path := tmp_path / "Mill Lane.csv").write_text(RISER_TABLE_TEMPLATE.format("Acme DN20", 'Acme 3/4"'))
    (true_table_path := tmp_path / "real.csv").write_text(RISER_TABLE_TEMPLATE.format(*["STAD PN20 DN20"] * 2))
    building = yaml.safe_load(fieldapp.export(true_table_path))
    next(item for item in building["sections"] if "pump" in item)["pump"] = {"dp_kpa": 32}
    site = create_site(building)
    with chromium.new_context(viewport=SIZES[size], has_touch=True) as context, run_server(tmp_path / "data") as server:
        link = next(word for line in server.process.stdout for word in line.split() if "first-account" in word)
        user = TouchUser(context, server.address.rstrip("/"))
        job = prepare_job(user, link, table_path)
        taps, fields = balance_building(user.open(job).wait_until_offline_ready(), site)
        user.page.goto(user.address + job)
        user.check_screen("review")
        user.click_and_navigate("Sign-off")
        user.check_screen("sign-off")
        user.click_and_navigate("Sign the job off")
        protocol = context.request.get(f"{user.address}{job}/protocol.pdf").body()
        results = context.request.get(f"{user.address}{job}").text()
    if directory := os.environ.get("FIELDAPP_TEST_PICTURES"):
        (Path(directory) / "unknown-valves.pdf").write_bytes(protocol)
    text, risers = " ".join(extract_pdf_pages(protocol)), site.compiled.topology.risers
    assert site.compute_true_flows()[risers] == pytest.approx(site.compiled.topology.design[risers], rel=0.1)
    assert "signed off" in results and "DRAFT" not in text and "STAD" not in text
    assert all(label in text for label in ("Acme DN20", "A. Fitter", "C. Owner", "thermostats are fully open"))
    assert ("set", 1) in user.seen  # a later valve got a position learned from the first ones
    assert max(taps.values()) <= 8 and max(fields.values()) <= 24  # three readings and one confirmation
    assert user.errors == []
