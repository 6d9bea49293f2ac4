import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.processes import PATIENCE_SECONDS

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
expect.set_options(timeout=1000 * PATIENCE_SECONDS)


@pytest.fixture
def page():
    """A page in the system's Chromium, with its `errors` and `requests` so far.

    Each test has its own: Playwright keeps an event loop running, which other tests must not meet.
    """
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page()
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.errors, page.requests = [], []
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
        page.on("request", lambda request: page.requests.append(request.url))
        yield page
        browser.close()
