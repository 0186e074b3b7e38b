"""A real Chromium, for tests and benchmarks."""

import shutil
from contextlib import contextmanager

from tests.shared_data import missing


@contextmanager
def chromium():
    """While this is open, Playwright's event loop owns the thread, so `asyncio.run` cannot be used."""
    binary = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not binary:
        missing("no chromium on PATH: install it to test the dashboard")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=binary, args=["--no-proxy-server"])
        yield browser
        browser.close()
