import pytest
from playwright.sync_api import expect

from tests.browser.pages import both_sizes, drop, overflow, rows
from tests.servers import wait_for
from tests.service.calls import incidents
from tests.service.groups.machines import caught_up, group_path, members_of, put, readings, report, send


@pytest.fixture
def pump(server, name):
    """Of its eight members, `c` has had a fault, and `h` has one now."""
    times, values = readings(1000, 8, fault=slice(0))
    values[400:450, 2] += 8
    values[900:, 7] -= 8
    put(server.http, name, members_of(name, 8), title="<b>Pump</b>")
    send(server.http, members_of(name, 8), times, values * [1, 1e-4, 1, 1e9, 1e3, 1, 1e20, 1])
    caught_up(server.http, name, 1000)
    yield wait_for(lambda: incidents(server.http, name, state="open"))[0]
    server.http.delete(group_path(name))
    server.http.delete("/v1/streams", params={"match": f"{name}.*"})


def charted(page):
    return page.locator(".stacked a.name")


@both_sizes
def test_a_groups_charts_share_one_time_axis_with_the_likeliest_cause_first(page, pump, name):
    page.goto("/#/groups")
    page.locator(f"a[title='{name}']").last.click()
    expect(page.get_by_role("heading", level=1)).to_have_text("<b>Pump</b>")
    expect(charted(page).first).to_have_text(f"{name}.h")
    expect(page.locator(".stacked li").first).to_contain_text("of the blame")
    page.get_by_role("button", name="Show more (2)").click()
    expect(page.locator(".stacked [data-drawn='1000']")).to_have_count(8)
    boxes = [each.bounding_box() for each in page.locator(".u-over").all()]
    assert len({(box["x"], box["width"]) for box in boxes}) == 1
    assert overflow(page) == 0

    page.get_by_role("button", name="1h", exact=True).click()
    expect(page.locator(".stacked [data-drawn='61']")).to_have_count(8)
    page.get_by_role("button", name="All", exact=True).click()
    rows(page, "Alarms in view").filter(has_text=f"{name}.c rose").get_by_role("link").click()
    expect(charted(page).first).to_have_text(f"{name}.c")


def test_members_incidents_are_folded_under_the_groups_and_end_with_it(page, server, pump, name):
    page.goto(f"/#/incidents/{pump['id']}")
    expect(charted(page).first).to_have_text(f"{name}.h")
    expect(page.locator("section", has_text="Its members' incidents")).to_contain_text(f"{name}.h")
    page.get_by_role("link", name="Now", exact=True).click()
    own = page.locator(f".now a.name[title='{name}.h']")
    expect(page.locator(f".now a.name[title='{name}']")).to_be_visible()
    expect(own).to_have_count(0)
    page.get_by_text("1 incident of its members").click()
    expect(own).to_be_visible()
    page.locator("li.incident", has_text="<b>Pump</b>").last.get_by_role("button", name="New normal").first.click()
    expect(page.locator(f".now a.name[title^='{name}']")).to_have_count(0)


def test_a_group_is_made_from_a_dropped_file_or_by_hand(page, server, name):
    times, values = readings()
    lines = [",".join(map(str, [time, *row.round(3)])) for time, row in zip(times, values, strict=True)]
    page.expected.append("status of 422")
    page.goto("/")
    drop(page, f"{name}.csv", "\n".join(["time,speed,power,flow", *lines]))
    page.get_by_role("button", name="Find changes").click()
    page.get_by_role("radio", name="together").click()
    page.get_by_role("button", name="Find changes").click()
    expect(page.locator(".receipt")).to_contain_text("to 3 streams")
    caught_up(server.http, name, len(times))
    expect(charted(page).first).to_have_text(f"{name}.flow")
    expect(rows(page, "Alarms in view").last).to_contain_text("flow")

    page.get_by_role("link", name="← Groups").click()
    page.get_by_role("button", name="New group").click()
    page.get_by_label("Name").fill(f"{name} two")
    page.get_by_role("textbox", name="Streams").fill(f"{name}.speed\n{name}.p*\n")
    page.get_by_role("button", name="Create").click()
    expect(charted(page)).to_have_text([f"{name}.power", f"{name}.speed"])
    assert report(server.http, f"{name} two")["streams"] == [f"{name}.speed", f"{name}.p*"]
