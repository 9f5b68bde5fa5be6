"""Page object for end-to-end browser tests. Screenshots are saved in the directory FIELDAPP_TEST_PICTURES, if set."""

import itertools
import os
from pathlib import Path

from tests.support.tablet import Tablet


class BrowserUser(Tablet):
    screenshot_counter = itertools.count(10)

    def check_screen(self, name):
        """Assert that the page has no horizontal overflow, and save a screenshot if enabled."""
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), f"{name} is too wide"
        if directory := os.environ.get("FIELDAPP_TEST_PICTURES"):
            self.page.screenshot(path=Path(directory) / f"{next(self.screenshot_counter)}-{name}.png", full_page=True)

    def click_and_navigate(self, label):
        """Click the link or button with the text `label`, and wait for the navigation."""
        selector_options = {"name": label, "exact": True}
        with self.page.expect_navigation(timeout=60_000):
            self.page.get_by_role("button", **selector_options).or_(
                self.page.get_by_role("link", **selector_options)
            ).first.click()

    def fill_fields(self, **values):
        for name, value in values.items():
            (field := self.page.locator(f"[name={name}]:visible").first).fill(value)
            field.blur()  # an open suggestion list would intercept the next click
