"""The parts of one serving process, put together."""

import asyncio
import logging
import time
from contextlib import suppress
from pathlib import Path

from service.alarms.feed import Feed
from service.alarms.webhooks.sender import WebhookSender
from service.analysis.pool import AnalysisPool
from service.config.server import Settings
from service.core import metrics
from service.core.background import BackgroundTasks
from service.core.limits import ConcurrencyLimiter, Quota
from service.core.problems import Problem
from service.groups.editor import GroupEditor
from service.groups.watcher import GroupWatcher
from service.ingest.ingester import Ingester
from service.ingest.relay import OutboxRelay
from service.ingest.silence import watch_for_silence
from service.ingest.writer import Writer
from service.mqtt.broker import checked_broker
from service.sources.formats.registry import compile_formats
from service.store.keys import partition_of
from service.store.store import Store
from service.store.streams import UnknownStream

log = logging.getLogger("shiftwatch")

_CHECK_SECONDS = 1.0
_MEMORY_WARNING_RATIO = 0.8
_MEMORY_WARNING_SECONDS = 600.0


class Worker:
    def __init__(self, settings: Settings, folder: Path | None = None) -> None:
        """The workers of one server share a `folder`."""
        self.settings, self._folder = settings, folder
        self._background = background = BackgroundTasks()
        self._leased = BackgroundTasks()
        """Stopped first, so that they can finish the commits they have begun, and hand on their leases."""
        self.store = store = Store(settings)
        self._relay = OutboxRelay(store.alarms, background)
        self._writer = Writer(store, self._relay, background, settings)
        self.ingester = Ingester(self._writer, background, settings)
        self.groups = GroupEditor(store, self._relay, settings.max_groups)
        self.feed = Feed(store.alarms)
        self.analyses = AnalysisPool(settings)
        # A compressed body is held both as it came and as it is read.
        self.buffers = Quota("max_buffered_bytes", max(settings.max_buffered_bytes, 2 * settings.max_body_bytes))
        self.subscribers = Quota("max_subscribers", settings.max_subscribers)
        self.readers = ConcurrencyLimiter("reads of history and alarms", working=4, waiting=1000)
        self._checked = False
        self._next_memory_warning = 0.0

    def start(self) -> None:
        self._background.start(self._compile())
        self._background.start(self._check_forever())
        self._background.start(self._relay.sweep_forever())
        self._background.start(watch_for_silence(self.store.streams, self._writer))
        self._background.start(self.feed.read_forever())
        self._leased.start(GroupWatcher(self.store, self.groups, self.settings.groups).run())
        if broker := checked_broker(self.settings):
            from service.alarms.mqtt.publisher import Publisher  # these need an extra
            from service.sources.mqtt.consumer import Consumer

            if self.settings.mqtt_topics:
                self._leased.start(Consumer(broker, self.store.client, self.ingester, self.settings).run())
            if self.settings.mqtt_publish:
                self._leased.start(Publisher(broker, self.store, self.feed, self.settings).run())
        for notify in self.settings.notify:
            from service.alarms.notifications.notifier import Notifier  # Apprise is slow to load

            self._leased.start(Notifier(notify, self.store, self.feed, self.settings).run())
        for webhook in self.settings.webhooks:
            self._leased.start(WebhookSender(webhook, self.store, self.feed, self.settings.public_url).run())
        log.info("a worker started")

    async def ping(self) -> None:
        await self.store.ping()
        if not self._checked:
            raise Problem("not_ready", "the store has not been checked yet; try again shortly")

    async def delete(self, name: str) -> None:
        """Remove a stream with its history and its alarms."""
        if not await self.store.streams.delete(name):
            raise UnknownStream(name)
        self._writer.streams -= 1
        log.info("a stream was deleted", extra={"fields": {"stream": name}})
        await self._relay.deliver(partition_of(name))

    async def close(self) -> None:
        self.feed.close()
        self.analyses.close()
        await self._leased.close()
        await self.ingester.forwarder.close()
        await self._background.close()
        await self.store.close()
        log.info("a worker stopped")

    async def _compile(self) -> None:
        try:
            await asyncio.to_thread(compile_formats)
        finally:
            await self.ingester.compile()
        if self._folder:
            await self.ingester.forwarder.listen(self._folder, self.settings.workers)

    async def _check_forever(self) -> None:
        while True:
            for quota in (self.buffers, self.subscribers, self.ingester.queued, self.analyses.quota):
                metrics.IN_USE.labels(quota.setting).set(quota.used)
            with suppress(Problem):
                await self.store.check()
                self._writer.streams = await self.store.streams.count()
                metrics.STREAMS.set(self._writer.streams)
                for risk in [] if self._checked else await self.store.risks():
                    log.warning("%s", risk)
                await self._check_memory()
                self._checked = True
            await asyncio.sleep(_CHECK_SECONDS)

    async def _check_memory(self) -> None:
        metrics.STORE_MEMORY.set(ratio := await self.store.memory_ratio())
        if ratio >= _MEMORY_WARNING_RATIO and time.monotonic() >= self._next_memory_warning:
            self._next_memory_warning = time.monotonic() + _MEMORY_WARNING_SECONDS
            remedy = "raise maxmemory, shorten retention, or delete streams"
            log.warning("Redis uses %d%% of its maxmemory, and refuses writes at 100%%: %s", 100 * ratio, remedy)
