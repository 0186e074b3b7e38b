"""A group in a worker's memory: its record, how far it has read its members, and its detector.

The checkpoint is saved with every alarm, and otherwise now and then. Whoever loads it reads the points since again.
"""

import asyncio
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

import cramjam
import msgspec
from msgspec.structs import replace

from detectors.errors import InputError
from detectors.joint.settings import MAX_CHANNELS
from service.config.group import GroupSettings
from service.core.times import now
from service.groups.detection import GroupDetection
from service.groups.incidents import GroupIncidentTracker
from service.groups.members import Member, Records, RowReader, load_members
from service.groups.rows import Rows
from service.ingest.incidents import Event
from service.store.chunks import BEGINNING
from service.store.groups import GroupRecord, Progress
from service.store.incidents import Incident, Resolution
from service.store.store import Store

_SAVE_EVERY = 256
"""Rows."""
_HISTORY_POINTS = 50_000
"""A group starts no further back than so many points of its longest member, or a tenth as many of its steps."""


class _Checkpoint(msgspec.Struct):
    through: int
    members: list[Member]
    rows: bytes
    channels: list[tuple[str, str]]
    detector: bytes | None
    index: int
    alarm_time: int | None


class Group:
    """After an error, or a commit that was refused, it has to be loaded again."""

    def __init__(self, store: Store, name: str, record: GroupRecord) -> None:
        self._store, self.name, self.record = store, name, record
        self.settings = GroupSettings.from_stored(record.settings)
        self._start(BEGINNING.time)
        self._is_started = self._resume()
        self._saved_index, self._saved_progress = self._detection.index, replace(record.progress)
        self._needs_checkpoint = False
        self.entries: list[tuple[int, bytes]] = []
        """For the feed, and not yet committed."""

    @staticmethod
    async def of(store: Store, name: str, record: GroupRecord) -> "Group":
        """From a record that was loaded with its checkpoint. The first call may have to compile."""
        return await asyncio.to_thread(Group, store, name, record)

    async def read_members(self, names: Sequence[str], unchanged: Records | None = None) -> None:
        """Take the streams that `matching` gave, as they are now."""
        members, records = await load_members(self._store, self.settings, names, unchanged)
        metadata, is_full = self.record.metadata, len(names) > MAX_CHANNELS
        self._needs_checkpoint |= (members, is_full) != (metadata.members, metadata.is_full)
        metadata.members, metadata.is_full = members, is_full
        if not self._is_started:
            self._start(await self._history_start(records))
        self.reader.set_members(members, records)
        if not self._is_started:
            await self._relearn()
            self._is_started = self._needs_checkpoint = True

    async def advance(self, until: int) -> bool:
        """Take a page of the points up to a time, and say whether there are more."""
        metadata, progress, records = self.record.metadata, self.record.progress, self.reader.records.values()
        until = max(until, BEGINNING.time if progress.through is None else progress.through)
        marks = (each.backfilled_through for each in (metadata, *(record.metadata for record in records)))
        history_end = max((mark for mark in marks if mark is not None), default=BEGINNING.time)
        backfill = self.reader.through < history_end
        reached, rows, events = await self._read(min(until, history_end) if backfill else until)
        tracker, incident, now_live = self._tracker(backfill), metadata.incident, None
        if incident and incident.backfill and not backfill and len(rows.times):
            now_live = metadata.incident = replace(incident, backfill=False)
        tracker.take(events)
        if now_live and metadata.incident is now_live:  # else the events have put it on the feed
            tracker.update(now())
        tracker.list_under(now(), (each.metadata.incident.id for each in records if each.metadata.incident))
        self.entries += tracker.publish()
        self._needs_checkpoint |= bool(events)
        if progress.through is None or self.reader.through >= progress.through:
            self._note_progress(rows)
        return reached < until

    async def resolve(self, incident_id: str, resolution: Resolution, note: str | None) -> Incident | None:
        """End the open incident on a person's word, unless the rows since the checkpoint have."""
        await self.read_members(self.record.metadata.members)
        while await self.advance(BEGINNING.time):
            pass
        if not self.record.metadata.incident or self.record.metadata.incident.id != incident_id:
            return None
        await asyncio.to_thread(self._detection.accept if resolution == "accepted" else self._detection.dismiss)
        tracker = self._tracker()
        incident = tracker.resolve(now(), resolution, **({"note": note} if note else {}))
        self.entries += tracker.publish()
        self._note_progress()
        return incident

    async def commit(self) -> bool:
        """Store what has changed. False if someone else has changed the group."""
        groups, record, index = self._store.groups, self.record, self._detection.index
        if self.entries or self._needs_checkpoint or index >= self._saved_index + _SAVE_EVERY:
            record.checkpoint = await asyncio.to_thread(self._checkpoint)
            is_stored = await groups.commit(self.name, record, self.entries)
            record.checkpoint, self.entries, self._needs_checkpoint, self._saved_index = None, [], False, index
        else:
            is_stored = record.progress == self._saved_progress or await groups.save_progress(self.name, record)
        self._saved_progress = replace(record.progress)
        return is_stored

    def _start(self, through: int) -> None:
        self.reader = RowReader(self._store, self.settings.step_length, through)
        self._detection = GroupDetection(self.name, self.settings, self.reader)

    def _tracker(self, backfill: bool = False) -> GroupIncidentTracker:
        return GroupIncidentTracker(self.name, self.record.metadata, self.settings, backfill)

    async def _read(self, until: int) -> tuple[int, Rows, list[Event]]:
        pages, until = await self.reader.fetch(until)

        def detect() -> tuple[int, Rows, list[Event]]:
            rows, late = self.reader.rows(pages, until)
            if late:
                self.record.progress.late = dict(Counter(self.record.progress.late) + Counter(late))
            return until, rows, self._detection.feed(rows)

        return await asyncio.to_thread(detect) if any(page.size for page in pages) else detect()

    def _note_progress(self, rows: Rows | None = None) -> None:
        detection, old = self._detection, self.record.progress
        self.record.progress = Progress(
            detection.index,
            self.reader.through if self.reader.through > BEGINNING.time else None,
            rows.times.item(-1) if rows and len(rows.times) else old.last_time,
            self.reader.maker.pace,
            {name: count for name, count in old.late.items() if name in self.reader.records},
            asdict(detection.engine.status(detection.state)) if detection.state else {},
        )

    async def _history_start(self, records: Records) -> int:
        name, record = max(records.items(), key=lambda each: each[1].size, default=("", None))
        if record is None or record.size <= _HISTORY_POINTS:
            return BEGINNING.time
        times = (await self._store.history.newest(name, record, _HISTORY_POINTS)).times
        return max(min(times.item(0), times.item(-1) - self.settings.step_length * _HISTORY_POINTS // 10), -(2**62)) - 1

    async def _relearn(self) -> None:
        """With no checkpoint, the rows that it has had are read again. They raise no alarm, and the count goes on."""
        progress = self.record.progress
        while progress.through is not None and self.reader.through < progress.through:
            await self._read(progress.through)
        self._detection.count_from(progress.rows)
        if not self.record.metadata.incident:
            self._detection.accept()
        elif self._detection.alarm_time is None:
            self._detection.alarm_time = progress.through

    def _checkpoint(self) -> bytes:
        reader, detection = self.reader, self._detection
        state = detection.engine.dump(detection.state) if detection.state else None
        checkpoint = _Checkpoint(
            reader.through,
            reader.members,
            reader.maker.saved(),
            detection.channels,
            state,
            detection.index,
            detection.alarm_time,
        )
        return bytes(cramjam.zstd.compress(msgspec.msgpack.encode(checkpoint), 1))

    def _resume(self) -> bool:
        """False if there is no checkpoint that this version can read."""
        stored, self.record.checkpoint = self.record.checkpoint, None
        if not stored:
            return False
        reader, detection = self.reader, self._detection
        try:
            saved = msgspec.msgpack.decode(cramjam.zstd.decompress(stored), type=_Checkpoint)
            reader.maker.load(saved.rows, len(saved.members))
            detection.state = detection.engine.load(saved.detector) if saved.detector else None
        except (InputError, msgspec.DecodeError, cramjam.DecompressionError):
            return False
        reader.through, reader.members = saved.through, saved.members
        detection.channels, detection.index, detection.alarm_time = saved.channels, saved.index, saved.alarm_time
        return True
