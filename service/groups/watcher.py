"""Runs every group in the background, on the one worker that holds the lease.

The lease only saves work: were two to run a group, the version check would let one of them commit each alarm.
"""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from detectors.durations import microseconds
from service.config.group import GroupRule
from service.core.problems import Problem
from service.core.times import SECOND, now
from service.groups.editor import GroupEditor
from service.groups.group import Group
from service.groups.horizon import Horizon
from service.groups.members import matching, newest_time
from service.groups.rules import GroupMaker
from service.store.changes import ChangeReader, change_key
from service.store.leases import Lease
from service.store.store import Store

log = logging.getLogger("shiftwatch")

_ROUND_SECONDS, _LISTING_SECONDS = 0.25, 1.0
_AFTER_OUTAGE, _AFTER_FAILURE = 2 * SECOND, 60 * SECOND
_GROUPS_AT_ONCE = 16
_LONGEST_REST_SECONDS = 3.0
_REST_WHEN_BUSY = 10
"""For each second of work, the further seconds that a worker which has no time to spare leaves to other work."""


@dataclass(slots=True)
class _Watched:
    """A group has a turn when a member has changed, when there may be a new one, and at `due`."""

    group: Group | None = None
    horizon: Horizon = field(default_factory=Horizon)
    due: float = 0
    names: list[str] = field(default_factory=list)
    listed: int | None = None
    """How many streams had ever been created when `names` were looked up."""
    awaits_streams: bool = False
    members: set[str] = field(default_factory=set)
    keys: dict[int, str] = field(default_factory=dict)
    """The members that have not changed since they were loaded, by `change_key`."""


class GroupWatcher:
    def __init__(self, store: Store, editor: GroupEditor, rules: Sequence[GroupRule]) -> None:
        self._store, self._editor, self._rules = store, editor, rules
        self._lease = Lease(store.client, "groups")
        self._created = 0

    async def run(self) -> None:
        await self._lease.run(self._watch)

    async def _watch(self) -> None:
        maker = GroupMaker(self._store, self._editor, self._rules)
        changes = ChangeReader(self._store.streams, self._store.logs)
        watched: dict[str, _Watched] = {}
        next_listing = 0.0
        while True:
            began = time.monotonic()
            with suppress(Problem):  # Redis is away
                if began >= next_listing:
                    await maker.catch_up()
                    watched, next_listing = await self._listed(watched), began + _LISTING_SECONDS
                if watched:
                    await self._round(watched, changes)
            await asyncio.sleep(began + _ROUND_SECONDS - time.monotonic())

    async def _listed(self, known: dict[str, _Watched]) -> dict[str, _Watched]:
        watched = {}
        for name, version in (await self._store.groups.versions()).items():
            each = watched[name] = known.get(name) or _Watched()
            if each.group and each.group.record.version != version:
                each.group, each.due = None, 0
        return watched

    async def _round(self, watched: dict[str, _Watched], reader: ChangeReader) -> None:
        asked = now()
        if changes := await reader.read():
            for each in watched.values():
                for key in changes.among(each.keys):
                    each.due = 0
                    del each.keys[key]
            self._created = sum(await self._store.streams.last_numbers())
        due = [
            (name, each)
            for name, each in watched.items()
            if each.due <= asked or (each.awaits_streams and each.listed != self._created)
        ]
        for start in range(0, len(due), _GROUPS_AT_ONCE):
            cpu, clock = time.process_time(), time.monotonic()
            await asyncio.gather(*(self._try_turn(*each, asked) for each in due[start : start + _GROUPS_AT_ONCE]))
            await _rest(time.process_time() - cpu, time.monotonic() - clock)

    async def _try_turn(self, name: str, watched: _Watched, asked: int) -> None:
        try:
            if await self._turn(name, watched, asked):
                return
            pause = 0
        except Problem:
            pause = _AFTER_OUTAGE
        except Exception:
            log.exception("a group failed, and will be tried again", extra={"fields": {"group": name}})
            pause = _AFTER_FAILURE
        watched.group, watched.keys, watched.awaits_streams, watched.due = None, {}, False, now() + pause

    async def _turn(self, name: str, watched: _Watched, asked: int) -> bool:
        """Whatever arrived before `asked` is read. False if someone else has changed the group."""
        if (group := watched.group) is None:
            record = await self._store.groups.require(name, checkpoint=True)
            group = watched.group = await Group.of(self._store, name, record)
            watched.listed, watched.keys = None, {}
        metadata, wait = group.record.metadata, microseconds(group.settings.wait)
        if watched.listed != (created := self._created):
            watched.names, watched.listed = await matching(self._store, group.settings, metadata.members), created
        await group.read_members(watched.names, {each: group.reader.records[each] for each in watched.keys.values()})
        members, records = set(metadata.members), group.reader.records
        has_wildcard = any("*" in pattern for pattern in group.settings.streams)
        if members - watched.members and (has_wildcard or metadata.by_rule):
            watched.horizon.note_new_member(now())
        if watched.members - members:
            watched.listed = None  # there may be room for another
        watched.members, watched.awaits_streams = members, has_wildcard or len(records) < len(members)
        watched.keys = {change_key(member, record): member for member, record in records.items()}
        newest = {member: newest_time(records.get(member)) for member in members}
        has_more = await group.advance(watched.horizon.until(newest, wait, asked, now()))
        watched.due = 0 if has_more else watched.horizon.next_move(wait, asked)
        return await self._editor.commit(group)


async def _rest(cpu_seconds: float, seconds: float) -> None:
    """After work that took so long. A worker counts as fully busy if its other work takes half of a core."""
    cpu, clock = time.process_time(), time.monotonic()
    await asyncio.sleep(min(cpu_seconds, _LONGEST_REST_SECONDS / _REST_WHEN_BUSY))
    busy = min(2 * (time.process_time() - cpu) / max(time.monotonic() - clock, 0.001), 1)
    await asyncio.sleep(min(seconds * busy * _REST_WHEN_BUSY, _LONGEST_REST_SECONDS))
