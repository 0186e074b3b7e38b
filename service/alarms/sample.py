"""A sample alarm and a sample message, to see that receivers work before a real one needs them."""

import asyncio
import secrets
from collections.abc import Sequence
from contextlib import aclosing

import msgspec

from service.alarms.notifications import receiver as notifications
from service.alarms.notifications.message import Line, Message
from service.alarms.webhooks.receiver import Receiver
from service.config.notify import Notify
from service.config.webhooks import Webhook
from service.core.times import format_time, now
from service.ingest.alarms import as_sent


async def failures(webhooks: Sequence[Webhook], public_url: str | None) -> list[str]:
    """For each webhook, whatever its `streams`: why it did not take the alarm, or nothing."""
    alarm = _sample()

    async def cause(webhook: Webhook) -> str:
        async with aclosing(Receiver(webhook, public_url)) as receiver:
            return (await receiver.post(receiver.message([alarm]))).cause

    return await asyncio.gather(*map(cause, webhooks))


async def notification_failures(addresses: Sequence[Notify], dashboard_url: str) -> list[str]:
    """The same for notification addresses."""
    line = Line("shiftwatch.test", "This is a test. Nothing is wrong.", f"{dashboard_url}/#/")
    message = Message("alert", "Test from shiftwatch", [line], "See the dashboard", line.link)
    receivers = list(map(notifications.Receiver, addresses))
    return await asyncio.gather(*(receiver.send(message) for receiver in receivers))


def _sample() -> bytes:
    names = {"id": secrets.token_hex(12), "stream": "shiftwatch.test", "detector": "glr", "kind": "glr", "labels": {}}
    places = {"index": 0, "change_index": 0} | dict.fromkeys(("time", "change_time"), format_time(now()))
    change = {"direction": "up", "before": 0.0, "after": 1.0, "statistic": 1.0, "threshold": 1.0}
    return as_sent(msgspec.json.encode({**names, **places, **change}))
