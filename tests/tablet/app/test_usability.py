"""Download size, accessibility, tap target size and installability of the app."""

import os
import shutil
import subprocess

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from fieldapp.storage.people import accounts
from tests.conftest import skip_or_fail
from tests.support.buildings import find_section, patch_section
from tests.support.calculations import load_inputs
from tests.support.service import PASSWORD, create_supervisor_token, make_reading, run_server
from tests.support.tablet import CHROMIUM_FLAGS, PHONE, Tablet, make_small_block

SCREENS = [
    [],
    *(["read", "riser 2", kind] for kind in ("setting", "skip", "retype")),
    *([name] for name in ("valves", "schematic", "progress", "notes", "checklist", "finish")),
    *(["read", "pump", "pump"], ["valve", "riser 1"], ["sign", "client"]),
]
SMALL_TARGETS_SCRIPT = """() =>
    [...document.querySelectorAll("button, .button, select, input, summary, nav a, .rows a, .spot")]
    .map((element) => [element, (element.closest(".tick") ?? element).getBoundingClientRect()])
    .filter(([, box]) => box.width && Math.min(box.width, box.height) < 44)
    .map(([element]) => element.outerHTML)"""

PRIMARY_BUTTON_COUNT_SCRIPT = """() =>
    [...document.querySelectorAll("#screen :is(button, .button)")].map((each) => getComputedStyle(each))
    .filter((style) => style.backgroundColor === style.borderTopColor).length"""


def find_ui_violations(page):
    violations = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = [(r["id"], r["nodes"][0]["html"]) for r in violations if r["impact"] in ("serious", "critical")]
    overflow = (
        ["too wide"] if page.evaluate("document.documentElement.scrollWidth") > page.viewport_size["width"] else []
    )
    primary_button_errors = ["several main buttons"] if page.evaluate(PRIMARY_BUTTON_COUNT_SCRIPT) > 1 else []
    return serious + overflow + primary_button_errors + page.evaluate(SMALL_TARGETS_SCRIPT)


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.slow
def test_every_screen_passes_axe_and_tap_target_checks_on_phone(scheme, tablet_factory, job):
    tablet = tablet_factory(PHONE, color_scheme=scheme).sign_in_by_request("anna").open(job)
    tablet.navigate_to("read", "riser 1", "setting")
    tablet.save_reading(9, 2)
    tablet.wait_for_step()
    for parts in SCREENS:
        tablet.navigate_to(*parts)
        assert find_ui_violations(tablet.page) == [], parts
    for link, heading in (("Unsent", "Unsent entries"), ("Jobs", "My jobs")):
        tablet.click_control(link)
        expect(tablet.page.locator("h1")).to_have_text(heading)
        assert find_ui_violations(tablet.page) == [], heading


def test_first_load_is_under_150_kb_and_same_origin(tablet_factory, server, job):
    tablet, requests = tablet_factory(service_workers="block"), []
    tablet.page.goto(f"{server.get_url()}/login")
    tablet.sign_in("anna")
    tablet.page.on("requestfinished", lambda request: requests.append(request))
    tablet.open(job).navigate_to("schematic")
    assert {request.url.removeprefix("blob:").split("/")[2] for request in requests} == {f"127.0.0.1:{server.port}"}
    assert 40_000 < sum(request.sizes()["responseBodySize"] for request in requests) <= 150_000


def test_names_are_escaped_and_schematic_links_to_valve(tablet_factory, job_factory):
    special_name = "<img src=x onerror=alert(1)>/№ 1#?%"
    find_section(building := make_small_block(), "riser 2")["id"] = special_name
    tablet = tablet_factory().open(job_factory(building), "anna")
    tablet.navigate_to("schematic")
    tablet.click_control(special_name)
    expect(tablet.page.locator("h1")).to_have_text(special_name)
    tablet.click_control("Verify it")
    tablet.save_reading(2.5)
    tablet.expect_text(f"Saved: {special_name}: verification")


def test_app_uses_account_language_offline(app, open_job, server, job):
    with app.app_context():
        accounts.add_account("csaba", "supervisor", PASSWORD, language="hu")
    tablet = open_job(job, "csaba")
    tablet.wait_until_installed()
    server.stop()
    tablet.page.reload()
    expect(tablet.page.get_by_role("button", name="Mentés")).to_be_visible()
    assert "," in tablet.page.inner_text(".targets strong")
    assert tablet.page.get_attribute("html", "lang") == "hu"


def test_german_fits_a_phone(app, open_job, job):
    with app.app_context():
        accounts.add_account("greta", "supervisor", PASSWORD, language="de")
    tablet = open_job(job, "greta")
    tablet.page.set_viewport_size({"width": 360, "height": 740})
    expect(tablet.page.get_by_role("button", name="Speichern")).to_be_visible()
    assert tablet.page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize("language", ["de", "pl"])
