"""The points of many streams in a few arrays, with no object for each point or stream."""

from collections.abc import Iterator, Mapping, Sequence
from zlib import crc32

import numpy as np

from detectors.arrays import Floats, Ints
from service.core.name_lines import NameLines
from service.core.points import NO_POINTS, Batch
from service.core.times import NO_TIME

_UNTIMED = np.array([NO_TIME])


class Columns(Mapping[str, Batch]):
    """The first `sizes[0]` points are those of `names[0]`, and so on. The names are distinct.

    A stream's points are in the order in which they came. A missing reading is NaN, and no time is `NO_TIME`.
    As a mapping, it makes a stream's `Batch` when asked.
    """

    __slots__ = ("_batches", "_ends", "_places", "names", "readings", "sizes", "times")

    def __init__(self, names: Sequence[str], sizes: Ints, times: Ints, readings: Floats) -> None:
        self.names, self.sizes, self.times, self.readings = names, sizes, times, readings
        self._ends: Ints | None = None
        self._places: dict[str, int] = {}
        self._batches: list[Batch] = []

    @staticmethod
    def of(batches: Mapping[str, Batch]) -> "Columns":
        if isinstance(batches, Columns):
            return batches
        times, values, sizes = [], [], []
        for timed, untimed, missing in batches.values():
            sizes.append(len(timed.times) + len(untimed) + missing)
            if len(timed.times):
                times.append(timed.times)
                values.append(timed.values)
            if rest := len(untimed) + missing:
                times.append(_UNTIMED.repeat(rest))
                values += [untimed, np.full(missing, np.nan)] if missing else [untimed]
        if len(times) != 1 or len(values) != 1:
            times, values = [np.concatenate([NO_POINTS.times, *times])], [np.concatenate([NO_POINTS.values, *values])]
        columns = Columns(list(batches), np.array(sizes, np.int64), times[0], values[0])
        columns._batches = list(batches.values())
        return columns

    @staticmethod
    def grouped(names: list[str], places: Ints, times: Ints, values: Floats) -> "Columns":
        """From points in any order, each with the place of its stream in `names`."""
        if not (places[1:] >= places[:-1]).all():
            order = places.argsort(kind="stable")
            times, values = times[order], values[order]
        return Columns(names, np.bincount(places, minlength=len(names)), times, values)

    @staticmethod
    def merged(names: Sequence[str], sizes: Ints, times: Ints, values: Floats) -> "Columns":
        """As the constructor, but a name may come more than once."""
        if names.are_distinct() if isinstance(names, NameLines) else len(set(names)) == len(names):
            return Columns(names, sizes, times, values)
        distinct = list(dict.fromkeys(names))
        place_of = dict(zip(distinct, range(len(distinct)), strict=True))
        places = np.fromiter(map(place_of.__getitem__, names), np.int64, len(names))
        return Columns.grouped(distinct, places.repeat(sizes), times, values)

    def checksums(self) -> Ints:
        """The CRC-32 of each name."""
        if isinstance(self.names, NameLines):
            return self.names.checksums
        return np.fromiter(map(crc32, map(str.encode, self.names)), np.int64, len(self.names))

    def batch(self, place: int) -> Batch:
        if self._batches:
            return self._batches[place]
        if self._ends is None:
            self._ends = self.sizes.cumsum()
        end, size = self._ends.item(place), self.sizes.item(place)
        if size == 1:
            return Batch.single(self.readings.item(end - 1), self.times.item(end - 1))
        return Batch.of(self.readings[end - size : end], self.times[end - size : end])

    def take(self, wanted: Sequence[bool] | np.ndarray) -> "Columns":
        """The streams for which `wanted` is true."""
        points = np.repeat(wanted, self.sizes)
        own, places = self.names, np.flatnonzero(wanted)
        names = own.take(places) if isinstance(own, NameLines) else [own[place] for place in places.tolist()]
        return Columns(names, self.sizes[np.asarray(wanted)], self.times[points], self.readings[points])

    def __getitem__(self, name: str) -> Batch:
        self._places = self._places or {each: place for place, each in enumerate(self.names)}
        return self.batch(self._places[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
