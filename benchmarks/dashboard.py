"""How soon the dashboard shows incidents and a long stream. `python -m benchmarks.dashboard`. Needs chromium."""

import time
from statistics import median

import httpx
import numpy as np
from playwright.sync_api import Browser

from benchmarks.scale import fill
from tests.browser.chromium import chromium
from tests.servers import Server

POINTS = {"short": 100_000, "long": 10_000_000}
STREAMS = 5000
ROUNDS = 9

# Notes when the chart is first drawn, by the page's own clock, which starts with the navigation.
_STOPWATCH = """new MutationObserver(() => (window.drawnAt ??= performance.now()))
    .observe(document, { subtree: true, attributeFilter: ["data-drawn"] })"""
# The same for the frame that first has the incidents' buttons, and the one that also has charts and the list.
_FLEET_STOPWATCH = """window.times = {};
    const parts = { usable: [".now .actions"], whole: [".now polyline", ".streams"] };
    new MutationObserver(() => {
        for (const [name, selectors] of Object.entries(parts))
            if (selectors.every((each) => document.querySelector(each)))
                requestAnimationFrame(() => (times[name] ??= performance.now()));
    }).observe(document, { subtree: true, childList: true })"""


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


def fill_fleet(http: httpx.Client) -> None:
    """Two hours of readings. 120 streams fail together, 40 more a little later, and 40 one by one."""
    generator, times = np.random.default_rng(0), int(time.time()) - 30 * np.arange(240)[::-1]
    names = [f"rack{number // 50:02}.web{number % 50:02}.cpu_percent" for number in range(STREAMS)]
    onsets = [216] * 120 + [206] * 40 + list(range(80, 200, 3))
    for first in range(0, STREAMS, 500):
        values = 40 + generator.normal(0, 1, (500, times.size))
        for row, onset in zip(values, onsets[first:], strict=False):
            row[onset:] += generator.uniform(15, 40)
        body = [
            {"stream": name, "values": row.round(1).tolist(), "times": times.tolist()}
            for name, row in zip(names[first : first + 500], values, strict=True)
        ]
        http.post("/v1/observations", json=body).raise_for_status()


def first_screen(browser: Browser, url: str) -> tuple[float, float]:
    """Milliseconds from an empty cache until the incidents can be acted on, and until charts and list are there too."""
    page = browser.new_page()
    page.add_init_script(_FLEET_STOPWATCH)
    page.goto(url)
    page.wait_for_selector(".now polyline", state="attached")
    page.wait_for_selector(".streams")
    times = page.evaluate("new Promise((done) => requestAnimationFrame(() => done(times)))")
    page.close()
    return times["usable"], times["whole"]


def fleet() -> None:
    with Server() as server:
        fill_fleet(server.http)
        count = len(server.http.get("/v1/incidents?state=open").json()["incidents"])
        with chromium() as browser:
            rounds = [first_screen(browser, server.url) for _ in range(ROUNDS)]
    usable, whole = map(median, zip(*rounds, strict=True))
    print(
        f"{STREAMS} streams, {count} open incidents: usable in {usable:.0f} ms (target 1000), whole in {whole:.0f} ms"
    )


def long_stream() -> None:
    with Server() as server:
        for name, points in POINTS.items():
            fill(server.http, name, points, int(time.time()))
        with chromium() as browser:
            rounds = [[opening(browser, server.url, name) for name in POINTS] for _ in range(ROUNDS)]
    for place, what in enumerate(("from an empty cache", "with the page loaded")):
        short, long = (median(times[place] for times in column) for column in zip(*rounds, strict=True))
        print(f"{what}: 10 million points {long:.0f} ms, 100,000 {short:.0f} ms, ratio {long / short:.2f} (target 3)")


if __name__ == "__main__":
    fleet()
    long_stream()
