"""A table with its times across the columns, turned into one with a row for each point."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.date_formats import month_number, partial_date
from service.sources.formats.table.cells.numbers import FLAG
from service.sources.formats.table.cells.words import TYPED, CellType, kind_of
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.source import Row, Source, check_width, listed

_FIRST_ROWS = 50
_FEWEST_TIMES = 3
_YEAR = re.compile(r"[XYF]?((?:1[89]|2[01])[0-9]{2})(?: \[YR\1\])?")
_HOUR = re.compile(r"(?i:he?|hr|hour)[ _]?([01]?[0-9]|2[0-4])")


def by_point(source: Source, options: TableOptions) -> Source:
    """The source as it is, unless its header has dates, years, or the months or times of day of each row's own date."""
    if source.keyed or options.time_column is not None or options.header is False:
        return source
    filled = (item for item in source.rows() if any(map(str.strip, item[1])) and not words.is_comment(item[1]))
    rows = list(islice(filled, _FIRST_ROWS))
    for at, (line, row) in enumerate(rows[:-1]):
        check_width(len(row), line)
        heads, below = [cell.strip() for cell in row], rows[at + 1][1]
        if len(heads) >= _FEWEST_TIMES and (found := _times_across(heads, below)):
            chosen = {words.folded(given) for given in options.column}
            named = any(words.folded(heads[column]) in chosen for column in found[1])
            titled = replace(source, titles=[row for above, row in islice(source.rows(), _FIRST_ROWS) if above < line])
            return source if named else _unpivoted(titled, (line, heads), below, *found, chosen)
        if len(row) > _FEWEST_TIMES and all(heads[1:]) and len(below) == len(row) and words.has_number(below[1:]):
            break  # another header, or data
    return source


def _head(cell: str) -> tuple[str, str]:
    """What part of a time a header is, and that part as it is read."""
    if year := _YEAR.fullmatch(cell):
        return "year", year[1]
    if month := cell.isalpha() and month_number(cell.lower()):
        return "month", str(month)
    if words.YEAR_AND_MONTH.fullmatch(cell) or words.COMPACT.fullmatch(cell):
        return "date", cell
    if hour := _HOUR.fullmatch(cell):
        return "time", f"{hour[1]}:00"
    if (partial := partial_date(cell)) and partial.short_year is not None:
        return "period", cell
    return {CellType.DATE: "date", CellType.CLOCK: "time"}.get(kind_of(cell), ""), cell


def _times_across(heads: list[str], below: list[str]) -> tuple[str, dict[int, str]] | None:
    parts = list(map(_head, heads))
    [(part, _)] = Counter(part for part, _ in parts if part).most_common(1) or [("", 0)]
    times = {column: time for column, (own, time) in enumerate(parts) if own == part}
    fewest = 12 if part == "month" else 24 if any(_HOUR.fullmatch(heads[at]) for at in times) else _FEWEST_TIMES
    if not part or len(set(times.values())) < max(len(times), fewest):
        return None
    values = [FLAG.sub("", below[column].strip()) for column in times if column < len(below)]
    others = [column for column in range(min(len(heads), len(below))) if column not in times]
    if {CellType.DATE, CellType.CLOCK} & set(map(kind_of, values)) or any(kind_of(heads[at]) in TYPED for at in others):
        return None
    keys = [words.key(heads[column]) for column in others]
    dated = any(kind_of(below[column]) is CellType.DATE for column in others) or any(map(words.TIME.fullmatch, keys))
    rising = list(times.values()) == sorted(times.values())
    if part == "year":
        years = sorted(map(int, times.values()))
        regular = len({later - earlier for earlier, later in pairwise(years)}) == 1 or rising
        fits = bool(others) and regular and not dated and not all(map(_YEAR.fullmatch, values))
    elif part == "period":  # `Jan-25`, `Jan-26` are days
        fits = not dated and all(one[:3] != other[:3] for one, other in pairwise(times.values()))
    elif part == "date" and heads[min(times)].isdigit():
        fits = bool(others) and rising and not dated and not any(map(words.is_timestamp, values))
        fits = fits and not any(map(words.YEAR_AND_MONTH.fullmatch, values))
    else:
        fits = {"date": not dated, "time": dated, "month": any(map(words.YEAR.fullmatch, keys))}[part]
    return (part, times) if fits else None


def _unpivoted(
    source: Source, top: Row, below: list[str], part: str, times: dict[int, str], chosen: set[str]
) -> Source:
    """Columns before the times describe their row, and so does text after them. Numbers there are sums or means."""
    start, heads = top
    after = [column for column in range(min(times), len(heads)) if column not in times and heads[column]]
    kinds = {at: kind_of(below[at]) if at < len(below) else CellType.MISSING for at in after}
    years = [at for at in after if words.YEAR.fullmatch(words.key(heads[at])) and kinds[at] is CellType.NUMBER]
    worded = [at for at in after if kinds[at] not in (CellType.NUMBER, CellType.MISSING)]
    kept = [*range(min(times)), *sorted(years + worded)]
    names = [*(heads[column] or "name" for column in kept), part, "value"]

    first, last = quoted(heads[min(times)]), quoted(heads[max(times)])
    notes = [*source.notes, f"Times run across the columns, from {first} to {last}."]
    if left_out := [heads[column] for column in after if column not in kept]:
        notes.append(f"Left out as not times: column {listed(left_out)}.")

    def records() -> Iterator[Row]:
        begun, summed = False, part in ("month", "time")  # a row like `Max` may be a series, unless it follows a sum
        for line, row in source.rows():
            cells = [cell.strip() for cell in row] + [""] * (len(heads) - len(row))
            if line <= start or cells == heads or words.is_comment(cells) or not any(cells[at] for at in times):
                continue
            if any(cells[len(heads) :]):
                raise Problem("invalid_file", f"line {line} has more cells than the header; correct it")
            labels = [cells[column] for column in kept]
            label = next((each for each in labels if words.key(each) in words.TOTALS), "")
            summed |= begun and words.key(label) in words.SUMS
            if summed and label and words.folded(label) not in chosen:
                notes.extend({f"Left out as a summary of the others: row {quoted(label)}."} - set(notes))
                continue
            begun = True
            yield from ((line, [*labels, time, FLAG.sub("", cells[column])]) for column, time in times.items())

    turned = replace(source, records=records, notes=notes, labels=frozenset(names[:-2]))
    return replace(turned, rows=lambda: chain([(start, names)], records()))
