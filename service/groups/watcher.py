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
from service.core.times import now
from service.groups.editor import GroupEditor
from service.groups.group import Group
from service.groups.horizon import Horizon
from service.groups.members import matching, newest_time
from service.groups.rules import GroupMaker
from service.store.leases import Lease
from service.store.store import Store

log = logging.getLogger("shiftwatch")

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.25, 2.0
"""Between a group's turns, in seconds. It is a tenth of the time for which its members have sent nothing."""
_LISTING_SECONDS = 1.0
_FAILURE_SECONDS = 60.0
_GROUPS_AT_ONCE = 16
_REST_PER_WORK = 3
"""So groups take at most a quarter of the worker's time. When they need more, each turn takes more rows."""


@dataclass(slots=True)
class _Watched:
    group: Group | None = None
    horizon: Horizon = field(default_factory=Horizon)
    names: list[str] = field(default_factory=list)
    listed: int | None = None
    """How many streams had ever been created when `names` were looked up."""
    newest: dict[str, int] = field(default_factory=dict)
    active: float = 0.0
    due: float = 0.0


class GroupWatcher:
    def __init__(self, store: Store, editor: GroupEditor, rules: Sequence[GroupRule]) -> None:
        self._store, self._editor, self._rules = store, editor, rules
        self._lease = Lease(store.client, "groups")

    async def run(self) -> None:
        await self._lease.run(self._watch)

    async def _watch(self) -> None:
        watched: dict[str, _Watched] = {}
        maker, next_listing = GroupMaker(self._store, self._editor, self._rules), 0.0
        while True:
            with suppress(Problem):  # Redis is away
                if time.monotonic() >= next_listing:
                    await maker.catch_up()
                    watched = await self._listed(watched)
                    next_listing = time.monotonic() + _LISTING_SECONDS
                await self._round([(name, each) for name, each in watched.items() if each.due <= time.monotonic()])
            due = min([next_listing, *(each.due for each in watched.values())])
            await asyncio.sleep(max(due - time.monotonic(), 0.05))

    async def _listed(self, known: dict[str, _Watched]) -> dict[str, _Watched]:
        watched = {}
        for name, version in (await self._store.groups.versions()).items():
            each = watched[name] = known.get(name) or _Watched()
            if each.group and each.group.record.version != version:
                each.group, each.due = None, 0.0
        return watched

    async def _round(self, due: list[tuple[str, _Watched]]) -> None:
        created = sum(await self._store.streams.last_numbers()) if due else 0
        for start in range(0, len(due), _GROUPS_AT_ONCE):
            began = time.process_time()
            await asyncio.gather(*(self._try_turn(*each, created) for each in due[start : start + _GROUPS_AT_ONCE]))
            await asyncio.sleep(min(_REST_PER_WORK * (time.process_time() - began), 1.0))

    async def _try_turn(self, name: str, watched: _Watched, created: int) -> None:
        try:
            pause = await self._turn(name, watched, created)
        except Problem:
            watched.group, pause = None, _LONGEST_PAUSE
        except Exception:
            log.exception("a group failed, and will be tried again", extra={"fields": {"group": name}})
            watched.group, pause = None, _FAILURE_SECONDS
        watched.due = time.monotonic() + pause

    async def _turn(self, name: str, watched: _Watched, created: int) -> float:
        """Gives the seconds until the next."""
        if (group := watched.group) is None:
            record = await self._store.groups.require(name, checkpoint=True)
            group = watched.group = await Group.of(self._store, name, record)
            watched.listed = None
        metadata, asked = group.record.metadata, now()
        if watched.listed != created:
            watched.names, watched.listed = await matching(self._store, group.settings, metadata.members), created
        await group.read_members(watched.names)
        can_grow = metadata.by_rule or any("*" in pattern for pattern in group.settings.streams)
        if can_grow and set(metadata.members) - watched.newest.keys():
            watched.horizon.note_new_member(now())
        if watched.newest.keys() - set(metadata.members):
            watched.listed = None  # there may be room for another
        newest = {member: newest_time(group.reader.records.get(member)) for member in metadata.members}
        if newest != watched.newest or watched.horizon.is_waiting:
            watched.newest, watched.active = newest, time.monotonic()
        has_more = await group.advance(watched.horizon.until(newest, microseconds(group.settings.wait), asked, now()))
        if not await self._editor.commit(group):
            watched.group = None
        return 0 if has_more else min(max((time.monotonic() - watched.active) / 10, _SHORTEST_PAUSE), _LONGEST_PAUSE)
