import subprocess

import pytest
from playwright.sync_api import expect

from tests.servers import Server
from tests.service.calls import EVERY_FIVE, TEXTBOOK, configure, post

READER = "r3ad?>>~"  # its base64 needs both the URL alphabet and padding


@pytest.fixture(scope="module")
def locked(browser, store):
    keys = f"{READER}:read,s3nsor:write,0ncall:respond,n3w:admin:first"
    with Server("--redis-url", store.url, env={"SHIFTWATCH_API_KEYS": keys}) as running:
        yield running


def sign_in(page, key):
    page.expected.append("status of 401")
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")


def test_a_shared_link_opens_after_signing_in_and_a_reader_is_told_its_limits(page, server, locked, name):
    post(server.http, name, [1, 2, 3])
    page.expected.append("status of 403")
    page.goto(f"{locked.url}/#/streams/{name}")
    sign_in(page, "wrong")
    expect(page.get_by_role("alert")).to_have_text("This server does not know that key.")
    sign_in(page, "s3nsor")
    expect(page.get_by_role("alert")).to_contain_text("can only write")
    sign_in(page, READER)
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.locator("aside .badge")).to_have_text("Live")
    page.get_by_text("Detector settings").click()
    page.locator("[name=direction]").select_option("up")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("Your key does not allow this: this needs a key with the admin")
    assert [address for address in (page.url, *page.addresses) if "r3ad" in address] == []

    page.get_by_role("button", name="Sign out").click()
    page.reload()
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")


def test_someone_on_call_can_acknowledge_and_a_reader_cannot(page, server, locked, name):
    configure(server.http, name, TEXTBOOK)
    [alarm] = post(server.http, name, [9])["alarms"]
    page.expected.append("status of 403")
    page.goto(f"{locked.url}/#/incidents/{alarm['incident']}")
    sign_in(page, READER)
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_role("alert")).to_contain_text("Your key does not allow this")
    page.get_by_role("button", name="Sign out").click()
    sign_in(page, "0ncall")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".facts .badge")).to_have_text("Acknowledged")


def test_the_empty_page_gives_a_curl_line_that_raises_an_alarm(page, locked):
    page.goto(locked.url)
    sign_in(page, "n3w")
    expect(page.get_by_text("No streams yet")).to_be_visible()
    line = page.locator("pre").inner_text()
    subprocess.run(["sh", "-c", f"export no_proxy='*'; KEY=n3w; {line}"], check=True, capture_output=True, timeout=60)
    expect(page.locator(".feed li")).to_contain_text(["Rose from 20.0 to 25.0"])
    expect(page.locator(".streams .name")).to_have_text(["first"])


def test_the_feed_resumes_after_a_restart_and_repeats_nothing(page, server, locked, name):
    configure(server.http, name, EVERY_FIVE)
    post(server.http, name, [5])
    page.expected += ["net::ERR_", "WebSocket connection", "status of 503"]
    page.goto(locked.url)
    sign_in(page, READER)
    entries = page.locator(".feed li", has_text=name).locator(".sentence")
    expect(entries).to_have_count(1)
    post(server.http, name, [6])
    expect(entries).to_have_count(2)

    locked.stop()
    expect(page.locator("aside .badge")).to_have_text("Reconnecting")
    post(server.http, name, [7, 8])
    locked.start()
    post(server.http, name, [9])
    expect(entries).to_have_text([f"Level Rose from 0.00 to {value}.00" for value in (9, 8, 7, 6, 5)])
    expect(page.locator("aside .badge")).to_have_text("Live")
