"""Puts any number of points in time order in bounded memory, by way of a scratch database on disk."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from detectors.arrays import Floats, Ints

_SCHEMA = """
    PRAGMA journal_mode = OFF;
    PRAGMA temp_store = FILE;
    CREATE TABLE points (part INTEGER, time INTEGER, bits INTEGER);
    CREATE INDEX by_part ON points (part);
    CREATE TABLE parts (part INTEGER PRIMARY KEY, step INTEGER);
"""
_IN_ORDER = """
    SELECT time, bits, part FROM parts CROSS JOIN points USING (part) ORDER BY time, part, points.rowid * step
"""


@dataclass
class _Part:
    """What one source holds for one stream."""

    number: int
    last: int
    rises: bool = False
    falls: bool = False


class Spool:
    """Ties keep the order of their rows, which is read from the end in a source that is newest first."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")  # a file with no name, so that even a killed process leaves nothing
        self._database.executescript(_SCHEMA)
        self._parts: dict[str, dict[int, _Part]] = {}
        self._part_count = 0
        self.sizes: Counter[str] = Counter()

    def close(self) -> None:
        self._database.close()

    def add(self, stream: str, source: int, times: Ints, values: Floats) -> None:
        if not len(times):
            return
        parts = self._parts.setdefault(stream, {})
        if source not in parts:
            parts[source] = _Part(self._part_count, int(times[0]))
            self._part_count += 1
        part = parts[source]
        steps = np.diff(times, prepend=part.last)
        part.rises |= bool((steps > 0).any())
        part.falls |= bool((steps < 0).any())
        part.last = int(times[-1])
        rows = zip(repeat(part.number), times.tolist(), values.view(np.int64).tolist())
        self._database.executemany("INSERT INTO points VALUES (?, ?, ?)", rows)
        self.sizes[stream] += len(times)

    def batches(self, stream: str, size: int) -> Iterator[tuple[Ints, Floats, int]]:
        """Times, values, and how many points were left out for being in two sources. No cut parts equal times."""
        self._database.execute("DELETE FROM parts")
        steps = [(part.number, -1 if part.falls and not part.rises else 1) for part in self._parts[stream].values()]
        self._database.executemany("INSERT INTO parts VALUES (?, ?)", steps)
        cursor, held = self._database.execute(_IN_ORDER), np.empty((0, 3), np.int64)
        while rows := cursor.fetchmany(size):
            fetched = np.array(rows, np.int64)
            tied = int(fetched[:, 0].searchsorted(held[-1, 0], "right")) if len(held) else 0
            held = np.concatenate([held, fetched[:tied]])
            if tied < len(fetched):
                if len(held):
                    yield _without_overlap(held)
                held = fetched[tied:]
        yield _without_overlap(held)


def _without_overlap(rows: Ints) -> tuple[Ints, Floats, int]:
    """Where files overlap, a point counts only in the first that has it, as if they had been sent one by one."""
    size = len(rows)
    if np.ptp(rows[:, 2]):
        _, first, group = np.unique(rows[:, :2], axis=0, return_index=True, return_inverse=True)
        rows = rows[rows[:, 2] == rows[first, 2][group.ravel()]]
    return rows[:, 0].copy(), rows[:, 1].copy().view(np.float64), size - len(rows)
