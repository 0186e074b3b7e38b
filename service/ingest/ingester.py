"""Where every source of observations joins."""

import asyncio
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from detectors.durations import microseconds
from service.config.rules import Rules
from service.config.server import Settings
from service.config.stream import StreamSettings
from service.core import metrics
from service.core.background import BackgroundTasks
from service.core.columns import Columns
from service.core.limits import Quota
from service.core.points import Batch, Labels
from service.core.problems import Problem
from service.core.times import TimeReader, now
from service.ingest.detection import AlarmQuota, compile_detectors
from service.ingest.forwarding import Delivery, Forwarder
from service.ingest.idempotency import IdempotentAppend
from service.ingest.jobs import Append, Configure, Job, Patch
from service.ingest.parse_context import ParseContext, too_many_points
from service.ingest.stream import Outcome
from service.ingest.table import compile_step
from service.ingest.writer import Writer
from service.ingest.writes import Answers, Write
from service.store.streams import UnknownStream


class Ingester:
    def __init__(self, writer: Writer, background: BackgroundTasks, settings: Settings) -> None:
        self._writer = writer
        self.forwarder = Forwarder(self._take, background)
        self._skew = microseconds(settings.max_clock_skew)
        self._most_points = settings.max_points
        self.queued = Quota("max_queued_commits", settings.max_queued_commits)
        self._rules = Rules(settings.rules, settings.timezone)
        self._timezone = settings.timezone
        self.compiled = asyncio.Event()

    async def compile(self) -> None:
        try:
            await asyncio.to_thread(compile_detectors)
            await asyncio.to_thread(compile_step)
        finally:
            self.compiled.set()

    def context(self, times: TimeReader) -> ParseContext:
        """The rules for reading a request that has just come."""
        return ParseContext(times, now() + self._skew, self._most_points, self.queued.limit)

    async def ingest(
        self,
        batches: Mapping[str, Batch],
        key: str | None = None,
        labels: Mapping[str, Labels] | None = None,
        *,
        backfill: bool = False,
    ) -> Answers:
        """Commit each stream's batch, whole or not at all, and give its outcome or what stopped it.

        `key` is an idempotency key. `labels` are kept on the streams that it names.
        """
        columns = Columns.of(batches)
        if len(columns.times) > self._most_points:
            raise too_many_points(self._most_points)
        if len(columns.names) > self.queued.limit:
            raise Problem("too_large", f"the request has over {self.queued.limit} streams: send it in smaller parts")
        await self.compiled.wait()
        self.queued.acquire(len(columns.names))
        answers = Answers(len(columns.names), self.queued.release)
        if self._rules.drop_any:
            columns = self._without_dropped(columns, answers)
        self.forwarder.route(Delivery(columns, labels, key, backfill, now()), answers)
        await answers.done
        for counter, count in zip(_POINTS, (*answers.total[:4], answers.total.dropped), strict=True):
            if count:
                counter.inc(count)
        return answers

    def _take(self, delivery: Delivery, answers: Answers) -> None:
        (columns, labels, key, backfill, arrival), quota = delivery, AlarmQuota()

        def job(name: str, batch: Batch) -> Job:
            own_labels = labels.get(name) if labels is not None else None
            first = self._rules.settings_for(name, own_labels)
            assert first
            if key is None:
                return Append(batch, first, arrival, quota, own_labels, backfill)
            return IdempotentAppend(batch, first, arrival, quota, key, backfill)

        if key is not None or backfill:  # each stream has a receipt to look up, or a time to note
            for place, name in enumerate(columns.names):
                self._writer.submit(name, job(name, columns.batch(place)), partial(answers.set, name))
        elif columns.names:
            self._writer.write(Write(columns, arrival, labels is not None, job, answers))

    def _without_dropped(self, columns: Columns, answers: Answers) -> Columns:
        is_kept = np.fromiter(map(self._rules.keeps, columns.names), np.bool_, len(columns.names))
        for place in np.flatnonzero(~is_kept).tolist():
            batch = columns.batch(place)
            answers.set(columns.names[place], Outcome(0, 0, 0, batch.missing, [], dropped=batch.size))
        return columns.take(is_kept)

    async def configure(self, name: str, settings: StreamSettings) -> None:
        await self.do(name, Configure(settings.model_copy(update={"timezone": settings.timezone or self._timezone})))

    async def patch(self, name: str, changes: Mapping[str, Any]) -> None:
        """Change only these settings, on the stream as it is when its turn comes."""
        if "timezone" in changes:
            changes = {**changes, "timezone": changes["timezone"] or self._timezone}
        if not await self.do(name, Patch(changes)):
            raise UnknownStream(name)

    async def do(self, name: str, job: Job) -> Any:
        await self.compiled.wait()
        self.queued.acquire()
        try:
            return await self._writer.do(name, job)
        finally:
            self.queued.release()


_POINTS = [metrics.POINTS.labels(outcome) for outcome in ("accepted", "duplicate", "late", "missing", "dropped")]
