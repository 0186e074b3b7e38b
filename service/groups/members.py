"""Which streams are a group's members, and reading their stored points as rows."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress

import msgspec
import numpy as np

from detectors.joint.settings import MAX_CHANNELS
from service.config.group import GroupSettings
from service.config.stream import StreamSettings, stored_settings
from service.core.inputs import INPUTS, InputState
from service.core.patterns import NamePatterns
from service.core.points import NO_POINTS, Points
from service.groups.rows import RowMaker, Rows
from service.store.chunks import BEGINNING, END, Position
from service.store.records import Record
from service.store.store import Store
from service.store.streams import UnknownStream

_NAMES_PER_PAGE = 1000
_POINTS_PER_PAGE = 250_000
"""For all members together."""

Records = Mapping[str, Record]


async def matching(store: Store, settings: GroupSettings, present: Sequence[str] = ()) -> list[str]:
    """The streams that are named, then the `present` members, then others that fit, until there are too many."""
    patterns = NamePatterns(settings.streams)
    found = dict.fromkeys([*sorted(patterns.names), *filter(patterns.match, present)])
    for prefix in patterns.prefixes:
        names: list[str] = []
        while len(found) <= MAX_CHANNELS:
            names = await store.streams.names(prefix, names[-1] if names else None, _NAMES_PER_PAGE)
            found |= dict.fromkeys(filter(patterns.match, names))
            if len(names) < _NAMES_PER_PAGE:
                break
    return list(found)


async def load_members(
    store: Store, settings: GroupSettings, names: Sequence[str], unchanged: Records | None = None
) -> tuple[list[str], Records]:
    """The members among `matching` names, in order, and the records of those that exist."""
    names, unchanged = names[:MAX_CHANNELS], unchanged or {}
    records = {name: unchanged[name] for name in names if name in unchanged}
    for name, record in (await store.streams.load_all([name for name in names if name not in records])).items():
        records[name], record.states = record, []  # they are most of its memory
    return sorted(records.keys() | {name for name in settings.streams if "*" not in name}), records


def newest_time(record: Record | None) -> int:
    return newest[0] if record and (newest := record.newest()) else BEGINNING.time


class Member(msgspec.Struct):
    name: str
    source: str
    """What its values are: the stream's identity and input. With another, it is a new member."""
    through: int
    """Its points up to this time have been read."""
    input_state: InputState | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.name, self.source


def _source(record: Record | None) -> str:
    return f"{record.metadata.identity} {stored_settings(record.settings).input}" if record else ""


class RowReader:
    """Reads forwards. A point at or before `through` that it has not read by then is late, and gets into no row."""

    def __init__(self, store: Store, step: int, through: int = BEGINNING.time) -> None:
        self._history = store.history
        self.maker = RowMaker(step)
        self.members: list[Member] = []
        self.through = through
        self.records: Records = {}

    def set_members(self, names: Sequence[str], records: Records) -> None:
        """A new member is read from where the others are."""
        self.records = records
        wanted = [Member(name, _source(records.get(name)), self.through) for name in names]
        places = {member.key: place for place, member in enumerate(self.members)}
        sources = [places.get(member.key) for member in wanted]
        if sources != [*range(len(places))]:
            self.maker.rearrange(sources)
            self.members = [new if at is None else self.members[at] for new, at in zip(wanted, sources, strict=True)]

    def settings_of(self, member: Member) -> StreamSettings:
        record = self.records.get(member.name)
        return stored_settings(record.settings) if record else StreamSettings()

    async def fetch(self, until: int) -> tuple[list[Points], int]:
        """Each member's next points, and the time up to which they are all there: `until`, if they fit in a page."""
        limit = _POINTS_PER_PAGE // max(len(self.members), 1)
        pages = [self._at_hand(member, until) for member in self.members]
        missing = [place for place, page in enumerate(pages) if page is None]
        read = await asyncio.gather(*(self._read(self.members[place], until, limit) for place in missing))
        for place, (points, is_cut) in zip(missing, read, strict=True):
            pages[place], until = points, min(until, points.times.item(-1)) if is_cut else until
        return [page or NO_POINTS for page in pages], until

    def rows(self, pages: Sequence[Points], until: int) -> tuple[Rows, dict[str, int]]:
        """The rows that what was fetched completes, and how many late points each member had, if any."""
        timely, late = [], {}
        for member, points in zip(self.members, pages, strict=True):
            points = points.take(slice(points.times.searchsorted(until, "right")))
            if points.size:
                member.through = points.times.item(-1)
                watched = INPUTS[self.settings_of(member).input](member.input_state or ())
                points = watched.of(points.take(np.append(True, points.times[1:] > points.times[:-1])))
                member.input_state = watched.state
                if count := int(points.times.searchsorted(self.through, "right")):
                    late[member.name], points = count, points.take(slice(count, None))
            timely.append(points)
        self.through = max(self.through, until)
        return self.maker.take(timely), late

    def _at_hand(self, member: Member, until: int) -> Points | None:
        """The points, if the record has them all."""
        record = self.records.get(member.name)
        if record is None or min(newest_time(record), until) <= member.through:
            return NO_POINTS
        for start in () if member.input_state is None else (record.tail.stored_size, 0):  # the first is much quicker
            times, values = record.tail.points(start)
            if read := times.searchsorted(member.through, "right"):
                return Points(times[read:], values[read:])
        return None

    async def _read(self, member: Member, until: int, limit: int) -> tuple[Points, bool]:
        start = Position(member.through + 1)
        with suppress(UnknownStream):
            if member.input_state is None:
                member.input_state = (await self._history.input_at(member.name, start)).state
            points, following = await self._history.read(member.name, start, min(Position(until + 1), END), limit)
            return points, following is not None
        return NO_POINTS, False
