import re

import numpy as np
from playwright.sync_api import expect

from tests.browser.pages import START, link, noisy, painted, rows
from tests.service.calls import TEXTBOOK, configure, ok, post


def test_a_posted_step_appears_as_an_alarm_with_no_reload(page, server, name):
    configure(server.http, name, TEXTBOOK)
    post(server.http, name, [0] * 50, range(START, START + 50))
    page.goto(link(name))
    expect(page.locator(".chart")).to_have_attribute("data-drawn", "50")
    expect(page.locator("aside .badge")).to_have_text("Live")
    assert painted(page, "alarm") == []

    post(server.http, name, [1] * 51, range(START + 50, START + 101))
    expect(page.locator(".feed li").first).to_contain_text(
        re.compile(f"{name}.*Level Rose from 0.00 to 1.00began 2023-11-14 22:14:10")
    )
    expect(rows(page, "Alarms in view")).to_have_text([re.compile("22:14:25.*22:14:10cusum")])
    expect(page.locator(".chart")).to_have_attribute("data-drawn", "101")
    assert painted(page, "alarm") == [0.5, 0.65]
    assert page.addresses.count(f"{server.url}/") == 1


def test_a_name_that_is_markup_stays_text(page, server):
    name = "<img src=x onerror=alert(1)>"
    dialogs = []
    page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
    configure(server.http, name, {**TEXTBOOK, "name": name}, title=name, unit=name)
    post(server.http, name, [0] * 20 + [5] * 5)
    page.goto("/")
    expect(page.locator(".feed .name").first).to_have_text(name)
    page.get_by_role("searchbox").fill("ONERROR")
    expect(page.locator(".streams .name")).to_have_text([name, name])
    page.locator(".streams a.name").press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(rows(page, "Alarms in view")).to_contain_text([name])
    page.get_by_text("Detector settings").click()
    expect(page.locator("legend")).to_have_text(["Stream", f"CUSUM {name}"])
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
    page.locator(".u-over").scroll_into_view_if_needed()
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
    expect(rows(page, "Alarms in view")).to_contain_text(["Silence Fell silent"])
    expect(page.locator(".facts .badge")).to_have_text("Silent")


def test_the_reference_works_from_this_machine_alone(page):
    page.goto("/docs")
    page.locator("[data-path='/healthz']").click()
    page.locator(".try-out__btn").click()
    page.locator(".execute").click()
    expect(page.locator(".live-responses-table tbody .response-col_status")).to_have_text("200")


def test_a_limit_and_its_all_clear_are_told_and_drawn_with_the_title_and_unit(page, server, name):
    configure(server.http, name, {"kind": "limit", "above": -15, "for": 6}, unit="°C", title=f"Freezer {name[::-1]}")
    post(server.http, name, [-18] * 50 + [-12] * 25, range(START, START + 75))
    page.goto(f"/#/?search=FREEZER {name[::-1]}")
    expect(page.locator(".streams tbody tr")).to_contain_text([f"Freezer {name[::-1]}{name}Beyond limit\u221212 °C"])
    page.locator(".streams a.name").click()
    expect(page).to_have_title(f"Freezer {name[::-1]} · shiftwatch")
    expect(page.locator(".legend")).to_contain_text("Limit \u221215 °C")
    assert (painted(page, "limit")[0], painted(page, "good")) == (0, [])

    post(server.http, name, [-18] * 26, range(START + 75, START + 101))
    told = ["All clear Back within its limits, at -18.0 °C", "Limit Went above its limit of -15.0 °C, to -12.0 °C"]
    expect(rows(page, "Alarms in view").locator(".sentence")).to_have_text(told)
    expect(page.locator(".feed li", has_text=name[::-1]).locator(".sentence")).to_have_text(told)
    assert (painted(page, "alarm"), painted(page, "good")) == ([0.5, 0.55], [0.75, 0.75])
    page.locator(".u-over").hover(position={"x": 5, "y": 5})
    expect(page.locator(".readout b")).to_have_text("\u221218 °C")


def test_a_notice_is_ringed_on_its_chart_and_stays_out_of_the_feed(page, server, name):
    values = noisy([0], 801)
    values[600] = 5
    post(server.http, name, values, range(START, START + 801))
    page.goto(link(name))
    expect(rows(page, "Alarms in view")).to_contain_text(["Notice Briefly rose to 5"])
    assert (painted(page, "notice"), painted(page, "alarm")) == ([0.74, 0.76], [])
    expect(page.locator("aside .badge")).to_have_text("Live")
    expect(page.locator(".feed li", has_text=name)).to_have_count(0)
