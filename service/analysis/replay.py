"""Runs detectors over stored history, as if it were arriving."""

import time
from collections.abc import AsyncIterator

from msgspec.structs import replace

from detectors.online.departures import Departure, End, Rules
from detectors.online.results import Alarm
from service.analysis.pool import AnalysisPool
from service.config.stream import Detectors, stored_settings
from service.core.points import Points
from service.core.problems import Problem
from service.ingest.detection import MAX_ALARMS, Detection, compile_in_thread
from service.ingest.incidents import IncidentTracker
from service.store.chunks import Position
from service.store.history import History
from service.store.store import Store
from service.store.streams import UnknownStream

_POINTS_PER_STEP = 20_000


async def replay(
    store: Store, analyses: AnalysisPool, name: str, span: tuple[Position, Position], detectors: Detectors | None
) -> list[bytes]:
    """Each alarm and notice, as the feed would hold it. Memory does not grow with the range."""
    if (record := await store.streams.load(name)) is None:
        raise UnknownStream(name)
    settings = stored_settings(record.settings)
    if detectors is not None:
        settings = settings.model_copy(update={"detectors": detectors})
    events: list[Alarm | End] = []
    departures: dict[str, Departure] = {}
    rules, alarms = Rules(settings.settling_time, ()), 0
    async with analyses.slot():
        detection = Detection.new(await compile_in_thread(settings.zoned_detectors))
        watched = await store.history.input_at(name, span[0], settings)

        def step(stored: Points) -> list[Alarm | End]:
            detection.check(points := watched.of(stored))
            return detection.feed(points, departures, rules)

        deadline = time.monotonic() + analyses.seconds
        async for points in _steps(store.history, name, *span):
            found = await analyses.run(lambda _, points=points: step(points))  # type: ignore[misc]
            events += found
            if (alarms := alarms + sum(isinstance(event, Alarm) for event in found)) > MAX_ALARMS:
                raise Problem("over_budget", f"these settings raise over {MAX_ALARMS} alarms: narrow from and to")
            if time.monotonic() > deadline:
                raise Problem("over_budget", f"the replay ran past {analyses.seconds:g} s: narrow from and to")

        def entries(_: object) -> list[bytes]:
            tracker = IncidentTracker(name, replace(record.metadata, incident=None, causes=[]), settings)
            tracker.take(events)
            return [entry for _, entry in tracker.entries(incidents=False)]

        return await analyses.run(entries)


async def _steps(history: History, name: str, start: Position, end: Position) -> AsyncIterator[Points]:
    following: Position | None = start
    while following:
        points, following = await history.read(name, following, end, _POINTS_PER_STEP)
        yield points
