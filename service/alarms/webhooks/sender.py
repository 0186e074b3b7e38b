"""Takes the feed's alarms to one webhook, in order and at least once.

Each webhook has its own lease, cursor and connection, and holds one page of the feed at most, so none delays another.
The cursor in Redis never passes an alarm that is still owed.

A message that the receiver refuses as malformed is set aside, lest it block all that follow. The fault may as well lie
with the secret or the receiver, so it is given up only if it is refused again after the receiver has taken another.
"""

import asyncio
import logging
import random
import time
from collections.abc import Callable
from contextlib import aclosing, suppress

from service.alarms.feed import Feed, Filter
from service.alarms.webhooks.firing import AlertResender
from service.alarms.webhooks.formats.base import Message
from service.alarms.webhooks.receiver import DeliveryResult, DeliveryStatus, Receiver
from service.config.webhooks import Webhook
from service.core import metrics
from service.core.patterns import NamePatterns
from service.core.problems import Problem
from service.ingest.alarms import as_sent
from service.store.alarms import Cursor, Entry
from service.store.client import RedisClient
from service.store.leases import Lease
from service.store.webhook_cursor import WebhookCursor

log = logging.getLogger("shiftwatch")

FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 300.0
REPEAT_SECONDS = 30.0
_MAX_SET_ASIDE = 20

_AlarmGroup = list[Entry]
"""The alarms of one message."""


class WebhookSender:
    def __init__(self, webhook: Webhook, client: RedisClient, feed: Feed, public_url: str | None) -> None:
        self._webhook, name = webhook, webhook.identity
        self._wanted = Filter(NamePatterns(webhook.streams))
        self._feed = feed
        self._lease = Lease(client, f"webhook:{name}")
        self._cursor = WebhookCursor(client, name)
        self._receiver = Receiver(webhook, public_url)
        self._resender = AlertResender(client, name) if webhook.format == "alertmanager" else None
        self._set_aside: list[_AlarmGroup] = []
        self._backoff = 0.0
        self._due = 0.0
        """When the next request may be made, by the monotonic clock."""
        self._last_cause = ""
        self._delivered, self._given_up = (metrics.WEBHOOK_ALARMS.labels(name, end) for end in ("delivered", "refused"))
        self._failures, self._gaps = metrics.WEBHOOK_FAILURES.labels(name), metrics.WEBHOOK_GAPS.labels(name)
        self._failing, self._lag = metrics.WEBHOOK_FAILING.labels(name), metrics.WEBHOOK_LAG.labels(name)

    async def run(self) -> None:
        async with aclosing(self._receiver):
            await self._lease.run(self._follow, through_outages=True)

    async def _follow(self) -> None:
        self._set_aside, size, next_repeat = [], self._receiver.format.most_alarms, 0.0
        try:
            start = await self._feed.start(str(await self._cursor.load()))
            self._report_gap(start.gap)
            async for entries, cursor, gap in self._feed.follow(start.cursor, self._wanted):
                self._report_gap(gap)
                for group in (entries[first : first + size] for first in range(0, len(entries), size)):
                    await self._deliver(group)
                    await self._save(group[-1].cursor)
                if self._set_aside and time.monotonic() >= self._due:
                    await self._try_oldest_again()
                await self._save(cursor)
                if not (entries or self._set_aside):
                    self._lag.set(0)
                # Between deliveries, so that a repeat never overtakes the alarm that ends its alert.
                if self._resender and time.monotonic() >= next_repeat:
                    with suppress(Problem):  # the next round makes up for it
                        await self._resender.repeat(lambda message: self._post(lambda: message))
                    next_repeat = time.monotonic() + REPEAT_SECONDS
        except Problem:  # Redis is away, and the lease starts this again
            return
        finally:
            self._failing.set(0)
            self._lag.set(0)

    async def _deliver(self, group: _AlarmGroup) -> None:
        while not await self._is_accepted(group):
            if len(self._set_aside) < _MAX_SET_ASIDE:
                self._set_aside.append(group)
                return
        await self._settle()

    async def _try_oldest_again(self) -> None:
        if await self._is_accepted(self._set_aside[0]):
            del self._set_aside[0]
            await self._settle()

    async def _settle(self) -> None:
        """The receiver has just taken a message, so what it refuses now is at fault itself."""
        while self._set_aside:
            if not await self._is_accepted(group := self._set_aside[0]):
                self._given_up.inc(len(group))
                fields = {"fields": {"cursors": [str(entry.cursor) for entry in group]}}
                log.error("%s refuses a message, which is given up", self._webhook, extra=fields)
                self._recover()
            del self._set_aside[0]

    async def _is_accepted(self, group: _AlarmGroup) -> bool:
        def attempt() -> Message:
            self._lag.set(max(0, time.time() - [*self._set_aside, group][0][0].cursor.time / 1000))
            return self._receiver.message([as_sent(entry.alarm) for entry in group])

        if accepted := await self._post(attempt):
            self._delivered.inc(len(group))
            if self._resender:
                await self._resender.remember(accepted)
        return accepted is not None

    async def _post(self, attempt: Callable[[], Message]) -> Message | None:
        """Post until the receiver takes a message, which is returned, or refuses it."""
        while True:
            await asyncio.sleep(self._due - time.monotonic())
            result = await self._receiver.post(message := attempt())
            if result.status is DeliveryStatus.ACCEPTED:
                if self._last_cause:
                    log.info("%s works again", self._webhook)
                self._recover()
                return message
            self._back_off(result)
            if result.status is DeliveryStatus.GONE:
                log.error("%s wants no more: its alarms wait until the server is restarted", self._webhook)
                await asyncio.Event().wait()
            if result.status is DeliveryStatus.REJECTED:
                return None

    def _recover(self) -> None:
        self._backoff, self._last_cause = 0.0, ""
        self._due = time.monotonic() + self._receiver.format.seconds_apart
        self._failing.set(0)

    def _back_off(self, result: DeliveryResult) -> None:
        self._backoff = min(2 * self._backoff or FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS)
        self._due = time.monotonic() + max(result.retry_after, self._backoff * random.uniform(1, 1.25))
        self._failures.inc()
        self._failing.set(1)
        if result.cause != self._last_cause:
            self._last_cause = result.cause
            log.warning("%s failed, and its alarms are kept: %s", self._webhook, result.cause)

    async def _save(self, cursor: Cursor) -> None:
        with suppress(Problem):  # a later save makes up for it
            await self._cursor.save(self._set_aside[0][0].previous if self._set_aside else cursor)

    def _report_gap(self, gap: bool) -> None:
        if gap:
            self._gaps.inc()
            log.error("%s may have missed alarms, which the feed no longer holds", self._webhook)
