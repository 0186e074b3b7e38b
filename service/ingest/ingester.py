"""Where every source of observations joins."""

import asyncio
from collections.abc import Mapping
from functools import partial
from typing import Any

from detectors.durations import microseconds
from service.config.rules import Rules
from service.config.server import Settings
from service.config.stream import StreamSettings
from service.core import metrics
from service.core.limits import Quota
from service.core.points import Batch, Labels
from service.core.problems import Problem
from service.core.times import TimeReader, now
from service.ingest.detection import AlarmQuota, compile_detectors
from service.ingest.idempotency import IdempotentAppend
from service.ingest.jobs import Append, Configure, Job, Patch
from service.ingest.parse_context import ParseContext, too_many_points
from service.ingest.stream import Outcome
from service.ingest.writer import Writer
from service.store.streams import UnknownStream


class Ingester:
    def __init__(self, writer: Writer, settings: Settings) -> None:
        self._writer = writer
        self._skew = microseconds(settings.max_clock_skew)
        self._most_points = settings.max_points
        self.queued = Quota("max_queued_commits", settings.max_queued_commits)
        self._rules = Rules(settings.rules, settings.timezone)
        self._timezone = settings.timezone
        self.compiled = asyncio.Event()

    async def compile(self) -> None:
        try:
            await asyncio.to_thread(compile_detectors)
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
    ) -> dict[str, Outcome | Exception]:
        """Commit each stream's batch, whole or not at all, and give its outcome or what stopped it.

        `key` is an idempotency key. `labels` are kept on the streams that it names.
        """
        points = sum([len(timed.times) + len(untimed) + missing for timed, untimed, missing in batches.values()])
        if points > self._most_points:
            raise too_many_points(self._most_points)
        if len(batches) > self.queued.limit:
            raise Problem("too_large", f"the request has over {self.queued.limit} streams: send it in smaller parts")
        await self.compiled.wait()
        self.queued.acquire(len(batches))
        answers: dict[str, Outcome | Exception] = {}
        done = asyncio.get_running_loop().create_future()

        def reply(name: str, answer: Outcome | Exception) -> None:
            answers[name] = answer
            self.queued.release()
            if len(answers) == len(batches) and not done.done():
                done.set_result(None)

        arrival, quota = now(), AlarmQuota()
        for name, batch in batches.items():
            own_labels = labels.get(name) if labels else None
            if (first := self._rules.settings_for(name, own_labels)) is None:
                reply(name, Outcome(0, 0, 0, batch.missing, [], dropped=batch.size))
            elif key is None:
                job = Append(batch, first, arrival, quota, own_labels, backfill)
                self._writer.submit(name, job, partial(reply, name))
            else:
                job = IdempotentAppend(batch, first, arrival, quota, key, backfill)
                self._writer.submit(name, job, partial(reply, name))
        if batches:
            await done
            _count(answers)
        return answers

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


def _count(answers: Mapping[str, Outcome | Exception]) -> None:
    counts = [(*answer[:4], answer.dropped) for answer in answers.values() if isinstance(answer, Outcome)]
    for counter, column in zip(_POINTS, zip(*counts, strict=True), strict=False):
        if total := sum(column):
            counter.inc(total)
