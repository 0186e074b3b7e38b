"""The atomic commit of points, states, alarms and incidents."""

import secrets
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import msgspec

from service.store.client import Mode, RedisClient, Script, for_lua
from service.store.keys import ALL_PARTITIONS, PUBLISH_KEYS, Partition
from service.store.log import Mark, commit_end, point_records, saved_record
from service.store.node import Argument
from service.store.records import Edit, Record, packed_states

_COMMIT = Script("log", "sets", "incidents", "feed", "commit")
_ALARMS_PER_ENTRY = 200
_encode = msgspec.msgpack.Encoder().encode


class Change(NamedTuple):
    """A record as it should become, with the version that was read (empty for a new stream), and how it got so."""

    name: str
    record: Record
    edit: Edit
    only_folded: bool = False
    """Whether it only saves what the log holds, so that newer points of other workers are no conflict."""


class PartitionCommit(msgspec.Struct, gc=False):
    """What a worker has computed from a partition's log as it stood at `mark`."""

    partition: Partition
    mark: Mark
    points: bytes = b""
    """Records for the log, of streams that change in no other way."""
    deadlines: list[tuple[int, str, str]] = []
    """For those that expect points: the number, the name and what `deadline_score` gives."""
    changes: list[Change] = []


class PartitionOutcome(NamedTuple):
    news: list[Any]
    """For `Log.update`, or empty if the mark is not in the log."""
    first: int
    end: int
    """The positions of this commit's own records. Both are -1 if the mark is gone or far behind, which refuses all."""
    refused_numbers: list[int]
    """The streams whose `points` were left out."""
    numbers: list[int]
    """For each change, -1 if it was refused, or else its stream's number (0 if there is no stream)."""


class Committer:
    """Commits for one worker, which must have at most one under way for each `shard`."""

    def __init__(self, client: RedisClient, feed: dict[str, Any]) -> None:
        self._feed = feed
        self._client = client
        self.worker = secrets.token_hex(8).encode()
        self._numbers = count(1)

    @property
    def is_sharded(self) -> bool:
        return not self._client.topology.allows_cross_slot

    def shard(self, partition: Partition) -> Partition:
        """The partition that stands for all whose streams can share a commit with this one's."""
        return partition if self.is_sharded else ALL_PARTITIONS[0]

    async def commit(
        self, shard: Partition, parts: Sequence[PartitionCommit], arrival: int
    ) -> tuple[list[PartitionOutcome | bytes], bool]:
        """Apply what concerns each stream that nobody else has changed, and give its record the new version.

        If a part had only points and all were taken, its outcome is the log's records from its mark to its own last.
        Also tells whether the alarms are in the feed already, and not only in their outboxes.
        A commit is numbered, so that sending it again after a lost reply only fetches its outcome. After
        `Unavailable`, any stream's part may have been applied, whole or not at all.
        """
        number, keys, payload = next(self._numbers), {shard.last_commit(self.worker): None}, []
        written: list[Record] = []
        outboxes = set()
        for part in parts:
            partition, edits = part.partition, []
            keys[partition.log_head] = keys[partition.log] = None
            if part.deadlines:
                keys[partition.deadlines] = None
            for change in part.changes:
                edits.append(edit := _edit(partition, part.mark, change))
                keys[edit.key] = keys[partition.numbers] = None
                keys |= dict.fromkeys(command[1] for command in edit.commands)
                if edit.commands or edit.fields:
                    written.append(change.record)
                if change.edit.alarms:
                    outboxes.add((partition.number, partition.outbox))
            rest = (edits, part.deadlines, partition.numbers, partition.deadlines) if edits or part.deadlines else ()
            payload.append((partition.log_head, partition.log, *part.mark, part.points, *rest))
        arguments: list[Argument] = [self.worker, number, for_lua(payload), end := commit_end(arrival)]
        if outboxes and not self.is_sharded:
            keys |= dict.fromkeys(PUBLISH_KEYS)
            arguments.append(for_lua((self._feed, list(outboxes))))
        outcomes, published = await self._client.run(shard.slot, _COMMIT, list(keys), arguments, Mode.WRITE)
        version = b"%b.%d" % (self.worker, number)  # never repeated, so a recreated stream matches no old version
        for record in written:
            record.version = version
        pairs = zip(parts, outcomes, strict=True)
        return [
            each + part.points + end if type(each) is bytes else PartitionOutcome(*each) for part, each in pairs
        ], bool(published)


def deadline_score(deadline: int) -> str:
    return str(deadline // 1000 + 1)


def outbox_entry(name: str, alarms: Sequence[tuple[int, bytes]] = ()) -> bytes:
    """An entry of an outbox: a stream's alarms or, with none, its deletion."""
    return for_lua((name, [(str(time), alarm) for time, alarm in alarms]))


class _Edit(NamedTuple):
    """As `commit.lua` takes it. Large numbers go as text, because Lua would round them."""

    key: bytes
    name: str
    version: bytes
    number: int
    only_folded: bool
    log_records: bytes
    commands: list[Sequence[Any]]
    fields: list[Any]


def _edit(partition: Partition, mark: Mark, change: Change) -> _Edit:
    name, record, edit, only_folded = change
    fields: list[Any] = [b"settings", record.settings] if edit.settings_changed else []
    logged = point_records(record.number, edit.appended)
    if edit.states_saved:
        fields += b"head", _encode(record.metadata), b"states", packed_states(record.states)
        if record.last_seen is not None:
            fields += b"seen", str(record.last_seen)
        if record.number:
            logged = saved_record(record.number, mark.position, only_folded=only_folded) + logged
    commands = list(_commands(partition, name, record, edit))
    return _Edit(partition.record(name), name, record.version, record.number, only_folded, logged, commands, fields)


def _commands(partition: Partition, name: str, record: Record, edit: Edit) -> Iterator[Sequence[Any]]:
    if edit.tail_changed:
        yield "SET", partition.tail(name), record.tail.stored
    if edit.settings_changed:
        yield "ZADD", partition.names, "0", name
    for summary in edit.chunks_removed:
        yield "ZREM", partition.index(name), summary.pack()
        yield "HDEL", partition.record(name), b"c" + summary.first.key()
    for summary, chunk in edit.chunks_added:
        yield "ZADD", partition.index(name), "0", summary.pack()
        yield "HSET", partition.record(name), b"c" + summary.first.key(), chunk
    for start in range(0, len(edit.alarms), _ALARMS_PER_ENTRY):
        yield "XADD", partition.outbox, "*", "note", outbox_entry(name, edit.alarms[start : start + _ALARMS_PER_ENTRY])
    if edit.deadline:
        yield "ZADD", partition.deadlines, deadline_score(edit.deadline), name
    elif edit.deadline == 0:
        yield "ZREM", partition.deadlines, name
    for key in edit.receipts_removed:
        yield "ZREM", partition.receipts(name), key
        yield "HDEL", partition.record(name), b"r" + key
    for key, moment, receipt in edit.receipts_added:
        yield "ZADD", partition.receipts(name), str(moment), key
        yield "HSET", partition.record(name), b"r" + key, receipt
