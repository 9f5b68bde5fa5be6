from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.calculations import EXAMPLES, load_one_pipe_block
from tests.support.service import extract_pdf_pages


def test_each_example_renders_and_resubmits_on_phone(page_factory):
    page = page_factory("/calculations", size=(360, 740))
    for kind in EXAMPLES:
        page.goto(f"/calculations/{kind}")
        with page.expect_navigation():  # otherwise the text may be read before the styles have loaded
            page.get_by_role("link", name="Show an example").tap()
        result = page.locator(".calc-report").inner_text()
        with page.expect_navigation():
            page.get_by_role("button", name="Calculate").tap()
        assert page.locator(".calc-report").inner_text() == result  # the form contains all of the example's inputs
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        sheet = page.request.get(page.get_by_role("link", name="Sheet PDF").get_attribute("href"))
        assert "Calculation sheet" in extract_pdf_pages(sheet.body())[0]


def test_invalid_calculation_can_be_corrected_attached_and_removed(page_factory, api):
    building = api.post("/buildings", load_one_pipe_block()).json["id"]
    api.post("/buildings", load_one_pipe_block(name="A later building"))
    page = page_factory("/calculations")
    page.goto(f"/buildings/{building}/calculations")
    expect(page.get_by_role("row", name="supply 4 too small")).to_be_visible()
    page.get_by_role("link", name="Heat loss of pipes").tap()
    page.get_by_label("Depth to the centre").fill("deep")
    page.locator("#laying").select_option("tunnel")
    expect(page.get_by_label("Depth to the centre")).to_be_hidden()
    form_values = {
        "supply_c": "80",
        "ambient_c": "10",
        "pipe_od_mm": "60,3",
        "insulation_od_mm": "50",
        "insulation_w_mk": "0,027",
    }
    for name, value in form_values.items():
        page.fill(f"[name={name}]", value)
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").get_by_role("listitem")).to_have_count(1)
    expect(page.locator("[aria-invalid]")).to_have_attribute("name", "insulation_od_mm")
    page.fill("[aria-invalid]", "200")
    page.keyboard.press("Enter")
    expect(page.locator(".calc-report")).to_contain_text("9.66 W/m")
    assert Axe().run(page).violations_count == 0

    page.get_by_label("Title in the protocol").fill("<i>Yard</i>")
    page.get_by_role("button", name="Attach this result").tap()
    page.get_by_role("link", name="<i>Yard</i>").tap()
    assert building in page.url
    expect(page.locator(".calc-report")).to_contain_text("9.66 W/m")
    page.get_by_text("Remove it from the building").tap()
    page.get_by_role("button", name="Remove").tap()
    expect(page.get_by_text("No calculation is attached yet.")).to_be_visible()
