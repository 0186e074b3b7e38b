"""Groups as they are stored.

A group's record has the key that a stream of its name would have, so that no commit can create one beside the other.
"""

import asyncio
import secrets
from collections.abc import Sequence

import msgspec

from service.core.problems import Problem, quoted
from service.store.client import Mode, RedisClient, Script, for_lua
from service.store.commits import outbox_entry
from service.store.keys import ALL_PARTITIONS, partition_of
from service.store.records import StreamMetadata, check_format

GROUP_FIELDS = "group", "group-head", "progress", "checkpoint"
"""Of the record, beside its `version`: the settings, the metadata, the progress and the checkpoint."""

_COMMIT = Script("group_commit")
_DELETE = Script("group_commit", flags="allow-oom")
_ALARMS_PER_ENTRY = 200
_encode = msgspec.msgpack.Encoder().encode


class UnknownGroup(Problem):
    def __init__(self, name: str) -> None:
        super().__init__("unknown_group", f"there is no group {quoted(name)}; PUT creates it")


class GroupMetadata(StreamMetadata, omit_defaults=True, gc=False):
    """Of a stream's fields, it uses those about alarms, incidents and backfill."""

    members: list[str] = msgspec.field(default_factory=list)
    is_full: bool = False
    """Whether more streams match than it can take."""
    by_rule: bool = False


class Progress(msgspec.Struct):
    """Where a group stands. It is saved more often than the checkpoint, and without a new version."""

    rows: int = 0
    through: int | None = None
    """Points up to this time have been taken."""
    last_time: int | None = None
    pace: float = 0.0
    late: dict[str, int] = {}
    status: dict[str, str | int | float | None] = {}


class GroupRecord(msgspec.Struct):
    version: bytes
    """Empty until it is stored."""
    settings: bytes
    metadata: GroupMetadata
    progress: Progress
    checkpoint: bytes | None = None
    """The state of its rows and its detector. None if it was not read, and empty if there is none."""


class Groups:
    def __init__(self, client: RedisClient) -> None:
        self._client = client

    async def load(self, name: str, *, checkpoint: bool = False) -> GroupRecord | None:
        part, fields = partition_of(name), GROUP_FIELDS if checkpoint else GROUP_FIELDS[:-1]
        version, settings, metadata, progress, *rest = await self._client.call(
            part.slot, "HMGET", part.record(name), "version", *fields
        )
        if settings is None:
            return None
        decoded = msgspec.msgpack.decode(metadata, type=GroupMetadata)
        check_format(decoded.format)
        return GroupRecord(version, settings, decoded, msgspec.msgpack.decode(progress, type=Progress), *rest)

    async def require(self, name: str, *, checkpoint: bool = False) -> GroupRecord:
        if (record := await self.load(name, checkpoint=checkpoint)) is None:
            raise UnknownGroup(name)
        return record

    async def versions(self) -> dict[str, bytes]:
        """Of every group, by its name."""
        asked = (self._client.call(part.slot, "HGETALL", part.groups) for part in ALL_PARTITIONS)
        replies = await asyncio.gather(*asked)
        return {name.decode(): version for each in replies for name, version in zip(each[::2], each[1::2], strict=True)}

    async def count(self) -> int:
        return sum(
            await asyncio.gather(*(self._client.call(each.slot, "HLEN", each.groups) for each in ALL_PARTITIONS))
        )

    async def commit(self, name: str, record: GroupRecord, entries: Sequence[tuple[int, bytes]] = ()) -> bool:
        """Store the record, and put the entries into its partition's outbox. False if someone else has changed it."""
        stored = record.settings, _encode(record.metadata), _encode(record.progress), record.checkpoint
        fields = [word for pair in zip(GROUP_FIELDS, stored, strict=True) if pair[1] is not None for word in pair]
        notes = [
            outbox_entry(name, entries[start : start + _ALARMS_PER_ENTRY])
            for start in range(0, len(entries), _ALARMS_PER_ENTRY)
        ]
        version = secrets.token_hex(8).encode()
        if is_done := await self._write(name, record.version, version, fields, notes):
            record.version = version
        return is_done

    async def save_progress(self, name: str, record: GroupRecord) -> bool:
        return await self._write(name, record.version, record.version, ["progress", _encode(record.progress)], [])

    async def delete(self, name: str, version: bytes) -> bool:
        """Remove the group, and through its outbox its alarms in the feed."""
        return await self._write(name, version, b"", [], [outbox_entry(name)])

    async def _write(self, name: str, read: bytes, new: bytes, fields: Sequence[object], notes: list[bytes]) -> bool:
        part = partition_of(name)
        keys = part.record(name), part.groups, part.outbox
        arguments = name, read, new, for_lua(fields), for_lua(notes)
        outcome = await self._client.run(part.slot, _COMMIT if new else _DELETE, keys, arguments, Mode.WRITE)
        if outcome < 0 and not read:
            raise Problem("name_in_use", f"{quoted(name)} is a stream's name: give the group another")
        return bool(outcome > 0)
