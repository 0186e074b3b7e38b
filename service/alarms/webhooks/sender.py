"""Takes the feed's alarms to one webhook, in order and at least once.

Each webhook has its own lease, cursor and connection, and holds one page of the feed at most, so none delays another.
The cursor in Redis never passes an alarm that is still owed.

A message that the receiver refuses as malformed is set aside, lest it block all that follow. The fault may as well lie
with the secret or the receiver, so it is given up only if it is refused again after the receiver has taken another.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import aclosing, suppress

from service.alarms.backoff import Backoff
from service.alarms.feed import Feed, Filter
from service.alarms.webhooks.firing import AlertResender
from service.alarms.webhooks.formats.base import Message, read_alarm
from service.alarms.webhooks.receiver import DeliveryResult, DeliveryStatus, Receiver
from service.config.webhooks import Webhook
from service.core import metrics
from service.core.patterns import NamePatterns
from service.core.problems import Problem
from service.ingest.alarms import as_sent
from service.store.alarms import Cursor, Entry
from service.store.delivery_cursor import DeliveryCursor
from service.store.incidents import Incident
from service.store.keys import webhook_key
from service.store.leases import Lease
from service.store.store import Store

log = logging.getLogger("shiftwatch")

REPEAT_SECONDS = 30.0
_LEAST_REPEAT_SECONDS = 1.0
_MAX_SET_ASIDE = 20

_AlarmGroup = list[Entry]
"""The alarms of one message."""


class WebhookSender:
    def __init__(self, webhook: Webhook, store: Store, feed: Feed, public_url: str | None) -> None:
        self._webhook, name = webhook, webhook.identity
        self._resender = AlertResender(store, webhook) if webhook.format == "alertmanager" else None
        types = {"alarm", "incident"} if self._resender else {"alarm"}
        self._wanted = Filter(NamePatterns(webhook.streams), frozenset(types))
        self._mutes = store.mutes
        self._feed = feed
        self._lease = Lease(store.client, f"webhook:{name}")
        self._cursor = DeliveryCursor(store.client, webhook_key(name))
        self._receiver = Receiver(webhook, public_url)
        self._set_aside: list[_AlarmGroup] = []
        self._backoff = Backoff()
        self._delivered, self._given_up = (metrics.WEBHOOK_ALARMS.labels(name, end) for end in ("delivered", "refused"))
        self._failures, self._gaps = metrics.WEBHOOK_FAILURES.labels(name), metrics.WEBHOOK_GAPS.labels(name)
        self._failing, self._lag = metrics.WEBHOOK_FAILING.labels(name), metrics.WEBHOOK_LAG.labels(name)

    async def run(self) -> None:
        async with aclosing(self._receiver):
            await self._lease.run(self._follow, through_outages=True)

    async def _follow(self) -> None:
        self._set_aside, size = [], self._receiver.format.most_alarms
        last_repeat = next_repeat = 0.0
        try:
            start = await self._feed.start(str(await self._cursor.load()))
            self._report_gap(start.gap)
            async for changes, cursor, gap in self._feed.follow(start.cursor, self._wanted):
                self._report_gap(gap)
                if any(entry.type == "incident" and Incident.of(entry.alarm).resolved for entry in changes):
                    next_repeat = min(next_repeat, last_repeat + _LEAST_REPEAT_SECONDS)
                entries = await self._owed(changes)
                for group in (entries[first : first + size] for first in range(0, len(entries), size)):
                    await self._deliver(group)
                    await self._save(group[-1].cursor)
                if self._set_aside and not self._backoff.seconds_left:
                    await self._try_oldest_again()
                await self._save(cursor)
                if not (entries or self._set_aside):
                    self._lag.set(0)
                # Between deliveries, so that a repeat never overtakes the alarm that ends its alert.
                if self._resender and time.monotonic() >= next_repeat:
                    with suppress(Problem):  # the next round makes up for it
                        await self._resender.repeat(lambda message: self._post(lambda: message))
                    last_repeat = time.monotonic()
                    next_repeat = last_repeat + REPEAT_SECONDS
        except Problem:  # Redis is away, and the lease starts this again
            return
        finally:
            self._failing.set(0)
            self._lag.set(0)

    async def _owed(self, entries: list[Entry]) -> list[Entry]:
        """The alarms among these, but for backfill and those that were muted when they were raised."""
        alarms = [entry for entry in entries if entry.type == "alarm" and not read_alarm(as_sent(entry.alarm)).backfill]
        if not alarms:
            return []
        mutes = await self._mutes.read()
        return [entry for entry in alarms if not mutes.covers(entry.stream, entry.cursor.time * 1000)]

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
            await asyncio.sleep(self._backoff.seconds_left)
            result = await self._receiver.post(message := attempt())
            if result.status is DeliveryStatus.ACCEPTED:
                if self._backoff.cause:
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
        self._backoff.reset(self._receiver.format.seconds_apart)
        self._failing.set(0)

    def _back_off(self, result: DeliveryResult) -> None:
        self._failures.inc()
        self._failing.set(1)
        if self._backoff.fail(result.cause, result.retry_after):
            log.warning("%s failed, and its alarms are kept: %s", self._webhook, result.cause)

    async def _save(self, cursor: Cursor) -> None:
        with suppress(Problem):  # a later save makes up for it
            await self._cursor.save(self._set_aside[0][0].previous if self._set_aside else cursor)

    def _report_gap(self, gap: bool) -> None:
        if gap:
            self._gaps.inc()
            log.error("%s may have missed alarms, which the feed no longer holds", self._webhook)
