"""Which columns hold the times and the streams' names, as far as the options, the header and the first rows tell."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from service.core.problems import Problem, quoted
from service.core.times import TimeReader
from service.sources.formats.table import words
from service.sources.formats.table.date_formats import ZEROS, partial_date
from service.sources.formats.table.dates import read_numbers
from service.sources.formats.table.header import Header
from service.sources.formats.table.numbers import ungrouped
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.source import MAX_CHOICES, ambiguous, listed
from service.sources.formats.table.time_column import SERIALS
from service.sources.formats.table.time_parts import CompositeTime, TimeParts
from service.sources.formats.table.words import CellType

_UNIX = re.compile(r"([3-9][0-9]{8}|[12][0-9]{9})([0-9]{3}){0,3}([.,][0-9]*)?")
_CLOCK_TITLE = re.compile(r"\b(time|zeit|uhrzeit|heure|hora|hour)\b")


@dataclass
class Layout:
    names: list[str]
    kinds: list[CellType]
    time: list[int]
    stream: list[int]
    composite_time: CompositeTime = field(default_factory=CompositeTime)
    time_unit: str = ""
    """What a row of units has under the times."""
    whole: list[int] = field(default_factory=list)
    """The columns of whole numbers that may yet turn out to name streams."""

    def title(self, *columns: int) -> str:
        """What messages call these columns."""
        return "+".join(self.names[column] or str(column + 1) for column in columns)

    def choice(self, *columns: int) -> str:
        """What an option calls them: by number, where a header is not one column's alone."""
        return "+".join(self.title(at) if self._counts[self.names[at]] == 1 else str(at + 1) for at in columns)

    def find(self, given: str) -> int | None:
        """A column by its header, in any case, or by its number."""
        for columns, wanted in ((self._by_header, given), (self._by_folded_header, given.strip().casefold())):
            if wanted and wanted in columns:
                return columns[wanted]
        return int(given) - 1 if re.fullmatch("[1-9][0-9]{0,5}", given) and int(given) <= len(self.names) else None

    def find_joined(self, option: str, given: str) -> list[int]:
        if given.lower() == "none":
            return []
        parts = [given] if self.find(given) is not None else re.split("[+,]", given)
        found = list(map(self.find, parts))
        if len(parts) == 1 and given and self._counts[given] > 1:
            numbers = [str(column + 1) for column, name in enumerate(self.names) if name == given]
            raise ambiguous(f"several columns are called {quoted(given)}", option, numbers)
        if None in found:
            titles = listed([self.choice(column) for column in range(len(self.names))], "or")
            raise Problem("invalid_option", f"{option}: there is no column {quoted(given)}; use 'none', {titles}")
        return [column for column in found if column is not None]

    def others(self) -> list[int]:
        taken = {*self.time, *self.stream}
        return [column for column in range(len(self.names)) if column not in taken]

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(self.names)

    @cached_property
    def _by_header(self) -> dict[str, int]:
        """The first column with each header."""
        return {name: column for column, name in reversed(list(enumerate(self.names)))}

    @cached_property
    def _by_folded_header(self) -> dict[str, int]:
        return {name.strip().casefold(): column for column, name in reversed(list(enumerate(self.names)))}


def infer_layout(header: Header, options: TableOptions, values: Collection[str] = ()) -> Layout:
    """The columns that `values` names are not taken for times or for names."""
    data = [
        row for row in header.sample if words.key(row[0]) not in words.TOTALS and words.has_number(row)
    ] or header.sample
    layout = Layout(header.names, words.column_kinds(data, len(header.names)), [], [])
    keys = list(map(words.key, header.names))
    chosen = set(map(layout.find, values))
    if options.stream_column is not None:
        layout.stream = layout.find_joined("stream_column", options.stream_column)
    elif "stream" in keys and len(keys) > 1:
        layout.stream = [keys.index("stream")]
    if options.time_column is not None:
        layout.time = layout.find_joined("time_column", options.time_column)
    else:
        free = {column: keys[column] for column in layout.others() if column not in chosen}
        parts = TimeParts(free, layout.kinds, data, layout.choice)
        layout.time = _dated(layout, free, parts) or _numbered(layout, free, data) or _partly_dated(layout, free, data)
        if len(layout.time) == 1:
            layout.time = parts.with_hours(layout.time[0])
    layout.time_unit = " ".join(header.units[column].strip() for column in layout.time if column < len(header.units))
    layout.composite_time = CompositeTime.of(
        [keys[at] for at in layout.time], [[row[at] for at in layout.time] for row in data]
    )
    if options.stream_column is None and not layout.stream:
        free = {column: keys[column] for column in layout.others() if column not in chosen}
        if sum(layout.kinds[column] in (CellType.NUMBER, CellType.MISSING) for column in layout.others()) > 1:
            whole = [column for column in free if layout.kinds[column] is CellType.NUMBER and _is_whole(column, data)]
            layout.whole = [column for column in whole if not words.VALUE.fullmatch(keys[column])]
        layout.stream = _named_streams(layout, free, data) or _numbered_streams(layout, keys, data)
    return layout


def _is_whole(column: int, data: list[list[str]]) -> bool:
    """Has a whole number in nearly every row."""
    cells = [words.without_zero_decimals(cell) for row in data if (cell := row[column].strip())]
    return len(cells) >= 0.8 * len(data) and all(map(str.isdigit, cells))


def _one(layout: Layout, candidates: Iterable[list[int]]) -> list[int]:
    found = list(islice(candidates, MAX_CHOICES))
    if len(found) > 1:
        raise ambiguous("several columns have times", "time_column", [layout.choice(*each) for each in found])
    return found[0] if found else []


