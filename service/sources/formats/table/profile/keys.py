"""The columns that tell a long table's streams apart."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import compress, groupby, pairwise
from typing import NamedTuple

from service.core.problems import Problem
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.numbers import read_number
from service.sources.formats.table.layout.layout import Layout
from service.sources.formats.table.profile.body import overlap
from service.sources.formats.table.profile.chunk import Chunk
from service.sources.formats.table.profile.number_column import NumberColumn
from service.sources.formats.table.profile.time_column import TimeColumn
from service.sources.formats.table.source import Cells, ambiguous, listed

_MAX_COLUMNS = 50
_MAX_CELLS = 60_000
_FIRST_ROWS = 300
_FEW_ROWS = 10
_MOST_IDS = 4
_FULL = 0.7
"""Ids that have a row at this share of the times are no readings that differ by chance."""
_CYCLE = re.compile(r"hour|minute|day|week|month|quarter|season|shift|period|^(hr?|hh|min|dow|q|qtr)$")


class _Row(NamedTuple):
    line: int
    time: str
    label: str
    cells: dict[int, str]


class Sample:
    """All the rows of some of the times, wherever in the file they stand. The times with the lowest hashes stay."""

    def __init__(self, columns: list[int]) -> None:
        self.columns = columns
        self.first: list[_Row] = []
        self.rows: list[_Row] = []
        self._hashes: list[int] = []
        self._room = _MAX_CELLS // (len(columns) + 4)
        self._highest = 2**32

    def observe(self, times: Cells, labels: Sequence[str], columns: dict[int, list[str]]) -> None:
        def row(at: int) -> _Row:
            return _Row(*times.at(at), labels[at], {column: cells[at] for column, cells in columns.items()})

        self.first += map(row, range(min(len(labels), _FIRST_ROWS - len(self.first))))
        hashes = [zlib.crc32(time.encode(errors="replace")) for time in times.texts]
        kept = sorted(hashed for hashed in (*self._hashes, *hashes) if hashed <= self._highest)
        if len(kept) > self._room:  # three times stay, however many rows they have
            self._highest = max(kept[self._room // 2], *list(dict.fromkeys(kept))[:3])
            staying = [hashed <= self._highest for hashed in self._hashes]
            self.rows, self._hashes = list(compress(self.rows, staying)), list(compress(self._hashes, staying))
        taken = [at for at, hashed in enumerate(hashes) if hashed <= self._highest][: 8 * self._room - len(self.rows)]
        self.rows += map(row, taken)
        self._hashes += map(hashes.__getitem__, taken)

    def _ids(self, columns: Sequence[int]) -> list[tuple[str, ...]]:
        return [(row.label, *map(row.cells.__getitem__, columns)) for row in self.rows]

    def streams(self, *columns: int) -> int:
        """How many there would be with these further keys."""
        return len(set(self._ids(columns)))

    def points(self, *columns: int) -> int:
        """How many rows would be told apart by their time and stream."""
        return len({(row.time, each) for row, each in zip(self.rows, self._ids(columns), strict=True)})

    def fewest(self, chosen: list[int], columns: list[int]) -> list[int]:
        """Of the `columns`, which are best first, just enough to tell apart the rows that all of them do."""
        kept, points = list(columns), self.points(*chosen, *columns)
        for column in reversed(columns):
            if self.points(*chosen, *(rest := [each for each in kept if each != column])) == points:
                kept = rest
        return kept

    def are_unique(self, *columns: int) -> bool:
        return self.points(*columns) >= 0.95 * len(self.rows)

    def are_named(self, columns: list[int]) -> bool:
        return all(any(map(row.cells.get, columns)) for row in self.rows)

    def fill(self, *columns: int) -> float:
        """How nearly each time has a row for each id: 0 unless most times repeat and these tell their rows apart."""
        if not self.are_unique(*columns) or (points := self.points(*columns)) < 1.5 * self.points():
            return 0
        times, ids = defaultdict(set), defaultdict(set)
        for row, each in zip(self.rows, self._ids(columns), strict=True):
            times[row.label].add(row.time)
            ids[row.label].add(each)
        return points / sum(len(times[label]) * len(ids[label]) for label in times)

    def recur(self, *columns: int) -> bool:
        """Most ids come again."""
        return 3 * self.streams(*columns) <= 2 * len(self.rows)

    def are_periodic(self, *columns: int) -> bool:
        """The same ids come round in the same order, three times or more."""
        ids = [tuple(row.cells[column] for column in columns) for row in self.first]
        period = len(set(ids))
        return 3 * period <= len(ids) and ids[period:] == ids[:-period]

    def alternates(self, column: int) -> bool:
        changes = sum(one.cells[column] != other.cells[column] for one, other in pairwise(self.first))
        return 4 * changes > len(self.first)

    def roughness(self, readings: int, *columns: int) -> float:
        """The mean step from one reading to the next of the same stream, with these further keys."""
        series = defaultdict(list)
        for row in self.first:
            if number := read_number(row.cells[readings]):
                series[row.label, *map(row.cells.get, columns)].append(max(number.values.values()))
        steps = [abs(later - earlier) for values in series.values() for earlier, later in pairwise(values)]
        return sum(steps) / max(1, len(steps))

    def blocks(self, column: int) -> Cells:
        """The first and the last time of each value, if each has one run of rows."""
        runs = [list(rows) for _, rows in groupby(self.rows, lambda row: (row.label, row.cells[column]))]
        own = [run for run in runs if run[0].label == runs[0][0].label] if len(runs) == self.streams(column) else []
        ends = [row for run in own for row in (run[0], run[-1])]
        return Cells([row.line for row in ends], [row.time for row in ends])

    def values(self, column: int) -> set[str]:
        return {row.cells[column] for row in self.rows}


class Keys:
    """Finds keys beyond the layout's own: by their headers, and by how they tell apart the rows of each time."""

    def __init__(self, layout: Layout, settled: bool) -> None:
        self._layout, self._keys = layout, layout.keys
        found = [] if settled else sorted(layout.possible_keys(), key=self._rank)[:_MAX_COLUMNS]
        self._sample = Sample(found)
        self._readings = [at for at in layout.others() if found and layout.kinds[at] is words.CellType.NUMBER][-3:]
        self.described: dict[int, dict[str, str]] = {column: {} for column in (*found, *layout.stream)}
        """For each column that is the same throughout each stream: what it has for each."""

    def _rank(self, column: int) -> tuple[bool, bool, bool, bool]:
        key = self._keys[column]
        numeric = self._layout.kinds[column] is words.CellType.NUMBER
        return numeric, bool(words.ANNOTATION.fullmatch(key)), not words.KEY.fullmatch(key), key == "id"

    def observe(self, chunk: Chunk, times: Cells | None, labels: Sequence[str]) -> None:
        wanted = {*self._sample.columns, *self.described, *self._readings}
        columns = {column: list(map(str.strip, chunk.column(column))) for column in wanted}
        for column, known in list(self.described.items()):
            pairs = set(zip(labels, columns[column], strict=True))
            if any(known.setdefault(label, cell) != cell for label, cell in pairs):
                del self.described[column]
        if self._sample.columns:
            texts = times.texts if times else list(map(str, chunk.lines))
            if times and times.counts:
                texts = list(map(" ".join, zip(texts, times.counts, strict=True)))
            self._sample.observe(Cells(chunk.lines, texts), labels, columns)

    def further(self, cells: dict[int, NumberColumn], streams: int, time: TimeColumn | None) -> list[int]:
        """The columns that turn out to be keys. Asks where that is likely but not sure."""
        layout, sample = self._layout, self._sample
        varied = [column for column in sample.columns if column not in self.described]
        texts = [at for at in varied if at in layout.labels or cells[at].texts > cells[at].numbers]
        numbers = [column for column in varied if column in layout.numbered and column not in texts]
        headed = [at for at in numbers if cells[at].whole and words.NUMBERED.fullmatch(self._keys[at])]
        names = [column for column in texts if not self._is_annotation(column)]
        chosen = self._by_header(names)
        if chosen := chosen + self._by_times(chosen, names, [at for at in headed + texts if at not in names]):
            if not layout.stream and not sample.are_named(chosen):
                chosen += [at for at in sample.columns if at in layout.labels and "" not in sample.values(at)][:1]
            return chosen
        grouping = [at for at in varied if (at in texts or cells[at].whole) and self._groups_rows(at)]
        grouping = [column for column in grouping if not self._are_states(column)]
        labels = [at for at in texts if self._keys[at] in ("label", "unit") and sample.alternates(at)]
        doubtful = [column for column in grouping if column in names or column in labels]
        if doubtful and streams <= 1:
            raise self._question(doubtful)
        headed = [column for column in headed if words.KEY.fullmatch(self._keys[column]) or sample.recur(column)]
        if time and headed and self._may_be_ids(headed):
            raise self._question(headed)
        numbers = list(filter(sample.recur, numbers)) if sample.points() < len(sample.rows) else []
        for ids in (*([column] for column in numbers), sample.fewest([], numbers[:_MOST_IDS])):
            if ids and sample.recur(*ids) and sample.fill(*ids) >= _FULL:
                raise self._question(ids, " (if it is part of the time, set time_column to the parts, joined by +)")
        if time and sample.are_unique() and (turns := [at for at in grouping if self._takes_turns(at, time)]):
            raise self._question(turns[:1])
        return []

    def _takes_turns(self, column: int, time: TimeColumn) -> bool:
        """Whether it may name streams that share no times: each in a block of the same period, or all in turn."""
        sample, key = self._sample, self._keys[column]
        if not self._layout.step and (ends := sample.blocks(column)).texts:
            return overlap(time.as_written(ends).micros.tolist()) is not None
        ids, periodic = Counter(row.cells[column] for row in sample.first), sample.are_periodic(column)
        even = min(ids.values()) >= max(4, max(ids.values()) / 2)  # as readings seldom are
        if _CYCLE.search(key) or not even or not sample.alternates(column):
            return False
        later = [at for at in self._readings if at > column and (periodic or set(ids) != {"0", "1"})]
        valued = periodic and any(map(self._layout.is_value, later))
        if len(ids) < 7 and (valued or (later and not key)):
            return True
        readings = set(self._readings) - {column} if periodic else later
        return any(0 < 4 * sample.roughness(at, column) < sample.roughness(at) for at in readings)

    def repeats_times(self) -> bool:
        """Many rows of a stream have the same time, with something else to tell them apart."""
        return 4 * self._sample.points() < 3 * len(self._sample.rows)

    def _is_annotation(self, column: int) -> bool:
        key = self._keys[column]
        if column in self._layout.labels:
            return key in ("status", "statuscode")
        return bool(words.ANNOTATION.fullmatch(key)) or (self._are_states(column) and not words.KEY.fullmatch(key))

    def _are_states(self, column: int) -> bool:
        values = self._sample.values(column)
        return 2 * sum(bool(words.STATES.fullmatch(value)) for value in values) > len(values)

    def _groups_rows(self, column: int) -> bool:
        values = self._sample.values(column)
        return len(values) <= len(self._sample.rows) / 2 and ("" not in values or column in self._layout.labels)

    def _by_header(self, columns: list[int]) -> list[int]:
        """Those that name streams by their header or their place in the format, unless others already say the same."""
        chosen: list[int] = []
        for column in sorted(columns, key=lambda at: (self._rank(at)[0], "" in self._sample.values(at))):
            key = self._keys[column]
            if words.KEY.fullmatch(key) or (column in self._layout.labels and not words.IDENTIFIER.fullmatch(key)):
                adds = not chosen or self._sample.streams(*chosen, column) > self._sample.streams(*chosen)
                if adds and self._groups_rows(column):
                    chosen.append(column)
        return chosen

    def _by_times(self, chosen: list[int], names: list[int], others: list[int]) -> list[int]:
        """Those that tell apart the rows of each time. `others`, such as flags, must do so fully and regularly."""
        sample, before = self._sample, self._sample.points(*chosen)
        if before == len(sample.rows):
            return []
        names = [column for column in names if column not in chosen]
        names.sort(key=lambda at: (self._rank(at)[0], not sample.recur(at), "" in sample.values(at), at))
        found = sample.fewest(chosen, names)
        if not sample.are_unique(*chosen, *found):
            more = sample.fewest(chosen, names + [column for column in others if sample.recur(column)])
            if sample.recur(*chosen, *more) and sample.fill(*chosen, *more) >= _FULL:
                return more
        filled = chosen or self._layout.stream or sample.are_named(found)
        certain = all(column in self._layout.labels for column in found)
        return found if filled and (certain or 4 * sample.points(*chosen, *found) > 5 * before) else []

    def _may_be_ids(self, columns: list[int]) -> bool:
        """For columns of whole numbers with headers like `sensor` and `device`."""
        sample = self._sample
        if self._layout.stream:
            return sample.fill(*columns) > 0
        likely = len(sample.rows) < _FEW_ROWS or sample.recur(*columns) or sample.fill(*columns)
        if (likely and any(map(words.VALUE.fullmatch, self._keys))) or sample.are_periodic(*columns):
            return True
        return sample.recur(*columns) and not all(words.INSTRUMENT.fullmatch(self._keys[at]) for at in columns)

    def _question(self, doubtful: list[int], hint: str = "") -> Problem:
        layout = self._layout
        every = sorted(layout.stream + doubtful)
        choices = [layout.choice(column) for column in every]
        joined = [layout.choice(*every)] if len(every) > 1 else []
        cause = f"the rows may belong to several streams, named in {listed(choices, 'or')}{hint}"
        return ambiguous(cause, "stream_column", [*joined, *choices, "none"])