def test_setting_screen_fits_phone_in_german_and_polish(app, open_job, job, language):
    with app.app_context():
        accounts.add_account("csaba", "supervisor", PASSWORD, language=language)
    tablet = open_job(job, "csaba", viewport=PHONE)
    tablet.navigate_to("read", "riser 1", "setting")
    for selector in ("#bar .send", "#tabs a:last-child", "[name=value]", ".reading .main"):
        expect(tablet.page.locator(selector)).to_be_in_viewport(ratio=0.99)


def test_save_button_does_not_cover_input_below_banners_and_pump_name_is_localized(app, open_job, api, server):
    with app.app_context():
        accounts.add_account("greta", "supervisor", PASSWORD, language="de")
    job = api.start_job(patch_section(make_small_block(), "pump", pump={}))
    tablet = open_job(job, "greta", viewport={"width": 360, "height": 600})
    server.stop()
    tablet.save_reading(2.5)
    tablet.navigate_to("read", "riser 1", "setting")
    tablet.expect_text("Offline")
    input_box, keypad_box = (
        tablet.page.locator(selector).bounding_box() for selector in ("input:focus", ".card > .keys")
    )
    assert input_box["y"] + input_box["height"] <= keypad_box["y"]
    tablet.navigate_to("progress")
    tablet.expect_text("! Pumpe:")


OVERFLOWING_LABELS_SCRIPT = """() =>
    [...document.querySelectorAll(".options .tick, .choices .button")].filter((each) => {
    each.style.overflowWrap = "normal";
    return each.scrollWidth > each.clientWidth;
}).map((each) => each.innerText)"""


def test_german_labels_do_not_overflow_buttons(app, open_job, api, job):
    with app.app_context():
        accounts.add_account("greta", "supervisor", PASSWORD, language="de")
    for valve in ("riser 1", "riser 2", "riser 3", "main"):
        api.post(f"{job}/readings", make_reading("skip", valve, note="Locked"))
    tablet = open_job(job, "greta", viewport=PHONE)
    tablet.expect_text("Unterschreiben und abgeben")
    assert tablet.page.evaluate(OVERFLOWING_LABELS_SCRIPT) == []
    tablet.navigate_to("riser", "riser 1")
    tablet.expect_text("Volumenstrombegrenzer")
    assert tablet.page.evaluate(OVERFLOWING_LABELS_SCRIPT) == []


def test_substation_settings_are_recorded_next_to_computed_values(open_job, api, job):
    attach = {"kind": "substation", "title": "Cellar", "inputs": load_inputs("substation")}
    assert api.post(f"/buildings/{api.get(job).json['building_id']}/calculations", attach).status_code == 201
    tablet = open_job(job)
    tablet.navigate_to("notes")
    tablet.click_control("Substation: Cellar")
    tablet.expect_text("computed:")
    tablet.page.locator("input.number").first.fill("412,5")
    tablet.save_reading()
    expect(tablet.page.locator(".confirmation")).to_contain_text("substation record")
    tablet.expect_unsent(0)
    assert list(api.get(f"{job}/entries").json["entries"][0]["values"].values()) == [412.5]


@pytest.mark.slow
def test_with_the_local_authority_installed_the_app_is_secure_and_installable(chromium, chromium_path, tmp_path):
    if not shutil.which("certutil"):
        skip_or_fail("certutil is not on the PATH")
    create_supervisor_token(tmp_path)
    with run_server(tmp_path, command="serve --https") as server:
        untrusted_page = chromium.new_page()
        with pytest.raises(Exception, match="ERR_CERT_AUTHORITY_INVALID"):
            untrusted_page.goto(server.address)
        untrusted_page.close()
        download = chromium.new_context(ignore_https_errors=True)
        (certificate := tmp_path / "a.crt").write_bytes(download.request.get(f"{server.address}authority.crt").body())
        download.close()
        (store := tmp_path / ".pki" / "nssdb").mkdir(parents=True)
        for command in (["-N", "--empty-password"], ["-A", "-n", "fieldapp", "-t", "C,,", "-i", certificate]):
            subprocess.run(["certutil", "-d", f"sql:{store}", *command], check=True)

        options = {
            "executable_path": chromium_path,
            "args": CHROMIUM_FLAGS,
            "env": {**os.environ, "HOME": str(tmp_path)},
        }
        with chromium.browser_type.launch_persistent_context(tmp_path / "browser", **options) as context:
            tablet = Tablet(context, server.address)
            tablet.page.goto(f"{server.address}field/")
            tablet.sign_in("supervisor")
            tablet.expect_text("My jobs")
            tablet.wait_until_installed()
            assert (
                context.new_cdp_session(tablet.page).send("Page.getInstallabilityErrors")["installabilityErrors"] == []
            )
            assert [cookie["secure"] for cookie in context.cookies()] == [True]
