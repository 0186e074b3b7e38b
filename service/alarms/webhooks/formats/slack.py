"""Slack's incoming webhooks. A stream's name goes only where Slack reads no markup, so it can mention nobody."""

import html
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import msgspec

from service.alarms.formatting import alarm_sentence
from service.alarms.webhooks.formats.base import Format, Message, read_alarm


class Slack(Format):
    most_alarms = 20  # a message takes 50 blocks
    seconds_apart = 1.0

    def message(self, alarms: Sequence[bytes], now: datetime) -> Message:
        lines: list[str] = []
        blocks: list[dict[str, Any]] = []
        for alarm in map(read_alarm, alarms):
            lines.append(html.escape(alarm_sentence(alarm), quote=False))
            blocks.append({"type": "section", "text": {"type": "plain_text", "text": lines[-1], "emoji": False}})
            if link := self._dashboard_url(alarm):
                markup = f"<{html.escape(link, quote=False)}|See the chart>"
                blocks.append({"type": "context", "elements": [{"type": "mrkdwn", "text": markup}]})
        return Message(msgspec.json.encode({"text": "\n".join(lines), "mrkdwn": False, "blocks": blocks}))
