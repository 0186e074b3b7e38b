"""A stream as it is stored, and the edits that a commit makes to it."""

from typing import Any, NamedTuple

import cramjam
import msgspec

from detectors.online.departures import Departure
from detectors.online.excursions import FalseAlarm
from service.core.problems import Problem
from service.store.chunks import Run, Summary
from service.store.incidents import Incident
from service.store.log import Log
from service.store.tail import Tail

FORMAT = 2
"""The version of everything stored. A change that an older version would misread raises it, and adds a migration."""


class StreamMetadata(msgspec.Struct, omit_defaults=True, gc=False):
    """What goes with the detectors' states, as of when they were last saved. It is stored in the field `head`."""

    format: int
    identity: str
    """Drawn when the stream is created; alarm ids derive from it."""
    sealed_points: int = msgspec.field(default=0, name="sealed")
    """Points in sealed chunks."""
    tail_rank: int = 0
    checkpoint_offset: int = msgspec.field(default=0, name="saved")
    """Points of the tail that the saved states have seen. Whoever loads them feeds them the rest."""
    detected_points: int = msgspec.field(default=0, name="fed")
    """Points fed to live detection."""
    last_alarm: bytes = b""
    expecting_since: int = 0
    """When `expect_every` was last set."""
    silent: bool = False
    watching: bool = False
    """Whether the stream was in that state. Only an alarm or new settings end it, and both save the states."""
    labels: dict[str, str] = {}
    last_entry: bytes = b""
    """The stream's newest entry in the feed, if that is not `last_alarm`."""
    input_state: tuple[int | float | bool, ...] = ()
    incident: Incident | None = None
    """The open one."""
    causes: list[str] = []
    """The detectors that keep it open. Silence is the empty name, which no detector can have."""
    departures: dict[str, Departure] = {}
    """By the name of their detector."""
    false_alarms: list[FalseAlarm] = []
    backfilled_through: int | None = None
    """The time of the newest point that came as backfill, for the stream's groups."""


class _Versioned(msgspec.Struct):
    format: int


class _Titled(msgspec.Struct):
    title: str | None = None


class _WithIncident(msgspec.Struct):
    incident: Incident | None = None


_METADATA = msgspec.msgpack.Decoder(StreamMetadata)
_STATES = msgspec.msgpack.Decoder(list[bytes])


def open_incident(metadata: bytes) -> Incident | None:
    """From the stored metadata of any format."""
    return msgspec.msgpack.decode(metadata, type=_WithIncident).incident


def packed_states(states: list[bytes]) -> bytes:
    return bytes(cramjam.lz4.compress_block(msgspec.msgpack.encode(states)))


def unpacked_states(stored: bytes) -> list[bytes]:
    return _STATES.decode(cramjam.lz4.decompress_block(stored))


def check_format(found: int) -> None:
    if found > FORMAT:
        detail = f"the data in Redis has format {found}, and this shiftwatch reads up to {FORMAT}: upgrade shiftwatch"
        raise Problem("newer_format", detail)


def check_migrated(found: int) -> None:
    check_format(found)
    if found < FORMAT:
        detail = f"the data has format {found}, and a server has yet to migrate it to {FORMAT}: start one, and wait"
        raise Problem("not_ready", detail)


def _metadata(stored: bytes) -> StreamMetadata:
    check_migrated(msgspec.msgpack.decode(stored, type=_Versioned).format)
    return _METADATA.decode(stored)


class Header(NamedTuple):
    """What a search needs of a record."""

    title: str | None
    metadata: StreamMetadata

    @staticmethod
    def from_reply(settings: bytes, metadata: bytes) -> "Header":
        return Header(metadata=_metadata(metadata), title=msgspec.json.decode(settings, type=_Titled).title)


class Record(msgspec.Struct, gc=False):
    """A stream without its sealed chunks. The tail holds its newest point, if it has any."""

    version: bytes
    number: int
    """By which the log knows it. 0 until it is stored."""
    settings: bytes
    metadata: StreamMetadata
    states: list[bytes]
    last_seen: int | None
    """When a point last arrived, by the clock of the worker that took it."""
    tail: Tail

    @staticmethod
    def from_reply(reply: list[Any]) -> "Record | None":
        """None also for a group's. It lacks the points in the log until `add_logged`."""
        version, number, settings, metadata, states, last_seen, tail = reply
        if metadata is None:
            return None
        decoded = _metadata(metadata), unpacked_states(states)
        return Record(version, int(number), settings, *decoded, last_seen and int(last_seen), Tail(tail or b""))

    @property
    def size(self) -> int:
        return self.metadata.sealed_points + self.tail.size

    def newest(self) -> tuple[int, float] | None:
        """The time and value of the newest point."""
        return self.tail.newest()

    def tail_run(self) -> Run:
        return Run(self.tail.points(), self.metadata.tail_rank)


def add_logged(records: list[Record], log: Log, end: int) -> None:
    """Give records the points that the log held for them at a position."""
    logged = log.points_of([record.number for record in records], end) if records else {}
    for record in records:
        if record.number in logged:
            record.tail.logged, record.last_seen = logged[record.number]


class Edit(msgspec.Struct, gc=False):
    """What has changed in a record since it was read."""

    appended: bytes = b""
    """Packed points for the log."""
    tail_changed: bool = False
    settings_changed: bool = False
    states_saved: bool = False
    deadline: int | None = None
    """When the stream will count as silent, or 0 for never, if that has changed."""
    chunks_removed: list[Summary] = []
    chunks_added: list[tuple[Summary, bytes]] = []
    alarms: list[tuple[int, bytes]] = []
    """The time and the JSON of each entry for the feed: alarms, notices and changes to incidents."""
    receipts_added: list[tuple[bytes, int, bytes]] = []
    """The key, the time and the body of each."""
    receipts_removed: list[bytes] = []
