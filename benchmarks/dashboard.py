"""Does a long stream open as quickly as a short one? `python -m benchmarks.dashboard`. Needs chromium."""

import time
from statistics import median

from playwright.sync_api import Browser

from benchmarks.scale import fill
from tests.browser.chromium import chromium
from tests.servers import Server

POINTS = {"short": 100_000, "long": 10_000_000}
ROUNDS = 9

# Notes when the chart is first drawn, by the page's own clock, which starts with the navigation.
_STOPWATCH = """new MutationObserver(() => (window.drawnAt ??= performance.now()))
    .observe(document, { subtree: true, attributeFilter: ["data-drawn"] })"""


def opening(browser: Browser, url: str, name: str) -> tuple[float, float]:
    """Milliseconds until the whole stream is drawn: from an empty cache, and from the page's first request for it."""
    page = browser.new_page()
    page.add_init_script(_STOPWATCH)
    page.goto(f"{url}/#/streams/{name}")
    assert int(page.wait_for_selector("[data-drawn]").get_attribute("data-drawn") or 0) > 1000
    drawn = page.evaluate("drawnAt")
    asked = page.evaluate("address => performance.getEntriesByName(address)[0].startTime", f"{url}/v1/streams/{name}")
    page.close()
    return drawn, drawn - asked


def main() -> None:
    with Server() as server:
        for name, points in POINTS.items():
            fill(server.http, name, points, int(time.time()))
        with chromium() as browser:
            rounds = [[opening(browser, server.url, name) for name in POINTS] for _ in range(ROUNDS)]
    for place, what in enumerate(("from an empty cache", "with the page loaded")):
        short, long = (median(times[place] for times in column) for column in zip(*rounds, strict=True))
        print(f"{what}: 10 million points {long:.0f} ms, 100,000 {short:.0f} ms, ratio {long / short:.2f} (target 3)")


if __name__ == "__main__":
    main()
