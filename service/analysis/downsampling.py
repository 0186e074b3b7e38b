"""A range of history thinned for a plot: the lowest and the highest point of each stretch, and the two ends."""

import numpy as np

from detectors.arrays import Ints
from service.core.inputs import Input
from service.core.points import Points
from service.store.chunks import Position, Summary
from service.store.history import History

_READ_WHOLE = 100_000


async def overview(history: History, name: str, start: Position, end: Position, most: int, watched: Input) -> Points:
    """At most `most` points as `watched` gives them. Of plain values, a chunk shorter than a stretch is not read."""
    start = await history.start_of(name, start)
    summaries = await history.summaries(name, start, end)
    total = sum(summary.size for summary in summaries)
    stretch = total // max(1, most // 2) if total > max(_READ_WHOLE, 2 * most) else 0
    # The first and the last chunk may reach outside the range, so they are always read.
    inner = summaries[1:-1] if stretch >= 1024 and type(watched) is Input else []
    kept = _Extremes(stretch, watched)
    if inner:
        await kept.read(history, name, start, inner[0].first)
        kept.add_summaries(inner)
        start = summaries[-1].first
    await kept.read(history, name, start, end)
    return kept.thinned(most)


class _Extremes:
    """Candidates for the plot, each with its place in the range. Memory follows the plot's size, not the range's."""

    def __init__(self, stretch: int, watched: Input) -> None:
        self._watched = watched
        self._stretch = stretch
        self._parts: list[Points] = []
        self._places: list[Ints] = []
        self._seen = 0

    async def read(self, history: History, name: str, start: Position, end: Position) -> None:
        async for stored, _ in history.runs(name, start, end):
            if not (points := self._watched.of(stored)).size:
                continue
            places = np.arange(self._seen, self._seen + points.size)
            chosen = _extremes(points, places // self._stretch, ends=True) if self._stretch else slice(None)
            self._add(points.take(chosen), places[chosen], points.size)

    def add_summaries(self, summaries: list[Summary]) -> None:
        _, sizes, _, low_times, lows, high_times, highs = zip(*summaries, strict=True)
        times, values = np.array([low_times, high_times]), np.array([lows, highs])
        order = times.argsort(axis=0, kind="stable")
        points = Points(*(np.take_along_axis(both, order, 0).T.ravel() for both in (times, values)))
        middles = self._seen + np.cumsum(sizes) - np.array(sizes) // 2
        distinct = np.ones(points.size, bool)
        distinct[1::2] = values[0] != values[1]  # in a flat chunk, one point is both
        self._add(points.take(distinct), middles.repeat(2)[distinct], sum(sizes))

    def thinned(self, most: int) -> Points:
        points = Points.join(self._parts)
        if points.size <= most:
            return points
        ends = most >= 4
        stretches = (most - 2 * ends) // 2
        return points.take(_extremes(points, np.concatenate(self._places) * stretches // self._seen, ends=ends))

    def _add(self, points: Points, places: Ints, size: int) -> None:
        self._parts.append(points)
        self._places.append(places)
        self._seen += size


def _extremes(points: Points, stretch_of: Ints, *, ends: bool) -> Ints:
    """The offsets of the first lowest and first highest point of each stretch, in order."""
    is_start = np.concatenate(([True], stretch_of[1:] != stretch_of[:-1]))
    starts, number = np.flatnonzero(is_start), np.cumsum(is_start) - 1
    chosen = [np.array([0, points.size - 1] if ends else [], np.int64)]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(points.values == extreme.reduceat(points.values, starts)[number])
        chosen.append(hits[hits.searchsorted(starts)])
    return np.unique(np.concatenate(chosen))
