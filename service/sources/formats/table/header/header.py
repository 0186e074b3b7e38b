"""Where a table starts, under any titles and comments, and what its columns are called."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.words import TYPED, CellType, kind_of
from service.sources.formats.table.header.units import share_of_units
from service.sources.formats.table.source import EXPORTED, Row, Source, ambiguous, check_width

_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 100_000
_MOST_SETTINGS = 3
"""Rows of numbers in a block of settings, which would pass for data."""
_CAPTION = re.compile(r"units?|s|height|depth")
"""Under the times' header, it starts a row whose numbers describe the columns."""


class Header(NamedTuple):
    names: list[str]
    """Empty for a column that has none."""
    row: list[str]
    """The header as it is written, if there is one."""
    start: int
    """The first line of data."""
    sample: list[list[str]]
    """The first rows of data, filled to the table's width."""
    notes: list[str]
    units: list[str]
    """The row of units under the header, if there is one."""
    above: list[list[str]]
    """The titles, settings and comments above the table."""
    labels: frozenset[str]
    """As the source has them."""


def find_header(source: Source, has_header: bool | None) -> Header:
    rows = _sample(source)
    if not rows:
        raise Problem("invalid_file", "the file is empty")
    known = source.keyed or (rows[0][1] == EXPORTED and has_header is not False)
    header, start = (0, 1) if known else _locate(rows, has_header)
    if start >= len(rows):
        raise Problem("invalid_file", f"the file has no rows of data under {quoted(' '.join(rows[-1][1]))}")
    data = [row for _, row in rows[start:] if source.keyed or not words.is_comment(row)] or [rows[start][1]]
    written = [] if header is None else rows[header][1]
    names = written if source.keyed else [name.strip() for name in written]
    if written and not source.keyed and re.match(r"(#|//) *\w", names[0]):
        names[0] = names[0].lstrip("#/ ")
    if names and re.fullmatch("[#%]|~A|.*:", names[0]) and all(len(row) == len(names) - 1 for row in data):
        names = names[1:]  # `# time a`
    notes = [] if written else ["There is no header."]
    if written and not source.keyed and (clock := _unheaded_clock(names, data)):
        names = [*names[:clock], "time of day", *names[clock:]]
    elif written and not source.keyed and _has_row_names(names, data):
        names = ["", *names]
        notes.append("The header is one cell short, so the first column is taken for the rows' names.")
    names = names or [""] * max(map(len, data))
    if passed := [line for position, (line, _) in enumerate(rows[:start]) if position != header]:
        notes.append(f"Passed over {len(passed)} line(s) of titles, comments or units, from line {passed[0]}.")
    sample = [(row + [""] * len(names))[: len(names)] for row in data[: max(2, _SAMPLE_CELLS // len(names))]]
    under = [] if header is None else [row for _, row in rows[header + 1 : start] if not words.is_comment(row)]
    above = [*source.titles, *(row for _, row in rows[: start if header is None else header])]
    return Header(names, written, rows[start][0], sample, notes, under[0] if under else [], above, source.labels)


def _unheaded_clock(names: list[str], data: list[list[str]]) -> int | None:
    """Spaces that part the cells also part a time from its date, under their one header."""
    if any(len(row) != len(names) + 1 for row in data):
        return None
    kinds = pairwise(map(kind_of, data[0]))
    found = next((at for at, pair in enumerate(kinds, 1) if pair == (CellType.DATE, CellType.CLOCK)), None)
    return None if found and any(words.TIME.fullmatch(words.key(name)) for name in names[found : found + 1]) else found


def _has_row_names(names: list[str], data: list[list[str]]) -> bool:
    """As R writes a table. A last cell that may be the decimals of the one before it is not taken for that."""
    first = words.key(names[0])
    if len(data) < 2 or any(len(row) != len(names) + 1 for row in data) or not any(row[-1].strip() for row in data):
        return False
    cells = [row[0].strip() for row in data]
    if all(map(str.isdecimal, cells)) and not words.is_timestamp(cells[0]) and max(map(len, cells)) < 20:
        numbers = list(map(int, cells))
        counted = numbers == sorted(set(numbers)) and not (words.INDEX.fullmatch(first) or words.YEAR.fullmatch(first))
        if words.TIME.fullmatch(first):
            return counted and (kind_of(data[0][1]) is CellType.DATE or words.is_timestamp(data[0][1]))
        return counted and (numbers[0] <= 1 or not all(row[-1].isdigit() and row[-2].isdigit() for row in data))
    if words.TIMELIKE.search(first) or words.TIME.fullmatch(first) or words.KEY.fullmatch(first):
        return False
    split_number = all(row[-1].isdigit() and row[-2].lstrip("-").isdigit() for row in data)
    return len(set(cells)) == len(cells) and kind_of(cells[0]) is not CellType.NUMBER and not split_number


def _sample(source: Source) -> list[Row]:
    rows, cells = [], 0
    for line, row in source.rows():
        if (source.keyed and row) or any(map(str.strip, row)):
            check_width(len(row), line)
            rows.append((line, row))
            if (cells := cells + len(row)) > _SAMPLE_CELLS or len(rows) == _SAMPLE_ROWS:
                break
    return rows


def _locate(rows: list[Row], has_header: bool | None) -> tuple[int | None, int]:
    """The positions of the header and of the first row of data."""
    plain = {at: row for at, (_, row) in enumerate(rows) if not words.is_comment(row)}
    typed = [row for row in plain.values() if any(kind_of(cell) in TYPED for cell in row)]
    typed = [row for row in typed if words.key(row[0]) not in words.TOTALS] or typed
    if not typed:
        top = next(iter(plain), 0)
        all_missing = all(kind_of(cell) is CellType.MISSING for cell in rows[top][1])
        return (None, top) if has_header is False or all_missing else (top, top + 1)
    typed = [row for row in typed if words.has_number(row)] or typed
    later = typed[len(typed) // 2 :]  # clear of any facts that stand above the table
    kinds = {at: kind for at, kind in enumerate(words.column_kinds(later, max(map(len, later)))) if kind in TYPED}
    first = next((at for at, row in plain.items() if _is_data(row, kinds)), next(iter(plain)))
    if has_header is False:
        return None, next((at for at in plain if at < first and _covers(plain[at], kinds)), first)
    first = _past_settings(rows, plain, kinds, first)
    above = [at for at in range(first) if _may_be_header(rows[at][1], kinds, at in plain, plain[first])]
    if not above:
        return (first, first + 1) if has_header else (None, first)
    block = list(takewhile(lambda at: at in plain and _is_wordy(plain[at]), reversed(range(first))))
    if any(_is_names(plain[at], kinds) and share_of_units(plain[at]) < 1 for at in block):
        above = [at for at in above if at in block] or above  # what stands higher is settings
    spacing = rows[first + 1][0] - rows[first][0] if first + 1 < len(rows) else 1
    following = {at for at in above if at - 1 in above and rows[at][0] - rows[at - 1][0] <= spacing}
    header = max(above, key=lambda at: (*_header_score(rows[at][1], kinds, at in plain, at in following), at))
    line, row = rows[header]
    if has_header is None and words.has_number(row) and row[0].strip() and not _known(row):
        raise ambiguous(f"line {line}: {quoted(' '.join(row))} may be a header or data", "header", ["true", "false"])
    start = header + 1
    while start < first and (start not in plain or _explains(plain[start], row, kinds)):
        start += 1
    keys = map(words.key, row)
    timed = any(words.TIME.fullmatch(key) or words.YEAR.fullmatch(key) or words.TIMELIKE.search(key) for key in keys)
    dashes = start == first and first + 1 < len(rows) and not "".join(plain[first]).strip("- ")
    return header, start + (timed and dashes)


def _past_settings(rows: list[Row], plain: dict[int, list[str]], kinds: dict[int, CellType], first: int) -> int:
    """The first row of data, where the one at `first` may be the values of settings, with the real header below."""
    data = [at for at, row in plain.items() if at >= first and _is_data(row, kinds)]
    for count, at in enumerate(data[1 : min(_MOST_SETTINGS, len(data) // 2) + 1], 1):
        dated = kind_of(plain[data[count - 1]][0]) is CellType.DATE
        for between in range(data[count - 1] + 1, at):
            line, row = rows[between]
            apart = line - rows[between - 1][0] > rows[at][0] - rows[at - 1][0]
            new = all(row != earlier for _, earlier in rows[:between])
            if _is_names(row, kinds) and new and (all if dated else any)((_known(row), apart)):
                return at
    return first


def _is_wordy(row: list[str]) -> bool:
    return not any(kind_of(cell) in TYPED for cell in row)


def _is_names(row: list[str], kinds: dict[int, CellType]) -> bool:
    """Has a word of its own over each of several columns of data."""
    names = {_cell(row, column) for column in kinds}
    return len(names) == len(kinds) > 1 and _covers(row, kinds) and _is_wordy(row)


def _cell(row: Sequence[str], column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def _is_data(row: list[str], kinds: dict[int, CellType]) -> bool:
    found = {column: kind_of(_cell(row, column)) for column in kinds}
    if dates := [column for column, kind in kinds.items() if kind is CellType.DATE]:
        if any(found[column] is CellType.DATE for column in dates):
            return len(row) > 1 or len(kinds) == 1
        return all(kind is CellType.NUMBER for kind in found.values())
    if len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]:  # as pandas heads unnamed columns
        return False
    if all(kind is CellType.MISSING for kind in found.values()):
        return any(_cell(row, column) for column in kinds)
    return all(found[column] in (kind, CellType.MISSING) for column, kind in kinds.items())


def _covers(row: list[str], kinds: dict[int, CellType]) -> bool:
    """Has something over each column of data. An index often has no header."""
    return all(_cell(row, column) for column in kinds if column or len(kinds) == 1)


def _may_be_header(row: list[str], kinds: dict[int, CellType], plain: bool, data: list[str]) -> bool:
    if not plain:
        if row[0] == "#" and len(row) == len(data) and re.match("(1[89]|20)[0-9]{2}(?![0-9])", data[0]):
            return False  # `#` heads no years or dates, so these words fit by chance
        row = row[1:] if row[0] == "#" and len(row) == len(data) + 1 else row
        fits = len(row) in (max(kinds, default=0) + 1, len(data))
        return _covers(row, kinds) and (_known(row) or (fits and len(row) > 1))
    return _covers(row, kinds) or _known(row) or sum(map(bool, map(str.strip, row))) > 1


def _known(row: list[str]) -> bool:
    return any(words.TIME.fullmatch(key) or words.VALUE.fullmatch(key) for key in map(words.key, row))


def _explains(row: list[str], header: list[str], kinds: dict[int, CellType]) -> bool:
    """Whether a row under the header has units or the like. With nothing for a time, it can hold no point."""
    if len(header) == 1:
        return len(row[0].strip()) > 1 and share_of_units(row) > 0
    if share_of_units(row):
        return True
    times = [at for at in kinds if kinds[at] is CellType.DATE or words.TIME.fullmatch(words.key(_cell(header, at)))]
    if not times or (words.has_number(row) and not _CAPTION.fullmatch(words.key(_cell(row, times[0])))):
        return False
    return not any(_cell(row, column)[:1].isdigit() for column in times)


def _header_score(row: list[str], kinds: dict[int, CellType], plain: bool, follows: bool) -> tuple[float, ...]:
    """`follows` says that the row is right under another that may be the header."""
    names = [_cell(row, column) for column in kinds]
    units = share_of_units([row[0].lstrip("#"), *row[1:]]) if follows else 0
    one_short = len(row) == max(kinds, default=0) and all(map(str.strip, row))
    distinct = len(set(names)) == len(names)
    return _covers(row, kinds), one_short and plain, _is_wordy(row), plain, _known(row), -units, distinct
