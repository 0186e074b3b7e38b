"""The things that can be done to a stream. Each may be tried several times, each time on the stream as it then is."""

import hashlib
from typing import Any, NamedTuple

import msgspec

from service.ingest.detection import compile_detectors
from service.ingest.stream import Outcome, Stream, chunks_needed
from service.points import NO_POINTS, Batch, Labels, Points
from service.problems import Problem
from service.store.chunks import TAIL_POINTS, Position, Run, Summary
from service.store.history import expiry
from service.store.store import Store
from service.stream_settings import StreamSettings
from service.times import SECOND, now

_LARGE_BATCH = 20_000
"""More points than this would hold up the event loop."""
_RECEIPT_LIFE = 24 * 3600 * SECOND
_RECEIPTS_A_STREAM = 10_000
_WARM_POINTS = 50_000
"""What a new detector learns from: five weeks at a point a minute."""
_CHUNKS_A_TRIM = 2000


class Stale(Exception):
    """The stream changed while a job was reading it."""


class Job:
    """A slow job first reads what it needs in `prepare`, and is then applied in a thread."""

    __slots__ = ()

    def first_settings(self) -> StreamSettings | None:
        """The settings to create the stream with if there is none, or None to skip the job."""
        return None

    def is_slow(self, stream: Stream) -> bool:
        return True

    async def prepare(self, stream: Stream, store: Store) -> None:
        """Called only on a stream with all earlier jobs committed."""

    def apply(self, stream: Stream) -> Any:
        """Change the stream and return the answer, or raise a Problem before changing anything."""
        raise NotImplementedError


class Take(Job):
    """Ingest a batch."""

    __slots__ = ("_arrival", "_batch", "_chunks", "_labels", "_settings")

    def __init__(self, batch: Batch, settings: StreamSettings, arrival: int, labels: Labels | None = None) -> None:
        self._batch = batch
        self._labels = labels
        self._settings = settings
        self._arrival = arrival
        self._chunks: dict[Summary, Run] | None = None

    def first_settings(self) -> StreamSettings:
        return self._settings

    def is_slow(self, stream: Stream) -> bool:
        return self._batch.size > _LARGE_BATCH or stream.reaches_chunks(self._batch)

    async def prepare(self, stream: Stream, store: Store) -> None:
        self._chunks = None
        if not stream.reaches_chunks(self._batch):
            return
        points, history = self._batch.timed, store.history
        span = Position(int(points.times[0])), Position(int(points.times[-1]) + 1)
        summaries = await history.summaries(stream.name, *span, settled=True)
        summaries = summaries or await history.oldest_summaries(stream.name, 1)
        needed = chunks_needed(points, summaries, stream.record.tail_start() or 0) if summaries else []
        if not summaries or (runs := await history.chunks(stream.name, needed)) is None:
            raise Stale
        self._chunks = dict(zip(needed, runs, strict=True))

    def apply(self, stream: Stream) -> Outcome:
        chunks, self._chunks = self._chunks, None
        if self._labels is not None:
            stream.label(self._labels)
        return stream.take(self._batch, self._arrival, chunks)


class _Receipt(NamedTuple):
    fingerprint: bytes
    time: int
    outcome: Outcome


class TakeOnce(Take):
    """Ingest a batch that came with an idempotency key. A repeat gets the first answer again."""

    __slots__ = ("_key", "_receipt", "_spent")

    def __init__(self, batch: Batch, settings: StreamSettings, arrival: int, key: str) -> None:
        super().__init__(batch, settings, arrival)
        self._key = _digest(key.encode())
        self._receipt: _Receipt | None = None
        self._spent: list[bytes] = []

    def is_slow(self, stream: Stream) -> bool:
        return True

    async def prepare(self, stream: Stream, store: Store) -> None:
        oldest = now() - _RECEIPT_LIFE
        stored = await store.streams.receipt(stream.name, self._key)
        receipt = msgspec.msgpack.decode(stored, type=_Receipt) if stored else None
        self._receipt = receipt if receipt and receipt.time > oldest else None
        if self._receipt is None:
            self._spent = await store.streams.spent_receipts(stream.name, oldest, _RECEIPTS_A_STREAM)
            await super().prepare(stream, store)

    def apply(self, stream: Stream) -> Outcome:
        timed, untimed, _ = self._batch
        fingerprint = _digest(b"%d %b%b" % (timed.size, timed.pack(), untimed.tobytes()))
        if self._receipt is None:
            receipt = _Receipt(fingerprint, self._arrival, super().apply(stream))
            stream.edit.receipts_removed += self._spent
            stream.edit.receipts_added.append((self._key, receipt.time, msgspec.msgpack.encode(receipt)))
            return receipt.outcome
        if self._receipt.fingerprint != fingerprint:
            raise Problem("idempotency_key_reused", "this Idempotency-Key came with other points: give each its own")
        return self._receipt.outcome


def _digest(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()


class Configure(Job):
    """Create or reconfigure a stream."""

    __slots__ = ("_recent", "_settings")

    def __init__(self, settings: StreamSettings) -> None:
        self._settings = settings
        self._recent = NO_POINTS

    def first_settings(self) -> StreamSettings:
        return self._settings

    async def prepare(self, stream: Stream, store: Store) -> None:
        runs: list[Run] | None = []
        new, old = self._settings, stream.settings
        if stream.record.head.sealed and (new.input != old.input or set(new.detectors) - set(old.detectors)):
            summaries = await store.history.newest_summaries(stream.name, _WARM_POINTS // TAIL_POINTS + 1)
            runs = await store.history.chunks(stream.name, summaries)
        if runs is None:
            raise Stale
        self._recent = Points.join([run.points for run in (*runs, stream.record.tail_run())])

    def apply(self, stream: Stream) -> None:
        compile_detectors(self._settings.detectors)
        stream.configure(self._settings, self._recent.take(slice(-_WARM_POINTS, None)), now())


class NoticeSilence(Job):
    """Raise the alarm if a stream's points are overdue. Of several workers that try, the version check lets one."""

    __slots__ = ()

    def is_slow(self, stream: Stream) -> bool:
        return False

    def apply(self, stream: Stream) -> None:
        stream.notice_silence(now())


class Trim(Job):
    """Free the oldest chunks that retention has let go of. Answers whether there may be more."""

    __slots__ = ("_oldest",)

    def __init__(self) -> None:
        self._oldest: list[Summary] = []

    async def prepare(self, stream: Stream, store: Store) -> None:
        for most in (4, _CHUNKS_A_TRIM):  # usually one has expired, or none
            self._oldest = await store.history.oldest_summaries(stream.name, most)
            if len(self._expired(stream)) < most:
                return

    def apply(self, stream: Stream) -> bool:
        stream.drop(expired := self._expired(stream))
        return len(expired) == _CHUNKS_A_TRIM

    def _expired(self, stream: Stream) -> list[Summary]:
        cutoff, surplus = expiry(stream.record)
        for place, summary in enumerate(self._oldest):
            surplus -= summary.size
            if surplus < 0 and summary.last_time >= cutoff:
                return self._oldest[:place]
        return self._oldest
