"""A sample alarm, to see that webhooks work before a real one needs them."""

import asyncio
import secrets
from collections.abc import Sequence
from contextlib import aclosing

import msgspec

from service.alarms.webhooks.receiver import Receiver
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


def _sample() -> bytes:
    names = {"id": secrets.token_hex(12), "stream": "shiftwatch.test", "detector": "glr", "kind": "glr", "labels": {}}
    places = {"index": 0, "change_index": 0} | dict.fromkeys(("time", "change_time"), format_time(now()))
    change = {"direction": "up", "before": 0.0, "after": 1.0, "statistic": 1.0, "threshold": 1.0}
    return as_sent(msgspec.json.encode({**names, **places, **change}))
