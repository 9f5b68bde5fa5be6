"""Photos and valve labels."""

import io
import shutil
import subprocess
import threading

import numpy as np
from PIL import Image, ImageFilter
from playwright.sync_api import expect

from tests.conftest import skip_or_fail
from tests.support.tablet import make_small_block


def to_jpeg_upload(image, **options):
    image.save(content := io.BytesIO(), "JPEG", quality=92, **options)
    return {"name": "photo.jpg", "mimeType": "image/jpeg", "buffer": content.getvalue()}


def test_rejected_photo_can_be_downloaded_from_device(tablet, api, job):
    tablet.context.set_offline(True)
    tablet.navigate_to("notes", "riser 3")
    tablet.page.set_input_files("[name=photos]", to_jpeg_upload(Image.new("RGB", (64, 48), "red")))
    tablet.click_control("Save")
    tablet.expect_unsent(1)
    smaller = make_small_block()
    smaller["sections"] = smaller["sections"][:-2]
    api.post(f"/buildings/{api.get(job).json['building_id']}/revisions?based_on=1", smaller)
    assert api.post(f"{job}/revision", {}).status_code == 200
    tablet.context.set_offline(False)
    tablet.click_control("Refused by the server: 1")
    with tablet.page.expect_download() as download:
        tablet.click_control("Save the photo")
    assert Image.open(download.value.path()).size == (64, 48)


def test_photo_is_downscaled_and_rotated_and_does_not_block_readings(tablet, server, api, job, fetch_readings):
    noise = np.random.default_rng(1).integers(0, 255, (150, 200, 3), dtype=np.uint8)
    (exif := Image.Exif())[0x0112] = 6  # EXIF orientation: portrait
    photo = to_jpeg_upload(Image.fromarray(noise).resize((4000, 3000)), exif=exif)
    server.photo_upload_gate = threading.Event()
    tablet.navigate_to("notes", "riser 2")
    tablet.page.fill("[name=note]", "Leaking gland")
    tablet.page.set_input_files("[name=photos]", photo)
    tablet.click_control("Save")
    tablet.expect_text("Saved: riser 2: photo")
    tablet.navigate_to("read", "riser 1", "check")
    tablet.save_reading(2.5)
    tablet.wait_for_step()
    assert len(fetch_readings()) == 1
    tablet.expect_unsent(1)

    server.photo_upload_gate.set()
    tablet.expect_unsent(0)
    (entry,) = api.get(f"{job}/entries").json["entries"]
    assert (entry["valve"], entry["note"]) == ("riser 2", "Leaking gland")
    assert Image.open(io.BytesIO(api.get(f"{job}/photos/{entry['id']}").data)).size == (1200, 1600)
    assert max(server.post_sizes) < len(photo["buffer"]) / 2


def test_non_image_file_is_not_saved(tablet):
    tablet.navigate_to("notes")
    tablet.page.set_input_files("[name=photos]", {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": b"text"})
    tablet.expect_text("This file is not a picture.")
    tablet.click_control("Save")
    tablet.expect_text("Write a note, or take a photo.")


def test_a_photo_of_a_printed_label_opens_its_valve_offline(tablet, server, api, job):
    if not shutil.which("pdftoppm"):
        skip_or_fail("pdftoppm is not on the PATH")
    pdf = api.get(f"{job}/labels.pdf").data
    page = Image.open(io.BytesIO(subprocess.run(["pdftoppm", "-r", "200"], input=pdf, capture_output=True).stdout))
    second_label = page.crop((page.width * 0.48, 0, page.width, page.height * 0.2))
    skewed = second_label.rotate(12, Image.Resampling.BICUBIC, expand=True, fillcolor="grey").filter(
        ImageFilter.BoxBlur(1)
    )
    tablet.wait_until_installed()
    server.stop()
    tablet.navigate_to("valves")
    tablet.page.set_input_files("[type=file]", to_jpeg_upload(Image.new("RGB", (300, 200), "white")))
    tablet.expect_text("No code was found.")
    tablet.page.set_input_files("[type=file]", to_jpeg_upload(skewed))
    expect(tablet.page.locator("h1")).to_have_text("riser 1")


def test_label_url_opens_its_valve_after_first_sign_in(tablet_factory, server, api, job):
    tablet, building = tablet_factory(), api.get(job).json["building_id"]
    tablet.page.goto(f"{server.get_url()}/field/#/buildings/{building}/valves/riser%202")
    tablet.sign_in("anna")
    expect(tablet.page.locator("h1")).to_have_text("riser 2")
    tablet.expect_text("Design flow: 700 l/h")


def test_missing_label_decoder_is_reported_instead_of_unreadable_photo(tablet_factory, server, job):
    tablet = tablet_factory(service_workers="block").sign_in_by_request("anna").open(job)
    server.stop()
    tablet.navigate_to("valves")
    tablet.page.set_input_files("[type=file]", to_jpeg_upload(Image.new("RGB", (300, 200), "white")))
    tablet.expect_text("The label reader is not on this device yet.")
