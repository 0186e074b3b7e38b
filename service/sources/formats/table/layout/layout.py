"""Which columns hold the times and the streams' names, as far as the options, the header and the first rows tell."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.words import CellType
from service.sources.formats.table.cells.zones import AMERICAN, zone_called
from service.sources.formats.table.header.header import Header
from service.sources.formats.table.layout.time_parts import CompositeTime, Step, step_of
from service.sources.formats.table.layout.time_search import TimeSearch
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.source import ambiguous, listed


@dataclass
class Layout:
    names: list[str]
    kinds: list[CellType]
    time: list[int]
    stream: list[int]
    composite_time: CompositeTime = field(default_factory=CompositeTime)
    step: Step | None = None
    """What the last of the time columns counts, if it is added to the others."""
    time_unit: str = ""
    """What a row of units has under the times."""
    zone: int | None = None
    """The column that has each time's zone."""
    numbered: list[int] = field(default_factory=list)
    """The columns of numbers that may yet turn out to name streams."""
    labels: set[int] = field(default_factory=set)
    """The columns that describe a series, where the format itself tells those from readings."""

    def __post_init__(self) -> None:
        self.keys = list(map(words.key, self.names))
        self._counts = Counter(self.names)
        backwards = list(enumerate(self.names))[::-1]  # so that the first of equal headers stays
        self._by_header = {form(name): at for form in (words.folded, str) for at, name in backwards}

    def title(self, *columns: int) -> str:
        """What messages call these columns."""
        return "+".join(self.names[column] or str(column + 1) for column in columns)

    def choice(self, *columns: int) -> str:
        """What an option calls them: by number, where a header is not one column's alone."""
        return "+".join(self.title(at) if self._counts[self.names[at]] == 1 else str(at + 1) for at in columns)

    def find(self, given: str) -> int | None:
        """A column by its header, in any case, or by its number."""
        for wanted in (given, words.folded(given)):
            if wanted and wanted in self._by_header:
                return self._by_header[wanted]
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
        taken = {*self.time, *self.stream, self.zone}
        return [column for column in range(len(self.names)) if column not in taken]

    def possible_keys(self) -> list[int]:
        """The other columns that may name streams."""
        worded = {at for at, kind in enumerate(self.kinds) if kind is CellType.TEXT and not self.is_value(at)}
        headed = (at for at, key in enumerate(self.keys) if words.KEY.fullmatch(key))
        empty = {at for at in headed if self.kinds[at] is CellType.MISSING}
        return sorted({*self.numbered, *self.labels, *worded, *empty}.intersection(self.others()))

    def is_value(self, column: int) -> bool:
        return bool(words.VALUE.fullmatch(self.keys[column]))


def infer_layout(header: Header, options: TableOptions, values: Collection[str] = ()) -> Layout:
    """The columns that `values` names are not taken for times or for names."""
    data = [row for row in header.sample if words.key(row[0]) not in words.TOTALS and words.has_number(row)]
    data = data or header.sample
    layout = Layout(header.names, words.column_kinds(data, len(header.names)), [], [])
    layout.labels = {column for column, name in enumerate(header.names) if name in header.labels}
    keys, chosen = layout.keys, set(map(layout.find, values))

    def free() -> dict[int, str]:
        return {column: keys[column] for column in layout.others() if column not in chosen}

    if options.stream_column is not None:
        layout.stream = layout.find_joined("stream_column", options.stream_column)
    elif "stream" in keys and len(keys) > 1:
        layout.stream = [keys.index("stream")]
    if options.time_column is not None:
        layout.time = layout.find_joined("time_column", options.time_column)
    else:
        layout.time = TimeSearch(free(), layout.kinds, data, layout.choice).columns()
    if layout.time:
        if (after := layout.time[-1] + 1) in free() and all(row[after].strip().upper() in ("AM", "PM") for row in data):
            layout.time.append(after)
        layout.zone = next((column for column, key in free().items() if _has_zones(column, key, layout, data)), None)
    layout.time_unit = " ".join(header.units[column].strip() for column in layout.time if column < len(header.units))
    heads, cells = [keys[at] for at in layout.time], [[row[at] for at in layout.time] for row in data]
    layout.step = step_of(heads, cells)
    end = -1 if layout.step else None
    layout.composite_time = CompositeTime.of(heads[:end], [row[:end] for row in cells])
    if options.stream_column is None and not layout.stream:
        if sum(layout.kinds[column] in (CellType.NUMBER, CellType.MISSING) for column in layout.others()) > 1:
            numeric = [at for at in free() if layout.kinds[at] is CellType.NUMBER and not layout.is_value(at)]
            layout.numbered = [column for column in numeric if _may_be_ids(column, data)]
        layout.stream = _named_streams(layout, free(), data) or _numbered_streams(layout, keys, data)
    return layout


def _has_zones(column: int, key: str, layout: Layout, data: list[list[str]]) -> bool:
    """By its header, or by the short names of zones right after the times. A `zone` may be part of a building."""
    headed = words.ZONE.fullmatch(key)
    if key == "tz" and layout.kinds[column] is CellType.NUMBER:  # which may be a torque
        return all(re.fullmatch("[+-][0-9]{2}([0-9]{2})?", row[column].strip()) for row in data)
    if headed and key != "zone":
        return layout.kinds[column] is not CellType.MISSING
    if "offset" in key and all(re.fullmatch("((UTC|GMT)[+-].+|[+-][0-9]{2}:[0-9]{2})", row[column]) for row in data):
        return True
    if layout.kinds[column] is not CellType.TEXT or not (headed or column == layout.time[-1] + 1):
        return False
    cells = {row[column].strip() for row in data} - {"Z", "WET", "WEST"}
    return bool(cells) and all(cell in AMERICAN or (cell[:3].isupper() and zone_called(cell)) for cell in cells)


def _may_be_ids(column: int, data: list[list[str]]) -> bool:
    """Nearly every row has a whole number, or one of a few numbers, as depths are."""
    cells = [words.without_zero_decimals(cell) for row in data if (cell := row[column].strip())]
    whole = all(cell.isdigit() or cell == "-1" for cell in cells)
    return len(cells) >= 0.8 * len(data) and (whole or 3 * len(set(cells)) <= len(cells))


def _named_streams(layout: Layout, keys: dict[int, str], data: list[list[str]]) -> list[int]:
    """A column that names streams by its header. `profile` finds those that do so by their cells."""
    found = []
    for column, key in keys.items():
        if layout.kinds[column] is CellType.TEXT:
            if words.STREAM.fullmatch(key) and (column not in layout.labels or all(row[column] for row in data)):
                found.append(column)
        elif layout.kinds[column] is CellType.NUMBER and len(keys) > 1 and column not in layout.labels:
            repeats = len({row[column] for row in data}) < len(data)
            if words.STREAM_NUMBER.fullmatch(key) or (key == "id" and repeats):
                found.append(column)
    varied = [column for column in found if len({row[column] for row in data}) > 1]
    return (varied or found)[:1]


def _numbered_streams(layout: Layout, keys: list[str], data: list[list[str]]) -> list[int]:
    """A column of whole numbers with a header like `sensor`, beside one like `value`."""
    found = [column for column in layout.numbered if words.NUMBERED_THING.fullmatch(keys[column])]
    found = [at for at in found if all(words.without_zero_decimals(row[at].strip() or "0").isdigit() for row in data)]
    if len(found) != 1 or not any(map(layout.is_value, layout.others())):
        return []
    return found if len({row[found[0]] for row in data}) <= max(1, len(data) / 2) else []
