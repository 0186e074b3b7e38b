"""Which columns hold the times: those with dates, those headed as times, or else any that look like times."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice, pairwise
from typing import Any

from service.core.problems import quoted
from service.core.times import SECOND, now
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.date_formats import date_and_clock, partial_date
from service.sources.formats.table.cells.dates import SERIALS, likely_epochs
from service.sources.formats.table.cells.numbers import ungrouped
from service.sources.formats.table.cells.words import CellType
from service.sources.formats.table.layout.time_parts import CLOCK_TITLE, TimeParts
from service.sources.formats.table.source import MAX_CHOICES

_START = re.compile(r"start|begin|\b(from|von)\b|source ?time")
_END = re.compile(r"end|stop|\b(to|bis|until)\b|server ?time")
_LOCAL = re.compile(r"lo[ck]al|\b(lst|ces?t)\b")
_DOTTED_CLOCK = re.compile(r"([01]?[0-9]|2[0-4])([.-])[0-5][0-9]\2[0-5][0-9]([.,][0-9]+)?")
_REVISED = re.compile(r"updat|modifi|publish|revis|retriev|extract|download")
_RUNNING = re.compile(r"\b(clock|elapsed|sec(ond)?s|millis|milliseconds|tempo|temps|tiempo|x value)\b")
_YEARLY = re.compile(r"year|\baaaa\b")
_YEAR = re.compile(r"(1[5-9]|2[01])[0-9]{2}")
_DECIMAL_YEAR = re.compile(rf"{_YEAR.pattern}([.,][0-9]+)?")
_LIKE_A_TIME = re.compile(
    r"(?<![\w.:])((19|20)[0-9]{2}([-/]| ?[WSH]|[0-9]{4}\D)\w|1[0-9]{9}:$|[0-9]{1,2}:[0-9]{2}(?![0-9]|(:\w\w){3}))"
)
_DIGITS_OR_TIME = re.compile(rf"([0-9]\D*){{10}}|{_LIKE_A_TIME.pattern}")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]+)?")
_SEPTEMBER_2001 = 1e9


@dataclass
class TimeSearch(TimeParts):
    def __post_init__(self) -> None:
        self.kinds = list(self.kinds)
        dates = self.of_kind(CellType.DATE)
        for column in dates if len(dates) > 1 else ():  # `18.30.00` passes for a date
            no_date = any(re.search("[.-]00[.-]", cell) for cell in self._cells(column))
            if (no_date or CLOCK_TITLE.search(self.keys[column])) and self._all(_DOTTED_CLOCK, column):
                self.kinds[column] = CellType.CLOCK

    def columns(self) -> list[int]:
        found = self._past_revision_dates() or self._dated()
        if not found and len(self.kinds) > 1:
            found = self._unheaded_parts() or self._headed() or self._partly_dated() or self._by_cells()
        return self.completed(found) if found else []

    def _numbers(self, column: int) -> list[float]:
        return [float(cell.replace(",", ".")) for cell in self._cells(column) if _PLAIN_NUMBER.fullmatch(cell)]

    def _all(self, pattern: re.Pattern[str], column: int) -> bool:
        cells = self.written(column)
        return bool(cells) and all(pattern.fullmatch(cell) or pattern.fullmatch(ungrouped(cell)) for cell in cells)

    def _one(self, candidates: Iterable[list[int]]) -> list[int]:
        """Of local time and UTC it is UTC, and of a start and an end the start."""
        found = list(islice(candidates, MAX_CHOICES))
        titles = [" ".join(self.keys[column] for column in each) for each in found]
        if len(found) == 2:
            for each, title, other in zip(found, titles, titles[::-1], strict=True):
                zoned = [bool(re.search("utc|gmt", text)) for text in (title, other)]
                if zoned == [True, False] and (_LOCAL.search(other) or other[:4] == title[:4]):
                    return each
            twice = found[1] == [found[0][0] + 1] and self._cells(found[0][0]) == self._cells(found[1][0])
            if twice or (_START.search(titles[0]) and _END.search(titles[1]) and self._are_intervals(*found)):
                return found[0]
        if len(found) > 1:
            cause = "several columns have times (if each has values of its own, set column to those too)"
            raise self.question(cause, *found)
        return found[0] if found else []

    def _are_intervals(self, start: list[int], end: list[int]) -> bool:
        """Short ones: some end where others start, or the first ends on about the date that it starts."""
        starts, ends = ([" ".join(row[at].strip() for at in each) for row in self.data] for each in (start, end))
        return len(set(starts)) > 1 and (ends[0][:6] == starts[0][:6] or not set(starts).isdisjoint(ends))

    def _times_or_values(self, *choices: list[int]) -> Exception:
        first = choices[0][0]
        cause = f"column {quoted(self.choice(first))}, which starts with {quoted(self._cells(first)[0])},"
        return self.question(f"{cause} may be times or values", *choices, [])

    def _past_revision_dates(self) -> list[int]:
        """The times of a table that also says when its rows were last revised."""
        revised = [column for column in self.of_kind(CellType.DATE) if _REVISED.search(self.keys[column])]
        if not revised or any(2 * len(set(self._cells(column))) > len(self.data) for column in revised):
            return []
        keys = {column: key for column, key in self.keys.items() if column not in revised}
        found = TimeSearch(keys, self.kinds, self.data, self.choice).columns()
        first = found[0] if found else revised[0]
        dated = self.kinds[first] is CellType.DATE or self._all(_YEAR, first) or self._are_timestamps(first)
        varied = len(found) > 1 or len(set(self._cells(first))) > 1
        return found if dated and (varied or "period" in self.keys[first]) else []

    def _dated(self) -> list[int]:
        """Columns whose cells are dates, or that have a part of the date each."""
        keys, dates = self.keys, self.of_kind(CellType.DATE)
        if not dates:
            return self.calendar()
        dates = [column for column in dates if keys[column] in ("time", "timestamp")] or dates
        varied = [column for column in dates if len(set(self._cells(column))) > 1]
        dates = varied if len(varied) == 1 and words.TIME.fullmatch(keys[varied[0]]) else dates
        clocks = self.of_kind(CellType.CLOCK)
        days = [column for column in dates if self.are_days(column)] if clocks else []
        found = [[day, day + 1] for day in days if day + 1 in clocks]
        titled = [column for column in clocks if CLOCK_TITLE.search(keys[column])]
        if len(found) < 2:
            pairs = ([day, at] for day in days for at in sorted({*titled, day + 1} & {*clocks}))
            found = list(islice(pairs, MAX_CHOICES))
        return self._one(found or [[date] for date in dates])

    def _are_timestamps(self, column: int) -> bool:
        return self._all(words.UNIX_TIME, column) or self._all(words.COMPACT, column)

    def _headed(self) -> list[int]:
        """Columns that are times by their header, or by their header and their size."""
        keys, kinds = self.keys, self.kinds
        named = [column for column, key in keys.items() if words.TIME.fullmatch(key) or words.YEAR.fullmatch(key)]
        # A `T` may be a temperature, and a `day` or a `tag` a word.
        named = [column for column in named if keys[column] != "t" or column == 0 or self._are_timestamps(column)]
        named = [at for at in named if keys[at] not in ("day", "tag", "month") or kinds[at] is CellType.NUMBER]
        hinted = [column for column, key in keys.items() if words.TIMELIKE.search(key) or (column == 0 and not key)]
        stamps = [column for column in sorted({*named, *hinted}) if self._are_timestamps(column)]
        if len(named) == 2 and self._all(words.DAY_FRACTION, named[1]):
            return named
        stamps = [column for column in stamps if keys[column] in ("time", "timestamp")] or stamps
        counts = [at for at in named if kinds[at] is CellType.NUMBER and _rises(self._numbers(at))]
        stamps = stamps or [column for column in self._compact() if not counts or column + 1 in counts]
        found = stamps or named
        clocks = [at for at in self.of_kind(CellType.CLOCK) if at in named or at - 1 in stamps]
        if len(days := [column for column in found if kinds[column] is not CellType.CLOCK]) == 1 == len(clocks):
            return days + clocks
        if len(found) == 1 == len(clocks) and (dates := self._partly_dated()):
            return dates[:1] + clocks
        return self._one([column] for column in found)

    def _compact(self) -> list[int]:
        """Dates like 20240131 under any header. Three different readings are seldom all dates by chance."""
        numbers = self.of_kind(CellType.NUMBER)
        dates = [column for column in numbers if self._all(words.COMPACT, column)]
        clocks = self.of_kind(CellType.CLOCK)
        return [column for column in dates if len(set(self._cells(column))) > 2 or column + 1 in clocks]

    def _partly_dated(self) -> list[int]:
        """A column of dates like `Jan-25` and `13-Jan`. Names like `out 1` and `set 2` must not pass for such."""
        for column in self.of_kind(CellType.TEXT):
            key, parts = self.keys[column], list(map(date_and_clock, self._cells(column)))
            dates = [date for written, _ in parts if (date := partial_date(written))]
            clocks = [at for at in self.of_kind(CellType.CLOCK) if at == column + 1]
            months = len({date.month for date in dates})
            hyphens = all("-" in written for written, _ in parts) and all(date.month for date in dates)
            alike = months > 2 or (hyphens and (months > 1 or parts[0][0][0].isdigit())) or clocks or parts[0][1]
            headed = words.TIME.fullmatch(key) or (words.MONTHLY.search(key) and any(date.month for date in dates))
            if 2 * len(dates) > len(parts) and (headed or alike):
                return [column, *clocks]
        return []

    def _by_cells(self) -> list[int]:
        """A column that looks like times. If it cannot be read as such, the file is refused."""
        for column, key in self.keys.items():
            kind = self.kinds[column]
            if kind is CellType.NUMBER and self._all(_PLAIN_NUMBER, column) and self._are_time_numbers(column):
                return [column]
            if kind in (CellType.CLOCK, CellType.TEXT) and not words.ANNOTATION.fullmatch(key):
                cells = self._cells(column)
                form = _DIGITS_OR_TIME if words.TIMELIKE.search(key) else _LIKE_A_TIME
                alike = len(cells) == len(self.data) and all(form.search(cell[:40]) for cell in cells)
                distinct = list(dict.fromkeys(cell.zfill(8) for cell in cells))
                placed = column == 0 or words.TIMELIKE.search(key) or _rises(distinct) or _rises(distinct[::-1])
                if alike and placed:  # and not durations, such as 00:01:23
                    return [column]
        return []

    def _are_time_numbers(self, column: int) -> bool:
        key, cells = self.keys[column], self._cells(column)
        numbers = self._numbers(column)
        steps = [later - earlier for earlier, later in pairwise(dict.fromkeys(numbers))]  # a long table repeats them
        ordered = len(steps) > 1 and (min(steps) > 0 or max(steps) < 0)
        hinted = words.TIMELIKE.search(key) or words.MONTHLY.search(key) or _YEARLY.search(key)
        calendar = self._all(_DECIMAL_YEAR, column) or self._all(words.YEAR_AND_MONTH, column)
        if calendar and ((hinted and ordered) or "period" in key or (steps and "date" in key)):
            return True
        new_year = ordered and {48, 49, 89} & set(map(abs, steps))  # from the last week or month to the first
        epochs, named = likely_epochs(key, min(numbers), max(numbers))
        weeks = self._all(words.YEAR_AND_WEEK, column)
        counted = ordered and (weeks or set(epochs) - {"mjd"}) and (column == 0 or hinted)
        running = words.TIMELIKE.search(key) or _RUNNING.search(key)
        if named or (counted and running) or (weeks and (words.WEEKLY.search(key) or (hinted and ordered) or new_year)):
            return True
        unix = ordered and self._all(words.UNIX_TIME, column)
        if unix and _SEPTEMBER_2001 < float(cells[0][:10].replace(",", ".")) < now() / SECOND:
            [(_, commonest)] = Counter(steps).most_common(1)
            if _RUNNING.search(key) or (len(steps) > 3 and 2 * commonest > len(steps)):
                return True
            raise self._times_or_values([column])
        if counted or (self._all(words.COMPACT, column) and steps):
            raise self._times_or_values(self.with_hours(column))
        if re.search("date|datum|julian", key):
            serials = SERIALS[0] <= min(numbers) and max(numbers) < SERIALS[1]
            return ordered and (serials or self._all(words.YEAR_AND_DAY, column))
        if column == 0 and running and "uptime" not in key:
            return len(numbers) > 4 and _rises(numbers)  # elapsed times
        in_range = any(low <= min(numbers) and max(numbers) < high for low, high in (SERIALS, (1500, 2200)))
        if column == 0 and not key and in_range and ordered and len(steps) == len(numbers) - 1:
            raise self._times_or_values([column])
        return False

    def _unheaded_parts(self) -> list[int]:
        """A year and the columns after it, under headers that are not known, as far as they tell the rows apart."""
        numbers = self.of_kind(CellType.NUMBER)
        if any(words.TIME.fullmatch(key) and self._are_timestamps(at) for at, key in self.keys.items()):
            return []
        for year in numbers:
            if len(self.data) < 3 or not self._all(_YEAR, year):
                continue
            if numbered := self.numbered_days(year):
                raise self._times_or_values(numbered)
            parts = self.following(year)
            rows = self.whole_numbers(parts)
            for size in range(2, len(parts) + 1):
                times = [tuple(row[:size]) for row in rows]
                if sorted(set(times)) in (times, times[::-1]) and len({time[0] for time in times}) < len(times):
                    if _are_evenly_spaced(times):
                        return parts[:size]
                    raise self._times_or_values(parts[:size])
            if len(parts) > 2 and len({tuple(row[:2]) for row in rows}) <= len(rows) / 2:
                raise self._times_or_values(*(parts[:size] for size in range(len(parts), 2, -1)))
        return []


def _rises(values: Sequence[Any]) -> bool:
    """At nine steps in ten."""
    return len(values) > 1 and sum(one < other for one, other in pairwise(values)) >= 0.9 * (len(values) - 1)


def _are_evenly_spaced(parts: list[tuple[int, ...]]) -> bool:
    """Times from a year to a month, a day, an hour or a minute, but for a few gaps."""
    if len(parts[0]) == 2:
        months = sorted(12 * year + month for year, month in parts)
        return len(parts) > 12 and months[-1] - months[0] < len(parts) / 0.95
    full = [(*time, 0, 0) for time in parts]
    times = [datetime(time[0], time[1], 1) + timedelta(time[2] - 1, hours=time[3], minutes=time[4]) for time in full]
    [(_, commonest)] = Counter(later - earlier for earlier, later in pairwise(times)).most_common(1)
    return commonest >= 0.95 * (len(times) - 1)
