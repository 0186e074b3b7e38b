import re

import pytest
from playwright.sync_api import expect

from tests.browser.pages import START, both_sizes, link, overflow, painted
from tests.service.calls import TEXTBOOK, configure, ok, path, post


def open_form(page, name):
    page.goto(link(name))
    page.get_by_text("Stream and detector settings").click()


def save(page, server, name):
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".outcome")).to_contain_text("Saved")
    return ok(server.http.get(path(name)))


def test_a_preview_changes_nothing_and_saving_keeps_what_was_not_edited(page, server, name):
    before = configure(server.http, name, {**TEXTBOOK, "direction": "down"}, retention=5000)["detectors"]
    post(server.http, name, [0] * 50 + [1] * 51, range(START, START + 101))
    open_form(page, name)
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
    configure(server.http, name, *before, retention=5000, unit="set meanwhile")
    saved = save(page, server, name)
    del before[0]["threshold"]
    assert saved["detectors"] == [before[0] | {"direction": "up", "false_alarm_every": "30d"}]
    assert (saved["retention"], saved["unit"]) == (5000, "set meanwhile")

    page.on("dialog", lambda dialog: dialog.accept())
    page.expected.append("status of 404")
    page.get_by_role("button", name="Delete stream").click()
    expect(page).to_have_url(f"{server.url}/#/")
    assert server.http.get(path(name)).status_code == 404


def test_a_limit_and_the_streams_settings_are_set_on_a_phone_and_can_be_cleared(page, server, name):
    configure(server.http, name)
    post(server.http, name, range(5), range(START, START + 5))
    page.set_viewport_size({"width": 360, "height": 700})
    open_form(page, name)
    typed = {"Title": "42", "Unit": "L", "Time zone": "Asia/Tokyo", "Readings to ignore": "-127, 85", "Keep": "500"}
    fields = {label: page.get_by_role("group", name="Stream").get_by_label(re.compile(f"^{label}")) for label in typed}
    for label, text in typed.items():
        fields[label].fill(text)
    page.locator("[name=input]").select_option(label="The rate of change")
    page.get_by_role("button", name="Add a limit").click()
    expect(page.get_by_label("Alarm above")).to_be_focused()
    page.keyboard.type("2")
    page.get_by_label("Only if it lasts").fill("3")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator(".outcome")).to_contain_text("leaves out your change to “Watch” and “Time zone”")
    expect(page.locator(".outcome")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    questions = []
    page.once("dialog", lambda dialog: (questions.append(dialog.message), dialog.dismiss()))
    page.get_by_role("button", name="Save").click()
    assert questions == ["Keep only the last 500 points? Older points are deleted."]
    expect(page.locator(".outcome")).to_contain_text("Nothing is saved yet")
    page.once("dialog", lambda dialog: dialog.accept())
    saved = save(page, server, name)
    wanted = {"title": "42", "unit": "L", "timezone": "Asia/Tokyo", "missing_values": [-127, 85], "retention": 500}
    assert saved.items() >= (wanted | {"input": "slope"}).items()
    assert saved["detectors"] == [{"kind": "limit", "name": "limit", "above": 2, "for": 3, "hysteresis": 0}]
    expect(page.get_by_role("heading", level=1)).to_have_text("42")
    expect(page.locator(".chart")).to_have_attribute("data-drawn", "4")
    expect(page.locator(".legend")).to_contain_text("Limit 2 L/s")

    for label, text in typed.items():
        expect(fields[label]).to_have_value(text)
        fields[label].clear()
    assert save(page, server, name).items() >= dict.fromkeys(wanted).items()


@both_sizes
def test_an_edit_is_applied_to_all_matching_streams_once_they_have_been_named(page, server, name):
    fleet, other = [f"{name}.pump{number}" for number in range(3)], f"{name}.valve"
    for stream in (*fleet, other):
        configure(server.http, stream, title=stream, unit="bar")
    open_form(page, fleet[0])
    page.get_by_label("Title").fill("Not for the others")
    page.get_by_role("button", name="Add a limit").click()
    page.get_by_label("Alarm above").fill("7")
    page.get_by_role("button", name="Apply to all matching").click()
    page.get_by_label("Streams that match").fill(f"{name}.pump*")
    expect(page.locator("dialog [role=status]")).to_have_text(", ".join(fleet))
    assert (ok(server.http.get(path(fleet[1])))["detectors"], overflow(page)) == ([], 0)

    page.get_by_role("button", name="Apply to 3 streams").click()
    expect(page.locator("#announcement")).to_have_text("Changed 3 streams")
    saved = ok(server.http.get("/v1/streams", params={"prefix": name}))["streams"]
    assert [[each["above"] for each in stream["detectors"]] for stream in saved] == [[7], [7], [7], []]
    assert [(stream["title"], stream["unit"]) for stream in saved] == [(stream, "bar") for stream in (*fleet, other)]
    expect(page.get_by_label("Title")).to_have_value("Not for the others")


@pytest.mark.parametrize(
    ("stored", "typed", "after_alarm"),
    [
        ({}, {"mean": "5"}, "hold"),
        ({}, {"baseline_points": "20"}, "hold"),
        ({}, {"min_change": "1"}, "relearn"),
        ({"mean": 0, "sd": 1}, {"mean": "", "sd": ""}, "hold"),
        ({"mean": 0, "after_alarm": "relearn"}, {"mean": "5"}, "relearn"),
    ],
    ids=str,
)
def test_a_given_baseline_is_held_unless_relearning_was_chosen(page, server, name, stored, typed, after_alarm):
    configure(server.http, name, {"kind": "glr", **stored})
    open_form(page, name)
    page.get_by_text("More options").click()
    for option, text in typed.items():
        page.locator(f"[name={option}]").fill(text)
    [saved] = save(page, server, name)["detectors"]
    assert saved["after_alarm"] == after_alarm
    assert {option: saved.get(option) for option in typed} == {o: int(t) if t else None for o, t in typed.items()}


def test_a_stream_is_moved_to_auto_and_its_aspects_are_chosen(page, server, name):
    configure(server.http, name, {"kind": "glr"})
    open_form(page, name)
    expect(page.get_by_label("Listen for")).to_have_value("mean")
    expect(page.get_by_label("A stuck reading")).to_be_hidden()
    page.get_by_label("Listen for").select_option(label="Anything unusual")
    page.get_by_label("A stuck reading").uncheck()
    [saved] = save(page, server, name)["detectors"]
    assert (saved["model"], saved["aspects"]) == ("auto", ["level", "trend", "spread", "pattern", "extreme"])

    expect(page.get_by_label("A stuck reading")).not_to_be_checked()
    page.get_by_label("Listen for").select_option(label="A change of level")
    [saved] = save(page, server, name)["detectors"]
    assert (saved["model"], saved.get("aspects")) == ("mean", None)
