from datetime import date, timedelta

from playwright.sync_api import expect

from tests.browser.pages import drop
from tests.service.calls import history


def test_a_dropped_file_is_segmented(page, server, compiled, name):
    rows = [f"{date(2024, 1, 1) + timedelta(day)},{10 + day * 7 % 5 / 10 + 4 * (day >= 60)}" for day in range(120)]
    page.goto("/")
    drop(page, f"{name}.csv", "\n".join(["date,price", *rows]))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.locator(".receipt")).to_contain_text("Added 120 points")
    expect(page.locator(".changes tbody tr")).to_contain_text(["2024-03-01▲ +4 10.2 → 14.2"])

    drop(page, f"{name}.csv", "date,price\n2025-01-01,3")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("exists already")
    assert len(history(server.http, name)["values"]) == 120


def test_the_page_asks_what_a_picked_file_leaves_open(page, server, compiled, name):
    rows = [f"01/{month:02}/{year},{year},{month}" for year in (2022, 2023) for month in range(1, 13)]
    file = {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": "\n".join(["date,oil,gas", *rows]).encode()}
    page.expected.append("status of 422")
    page.goto("/")
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="a file").click()
    chooser.value.set_files(file)
    submit = page.get_by_role("button", name="Find changes")
    page.get_by_text("How to read it").click()
    page.get_by_label("Time zone").fill("Asia/Tokyo")
    submit.click()
    for _ in range(2):
        page.get_by_role("radio", name="Day, month, year", checked=False).or_(
            page.get_by_role("radio", name="All of them", checked=False)
        ).click()
        submit.click()
    expect(page.locator(".receipt")).to_contain_text("Added 48 points to 2 streams")
    assert history(server.http, f"{name}.gas")["times"][1] == "2022-01-31T15:00:00Z"


def test_the_answers_about_two_doubtful_numbers_both_hold(page, server, compiled, name):
    page.expected.append("status of 422")
    page.goto("/")
    drop(page, f"{name}.csv", "\n".join(map(str, ["level", 5.5, 6.5, 6.25, 5.75, -999, 99, 99])))
    submit = page.get_by_role("button", name="Find changes")
    submit.click()
    for answer in ("-999", "not 99"):
        page.get_by_role("radio", name=answer, exact=True).click()
        submit.click()
    expect(page.locator(".receipt")).to_contain_text("Skipped 1 missing value")
    assert history(server.http, name)["values"][-3:] == [5.75, 99, 99]
