"""Rebuild the PDFs and screenshots in this directory from the demo's fictitious buildings and simulated readings."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import Browser, Page, sync_playwright

OUTPUT_DIRECTORY = Path(__file__).parent
GAP_PIXELS = 24


@contextmanager
def run_demo_server() -> Iterator[tuple[str, str]]:
    """Run `fieldapp demo` and yield its URL and password."""
    command = [sys.executable, "-m", "fieldapp", "demo", "--port", "0"]
    with tempfile.TemporaryDirectory() as directory:
        environment = os.environ | {"FIELDAPP_DATA": directory, "FIELDAPP_LOG_LEVEL": "WARNING"}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
            try:
                assert server.stdout
                yield server.stdout.readline().split()[-1], server.stdout.readline().split()[-1]
            finally:
                server.terminate()


def open_signed_in_page(browser: Browser, base_url: str, password: str) -> Page:
    page = browser.new_page(base_url=base_url, locale="en-GB", viewport={"width": 1000, "height": 780})
    page.goto("login")
    page.fill("[name=username]", "demo")
    page.fill("[name=password]", password)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    return page


def find_job_path(page: Page, order_number: str) -> str:
    page.goto("")
    return page.locator("tr", has_text=order_number).locator("a").first.get_attribute("href") or ""


def take_screenshot(page: Page) -> Image.Image:
    page.wait_for_load_state("networkidle")
    return Image.open(io.BytesIO(page.screenshot()))


def capture_phone_screens(page: Page, job: str) -> list[Image.Image]:
    page.set_viewport_size({"width": 390, "height": 780})
    page.goto(f"field/#{job}")
    valve = (page.locator("[data-step]").get_attribute("data-step") or "").split(" ", 1)[1]
    page.goto(f"field/#{job}/read/{valve}/setting")
    page.wait_for_selector("[data-offline-ready]", timeout=300_000)
    screens = [take_screenshot(page)]
    page.get_by_role("button", name="It is at").click()
    page.fill("[name=value]", f"{1.3 * float(page.inner_text('.targets strong')):.3g}")
    screens.append(take_screenshot(page))
    page.get_by_role("link", name="Cannot do it").click()
    page.get_by_label("Seized").check()
    return [*screens, take_screenshot(page)]


def capture_office_screens(page: Page, signed_job: str) -> list[Image.Image]:
    """Return screenshots of the job list and of the sign-off page of `signed_job`."""
    screens = []
    for path in ("", f"{signed_job}/sign-off"):
        page.goto(path)
        screens.append(take_screenshot(page))
    return screens


def capture_import_preview(page: Page) -> Image.Image:
    page.goto("buildings")
    page.set_input_files("[name=file]", OUTPUT_DIRECTORY.parent / "config" / "examples" / "risers.csv")
    with page.expect_navigation():
        page.get_by_role("button", name="Preview").click()
    return take_screenshot(page)


def render_first_page(pdf: bytes) -> Image.Image:
    command = ["pdftoppm", "-png", "-singlefile", "-scale-to", "780", "-"]
    return Image.open(io.BytesIO(subprocess.run(command, input=pdf, stdout=subprocess.PIPE, check=True).stdout))


def save_montage(name: str, images: list[Image.Image]) -> None:
    framed = [ImageOps.expand(image.convert("RGB"), 1, "grey") for image in images]
    montage, left = (
        Image.new("RGB", (sum(p.width + GAP_PIXELS for p in framed) - GAP_PIXELS, framed[0].height), "white"),
        0,
    )
    for image in framed:
        montage.paste(image, (left, 0))
        left += image.width + GAP_PIXELS
    montage.save(OUTPUT_DIRECTORY / name, optimize=True)


def main() -> None:
    with run_demo_server() as (base_url, password), sync_playwright() as playwright:
        page = open_signed_in_page(
            playwright.chromium.launch(executable_path=shutil.which("chromium")), base_url, password
        )
        signed_job, in_progress_job, planned_job = (
            find_job_path(page, number) for number in ("A-101", "A-102", "A-103")
        )
        (OUTPUT_DIRECTORY / "protocol.pdf").write_bytes(
            protocol := page.request.get(f"{signed_job}/protocol.pdf").body()
        )
        (OUTPUT_DIRECTORY / "instruction-sheet.pdf").write_bytes(page.request.get(f"{planned_job}/sheet.pdf").body())
        save_montage("office.png", capture_office_screens(page, signed_job))
        save_montage("riser-table.png", [capture_import_preview(page)])
        page.goto(in_progress_job)
        supervisor, phone = take_screenshot(page), capture_phone_screens(page, in_progress_job)
    save_montage("tablet.png", phone)
    save_montage("overview.png", [phone[0], supervisor, render_first_page(protocol)])


if __name__ == "__main__":
    main()
