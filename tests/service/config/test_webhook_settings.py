import pytest

from service.config.server import load_settings
from service.core.problems import Problem
from tests.receivers import SECRET

URL = "https://127.0.0.1/hunter2"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"url": "ftp://127.0.0.1/hunter2"}, "url: give an address"),
        ({"url": "http://127.0.0.1:hunter2/"}, "url: give an address"),
        ({"url": "http://[hunter2"}, "url: give an address"),
        ({"url": f"{URL}\r\nHost: x"}, "url: give an address"),
        ({"secret": []}, "give a secret"),
        ({"secret": "whsec_hunter2"}, "24 to 64"),
        ({"secret": [SECRET, "hunter2!" * 5]}, "24 to 64"),
        ({"format": "slack"}, "secret is only for"),
        ({"format": "teams"}, "format: .*'slack'"),
        ({"firing_for": "1h"}, "firing_for is only for"),
        ({"streams": []}, "streams"),
        ({"name": "a b"}, "name"),
        ({"headers": {"Authorization": "hunter2\r\nX: y"}}, "on one line"),
        ({"headers": {"Webhook-Id": "hunter2"}}, "sets itself"),
        ({"sercet": "hunter2"}, "no such option"),
    ],
)
def test_a_bad_webhook_is_named_without_its_secrets(given, cause):
    with pytest.raises(Problem, match=rf"webhooks\[0\].*{cause}") as refusal:
        load_settings(webhooks=[{"url": URL, "secret": SECRET} | given])
    assert "hunter2" not in refusal.value.detail


def test_each_webhook_has_an_identity_of_its_own_which_tells_no_secret():
    slack = {"url": URL, "format": "slack", "headers": {"X-Key": "hunter2"}}
    settings = load_settings(webhooks=[slack, slack | {"url": f"{URL}3"}, slack | {"name": "ops"}])
    identities = {webhook.identity for webhook in settings.webhooks}
    assert len(identities) == 3
    assert "hunter2" not in f"{identities} {settings!r}"
    with pytest.raises(Problem, match="a name of its own"):
        load_settings(webhooks=[slack, slack | {"streams": "a"}])


def test_webhooks_come_from_the_file_alone(monkeypatch):
    monkeypatch.setenv("SHIFTWATCH_WEBHOOKS", f'[{{"url": "{URL}", "format": "slack"}}]')
    with pytest.raises(Problem, match="only in the configuration file"):
        load_settings()
