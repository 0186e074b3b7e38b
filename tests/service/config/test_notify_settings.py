import pytest

from service.config.server import load_settings
from service.core.problems import Problem
from tests.service.calls import failure_of

URL = "json://127.0.0.1/hunter2"


def test_the_variable_holds_several_addresses_which_may_have_commas(monkeypatch):
    mail = "mailto://127.0.0.1?to=a@example.org,b@example.org"
    monkeypatch.setenv("SHIFTWATCH_NOTIFY", f"{mail}, {URL} {URL}3")
    settings = load_settings()
    assert [notify.url.get_secret_value() for notify in settings.notify] == [mail, URL, f"{URL}3"]
    assert "hunter2" not in f"{settings!r} {[str(notify) for notify in settings.notify]}"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([{"url": "hunter2"}], "url: give an Apprise address"),
        ([{"url": f"{URL}\n"}], "on one line"),
        ([{"url": URL, "wait": 10}], "wait: write a number and a unit"),
        ([{"url": URL, "remind": True}], "remind: write a number and a unit"),
        ([{"url": URL, "public_url": "x"}], "move it above"),
        ([URL, {"url": URL, "streams": "a"}], "a name of its own"),
        ({"url": URL}, "double brackets"),
    ],
)
def test_a_bad_table_is_named_without_its_address(given, cause):
    with pytest.raises(Problem, match=f"notify.*{cause}") as refusal:
        load_settings(notify=given)
    assert "hunter2" not in refusal.value.detail


def test_reminders_can_be_turned_off_and_the_wait_can_be_none():
    [notify] = load_settings(notify=[{"url": URL, "remind": False, "wait": "0s"}]).notify
    assert (notify.remind, notify.wait) == (None, "1ms")


def test_the_server_does_not_start_with_an_address_that_apprise_cannot_use(tmp_path):
    line = failure_of("serve", "--data-dir", tmp_path, "--notify", "nothing://127.0.0.1/hunter2")
    assert "Apprise cannot use the notification address nothing-" in line
    assert "hunter2" not in line
