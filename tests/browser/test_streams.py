import re
from urllib.parse import quote

import numpy as np
from playwright.sync_api import expect

from tests.service.calls import TEXTBOOK, configure, ok, path, post

START = 1_700_000_000  # 2023-11-14 22:13:20


def noisy(levels, each):
    return (np.repeat(levels, each) + np.random.default_rng(0).normal(0, 0.1, len(levels) * each)).tolist()


def link(name, query=""):
    return f"/#/streams/{quote(name, safe='')}{query}"


def rows(page, heading):
    return page.locator("section", has=page.get_by_role("heading", name=heading)).locator("tbody tr")


def painted(page, colour):
    """The leftmost and rightmost place of a colour of the style sheet, as shares of the plot's width."""
    script = """colour => {
        const canvas = document.querySelector("canvas"), over = document.querySelector(".u-over");
        const probe = document.body.appendChild(document.createElement("i"));
        probe.style.color = `var(--${colour})`;
        const wanted = getComputedStyle(probe).color.match(/\\d+/g);
        const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = over;
        const { data } = canvas.getContext("2d").getImageData(offsetLeft, offsetTop, offsetWidth, offsetHeight);
        const columns = new Set();
        for (let at = 0; at < data.length; at += 4)
            if (data[at + 3] > 100 && wanted.every((part, i) => Math.abs(part - data[at + i]) < 30))
                columns.add((at / 4) % offsetWidth);
        return columns.size > 0 && [Math.min(...columns) / offsetWidth, Math.max(...columns) / offsetWidth];
    }"""
    return [round(share, 2) for share in page.evaluate(script, colour) or []]


def test_a_posted_step_appears_as_an_alarm_with_no_reload(page, server, name):
    configure(server.http, name, TEXTBOOK)
    post(server.http, name, [0] * 50, range(START, START + 50))
    page.goto(link(name))
    expect(page.locator(".chart")).to_have_attribute("data-drawn", "50")
    expect(page.locator("aside .badge")).to_have_text("Live")
    assert painted(page, "alarm") == []

    post(server.http, name, [1] * 51, range(START + 50, START + 101))
    expect(page.locator(".feed li").first).to_contain_text(re.compile(f"{name}.*\\+1 0 → 1began 2023-11-14 22:14:10"))
    expect(rows(page, "Alarms in view")).to_have_text([re.compile("22:14:25.*22:14:10cusum")])
    expect(page.locator(".chart")).to_have_attribute("data-drawn", "101")
    assert painted(page, "alarm") == [0.5, 0.65]
    assert page.addresses.count(f"{server.url}/") == 1


def test_a_name_that_is_markup_stays_text(page, server):
    name = "<img src=x onerror=alert(1)>"
    dialogs = []
    page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
    configure(server.http, name, {**TEXTBOOK, "name": name})
    post(server.http, name, [0] * 20 + [5] * 5)
    page.goto("/")
    expect(page.locator(".feed .name").first).to_have_text(name)
    page.get_by_role("searchbox").fill("ONERROR")
    expect(page.locator(".streams .name")).to_have_text([name])
    page.locator(".streams .name").press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(rows(page, "Alarms in view")).to_contain_text([name])
    page.get_by_text("Detector settings").click()
    expect(page.locator("legend")).to_have_text(name)
    assert (page.locator("#page img").count(), dialogs) == (0, [])


def test_the_list_is_searched_and_paged(page, server, name):
    ok(server.http.post("/v1/observations", json=[{"stream": f"{name}.{i:02}", "value": i} for i in range(30)]))
    page.goto(f"/#/?search={name[2:]}")
    expect(page.locator(".streams .name")).to_have_text([f"{name}.{i:02}" for i in range(25)])
    page.get_by_role("link", name="Next page").click()
    expect(page.locator(".streams tbody tr")).to_contain_text([f"{name}.{i}Warming up" for i in range(25, 30)])


def test_zooming_fetches_detail_and_its_link_shows_the_same_changes(page, server, compiled, name):
    post(server.http, name, noisy([0, 1, 9, 5], 2500), range(START, START + 10_000))
    page.goto(link(name))
    page.get_by_role("button", name="Find changes").click()
    expect(rows(page, "Changes")).to_have_count(3)
    assert int(page.locator(".chart").get_attribute("data-drawn")) <= 2000
    assert painted(page, "fit") == [0, 1]

    page.get_by_role("slider").fill("1")
    expect(rows(page, "Changes")).to_have_text([re.compile("^2023-11-14 23:36:40")])
    box = page.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 50)
    page.mouse.up()
    expect(rows(page, "Changes")).to_have_text([re.compile("^2023-11-14 22:55:00")])
    drawn = page.locator(".chart").get_attribute("data-drawn")
    assert 980 < int(drawn) < 1020

    page.reload()
    expect(page.get_by_text(f"1 change in {int(drawn):,} points")).to_be_visible()
    page.locator(".chart").press("0")
    expect(page.get_by_text("1 change in 10,000 points")).to_be_visible()


