import io
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader
from reportlab.pdfbase.ttfonts import TTFontFile

from fieldapp.documents.pdf.page import BOLD, StyledCell, build_body_text, build_table, render_pdf
from fieldapp.documents.pdf.photo import Photo
from fieldapp.jobs.images import sanitize_logo
from tests.support.office import make_image
from tests.support.service import extract_pdf_pages


def test_concurrent_rendering_equals_sequential_rendering(monkeypatch):
    def make(n):
        return render_pdf(
            [build_body_text(f"Fűtő utca {n} " + "".join(map(chr, range(0x100 + 9 * n, 0x180 + 9 * n))))], "", ""
        )

    def seek_and_yield(font, position):
        seek(font, position)
        time.sleep(1e-5)

    sequential, seek = [make(n) for n in range(8)], TTFontFile.seek
    monkeypatch.setattr(TTFontFile, "seek", seek_and_yield)
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(make, range(8))) == sequential


@pytest.mark.parametrize(
    ("text", "expected"),
    [("✅ a ❌ b", "✔ a ✘ b"), ("👍🏽 a 👎", "[thumbs up sign] a [thumbs down sign]"), ("中 ⚠", "[U+4E2D] ⚠")],
)
def test_missing_glyphs_get_distinct_substitutes_in_prose_cells_and_footers(text, expected):
    story = [build_body_text(text), build_table((), [(text, StyledCell(text, BOLD))], (1, 1))]
    assert extract_pdf_pages(render_pdf(story, "", text))[0].count(expected) == 4


def test_peak_memory_with_photos_is_about_twice_pdf_size():
    render_pdf([build_body_text("The fonts are loaded once.")], "", "")
    jpeg = make_image(800, 600)
    tracemalloc.start()
    try:
        pdf = render_pdf([Photo(jpeg + bytes(n), 240, 180) for n in range(100)], "", "")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(pdf) > 100 * len(jpeg) and peak < 2.3 * len(pdf)
    assert [image.image.size for image in PdfReader(io.BytesIO(pdf)).pages[-1].images] == [(800, 600)] * 4


@pytest.mark.parametrize(
    ("options", "expected_levels"), [({}, [0, 64, 128, 255]), ({"transparency": 16384}, [0, 255, 128, 255])]
)
def test_16_bit_greyscale_logo_preserves_grey_levels(options, expected_levels):
    Image.fromarray(np.array([[0, 16384, 32768, 65535]], np.uint16)).save(png := io.BytesIO(), "PNG", **options)
    assert np.asarray(Image.open(io.BytesIO(sanitize_logo(png.getvalue()))).convert("L")).tolist() == [expected_levels]
