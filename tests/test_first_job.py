"""End-to-end browser test of docs/first-job.md against the real CLI.

FIELDAPP_TEST_LANGUAGE selects the language, and FIELDAPP_TEST_PICTURES a directory for screenshots.
"""

import hashlib
import os
from pathlib import Path

import pytest
import yaml
from playwright.sync_api import expect

import fieldapp
from fieldapp.messages.language import tr, use_language
from tests.support.browser_user import BrowserUser
from tests.support.buildings import EXAMPLES
from tests.support.service import PASSWORD, extract_pdf_pages, run_cli, run_server
from tests.support.tablet import TABLET, create_site

MAIN_VALVE = "STAD PN20 DN40"
TITLES = {
    "en": "protocol",
    "de": "abgleichprotokoll",
    "hu": "beszabályozási jegyzőkönyv",
    "pl": "protokół regulacji hydraulicznej",
}


def prepare_job(supervisor):
    supervisor.page.goto(supervisor.address)
    supervisor.sign_in("office")
    supervisor.check_screen("no-jobs")
    supervisor.click_and_navigate(tr("Firm"))
    supervisor.fill_fields(name="Fűtő & Łódź")
    supervisor.click_and_navigate(tr("Save"))
    supervisor.page.get_by_text(tr("Add an instrument")).click()
    supervisor.fill_fields(name="Gauge", serial="7", calibrated_on="2026-01-05", calibration_due_on="2126-01-05")
    supervisor.check_screen("firm")
    supervisor.click_and_navigate(tr("Save"))
    supervisor.click_and_navigate(tr("Buildings"))
    supervisor.page.set_input_files("[name=file]", EXAMPLES / "risers.csv")
    supervisor.check_screen("buildings")
    supervisor.click_and_navigate(tr("Preview"))
    supervisor.fill_fields(main_valve=MAIN_VALVE)
    supervisor.check_screen("preview")
    supervisor.click_and_navigate(tr("Save"))
    supervisor.fill_fields(client="Társasház")
    supervisor.page.check("[name=crew][value=crew]")
    supervisor.page.check("[name=instruments]")
    supervisor.click_and_navigate(tr("Rehearse (up to a minute)"))
    expect(supervisor.page.locator("#rehearsal")).to_be_visible()
    supervisor.check_screen("building")
    supervisor.click_and_navigate(tr("Start the job"))
    supervisor.check_screen("planned")
    return "/jobs/" + supervisor.page.url.split("/jobs/")[1].split("/")[0]


def balance_building(crew, job, site):
    crew.page.goto(f"{crew.address}/field/")
    crew.sign_in("crew")
    crew.expect_text("Társasház")
    crew.check_screen("my-jobs")
    crew.open(job).wait_until_installed()
    crew.check_screen("first-step")
    crew.perform_steps(site, 10)
    crew.context.set_offline(True)
    crew.perform_steps(site, 5)
    crew.expect_unsent(5)
    crew.check_screen("offline")
    crew.context.set_offline(False)
    crew.expect_unsent(0)
    expect(crew.page.locator("#banners .doubted")).to_have_count(0)
    crew.perform_steps(site)
    crew.check_screen("finished")
    crew.navigate_to("sign", "technician")
    crew.draw_signature()
    crew.click_control(tr("Save the signature"))
    crew.click_control(tr("Hand in for review"))
    expect(crew.page.locator(".chip.in_review")).to_be_visible()
    crew.expect_unsent(0)
    crew.check_screen("handed-in")


def sign_off_job(supervisor):
    supervisor.click_and_navigate(tr("Jobs"))
    supervisor.check_screen("jobs")
    supervisor.click_and_navigate("risers")
    supervisor.check_screen("review")
    supervisor.click_and_navigate(tr("Sign-off"))
    supervisor.page.get_by_text(tr("Sign on the screen")).click()
    supervisor.fill_fields(name="Office")
    supervisor.draw_signature()
    supervisor.click_and_navigate(tr("Save the signature"))
    supervisor.fill_fields(reason="Simulated")
    supervisor.check_screen("sign-off")
    supervisor.click_and_navigate(tr("Sign the job off"))
    supervisor.check_screen("signed")


@pytest.mark.slow
def test_spreadsheet_to_signed_protocol_and_backup_restore(chromium, tmp_path):
    language = os.environ.get("FIELDAPP_TEST_LANGUAGE", "hu")
    data_directory, backup = tmp_path / "data", tmp_path / "firm.zip"
    site = create_site(yaml.safe_load(fieldapp.export(EXAMPLES / "risers.csv", options={"main_valve": MAIN_VALVE})))
    for name, role in (("office", "admin"), ("crew", "technician")):
        run_cli(
            data_directory, "user", "add", name, "--role", role, "--password-stdin", stdin=PASSWORD
        ).check_returncode()
    office_context = chromium.new_context(locale=language)
    tablet_context = chromium.new_context(locale=language, viewport=TABLET, has_touch=True)
    with office_context, tablet_context, use_language(language):
        with run_server(data_directory) as server:
            supervisor, crew = (
                BrowserUser(context, server.address.rstrip("/")) for context in (office_context, tablet_context)
            )
            job = prepare_job(supervisor)
            balance_building(crew, job, site)
            sign_off_job(supervisor)
            protocol = office_context.request.get(f"{supervisor.address}{job}/protocol.pdf").body()
            supervisor.expect_text(hashlib.sha256(protocol).hexdigest())
            run_cli(data_directory, "backup", backup).check_returncode()
        run_cli(tmp_path / "restored", "restore", backup).check_returncode()
        with run_server(tmp_path / "restored") as server:
            assert office_context.request.get(f"{server.address}{job[1:]}/protocol.pdf").body() == protocol
    if directory := os.environ.get("FIELDAPP_TEST_PICTURES"):
        (Path(directory) / f"protocol-{language}.pdf").write_bytes(protocol)
    first_page = extract_pdf_pages(protocol)[0]
    assert TITLES.get(language, "") in first_page.lower() and "Fűtő & Łódź" in first_page and "Társasház" in first_page
    risers = site.compiled.topology.risers
    assert site.compute_true_flows()[risers] == pytest.approx(site.compiled.topology.design[risers], rel=0.1)
    assert supervisor.errors + crew.errors == []
