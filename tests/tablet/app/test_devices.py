"""Mobile browser behaviour, emulated in Chromium with injected scripts."""

import json

import pytest
from playwright.sync_api import expect

from tests.support.office import make_image
from tests.support.processes import Store
from tests.support.service import run_server
from tests.support.tablet import INSECURE_HOST, Tablet, save_check_reading

IPAD = "Mozilla/5.0 (iPad; CPU OS 18_0 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Mobile/15E148"
STANDALONE_MODE_SCRIPT = """
    navigator.standalone = true;
    navigator.canShare = () => true;
    navigator.share = async ({ files: [file] }) => {
        if (!(window.taps = (window.taps ?? 0) + 1, taps > 1)) throw new DOMException("late", "NotAllowedError");
        window.shared = [file.name, await file.text()];
    };
"""


def test_lost_indexeddb_connection_is_reopened_and_failed_open_is_not_cached(tablet, server, fetch_readings):
    server.stop()
    tablet.navigate_to("read", "riser 1", "check")
    tablet.page.evaluate("""() => {
        const lost = () => { throw new DOMException("Connection to Indexed Database server lost.", "UnknownError"); };
        const [{ transaction }, { open }, alive] = [IDBDatabase.prototype, IDBFactory.prototype, new WeakSet()];
        let openings = 0;
        IDBFactory.prototype.open = function (...given) {
            if (++openings === 1) lost();
            const request = open.apply(this, given);
            request.addEventListener("success", () => alive.add(request.result));
            return request;
        };
        IDBDatabase.prototype.transaction = function (...given) {
            return alive.has(this) ? transaction.apply(this, given) : lost();
        };
    }""")
    tablet.save_reading(2.5)
    tablet.expect_unsent(1)
    server.start()
    tablet.click_control("Send")
    tablet.expect_unsent(0)
    assert [reading["value"] for reading in fetch_readings()] == [2.5]


def test_draft_persists_across_navigation_and_reload_and_is_cleared_on_save(tablet, fetch_readings):
    page, (_, valve) = tablet.page, tablet.wait_for_step()
    tablet.type_reading("3,")
    tablet.navigate_to("notes", "riser 2")
    page.fill("[name=note]", "The gland dri")
    page.reload()
    expect(page.locator("[name=note]")).to_have_value("The gland dri")
    tablet.navigate_to("read", "riser 2", "setting")
    expect(page.locator("[name=value]")).to_have_value("")
    tablet.navigate_to()
    expect(page.locator("[name=value]")).to_have_value("3,")
    tablet.expect_text("It is not saved yet.")
    tablet.save_reading("3,5")
    tablet.wait_for_step()
    tablet.click_control("Not saved yet: note")
    expect(page.locator("[name=valve]")).to_have_value("riser 2")
    tablet.click_control("Clear")
    for parts, name in ((["read", valve, "check"], "value"), (["notes"], "note")):
        tablet.navigate_to(*parts)
        expect(page.locator(f"[name={name}]")).to_have_value("")
    assert [reading["value"] for reading in fetch_readings()] == [3.5]


def test_server_rendered_form_accepts_negative_reading_without_minus_key(tablet, server, job, fetch_readings):
    tablet.page.goto(f"{server.get_url()}{job}/step")
    tablet.page.fill("[name=value]", "2,5")
    tablet.page.get_by_label("The value is negative").check()
    tablet.click_control("Save")
    tablet.expect_text("Saved")
    assert [reading["value"] for reading in fetch_readings()] == [-2.5]


def test_a_photo_can_be_taken_or_chosen(tablet, api, job):
    tablet.navigate_to("notes")
    for label, capture in (("Take a photo", "environment"), ("Choose photos", None)):
        picker = tablet.page.get_by_label(label)
        assert picker.get_attribute("capture") == capture
        picker.set_input_files({"name": "a.jpg", "mimeType": "image/jpeg", "buffer": make_image(64, 48)})
    tablet.click_control("Save")
    tablet.expect_text("Saved: photo")
    tablet.expect_unsent(0)
    assert [entry["kind"] for entry in api.get(f"{job}/entries").json["entries"]] == ["photo", "photo"]


