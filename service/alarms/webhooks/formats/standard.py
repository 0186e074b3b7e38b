"""Standard Webhooks: one alarm a message, signed."""

import base64
import hmac
from collections.abc import Sequence
from datetime import datetime

import msgspec

from service.alarms.webhooks.formats.base import Format, Message, read_alarm


class Standard(Format):
    def message(self, alarms: Sequence[bytes], now: datetime) -> Message:
        [stored] = alarms
        alarm, timestamp = read_alarm(stored), str(int(now.timestamp()))
        kind = "alarm.silence" if alarm.kind == "silence" else "alarm.change"
        body = msgspec.json.encode({"type": kind, "timestamp": alarm.time, "data": msgspec.Raw(stored)})
        signatures = " ".join(signature(key, alarm.id, timestamp, body) for key in self._webhook.signing_keys)
        return Message(
            body, (("webhook-id", alarm.id), ("webhook-timestamp", timestamp), ("webhook-signature", signatures))
        )


def signature(key: bytes, message_id: str, timestamp: str, body: bytes) -> str:
    return "v1," + base64.b64encode(hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")).decode()
