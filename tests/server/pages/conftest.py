import pytest
from playwright.sync_api import expect

from tests.support.service import PASSWORD


@pytest.fixture
def page_factory(chromium, base_url, api):
    contexts = []

    def open_signed_in_page(path, size=(800, 1280), **options):
        contexts.append(
            chromium.new_context(
                viewport={"width": size[0], "height": size[1]}, base_url=base_url, has_touch=True, **options
            )
        )
        page = contexts[-1].new_page()
        page.goto(path)
        page.fill("[name=username]", "supervisor")
        page.fill("[name=password]", PASSWORD)
        page.keyboard.press("Enter")
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()
        return page

    yield open_signed_in_page
    for context in contexts:
        context.close()
