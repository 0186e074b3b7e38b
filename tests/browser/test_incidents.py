"""Being on call with the dashboard, at a desk and on a phone."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.pages import START, both_sizes, broken_words, drop, link, overflow, painted
from tests.servers import Server
from tests.service.calls import TEXTBOOK, alarms, configure, ok, path, post


@pytest.fixture(scope="module")
def server():
    """One of their own, since the first page shows every stream's incidents."""
    with Server() as running:
        yield running


@pytest.fixture
def http(server):
    ok(server.http.delete("/v1/streams?match=*"))
    for mute in ok(server.http.get("/v1/mutes"))["mutes"]:
        server.http.delete(f"/v1/mutes/{mute['id']}")
    return server.http


def fail(http, name, at=START, **settings):
    """Fifty readings of about 0, and from `at` on fifty-one of about 5. Returns the incident's id."""
    configure(http, name, TEXTBOOK, **settings)
    values = [0] * 20 + [-0.2, 0.2] + [0] * 28 + [5] * 20 + [5.1, 4.7] + [5] * 29
    [alarm] = post(http, name, values, range(at - 50, at + 51))["alarms"]
    return alarm["incident"]


def incidents(http, **query):
    return {each["stream"]: each for each in ok(http.get("/v1/incidents", params=query))["incidents"]}


def open_rows(page):
    return page.locator(".now > .rows > ol > li")


def press(where, label):
    where.get_by_role("button", name=label, exact=True).first.click()


@both_sizes
def test_streams_that_fail_together_are_one_row_until_they_are_back(page, http):
    post(http, "calm", [1])
    page.goto("/")
    expect(page.get_by_role("heading", level=1)).to_have_text("Nothing is wrong")

    fail(http, "freezer", START - 3600, title="Walk-in freezer")
    fleet = [f"web{number}.cpu" for number in range(8)]
    for delay, name in enumerate(fleet):
        fail(http, name, START + delay)
    expect(page.get_by_role("heading", level=1)).to_have_text("9 open incidents")
    expect(open_rows(page).locator("> .words .name")).to_have_text(["8 streams together", "Walk-in freezer"])
    expect(open_rows(page).first).to_contain_text("web0.cpu, web1.cpu, web2.cpu and 5 more")
    expect(open_rows(page).first.locator("rect")).to_have_attribute("x", "50")
    expect(page).to_have_title("(9) shiftwatch")
    expect(page.get_by_role("button", name="False alarm").first).to_be_in_viewport()

    page.get_by_text("Each of the 8").click()
    press(page, "Show more (2 incidents)")
    expect(page.locator(".members .name")).to_have_text(fleet)
    assert overflow(page) == 0
    press(page.locator(".members li", has_text="web3"), "Acknowledge")
    expect(open_rows(page).first.locator("> .words .badge")).to_have_text(["7 open", "1 acknowledged"])
    press(open_rows(page).first, "Acknowledge")
    expect(open_rows(page).locator("> .words .badge")).to_have_text(["Open", "Acknowledged"])
    assert {name for name, each in incidents(http).items() if each["acknowledged"]} == set(fleet)

    for name in fleet:
        post(http, name, [0] * 50, range(START + 100, START + 150))
    expect(page.get_by_role("heading", level=1)).to_have_text("1 open incident")
    page.get_by_text("Resolved incidents").click()
    expect(page.locator(".past .heading")).to_contain_text(["8 streams togetherBack to normal"])


@both_sizes
def test_one_incident_is_closed_with_a_click_and_several_after_a_question(page, http):
    for name, at in {"pump": START, "a": START - 3600, "b": START - 3600}.items():
        fail(http, name, at)
    page.goto("/")
    open_rows(page).first.get_by_role("button", name="False alarm").dblclick()
    expect(page.locator("#announcement")).to_have_text("Closed as a false alarm: pump")
    expect(open_rows(page)).to_have_count(1)

    page.once("dialog", lambda dialog: dialog.dismiss())
    press(page, "New normal")
    assert set(incidents(http, state="open")) == {"a", "b"}
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "New normal")
    expect(page.get_by_role("heading", level=1)).to_have_text("Nothing is wrong")
    resolutions = {name: each["resolution"] for name, each in incidents(http).items()}
    assert resolutions == {"pump": "false_alarm", "a": "accepted", "b": "accepted"}

    page.goto(link("pump"))
    page.get_by_text("Stream and detector settings").click()
    assert len(ok(http.get(path("pump")))["false_alarms"]) == 1
    press(page, "Forget them")
    expect(page.locator(".outcome")).to_have_text("Such events raise alarms again.")
    assert not ok(http.get(path("pump")))["false_alarms"]


@both_sizes
def test_a_mute_is_made_from_an_incident_and_ended(page, http):
    fail(http, "pump1")
    page.goto("/")
    press(page, "Mute…")
    expect(page.get_by_role("textbox", name="Streams")).to_have_value("pump1")
    page.get_by_role("textbox", name="Streams").fill("pump*\nvalve\n")
    page.get_by_label("Note").fill("<b>New bearing</b>")
    press(page, "Mute")
    expect(page.locator(".mutes li")).to_contain_text([re.compile(r"pump\*, valveuntil .* <b>New bearing</b>")])
    expect(open_rows(page).locator(".badge")).to_have_text(["Muted"])
    assert [mute["streams"] for mute in ok(http.get("/v1/mutes"))["mutes"]] == [["pump*", "valve"]]

    press(page, "Unmute")
    expect(open_rows(page).locator(".badge")).to_have_text(["Open"])
    assert ok(http.get("/v1/mutes"))["mutes"] == []


