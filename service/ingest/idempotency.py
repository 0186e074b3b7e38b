"""Idempotency keys: a stream keeps a receipt of each keyed request, so that a repeat gets the first answer again."""

import hashlib

import msgspec

from service.config.stream import StreamSettings
from service.core.points import Batch
from service.core.problems import Problem
from service.core.times import SECOND, now
from service.ingest.detection import AlarmQuota
from service.ingest.jobs import Append
from service.ingest.stream import Outcome, Stream
from service.store.alarms import Alarms
from service.store.keys import partition_of
from service.store.store import Store

_RECEIPT_LIFE = 24 * 3600 * SECOND
_RECEIPTS_PER_STREAM = 10_000
_ALARMS_PER_RECEIPT = 8


class _Receipt(msgspec.Struct, array_like=True, omit_defaults=True):
    fingerprint: bytes
    time: int
    outcome: Outcome
    """With only its last few alarms."""
    earlier_alarms: int = 0
    """How many came before those. A repeat reads them from the feed."""


class IdempotentAppend(Append):
    """Ingest a batch that came with an idempotency key. A repeat gets the first answer again."""

    def __init__(
        self, batch: Batch, settings: StreamSettings, arrival: int, quota: AlarmQuota, key: str, backfill: bool = False
    ) -> None:
        super().__init__(batch, settings, arrival, quota, backfill=backfill)
        self._key = _digest(key.encode())
        self._receipt: _Receipt | None = None
        self._expired: list[bytes] = []

    def is_slow(self, stream: Stream) -> bool:
        return True

    async def prepare(self, stream: Stream, store: Store) -> None:
        oldest = now() - _RECEIPT_LIFE
        stored = await store.streams.receipt(stream.name, self._key)
        receipt = msgspec.msgpack.decode(stored, type=_Receipt) if stored else None
        self._receipt = receipt if receipt and receipt.time > oldest else None
        if self._receipt is None:
            self._expired = await store.streams.expired_receipts(stream.name, oldest, _RECEIPTS_PER_STREAM)
            await super().prepare(stream, store)
        elif count := self._receipt.earlier_alarms:
            kept = self._receipt.outcome.alarms
            kept[:0] = await _alarms_before(store.alarms, stream.name, kept[0], count)

    def apply(self, stream: Stream) -> Outcome:
        timed, untimed, _ = self._batch
        fingerprint = _digest(b"%d %b%b" % (timed.size, timed.pack(), untimed.tobytes()))
        if self._receipt is None:
            outcome = super().apply(stream)
            kept = outcome.alarms[-_ALARMS_PER_RECEIPT:]
            receipt = _Receipt(
                fingerprint, self._arrival, outcome._replace(alarms=kept), len(outcome.alarms) - len(kept)
            )
            stream.edit.receipts_removed += self._expired
            stream.edit.receipts_added.append((self._key, receipt.time, msgspec.msgpack.encode(receipt)))
            return outcome
        if self._receipt.fingerprint != fingerprint:
            raise Problem("idempotency_key_reused", "this Idempotency-Key came with other points: give each its own")
        return self._receipt.outcome


def _digest(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()


async def _alarms_before(feed: Alarms, name: str, alarm: bytes, count: int) -> list[bytes]:
    """The `count` alarms of a stream that come just before this one, as far as the feed still has them."""
    await feed.drain_outbox(partition_of(name))
    found: list[bytes] = []
    async for entry in feed.of_stream(name, -1):
        if (found or entry.alarm == alarm) and entry.type != "incident":
            found.append(entry.alarm)
        if len(found) > count:
            break
    return found[count:0:-1]
