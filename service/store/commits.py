"""The atomic commit of streams' points, states, alarms and incidents."""

import secrets
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import msgspec

from service.store.client import Mode, RedisClient, Script, for_lua
from service.store.keys import ALL_PARTITIONS, PUBLISH_KEYS, Partition
from service.store.node import Argument
from service.store.records import Edit, Record

_COMMIT = Script("record", "sets", "incidents", "feed", "commit")
_ALARMS_PER_ENTRY = 200
_encode = msgspec.msgpack.Encoder().encode


class Change(NamedTuple):
    """A record as it should become, with the version that was read (empty for a new stream), and how it got so."""

    name: str
    partition: Partition
    record: Record
    edit: Edit
    lock_milliseconds: int = 0


class Committed(NamedTuple):
    refused: dict[int, list[Any]]
    """For the place of each change that was refused, the stream's present record as Redis sent it."""
    published: bool
    """Whether the alarms are in the feed already, and not only in their outboxes."""


class Committer:
    """Commits for one worker, which must have at most one under way for each `shard`."""

    def __init__(self, client: RedisClient, feed: dict[str, Any]) -> None:
        self._feed = feed
        self._client = client
        self._worker = secrets.token_hex(8).encode()
        self._numbers = count(1)

    def shard(self, partition: Partition) -> Partition:
        """The partition that stands for all whose streams can share a commit with this one's."""
        return ALL_PARTITIONS[0] if self._client.topology.allows_cross_slot else partition

    async def commit(self, shard: Partition, changes: Sequence[Change]) -> Committed:
        """Apply each change whose stream nobody else has changed, and give its record the new version.

        A commit is numbered, so that sending it again after a lost reply only fetches its outcome. After
        `Unavailable`, any of the changes may have been applied, each whole or not at all.
        """
        number = next(self._numbers)
        keys, edits = [shard.last_commit(self._worker)], []
        other_keys: dict[bytes, None] = {}
        written: list[Record] = []
        for name, partition, record, edit, lock_milliseconds in changes:
            keys += partition.record(name), partition.tail(name)
            appended = b"" if edit.tail_replaced else edit.appended
            commands, fields = _commands(partition, name, record, edit), _fields(record, edit)
            for command in commands:
                other_keys[command[1]] = None
            if commands or fields:
                written.append(record)
            edits.append((record.version, lock_milliseconds, appended, commands or False, *fields))
        arguments: list[Argument] = [self._worker, number, for_lua(edits)]
        outboxes = {(change.partition.number, change.partition.outbox) for change in changes if change.edit.alarms}
        if outboxes and self._client.topology.allows_cross_slot:
            other_keys |= dict.fromkeys(PUBLISH_KEYS)
            arguments.append(for_lua((self._feed, list(outboxes))))
        refused, published = await self._client.run(shard.slot, _COMMIT, [*keys, *other_keys], arguments, Mode.WRITE)
        version = b"%b.%d" % (self._worker, number)  # never repeated, so a recreated stream matches no old version
        for record in written:
            record.version = version
        return Committed(dict(refused), bool(published))


def outbox_entry(name: str, alarms: Sequence[tuple[int, bytes]] = ()) -> bytes:
    """An entry of an outbox: a stream's alarms or, with none, its deletion."""
    return for_lua((name, [(str(time), alarm) for time, alarm in alarms]))


def _fields(record: Record, edit: Edit) -> tuple[Any, ...]:
    """The record's fields that change, each after its name. Numbers go as text, because Lua would round large ones."""
    fields: tuple[Any, ...] = ()
    if edit.appended or edit.tail_replaced or edit.chunks_added:
        fields = b"seen", str(record.last_seen)
    if edit.settings_changed:
        fields += b"settings", record.settings
    if edit.states_saved:
        fields += b"head", _encode(record.metadata), b"states", _encode(record.states)
    return fields


def _commands(partition: Partition, name: str, record: Record, edit: Edit) -> list[Sequence[Any]]:
    """What an edit needs besides appending to the tail and setting fields, which is usually nothing."""
    commands: list[Sequence[Any]] = []
    if edit.tail_replaced:
        commands.append(("SET", partition.tail(name), record.tail))
    if edit.settings_changed:
        commands.append(("ZADD", partition.names, "0", name))
    if edit.states_saved:
        commands += _rarer_commands(partition, name, edit)
    if edit.deadline:
        commands.append(("ZADD", partition.deadlines, str(edit.deadline // 1000 + 1), name))
    elif edit.deadline == 0:
        commands.append(("ZREM", partition.deadlines, name))
    if edit.receipts_added:
        commands += _receipt_commands(partition, name, edit)
    return commands


def _rarer_commands(partition: Partition, name: str, edit: Edit) -> Iterator[Sequence[Any]]:
    record, index = partition.record(name), partition.index(name)
    for summary in edit.chunks_removed:
        yield "ZREM", index, summary.pack()
        yield "HDEL", record, b"c" + summary.first.key()
    for summary, chunk in edit.chunks_added:
        yield "ZADD", index, "0", summary.pack()
        yield "HSET", record, b"c" + summary.first.key(), chunk
    for start in range(0, len(edit.alarms), _ALARMS_PER_ENTRY):
        yield "XADD", partition.outbox, "*", "note", outbox_entry(name, edit.alarms[start : start + _ALARMS_PER_ENTRY])


def _receipt_commands(partition: Partition, name: str, edit: Edit) -> Iterator[Sequence[Any]]:
    record, receipts = partition.record(name), partition.receipts(name)
    for key in edit.receipts_removed:
        yield "ZREM", receipts, key
        yield "HDEL", record, b"r" + key
    for key, moment, receipt in edit.receipts_added:
        yield "ZADD", receipts, str(moment), key
        yield "HSET", record, b"r" + key, receipt
