"""Tells one address about incidents, at least once.

Its schedule is kept in Redis, ahead of its cursor in the feed, so whichever worker holds the lease goes on from there.
No message is queued: each attempt is written afresh, so a receiver that comes back hears how things stand by then.
"""

import asyncio
import logging
import time
from contextlib import suppress

import msgspec

from detectors.durations import microseconds
from service.alarms.backoff import Backoff
from service.alarms.feed import Feed, Filter
from service.alarms.notifications.message import Kind
from service.alarms.notifications.receiver import Receiver
from service.alarms.notifications.schedule import Schedule, Tracked
from service.alarms.notifications.wording import Wording
from service.config.notify import Notify
from service.config.server import Settings
from service.core import metrics
from service.core.patterns import NamePatterns
from service.core.problems import Problem
from service.store.alarms import Cursor
from service.store.delivery_cursor import DeliveryCursor
from service.store.delivery_state import DeliveryState
from service.store.incidents import Incident
from service.store.keys import notify_key
from service.store.leases import Lease
from service.store.store import Store

log = logging.getLogger("shiftwatch")

_PAGE = 1000
_FINISHING_SECONDS = 5.0


class Notifier:
    def __init__(self, notify: Notify, store: Store, feed: Feed, settings: Settings) -> None:
        self._notify, name = notify, notify.identity
        self._wait = microseconds(notify.wait) / 1e6
        self._remind = microseconds(notify.remind) / 1e6 if notify.remind else None
        self._wanted = Filter(NamePatterns(notify.streams), frozenset({"incident"}))
        self._store = store
        self._feed = feed
        self._lease = Lease(store.client, f"notify:{name}")
        self._cursor = DeliveryCursor(store.client, notify_key(name))
        self._saved = DeliveryState(store.client, notify_key(name) + b":streams")  # no name has a colon
        self._schedule = Schedule(self._wait, self._remind)
        self._wording = Wording(settings)
        self._receiver = Receiver(notify)
        self._backoff = Backoff()
        self._failing = metrics.NOTIFICATION_FAILING.labels(name)
        self._in_step = False
        """Whether the schedule knows of every open incident, which the feed alone cannot tell at a start or a gap."""

    async def run(self) -> None:
        # Through an outage, the schedule in memory may be all that knows that a message went.
        await self._lease.run(self._follow, through_outages=True)

    async def _follow(self) -> None:
        try:
            cursor = await self._load()
            while True:
                with suppress(Problem):  # Redis is away
                    cursor = await self._catch_up(cursor)
                    await self._save()
                    await self._cursor.save(cursor)
                    await self._send_what_is_due()
                await asyncio.sleep(min(max(self._wait / 4, 0.05), 1))
        except Problem:  # the lease starts this again
            return
        finally:
            self._failing.set(0)

    async def _load(self) -> Cursor:
        self._schedule, self._in_step = Schedule(self._wait, self._remind), False
        async for page in self._saved.pages():
            for stream, saved in page.items():
                self._schedule.streams[stream.decode()] = msgspec.json.decode(saved, type=Tracked)
        for name in [name for name in self._schedule.streams if not self._wanted.streams.match(name)]:
            self._schedule.forget(name)
        return await self._cursor.load()

    async def _catch_up(self, cursor: Cursor) -> Cursor:
        entries, more = [], True
        while more:
            page, cursor, gap = await self._feed.search(cursor, self._wanted, _PAGE)
            entries += page
            more, self._in_step = len(page) == _PAGE, self._in_step and not gap
        if entries:
            mutes, now = await self._store.mutes.read(), time.time()
            for entry in entries:
                muted = mutes.covers(entry.stream, entry.cursor.time * 1000)
                self._schedule.observe(Incident.of(entry.alarm), now, muted)
        return cursor

    async def _send_what_is_due(self) -> None:
        if not self._in_step:
            await self._refresh()
            await self._find_open()
            self._in_step = True
        if self._backoff.seconds_left or not self._schedule.streams:
            return
        mutes = await self._store.mutes.read()
        if self._schedule.due(time.time(), mutes.covers):
            await self._refresh()
            if self._lease.held and (due := self._schedule.due(now := time.time(), mutes.covers)):
                sending = asyncio.create_task(self._send(*due, now))
                try:
                    await asyncio.shield(sending)
                except asyncio.CancelledError:  # the message cannot be called back, and unrecorded it would go twice
                    with suppress(TimeoutError, Problem):
                        await asyncio.wait_for(sending, _FINISHING_SECONDS)
                    raise

    async def _refresh(self) -> None:
        """A deleted stream's incident ends with no word in the feed."""
        known = [each.incident for each in self._schedule.streams.values() if each.resolved_at is None]
        mutes = await self._store.mutes.read()
        for old, new in zip(known, await self._store.incidents.get_many([each.id for each in known]), strict=True):
            if new is None:
                self._schedule.forget(old.stream)
            elif new.state != old.state or new.acknowledged != old.acknowledged:
                self._schedule.observe(new, time.time(), mutes.covers(new.stream))

    async def _find_open(self) -> None:
        before = None
        while page := await self._store.incidents.search(self._wanted.streams, "open", _PAGE, before=before):
            for incident in page:
                self._schedule.observe(incident, time.time())
            before = page[-1].id

    async def _send(self, kind: Kind, streams: list[Tracked], now: float) -> None:
        message = self._wording.message(kind, streams, lambda each: self._schedule.is_over(each, now))
        cause = await self._receiver.send(message)
        self._failing.set(bool(cause))
        if cause:
            if self._backoff.fail(cause):
                log.warning("%s failed, and will be tried again: %s", self._notify, cause)
            return
        self._backoff.reset()
        self._schedule.sent(streams, now, time.time())
        metrics.NOTIFICATIONS.labels(self._notify.identity, kind).inc()
        log.info("%s took a message", self._notify, extra={"fields": {"kind": kind, "streams": len(streams)}})
        await self._save()

    async def _save(self) -> None:
        streams, changed = self._schedule.streams, self._schedule.changed
        await self._saved.update(
            [(name.encode(), msgspec.json.encode(streams[name]) if name in streams else None) for name in changed]
        )
        changed.clear()