def test_safari_shows_storage_warning_at_start_and_with_unsent_entries(tablet_factory, server, job):
    tablet = tablet_factory(user_agent=IPAD).open(job, "anna")
    tablet.expect_text("Safari may delete this site's data after seven days")
    tablet.click_control("I understand")
    server.stop()
    save_check_reading(tablet)
    tablet.expect_text("Only this browser has the unsent entries.")


def test_standalone_app_shares_queue_file_and_pdfs(tablet, tablet_factory, server, job):
    def share_file(first, second):
        app.click_control(first)
        app.expect_text("The file is ready. Tap again.")
        app.click_control(second)
        return app.page.wait_for_function("() => window.shared").json_value()

    save_check_reading(tablet)
    app = tablet_factory(user_agent=IPAD)
    app.context.add_init_script(STANDALONE_MODE_SCRIPT)
    app.open(job, "anna").expect_text("If you have worked in Safari, open it there")
    app.navigate_to("finish")
    app.expect_text("You have also worked on this job in another browser or app.")
    server.stop()
    save_check_reading(app, "riser 2")
    app.page.click("#unsent")
    _, content = share_file("Share the file", "Tap again")
    assert [row["entry"]["valve"] for row in json.loads(content)["entries"]] == ["riser 2"]

    server.start()
    app.page.goto(f"{server.get_url()}{job}")
    text = app.page.locator("a[href*='protocol.pdf']").first.inner_text()
    name, content = share_file(text, "Tap again")
    assert (name, content[:5]) == ("protocol.pdf", "%PDF-")


def test_client_signature_is_unavailable_without_results(tablet, server):
    server.stop()
    save_check_reading(tablet)
    tablet.navigate_to("sign", "client")
    tablet.expect_text("The client signs under the results")
    assert tablet.page.locator("canvas").count() == 0


@pytest.fixture
def untrusted_tablet(chromium, tmp_path):
    """A browser that has bypassed the server's certificate warning."""
    Store(tmp_path).create_token()
    with run_server(tmp_path, command="serve --https") as server, chromium.new_context() as context:
        tablet = Tablet(context, server.address.removesuffix("/"))
        context.new_cdp_session(tablet.page).send("Security.setIgnoreCertificateErrors", {"ignore": True})
        yield tablet


def test_untrusted_certificate_shows_offline_warning_and_instructions(untrusted_tablet):
    untrusted_tablet.page.goto(f"{untrusted_tablet.address}/field/")
    untrusted_tablet.sign_in("supervisor")
    for text in ("will not reopen offline", "Enable full trust", "Android 11 and later"):
        untrusted_tablet.expect_text(text)


@pytest.mark.slow
def test_a_sign_in_over_plain_http_works_after_one_over_https_at_the_same_address(chromium, tmp_path):
    """Avoids 127.0.0.1, where a browser lets plain HTTP overwrite a Secure cookie. Cookies are not scoped by port."""
    Store(tmp_path).create_token()
    with chromium.new_context(ignore_https_errors=True, service_workers="block") as context:
        for command, needs_sign_in in (("serve --https", True), ("serve", True), ("serve --https", False)):
            with run_server(tmp_path, command=command) as server:
                tablet = Tablet(context, server.address.replace("127.0.0.1", INSECURE_HOST))
                tablet.page.route("**/engine.json", lambda route: route.abort())
                tablet.page.goto(f"{tablet.address}field/")
                if needs_sign_in:
                    tablet.sign_in("supervisor")
                # Shown only after an authenticated response from the server
                tablet.expect_text("No job is assigned to you.")
                tablet.page.close()
        assert {cookie["name"]: cookie["secure"] for cookie in context.cookies()} == {
            "session": True,
            "http_session": False,
        }
