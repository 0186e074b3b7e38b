"""The things that can be done to a stream. Each may be tried several times, each time on the stream as it then is."""

import asyncio
from collections.abc import Mapping
from typing import Any

from detectors.online.engine import Engine
from service.config.stream import FORMER_DEFAULT_DETECTORS, StreamSettings
from service.core.points import NO_POINTS, Batch, Labels
from service.core.times import now
from service.ingest.detection import ACCEPTED_POINTS, AlarmQuota, compile_in_thread
from service.ingest.placement import reaches_chunks
from service.ingest.stream import Outcome, Stream
from service.store.chunks import Run, Summary
from service.store.history import History, expiry
from service.store.incidents import Incident, Resolution
from service.store.store import Store

_LARGE_BATCH = 20_000
"""More points than this would hold up the event loop."""
_WARM_POINTS = 50_000
"""What a new or rebuilt detector learns from: five weeks at a point a minute."""
_CHUNKS_PER_TRIM = 2000


async def resume_detectors(stream: Stream, history: History) -> None:
    """Do the slow work for which `Stream.resume` does not wait."""
    engines = await compile_in_thread(stream.settings.zoned_detectors)
    if not stream.resume():
        recent = await history.newest(stream.name, stream.record, _WARM_POINTS)
        await asyncio.to_thread(stream.rebuild, engines, recent)


class Job:
    """A slow job first reads what it needs in `prepare`, and is then applied in a thread."""

    __slots__ = ()

    initial_settings: StreamSettings | None = None
    """The settings to create the stream with if there is none, or None to skip the job."""

    def is_slow(self, stream: Stream) -> bool:
        return True

    async def prepare(self, stream: Stream, store: Store) -> None:
        """Called only on a stream with all earlier jobs committed."""

    def apply(self, stream: Stream) -> Any:
        """Change the stream and return the answer, or raise a Problem before changing anything."""
        raise NotImplementedError


class Append(Job):
    """Ingest a batch."""

    __slots__ = ("_arrival", "_backfill", "_batch", "_chunks", "_labels", "_quota", "initial_settings")

    def __init__(
        self,
        batch: Batch,
        settings: StreamSettings,
        arrival: int,
        quota: AlarmQuota,
        labels: Labels | None = None,
        backfill: bool = False,
    ) -> None:
        self._quota = quota
        self._batch = batch
        self._labels = labels
        self._backfill = backfill
        self.initial_settings = settings
        self._arrival = arrival
        self._chunks: dict[Summary, Run] = {}

    def is_slow(self, stream: Stream) -> bool:
        return self._batch.size > _LARGE_BATCH or reaches_chunks(stream.record, self._batch.timed)

    async def prepare(self, stream: Stream, store: Store) -> None:
        self._chunks = {}
        if reaches_chunks(stream.record, self._batch.timed):
            times, tail_start = self._batch.timed.times, stream.record.tail.first_time() or 0
            self._chunks = await store.history.chunks_at(stream.name, times, tail_start)

    def apply(self, stream: Stream) -> Outcome:
        chunks, self._chunks = self._chunks, {}
        return stream.append(self._batch, self._arrival, self._quota, self._labels, chunks, self._backfill)


class Patch(Job):
    """Change some settings of a stream, which are valid already. Answers True, unless there is no such stream."""

    def __init__(self, changes: Mapping[str, Any]) -> None:
        self._changes = changes
        self._recent = NO_POINTS
        self._engines: list[Engine] = []

    async def prepare(self, stream: Stream, store: Store) -> None:
        new, old = self._updated(stream.settings), stream.settings
        self._engines = await compile_in_thread(new.zoned_detectors)
        if not new.same_input(old) or set(new.zoned_detectors) - set(old.zoned_detectors):
            self._recent = await store.history.newest(stream.name, stream.record, _WARM_POINTS)

    def apply(self, stream: Stream) -> bool:
        stream.configure(self._updated(stream.settings), self._engines, self._recent, now())
        return True

    def _updated(self, old: StreamSettings) -> StreamSettings:
        return old.model_copy(update=self._changes)


class Configure(Patch):
    """Create a stream, or change all its settings.

    A stream with the former default detectors keeps them until others are named, so that a program which sends the
    same settings at every start still changes nothing.
    """

    def __init__(self, settings: StreamSettings) -> None:
        super().__init__(dict(settings))
        self.initial_settings = settings
        self._names_detectors = "detectors" in settings.model_fields_set

    def _updated(self, old: StreamSettings) -> StreamSettings:
        new = super()._updated(old)
        if not self._names_detectors and old.detectors == FORMER_DEFAULT_DETECTORS:
            return new.model_copy(update={"detectors": old.detectors})
        return new


class CheckSilence(Job):
    """Raise the alarm if a stream's points are overdue. Of several workers that try, one commit succeeds."""

    def is_slow(self, stream: Stream) -> bool:
        return False

    def apply(self, stream: Stream) -> None:
        stream.check_silence(now())


class Acknowledge(Job):
    """Answers with the incident, or None if it is not the stream's open one."""

    def __init__(self, incident: str, note: str | None) -> None:
        self._incident, self._note = incident, note

    def is_slow(self, stream: Stream) -> bool:
        return False

    def apply(self, stream: Stream) -> Incident | None:
        return stream.acknowledge(self._note, now()) if stream.has_open(self._incident) else None


class Resolve(Job):
    """Answers with the incident, or None if it is not the stream's open one."""

    def __init__(self, incident: str, resolution: Resolution, note: str | None) -> None:
        self._incident, self._resolution, self._note = incident, resolution, note
        self._recent = NO_POINTS

    async def prepare(self, stream: Stream, store: Store) -> None:
        if self._resolution == "accepted":
            self._recent = await store.history.newest(stream.name, stream.record, ACCEPTED_POINTS)

    def apply(self, stream: Stream) -> Incident | None:
        if not stream.has_open(self._incident):
            return None
        return stream.resolve(self._resolution, self._note, self._recent, now())


class ForgetFalseAlarms(Job):
    """Answers True, unless there is no such stream."""

    def is_slow(self, stream: Stream) -> bool:
        return False

    def apply(self, stream: Stream) -> bool:
        stream.tolerate([])
        return True


class Save(Job):
    """Free the stream's records in the log."""

    def is_slow(self, stream: Stream) -> bool:
        return False

    def apply(self, stream: Stream) -> None:
        stream.save()


class Trim(Job):
    """Free the oldest chunks that retention has let go of. Answers whether there may be more."""

    def __init__(self) -> None:
        self._oldest: list[Summary] = []

    async def prepare(self, stream: Stream, store: Store) -> None:
        for most in (4, _CHUNKS_PER_TRIM):  # usually one has expired, or none
            self._oldest = await store.history.oldest_summaries(stream.name, most)
            if len(self._expired(stream)) < most:
                return

    def apply(self, stream: Stream) -> bool:
        stream.drop(expired := self._expired(stream))
        return len(expired) == _CHUNKS_PER_TRIM

    def _expired(self, stream: Stream) -> list[Summary]:
        cutoff, surplus = expiry(stream.record)
        for place, summary in enumerate(self._oldest):
            surplus -= summary.size
            if surplus < 0 and summary.last_time >= cutoff:
                return self._oldest[:place]
        return self._oldest
