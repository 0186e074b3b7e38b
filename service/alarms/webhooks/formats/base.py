"""What a format of webhooks provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from urllib.parse import quote, urlencode

import msgspec

from service.client.results import Alarm
from service.config.webhooks import Webhook

read_alarm = msgspec.json.Decoder(Alarm).decode


class Message(NamedTuple):
    body: bytes
    headers: tuple[tuple[str, str], ...] = ()


class Format(ABC):
    most_alarms = 1
    """In one message."""
    seconds_apart = 0.0
    """The least time between two messages."""

    def __init__(self, webhook: Webhook, public_url: str | None) -> None:
        self._webhook = webhook
        self._public_url = public_url

    def path(self, given: str) -> str:
        """Where to post, from the path of the webhook's address."""
        return given

    @abstractmethod
    def message(self, alarms: Sequence[bytes], now: datetime) -> Message:
        """One attempt's message, from the alarms as the feed holds them."""

    def _dashboard_url(self, alarm: Alarm) -> str | None:
        """The alarm in the dashboard, as `alarmLink` in ui/links.js spells it."""
        if self._public_url is None:
            return None
        query = urlencode(msgspec.to_builtins({"onset": alarm.change_time, "alarm": alarm.time}))
        section = "groups" if alarm.group else "streams"
        return f"{self._public_url.rstrip('/')}/#/{section}/{quote(alarm.stream, safe='')}?{query}"