def test_points_that_share_a_time_are_drawn_by_number_on_a_phone(page, server, compiled, name):
    configure(server.http, name, {**TEXTBOOK, "sd": 0.1})
    post(server.http, name, noisy([0, 3, 3, 3], 1000))
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(link(name, "?changes=auto"))
    expect(rows(page, "Changes")).to_contain_text(["point 1,000"])
    expect(rows(page, "Alarms in view").first).to_contain_text("point 1,000")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.goto(link(name, "?points=900-1200&changes=auto"))
    expect(page.get_by_text("1 change in 300 points")).to_be_visible()
    expect(rows(page, "Changes")).to_contain_text(["point 1,000"])


def test_a_counter_is_drawn_and_segmented_as_its_rate(page, server, compiled, name):
    configure(server.http, name, input="rate")
    post(server.http, name, np.cumsum(noisy([1, 9], 100)).tolist(), range(START, START + 200))
    page.goto(link(name))
    expect(page.locator(".chart")).to_have_attribute("data-drawn", "199")
    expect(page.locator(".facts")).to_contain_text("rise a second")
    page.get_by_role("button", name="Find changes").click()
    expect(page.get_by_text("1 change in 199 points")).to_be_visible()
    expect(rows(page, "Changes")).to_have_text([re.compile("^2023-11-14 22:15:00")])


def test_a_silence_is_marked(page, server, name):
    configure(server.http, name, expect_every="100ms")
    post(server.http, name, [1, 2], [START, START + 1])
    page.goto(link(name))
    expect(rows(page, "Alarms in view")).to_contain_text(["Went silent"])
    expect(page.locator(".facts .badge")).to_have_text("Silent")


def test_a_preview_changes_nothing_and_saving_keeps_what_is_not_shown(page, server, name):
    before = configure(server.http, name, {**TEXTBOOK, "direction": "down"}, retention=5000)["detectors"]
    post(server.http, name, [0] * 50 + [1] * 51, range(START, START + 101))
    page.goto(link(name))
    page.get_by_text("Detector settings").click()
    page.locator("[name=direction]").select_option("up")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator(".outcome")).to_contain_text("would have raised 1 alarm on the range in view, where 0 really")
    assert painted(page, "preview") == [0.5, 0.65]
    assert ok(server.http.get(path(name)))["detectors"] == before

    page.expected.append("status of 422")
    page.locator("[name=false_alarm_every]").fill("often")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("false_alarm_every")
    page.locator("[name=false_alarm_every]").fill("30d")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".outcome")).to_contain_text("Saved")
    saved = ok(server.http.get(path(name)))
    del before[0]["threshold"]
    assert saved["detectors"] == [before[0] | {"direction": "up", "false_alarm_every": "30d"}]
    assert saved["retention"] == 5000

    page.on("dialog", lambda dialog: dialog.accept())
    page.expected.append("status of 404")
    page.get_by_role("button", name="Delete stream").click()
    expect(page).to_have_url(f"{server.url}/#/")
    assert server.http.get(path(name)).status_code == 404


def test_the_reference_works_from_this_machine_alone(page):
    page.goto("/docs")
    page.locator("[data-path='/healthz']").click()
    page.locator(".try-out__btn").click()
    page.locator(".execute").click()
    expect(page.locator(".live-responses-table tbody .response-col_status")).to_have_text("200")


def test_a_limit_can_be_added(page, server, name):
    post(server.http, name, [0] * 5, range(START, START + 5))
    page.goto(link(name))
    page.get_by_text("Detector settings").click()
    page.get_by_role("button", name="Add LIMIT").click()
    page.locator("[name=above]").fill("5")
    page.locator("[name=for]").fill("10m")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".outcome")).to_contain_text("Saved")
    limit = ok(server.http.get(path(name)))["detectors"][-1]
    assert limit == {"kind": "limit", "name": "limit", "above": 5, "for": "10m", "hysteresis": 0}