def _dated(layout: Layout, keys: dict[int, str], parts: TimeParts) -> list[int]:
    """Columns whose cells are dates, or that have a part of the date each."""
    dates = [column for column in keys if layout.kinds[column] is CellType.DATE]
    clocks = [column for column in keys if layout.kinds[column] is CellType.CLOCK]
    if not dates:
        return parts.calendar()
    if len(dates) > 1:
        dates = [column for column in dates if keys[column] in ("time", "timestamp")] or dates
    beside = {date + 1 for date in dates}
    clocks = [column for column in clocks if _CLOCK_TITLE.search(keys[column]) or column in beside]
    return _one(layout, ([date, clock] for date in dates for clock in clocks) if clocks else ([date] for date in dates))


def _numbered(layout: Layout, keys: dict[int, str], data: list[list[str]]) -> list[int]:
    """Columns that are times by their header or their size."""
    if len(layout.names) == 1:
        return []
    cells = {column: [ungrouped(row[column].strip()) for row in data if row[column].strip()] for column in keys}
    named = [column for column, key in keys.items() if words.TIME.fullmatch(key) or words.YEAR.fullmatch(key)]
    # A `T` may be a temperature, and a `day` or a `tag` a word.
    named = [column for column in named if keys[column] != "t" or column == 0 or _are_timestamps(cells[column])]
    named = [
        column
        for column in named
        if keys[column] not in ("day", "tag", "month") or layout.kinds[column] is CellType.NUMBER
    ]
    hinted = [column for column, key in keys.items() if words.TIMELIKE.search(key) or (column == 0 and not key)]
    stamps = [column for column in sorted({*named, *hinted}) if _are_timestamps(cells[column])]
    if len(named) == 2 and all(map(words.DAY_FRACTION.fullmatch, cells[named[1]] or [""])):
        return named
    if found := stamps or named:
        clocks = [column for column in found if layout.kinds[column] is CellType.CLOCK]
        clocks = clocks or [column for column in named if layout.kinds[column] is CellType.CLOCK]
        if len(days := [column for column in found if layout.kinds[column] is not CellType.CLOCK]) == 1 == len(clocks):
            return days + clocks
        return _one(layout, [[column] for column in found])
    if keys.get(0) == "" and _may_be_days_or_years(cells[0]):
        cause = f"the first column, which starts with {quoted(cells[0][0])}, may be times or values"
        raise ambiguous(cause, "time_column", ["1", "none"])
    return []


def _partly_dated(layout: Layout, keys: dict[int, str], data: list[list[str]]) -> list[int]:
    """A column of dates like `Jan-25` and `13-Jan`. Names like `out 1` and `set 2` must not pass for such."""
    for column, key in keys.items():
        cells = [cell for row in data if (cell := row[column].strip())]
        if layout.kinds[column] is not CellType.TEXT or len(layout.names) == 1:
            continue
        dates = [date for date in map(partial_date, cells) if date]
        months = len({date.month for date in dates})
        hyphens = all("-" in cell for cell in cells) and all(date.month for date in dates)
        alike = months > 2 or (hyphens and (months > 1 or cells[0][0].isdigit()))
        headed = words.TIME.fullmatch(key) or (words.MONTHLY.search(key) and any(date.month for date in dates))
        if 2 * len(dates) > len(cells) and (headed or alike):
            return [column]
    return []


def _are_timestamps(cells: list[str]) -> bool:
    """Unix times from 1979 to 2065, or dates like 20240131."""
    return bool(cells) and all(
        _UNIX.fullmatch(cell)
        or (
            re.fullmatch("[0-9]{8,14}", cell)
            and read_numbers([cell], cell.translate(ZEROS), "compact", TimeReader()).valid[0]
        )
        for cell in cells
    )


def _may_be_days_or_years(cells: list[str]) -> bool:
    if len(cells) < 3 or not all(re.fullmatch("[0-9]{4,5}([.,][0-9]*)?", cell) for cell in cells):
        return False
    numbers = [float(cell.replace(",", ".")) for cell in cells]
    in_range = any(low <= min(numbers) and max(numbers) < high for low, high in (SERIALS, (1500, 2200)))
    return in_range and sorted(set(numbers)) in (numbers, numbers[::-1])


def _named_streams(layout: Layout, keys: dict[int, str], data: list[list[str]]) -> list[int]:
    """A column that names streams by its header. `profile` finds those that do so by their cells."""
    found = []
    for column, key in keys.items():
        if layout.kinds[column] is CellType.TEXT:
            if words.STREAM.fullmatch(key):
                found.append(column)
        elif layout.kinds[column] is CellType.NUMBER and len(keys) > 1:
            repeats = len({row[column] for row in data}) < len(data)
            if words.STREAM_NUMBER.fullmatch(key) or (key == "id" and repeats):
                found.append(column)
    varied = [column for column in found if len({row[column] for row in data}) > 1]
    return (varied or found)[:1]


def _numbered_streams(layout: Layout, keys: list[str], data: list[list[str]]) -> list[int]:
    """A column of whole numbers with a header like `sensor`, beside one like `value`."""
    found = [column for column in layout.whole if words.NUMBERED.fullmatch(keys[column])]
    if len(found) != 1 or not any(words.VALUE.fullmatch(keys[column]) for column in layout.others()):
        return []
    return found if len({row[found[0]] for row in data}) <= max(1, len(data) / 2) else []