@both_sizes
def test_an_incidents_page_has_before_and_after_its_span_and_the_others_on_its_axis(page, http):
    own = fail(http, "pump", unit="bar")
    fail(http, "valve", START - 20)
    fail(http, "unrelated", START + 600)
    page.goto(f"/#/incidents/{own}")
    expect(page.get_by_role("heading", level=1)).to_have_text("pump")
    expect(page.locator(".figures > div")).to_have_text(
        [
            "Before0 barreadings \u22120.2 to 0.2",
            "After5 barreadings 4.7 to 5.1",
            "Last reading5 bar2023-11-14 22:14:10",
        ]
    )
    assert painted(page, "alarm", faint=True) == pytest.approx([0.5, 1], abs=0.011)
    expect(page.locator(".related li")).to_have_text([re.compile("^valve.*20 s earlier$")])
    page.locator(".related li").scroll_into_view_if_needed()
    plot, shaded = (page.locator(part).bounding_box() for part in (".u-over", ".related rect"))
    assert shaded["x"] == pytest.approx(plot["x"] + 0.3 * plot["width"], abs=1)
    assert overflow(page) == 0

    page.get_by_label("Note").fill("On my way")
    press(page, "Acknowledge")
    expect(page.locator(".story")).to_contain_text("On my way")
    assert incidents(http)["pump"]["note"] == "On my way"

    post(http, "pump", [0] * 100, range(START + 51, START + 151))
    expect(page.locator(".facts .badge")).to_have_text("Back to normal")
    expect(page.get_by_role("button", name="False alarm")).to_be_hidden()
    expect(page.locator(".chart")).to_have_attribute("data-drawn", "201")
    start, end = painted(page, "alarm", faint=True)
    assert start == pytest.approx(0.25, abs=0.011)
    assert 0.5 <= end < 0.7


def test_a_silence_has_no_level_after_it(page, http):
    configure(http, "door", expect_every="100ms")
    post(http, "door", [1, 2], [START, START + 1])
    page.goto("/")
    open_rows(page).get_by_role("link", name="door").click()
    expect(page.locator(".story")).to_contain_text("Fell silent")
    expect(page.get_by_text("No other incident began at that time")).to_be_visible()
    expect(page.locator(".figures")).to_be_empty()


def test_a_link_to_an_incident_that_is_gone_says_so(page, http):
    own = fail(http, "pump")
    http.delete(path("pump"))
    page.expected.append("status of 404")
    page.goto(f"/#/incidents/{own}")
    expect(page.get_by_role("alert")).to_contain_text("no incident")


def test_the_page_does_not_say_that_all_is_well_while_the_server_cannot_be_reached(page, http):
    post(http, "calm", [1])
    page.expected += ["net::ERR_", "WebSocket connection"]
    page.goto("/")
    expect(page.get_by_role("heading", level=1)).to_have_text("Nothing is wrong")
    for offline, heading in ((True, "Not up to date"), (False, "Nothing is wrong")):
        page.context.set_offline(offline)
        page.get_by_title("Switch between UTC and local time").click()
        expect(page.get_by_role("heading", level=1)).to_have_text(heading)


@both_sizes
def test_the_list_is_searched_filtered_and_sorted_by_the_server_and_breaks_no_word(page, http):
    long = "node_filesystem_available_bytes,device=nvme0n1p2,instance=warehouse.example.org:9100"
    ok(http.post("/v1/observations", json=[{"stream": f"a{number:03}", "value": 1} for number in range(350)]))
    fail(http, long)
    names = page.locator(".streams a.name")
    page.goto("/")
    expect(names.first).to_have_text(long)
    assert (broken_words(page), overflow(page)) == ([], 0)

    page.get_by_role("link", name="Streams", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Streams")
    page.get_by_label("Order").select_option(label="By name")
    expect(names.first).to_have_text("a000")
    page.get_by_role("searchbox").fill("WAREHOUSE")
    expect(names).to_have_text([long])
    page.get_by_role("searchbox").clear()
    page.get_by_label("State").select_option(label="Open incident")
    page.reload()
    expect(names).to_have_text([long])
    names.click()
    expect(page.get_by_role("region", name="Open incident")).to_contain_text("Rose from 0.00 to 5.00")
    assert (broken_words(page), overflow(page)) == ([], 0)


def test_a_dropped_file_is_backfill_and_pushes_no_live_alarm_out_of_the_feed(page, http):
    fail(http, "live")
    configure(http, "old", {"kind": "limit", "above": 1})
    page.expected.append("status of 422")
    page.goto("/")
    drop(page, "old.csv", "\n".join(["time,value", *(f"{START + at},{at % 2 * 5}" for at in range(61))]))
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("exists already")
    press(page, "Find changes")
    expect(page.locator(".receipt")).to_contain_text("Added 61 points")
    assert [alarm["backfill"] for alarm in alarms(http, "old")] == [True] * 60

    fail(http, "later")
    expect(page.locator(".feed .name")).to_have_text(["later", "live"])
    page.goto("/#/")
    page.reload()
    expect(page.locator(".feed .name")).to_have_text(["later", "live"])
    expect(page.get_by_role("heading", level=1)).to_have_text("2 open incidents")
