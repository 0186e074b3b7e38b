import json
from datetime import UTC, datetime, timedelta

import pytest
from standardwebhooks import Webhook as Verifier
from standardwebhooks import WebhookVerificationError

from service.alarms.webhooks.formats import FORMATS
from service.alarms.webhooks.formats.standard import signature
from service.api.schemas import ALARM_EXAMPLE
from service.config.webhooks import Webhook
from tests.receivers import SECRET

NOW = datetime(2026, 1, 31, 12, tzinfo=UTC)


def message(*alarms, public_url=None, now=NOW, **options):
    webhook = Webhook(url="http://127.0.0.1:1", **options)
    stored = [json.dumps(ALARM_EXAMPLE | alarm).encode() for alarm in alarms]
    body, headers = FORMATS[webhook.format](webhook, public_url).message(stored, now)
    return body, dict(headers)


def test_a_signature_equals_the_reference_value():
    assert signature(bytes(range(24)), "a1", "1700000000", b"{}") == "v1,ur9wlUPckdrdszoiKbc8aK40Qg1F6Nth7hlyxQHiDYw="


def test_during_a_rotation_either_secret_verifies_and_no_other():
    newer, other = "whsec_" + "B" * 44, "whsec_" + "C" * 44
    body, headers = message({"stream": "Kühlraum"}, now=datetime.now(UTC), secret=[newer, SECRET])
    alarm = ALARM_EXAMPLE | {"stream": "Kühlraum"}
    for secret in newer, SECRET:
        assert Verifier(secret).verify(body, headers) == {
            "type": "alarm.change",
            "timestamp": alarm["time"],
            "data": alarm,
        }
    with pytest.raises(WebhookVerificationError):
        Verifier(other).verify(body, headers)


def test_in_slack_a_name_stays_text():
    name = "<!channel> *a* & <b|c>"
    sent = json.loads(message({"stream": name}, format="slack", public_url="https://127.0.0.1/watch/")[0])
    text = "&lt;!channel&gt; *a* &amp; &lt;b|c&gt;: Rose from -18.1 to -15.2 °C, since 2026-01-31T11:20:00Z"
    section, context = sent["blocks"]
    assert (sent["text"], sent["mrkdwn"]) == (text, False)
    assert section["text"] == {"type": "plain_text", "text": text, "emoji": False}
    assert context["elements"][0]["text"] == (
        "<https://127.0.0.1/watch/#/streams/%3C%21channel%3E%20%2Aa%2A%20%26%20%3Cb%7Cc%3E"
        "?onset=2026-01-31T11%3A20%3A00Z&amp;alarm=2026-01-31T11%3A32%3A00Z|See the chart>"
    )


def test_a_change_fires_from_its_delivery_and_keeps_every_label_of_its_series():
    labels = {"__name__": "load", "stream": "own", "a.b": "1", "a-b": "2", "9": "3", "__x": "4"}
    [alert] = json.loads(message({"labels": labels}, format="alertmanager", firing_for="1h")[0])
    assert alert["labels"] == {
        **{"alertname": "ShiftwatchChange", "alarm": ALARM_EXAMPLE["id"], "detector": "glr", "direction": "up"},
        **{"stream": "freezer", "exported_stream": "own", "metric": "load"},
        **{"a_b": "1", "exported_a_b": "2", "_9": "3", "exported___x": "4"},
    }
    assert [datetime.fromisoformat(alert[end]) - NOW for end in ("startsAt", "endsAt")] == [
        timedelta(hours=h) for h in (0, 1)
    ]
    assert (alert["annotations"]["after"], alert["annotations"]["time"]) == ("-15.2", ALARM_EXAMPLE["time"])


def test_an_all_clear_is_an_alert_that_is_over_and_a_message_has_the_title():
    [alert] = json.loads(message({"all_clear": True, "title": "Cold room"}, format="alertmanager")[0])
    assert datetime.fromisoformat(alert["endsAt"]) < NOW
    assert alert["annotations"]["summary"].startswith(f"Cold room: {ALARM_EXAMPLE['summary']}")
