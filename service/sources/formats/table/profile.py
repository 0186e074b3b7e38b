"""One pass over all the rows, to learn what the first ones cannot tell."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress

from service.core.problems import Problem, quoted
from service.sources.formats.table import words
from service.sources.formats.table.body import Body
from service.sources.formats.table.chunk import Chunk
from service.sources.formats.table.id_columns import IdColumns
from service.sources.formats.table.layout import Layout
from service.sources.formats.table.numbers import Missing, NumberColumn
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.source import ReaderConfig, ambiguous, listed
from service.sources.formats.table.time_column import TimeColumn

_REMEMBERED = 50_000
_FEW_ROWS = 10
_FULL = 0.7
"""Ids that have a row at this share of the times are no readings that differ by chance."""


class Profile:
    def __init__(self, body: Body, layout: Layout, options: TableOptions, config: ReaderConfig) -> None:
        missing = Missing(options.missing)
        self._layout = layout
        self.rows = 0
        self.labels: dict[str, None] = {}
        self.columns = {column: NumberColumn(layout.title(column), missing) for column in layout.others()}
        self.time = (
            TimeColumn(layout.title(*layout.time), layout.time_unit, options, config.json) if layout.time else None
        )
        settled = options.stream_column is not None or words.key(layout.title(*layout.stream)) == "stream"
        self._groups = _Groups([] if settled else [at for at in layout.others() if may_name_streams(layout, at)])
        self._ids = IdColumns([column for column in layout.whole if column not in layout.stream])
        for chunk in body.chunks():
            self.rows += len(chunk.lines)
            config.check_size(self.rows * len(layout.names), len(self.labels))
            self._observe(body, chunk)
        if not self.rows:
            raise Problem("invalid_file", "the file has no rows of numbers; check separator, header and time_column")

    def _observe(self, body: Body, chunk: Chunk) -> None:
        times, labels = body.times(chunk) if self.time else None, body.labels(chunk)
        if self.time and times:
            self.time.observe(times)
        for column in chunk.written:
            if numbers := self.columns.get(column):
                numbers.observe(chunk.cells(column))
        self.labels |= dict.fromkeys(labels)
        if self._layout.stream and "" in self.labels:
            raise Problem(
                "invalid_name",
                f"line {chunk.lines[labels.index('')]} has no name in column "
                f"{quoted(self._layout.title(*self._layout.stream))}; give it one, or set stream_column to 'none'",
            )
        self._groups.observe(chunk, times.texts if times else None, labels)
        if times:
            self._ids.observe(chunk, times.texts, labels)

    def stream_column_found(self) -> int | None:
        """A column that turns out to name the streams. Asks where that is likely but not sure."""
        layout, groups = self._layout, self._groups
        texts = [at for at in groups.values if self.columns[at].texts > self.columns[at].numbers]
        parting = [at for at in texts if groups.parts_times(at)]
        if len(parting) == 1 and not layout.stream:
            return parting[0]
        grouping = [at for at in texts if 1 < len(groups.values[at]) <= self.rows / 2 and "" not in groups.values[at]]
        if doubtful := parting or ([] if len(self.labels) > 1 else grouping):
            raise self._question(doubtful)
        return self._numbered_streams()

    def _numbered_streams(self) -> int | None:
        layout, ids = self._layout, self._ids
        keys = {column: words.key(layout.names[column]) for column in ids.columns if ids.vary(column)}
        headed = [column for column, key in keys.items() if words.NUMBERED.fullmatch(key)]
        if len(headed) == 1 and not layout.stream and ids.fill(*headed) >= _FULL and ids.recur(*headed):
            return headed[0]
        if headed and self._may_be_ids(headed):
            raise self._question(headed)
        if parting := [column for column in keys if ids.fill(column) >= _FULL and ids.recur(column)]:
            hint = " (if it is part of the time, set time_column to the parts, joined by +)"
            raise self._question(parting[:1], hint)
        return None

    def _may_be_ids(self, columns: list[int]) -> bool:
        """For columns of whole numbers with headers like `sensor` and `device`."""
        ids, keys = self._ids, list(map(words.key, self._layout.names))
        if self._layout.stream:
            return ids.fill(*columns) > 0
        likely = self.rows < _FEW_ROWS or ids.recur(*columns) or ids.fill(*columns)
        if (likely and any(map(words.VALUE.fullmatch, keys))) or ids.are_periodic(*columns):
            return True
        if len(columns) > 1 and ids.fill(*columns) >= _FULL:
            return True
        return ids.recur(*columns) and not all(words.INSTRUMENT.fullmatch(keys[column]) for column in columns)

    def _question(self, doubtful: list[int], hint: str = "") -> Problem:
        layout = self._layout
        every = sorted(layout.stream + doubtful)
        choices = [layout.choice(column) for column in every]
        joined = [layout.choice(*every)] if len(every) > 1 else []
        cause = f"the rows may belong to several streams, named in {listed(choices, 'or')}{hint}"
        return ambiguous(cause, "stream_column", [*joined, *choices, "none"])


def may_name_streams(layout: Layout, column: int) -> bool:
    key = words.key(layout.names[column])
    return layout.kinds[column] is words.CellType.TEXT and not (
        words.REMARK.fullmatch(key) or words.VALUE.fullmatch(key)
    )


class _Groups:
    """How columns of text part the rows, from as many of their values and of the times as are remembered."""

    def __init__(self, columns: list[int]) -> None:
        self.values: dict[int, set[str]] = {column: set() for column in columns}
        self._first: dict[tuple[str, str], tuple[str, ...]] = {}
        self._clashes: Counter[int] = Counter()

    def observe(self, chunk: Chunk, times: Sequence[str] | None, labels: Sequence[str]) -> None:
        self._keep(list(map(chunk.is_full, self.values)))
        columns = [list(map(str.strip, chunk.column(column))) for column in self.values]
        for values, cells in zip(self.values.values(), columns, strict=True):
            if len(values) < _REMEMBERED:
                values.update(cells)
        if not times or not columns:
            return
        for moment, row in zip(zip(times, labels, strict=True), zip(*columns, strict=True), strict=True):
            if (first := self._first.get(moment)) is None:
                if len(self._first) * len(columns) < _REMEMBERED:
                    self._first[moment] = row
            elif first != row:
                self._clashes.update(at for at, one, other in zip(self.values, first, row, strict=True) if one != other)

    def _keep(self, kept: list[bool]) -> None:
        """A column that some row lacks names no streams."""
        if not all(kept):
            self.values = dict(compress(self.values.items(), kept))
            self._first = {moment: tuple(compress(row, kept)) for moment, row in self._first.items()}

    def parts_times(self, column: int) -> bool:
        """Many times come again with another value in this column."""
        return 4 * self._clashes[column] > len(self._first) and "" not in self.values[column]
