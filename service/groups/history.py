"""A group's stored history as rows, for a replay or a segmentation."""

import time
from collections.abc import AsyncIterator

import numpy as np
from msgspec.structs import replace

from detectors.joint.settings import MIN_CHANNELS
from service.analysis.pool import AnalysisPool
from service.config.group import GroupSettings
from service.core.problems import Problem
from service.groups.detection import GroupDetection
from service.groups.incidents import GroupIncidentTracker
from service.groups.members import RowReader, load_members, matching, newest_time
from service.groups.rows import Rows
from service.ingest.detection import MAX_ALARMS
from service.ingest.incidents import Event
from service.store.chunks import BEGINNING, Position
from service.store.groups import GroupMetadata
from service.store.store import Store


class GroupHistory:
    """Every point in the range counts, however late it came. Hold a slot of the pool while using it."""

    def __init__(
        self, store: Store, pool: AnalysisPool, settings: GroupSettings, span: tuple[Position, Position]
    ) -> None:
        self._store, self._pool, self._settings, self._end = store, pool, settings, span[1].time
        self.reader = RowReader(store, settings.step_length, max(span[0].time - 1, BEGINNING.time))

    async def replay(self, name: str, metadata: GroupMetadata) -> list[bytes]:
        """Each alarm and notice, as the feed would hold it. Memory does not grow with the range."""
        detection = GroupDetection(name, self._settings, self.reader)
        events: list[Event] = []
        async for rows in self._pages(metadata):
            events += await self._pool.run(lambda _, rows=rows: detection.feed(rows))  # type: ignore[misc]
            if len(events) > MAX_ALARMS:
                raise Problem("over_budget", f"these settings raise over {MAX_ALARMS} alarms: narrow from and to")
        tracker = GroupIncidentTracker(name, replace(metadata, incident=None, causes=[]), self._settings)
        tracker.take(events)
        return [entry for _, entry in tracker.entries(incidents=False)]

    async def rows(self, metadata: GroupMetadata) -> Rows:
        pages, cells, most = [], 0, self._pool.most_points
        async for rows in self._pages(metadata):
            pages.append(rows)
            if (cells := cells + rows.values.size) > most:
                detail = f"the rows have over {most} values, the memory budget: narrow from and to, or give a step"
                raise Problem("over_budget", detail)
        if len(self.reader.members) < MIN_CHANNELS:
            raise Problem("too_few_points", f"the group has fewer than {MIN_CHANNELS} members: send to more streams")
        if not cells:
            raise Problem("too_few_points", "the group has no rows in this range: widen from and to")
        return Rows(*map(np.concatenate, zip(*pages, strict=True)))

    async def _pages(self, metadata: GroupMetadata) -> AsyncIterator[Rows]:
        reader, names = self.reader, await matching(self._store, self._settings, metadata.members)
        reader.set_members(*await load_members(self._store, self._settings, names))
        last = min(max(map(newest_time, reader.records.values()), default=BEGINNING.time), self._end - 1)
        deadline = None
        while reader.through < last:
            if deadline and time.monotonic() > deadline:
                raise Problem("over_budget", f"reading the rows ran past {self._pool.seconds:g} s: narrow from and to")
            page = await reader.fetch(last)
            yield await self._pool.run(lambda _, page=page: reader.rows(*page)[0])  # type: ignore[misc]
            deadline = deadline or time.monotonic() + self._pool.seconds  # the first page may have to compile
