"""A time that is spread over several columns: which they are, and how their cells make one."""

import re
from calendar import isleap
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.date_formats import format_of
from service.sources.formats.table.cells.numbers import ungrouped
from service.sources.formats.table.cells.words import CellType
from service.sources.formats.table.source import ambiguous


class _Part:
    def __init__(self, word: str, short: str, cell: str) -> None:
        """A `short` header may also mean a reading, as `HR`, `Min` and `mm` do, so its cells must fit."""
        self.word, self.short, self.cell = map(re.compile, (word, short, cell))

    def heads(self, key: str) -> bool:
        return bool(self.word.fullmatch(key) or self.short.fullmatch(key))


_ZONE = r"( (utc|gmt|local|[a-z]{1,2}[sde]t))?"
_HOURS, _SIXTY = r"[01]?[0-9]|2[0-4]", r"[0-5]?[0-9]"
_HOUR_AND_MINUTE = re.compile(rf"({_HOURS})[0-5][0-9]")
_MONTH = _Part("month|monat|mois|mes|mese|maand|月|월|месяц", "mo|mon|mth|mnth|mm|m", "0?[1-9]|1[0-2]|[^\\W\\d]{3,10}")
_PERIOD = _Part("(?!)", "period", "M(0[1-9]|1[0-2])")
_QUARTER = _Part("quarter|quartal|trimestre", "qtr|q", "[qQ]?[1-4]")
_WEEK = _Part("(iso ?)?week|woche|semaine|semana", "wk", "[0-5]?[0-9]")
_DAY = _Part("day|tag|jour|d[ií]a|giorno|dag|day of month|日|일|день", "dy|dd|da|d", "0?[1-9]|[12][0-9]|3[01]")
_DAY_OF_YEAR = _Part("doy|day ?of ?year|yday|jday|julian ?day", f"jd|{_DAY.word.pattern}", "[0-3]?[0-9]{1,2}")
_HOUR = _Part(
    rf"(hour|hh|stunde|heure|hora|ora|godzina|uur|hour (ending|of day|number)|hh ?mm|hr ?mn|[時时시]|час){_ZONE}",
    rf"(hr|h|he|time){_ZONE}",
    rf"{_HOURS}|{_SIXTY}|{_HOUR_AND_MINUTE.pattern}",
)
_MINUTE = _Part("minute|minuto|[分분]", "min|mins|minutes|mn|mi|mm", _SIXTY)
_SECOND = _Part("second|sekunde", "sec|secs|seconds|ss|s", rf"({_SIXTY}|60)([.,][0-9]+)?")
_CLOCK_AS_NUMBER = re.compile(rf"({_HOURS})\.[0-5][0-9]|([01][0-9]|2[0-3])[0-5][0-9][0-5][0-9]")
_YEAR_AND_DAY = re.compile(" *[12][0-9]{3} +0*(1[3-9]|[2-9][0-9]|[1-3][0-9]{2})")  # too large for a month
_MANY_ROWS = 10
_DATE_COLUMNS = {"date": 1, "calendar": 3}
CLOCK_TITLE = re.compile(r"\b(time|zeit|uhrzeit|heure|hora|hours?)\b")
_FOUR_DIGITS = re.compile("([01][0-9]|2[0-4])[0-5][05]")
_ODD_CLOCKS = {
    re.compile("([0-9]{2})([0-9]{2})( ?[A-Z]+)"): r"\1:\2\3",
    re.compile("([0-9]{1,2}) ?- ?[0-9]{1,2}"): r"\1:00",
    re.compile("([0-9:]+ ?[ap])"): r"\1m",
    re.compile(r"([0-9]{1,2})\.([0-9]{2}) (Uhr|h)"): r"\1:\2",
}
"""`0600 UTC`, `06 - 07`, `6:00 a` and `6.00 Uhr`, which are times of day only beside a date."""
COUNT = re.compile(r" *[0-9]{1,9}([.,][0-9]*)? *")
_STEP_UNIT = re.compile(
    r"^((time|t|elapsed|offset|utc|local) )*(?P<unit>elapsed|s|sec(ond)?s?|sekunden?|sod|ms(ec)?"
    r"|milli(s|secs?|seconds?)|min(ute)?s?)( (of|since|from|after|past) .*| s| ms)?$"
)
_PERIOD_OF_DAY = re.compile(r"period|half ?hour|^(sp|ptu|isp|mtu|(trading |time )?(interval|slot|block))\b")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$| 12:00(:00)? AM$")


class Step(NamedTuple):
    """What a column counts from the time beside it."""

    seconds: float
    first: int = 0

    @staticmethod
    def of(key: str, cells: Sequence[str]) -> "Step | None":
        """By its header, or by how many there are to a day. A day may have 23 or 25 hours."""
        if unit := _STEP_UNIT.search(key):
            return Step(1e-3 if unit["unit"].startswith(("ms", "mil")) else 60 if unit["unit"][0] == "m" else 1)
        counts = {int(cell) for cell in cells if len(cell) < 6 and cell.isdecimal()}
        if not counts or _HOUR.word.fullmatch(key):
            return None
        first, headed = min(1, *counts), _PERIOD_OF_DAY.search(key)
        if length := headed and re.search("([1-9][0-9]?) ?min", key):
            return Step(60 * int(length[1]), first)
        size = max(counts) + 1 - first
        if re.search("settlement ?period|trading ?period|half ?hour|^sp$", key) and size <= 50:
            return Step(1800, first)
        for hourly in (1, 2, 4, 12) if headed else (2, 4, 12):
            if size in (23 * hourly, 24 * hourly, 25 * hourly) and 2 * len(counts) > size:
                return Step(3600 / hourly, first)
        no_clock = any(count % 100 > 59 or count // 100 % 100 > 59 for count in counts)
        return Step(1) if words.TIME.fullmatch(key) and no_clock and size <= 86_401 else None


@dataclass
class TimeParts:
    """Finds the parts of a time in the first rows of the free columns."""

    keys: dict[int, str]
    """The header of each free column, without its case and punctuation."""
    kinds: list[CellType]
    data: list[list[str]]
    choice: Callable[..., str]
    """What an option calls some columns."""

    def of_kind(self, kind: CellType) -> list[int]:
        return [column for column in self.keys if self.kinds[column] is kind]

    def written(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.data if words.kind_of(row[column]) is not CellType.MISSING]

    def whole_numbers(self, columns: list[int]) -> list[list[int]]:
        """Each row's, or nothing if any cell is not one."""
        whole = all(row[column].strip().isdecimal() for row in self.data for column in columns)
        return [[int(row[column]) for column in columns] for row in self.data] if whole else []

    def question(self, cause: str, *choices: list[int]) -> Problem:
        """An empty choice is `none`."""
        return ambiguous(cause, "time_column", [self.choice(*each) or "none" for each in choices])

    def calendar(self) -> list[int]:
        """A year with what follows it, down to the second."""
        year = next((column for column, key in self.keys.items() if words.YEAR.fullmatch(key)), None)
        if year is None:  # `YY` is one only before `MM` and `DD`, and a later `mm` is the minute
            columns = {key: column for column, key in reversed(self.keys.items())}
            day = [columns[key] for key in ("yy", "mm", "dd") if key in columns]
            return self._with_time_of_day(day) if len(day) == 3 else []
        if month := self._find(_MONTH, [year]):
            day = self._find(_DAY, [year, *month])
            return self._with_time_of_day([year, *month, *day]) if day else self._within(year, month[0], _MONTH)
        if period := self._find(_PERIOD, [year]):
            return [year, *period]
        if day := self._find(_DAY_OF_YEAR, [year]):
            cells = self._cells(day[0])
            if _DAY.word.fullmatch(self.keys[day[0]]) and all(map(_DAY.cell.fullmatch, cells)):
                cause = "there is a year and a day but no month, so the day may count from the start of the year"
                raise self.question(cause, [year, *day], [year], [])
            return self._with_time_of_day([year, *day])
        if (week := self._find(_WEEK, [year])) and self._fits(_WEEK, week[0]):
            cause = "there is a year and a week, which can be joined if the weeks are ISO 8601's, from Monday"
            raise self.question(cause, [year, *week], [year], [])
        quarter = self._find(_QUARTER, [year])
        return self._within(year, quarter[0], _QUARTER) if quarter and self._fits(_QUARTER, quarter[0]) else []

    def are_days(self, column: int) -> bool:
        """Dates with no time of day, or with midnight."""
        return all(map(_is_bare_date, self._cells(column)))

    def completed(self, time: list[int]) -> list[int]:
        """With any columns that carry the time on: a count of seconds or periods, or an hour and so on."""
        dated = len(time) > 1 or any(map(_is_dated, self._cells(time[0])))
        hourly = any(_HOUR.heads(key) and not key.startswith("time") for at, key in self.keys.items() if at not in time)
        numbers = [column for column in self.of_kind(CellType.NUMBER) if column not in time]
        for column in numbers if dated and not hourly and len(numbers) > 1 and self._repeats(time) else ():
            key, cells = self.keys[column], self._cells(column)
            headed = _STEP_UNIT.search(key) or _PERIOD_OF_DAY.search(key)
            if not (headed or column == time[-1] + 1) or not self._runs_within(time, column):
                continue
            if (step := Step.of(key, cells)) and headed:
                return [*time, column]
            if step and not words.KEY.fullmatch(key):
                cause = f"column {quoted(self.choice(column))} may count the day's periods or seconds, or be values"
                raise self.question(cause, [*time, column], time)
            if headed and {str(number) for number in range(1, _MANY_ROWS + 3)} < set(cells):
                cause = f"column {quoted(self.choice(column))} counts periods of unknown length"
                raise Problem("invalid_time", f"{cause}; put that in its header, as in 'Period (30 min)'")
        return self.with_hours(time[0]) if len(time) == 1 else time

    def _runs_within(self, time: list[int], column: int) -> bool:
        """Its numbers only rise, or only fall, while the time and all text stay the same."""
        same, runs = time + self.of_kind(CellType.TEXT), defaultdict(list)
        for row in self.data:
            if not COUNT.fullmatch(row[column]):
                return False
            runs[tuple(row[at] for at in same)].append(float(row[column].replace(",", ".")))
        steps = [later > earlier for run in runs.values() for earlier, later in pairwise(dict.fromkeys(run))]
        return len(steps) > max(2, len(runs)) and len(set(steps)) == 1

    def with_hours(self, column: int) -> list[int]:
        """A column of times and, if they are bare dates, any columns for the hour, the minute and the second."""
        if not self.are_days(column):
            return [column]
        if column + 1 in self.keys and self._are_clocks(column + 1) and len(self.keys) > 2:
            return [column, column + 1]
        found = self._clock([column])
        if len(found) > 1:
            return found if self._fits(_HOUR, found[1]) or self._repeats([column]) else [column]
        for other, key in self.keys.items():
            if other != column and words.TIME.fullmatch(key) and key != "t" and self._repeats([column]):
                cells = [row[other].strip() for row in self.data]
                if all(_CLOCK_AS_NUMBER.fullmatch(cell.zfill(6) if _has_seconds(cells) else cell) for cell in cells):
                    return [column, other]
                if self.kinds[other] is CellType.NUMBER and other == column + 1 and len(self.keys) > 2:
                    cause = f"column {quoted(self.choice(other))} may be the time of day, or values"
                    raise self.question(cause, [column, other], [column])
        return found

    def _are_clocks(self, column: int) -> bool:
        """After dates that repeat: many digits like 0030, or text under `time`, which is refused if it is no time."""
        cells, key = set(self._cells(column)), self.keys[column]
        if len(set(self._cells(column - 1))) == len(self.data):
            return False
        if self.kinds[column] is CellType.TEXT:
            return bool(CLOCK_TITLE.search(key)) and all(cell[0].isdigit() for cell in cells)
        padded = all(map(_FOUR_DIGITS.fullmatch, cells)) and any(cell[0] == "0" for cell in cells)
        return padded and len(cells) > _MANY_ROWS and not words.NUMBERED.fullmatch(key)

    def numbered_days(self, year: int) -> list[int]:
        """A year and, right after it, what would do for a day of the year and an hour, in rising order."""
        day, hour = year + 1, year + 2
        if not {day, hour} <= self.keys.keys() or not self._fits(_DAY_OF_YEAR, day) or self._fits(_MONTH, day):
            return []
        found = [year, day, hour] if self._repeats([year, day]) and self._fits(_HOUR, hour) else [year, day]
        times = self.whole_numbers(found)
        return found if times and times == sorted(times) and not self._repeats(found) else []

    def following(self, year: int) -> list[int]:
        """A year and the columns right after it that would do for a month, a day, an hour and a minute."""
        found = [year]
        for column, part in enumerate((_MONTH, _DAY, _HOUR, _MINUTE), year + 1):
            if column + 1 not in self.keys or column not in self.keys or not self._fits(part, column):
                break
            found.append(column)
        return found if self.whole_numbers(found) else []

    def _within(self, year: int, column: int, part: _Part) -> list[int]:
        """With one row a year, a header like `mm` or `Q` is a reading's."""
        yearly = len(self.data) > 1 and not self._repeats([year])
        return [] if yearly and not part.word.fullmatch(self.keys[column]) else [year, column]

    def _with_time_of_day(self, day: list[int]) -> list[int]:
        found = self._clock(day)
        return day + self.of_kind(CellType.CLOCK)[:1] if found == day else found

    def _clock(self, day: list[int]) -> list[int]:
        found = list(day)
        for part in (_HOUR, _MINUTE, _SECOND):
            following = self._find(part, found)
            if not following or not (part.word.fullmatch(self.keys[following[0]]) or self._is(found, following[0])):
                break
            found += following
            if part is _HOUR and _has_minutes(self._cells(found[-1])):
                break
        return found

    def _find(self, part: _Part, taken: list[int]) -> list[int]:
        """The column for this part, if there is one, and if it leaves another for the values."""
        free = {column: key for column, key in self.keys.items() if column not in taken}
        found = [column for column, key in free.items() if part.word.fullmatch(key)]
        found += [column for column, key in free.items() if part.short.fullmatch(key) and self._fits(part, column)]
        numeric = {column for column in free if self.kinds[column] in (CellType.NUMBER, CellType.MISSING)}
        return found[:1] if numeric - set(found[:1]) else []

    def _is(self, earlier: list[int], column: int) -> bool:
        """Whether a column with a short header carries on the time of the `earlier` ones. Asks if nothing tells."""
        key, cells, repeats = self.keys[column], self._cells(column), self._repeats(earlier)
        beside = column in (min(earlier) - 1, max(earlier) + 1)
        if key == "mm":
            return beside and self.keys[earlier[-1]].startswith("hh")
        hourly, constant = key.startswith(("h", "time")), len(set(cells)) == 1
        large = hourly and max(map(int, cells)) > 24
        if large and not (repeats and _has_minutes(cells)):
            return False
        if large and beside and len(cells) >= _MANY_ROWS:
            return True
        if large or not beside or key.startswith("time") or (key == "min" and "max" in self.keys.values()):
            if constant or not repeats:
                return False
        elif repeats or constant or (hourly and len(earlier) > 1):
            return True
        cause = f"column {quoted(self.choice(column))} may be part of the time, or values"
        raise self.question(cause, [*earlier, column], earlier)

    def _cells(self, column: int) -> list[str]:
        cells = map(words.without_zero_decimals, self.written(column))
        return list(map(ungrouped, cells) if self.kinds[column] is CellType.NUMBER else cells)

    def _fits(self, part: _Part, column: int) -> bool:
        cells = self._cells(column)
        return bool(cells) and all(map(part.cell.fullmatch, cells))

    def _repeats(self, columns: list[int]) -> bool:
        """Rows agree in these columns, and in all text too."""
        columns = columns + [column for column, kind in enumerate(self.kinds) if kind is CellType.TEXT]
        return len({tuple(row[column] for column in columns) for row in self.data}) < len(self.data)


class CompositeTime(NamedTuple):
    """How a row's cells in the time columns make one time."""

    start: str = "calendar"
    """How the date is written: "date", "day of year", "week", "quarter" or "calendar"."""
    minutes_in_hour: bool = False
    """The hour is written like 1430."""
    clock_in_one: bool = False
    """One column has the whole time of day."""
    odd_clock: re.Pattern[str] | None = None

    @staticmethod
    def of(keys: Sequence[str], rows: Sequence[Sequence[str]]) -> "CompositeTime":
        """From the keys of the time columns' headers, and their cells in the first rows."""
        if len(keys) < 2:
            return CompositeTime()
        start = "calendar"
        if any(_is_bare_date(row[0].strip()) for row in rows):
            start = "date"
        elif words.YEAR.fullmatch(keys[0]):
            parts = {"day of year": _DAY_OF_YEAR, "week": _WEEK, "quarter": _QUARTER}
            start = next((name for name, part in parts.items() if part.heads(keys[1])), start)
        elif any(_YEAR_AND_DAY.fullmatch(f"{row[0]} {row[1]}") for row in rows):
            start = "day of year"
        size = _DATE_COLUMNS.get(start, 2)
        hours = [words.without_zero_decimals(cell.strip()) for row in rows for cell in row[size:][:1]]
        numbered = size < len(keys) and _HOUR.word.fullmatch(keys[size]) and words.has_number(hours)
        clock_in_one = _has_seconds(hours) or not (numbered or any(map(str.isdigit, hours)))
        odd_clock = next((form for form in _ODD_CLOCKS if any(map(form.fullmatch, hours))), None)
        return CompositeTime(start, _has_minutes(hours), clock_in_one, odd_clock)

    def join(self, row: Sequence[str]) -> str:
        cells = [words.without_zero_decimals(cell.strip()) for cell in row]
        size = _DATE_COLUMNS.get(self.start, 2)
        day, clock = " ".join(cells[:size]), cells[size:]
        if self.start == "day of year":
            day = numbered_day(*cells[:2])
        elif self.start == "week":
            day = monday(*cells[:2])
        elif self.start == "quarter":
            day = f"{cells[0]} Q{cells[1].lstrip('qQ')}"
        elif self.start == "date":
            day = _MIDNIGHT.sub("", day)
        elif len(cells) == 2 and len(cells[0]) == 5 and words.DAY_FRACTION.fullmatch(cells[1]):
            return cells[0] + cells[1][1:]  # a spreadsheet's numbers
        if self.odd_clock and (odd := self.odd_clock.fullmatch(clock[0])):
            clock[0] = odd.expand(_ODD_CLOCKS[self.odd_clock])
        if self.clock_in_one and len(clock) == 1 and clock[0].isdigit():
            clock = [":".join(re.findall("..", clock[0].zfill(6)))]
        if not clock or self.clock_in_one:
            return " ".join([day, *clock]).rstrip()
        if self.minutes_in_hour and clock[0]:
            clock[:1] = clock[0].zfill(4)[:-2], clock[0].zfill(4)[-2:]
        return f"{day} {':'.join([*clock, '00'][:3])}"


def step_of(keys: Sequence[str], rows: Sequence[Sequence[str]]) -> Step | None:
    """Of the last of the time columns, unless that is a part of a date or of a time of day."""
    counted = len(keys) == 2 and _is_dated(rows[0][0].strip())
    if len(keys) > 2 and (_STEP_UNIT.search(keys[-1]) or _PERIOD_OF_DAY.search(keys[-1])):
        counted = not ((_HOUR.heads(keys[-2]) or _MINUTE.heads(keys[-2])) and words.has_number(rows[0][-2:-1]))
    cells = [words.without_zero_decimals(row[-1].strip()) for row in rows if counted]
    return Step.of(keys[-1], cells) if words.has_number(cells) else None


def _is_dated(cell: str) -> bool:
    return words.kind_of(cell) is CellType.DATE or words.is_timestamp(cell)


def _has_seconds(hours: list[str]) -> bool:
    return any(hour.isdigit() and len(hour) > 4 for hour in hours)


def _has_minutes(hours: list[str]) -> bool:
    return any(map(_HOUR_AND_MINUTE.fullmatch, hours))


def _is_bare_date(cell: str) -> bool:
    date_format = format_of(_MIDNIGHT.sub("", cell))
    return bool(date_format and not date_format.clock and any("d" in spans for spans in date_format.dates.values()))


def numbered_day(year: str, day: str) -> str:
    """The date, or else text that is refused as a time."""
    if re.fullmatch("[1-9][0-9]{3} [0-9]{1,3}", f"{year} {day}") and 0 < int(day) <= 365 + isleap(int(year)):
        return str(date(int(year), 1, 1) + timedelta(int(day) - 1))
    return f"day {day} of {year}"


def monday(year: str, week: str) -> str:
    try:
        return date.fromisocalendar(int(year), int(week), 1).isoformat()
    except (ValueError, OverflowError):
        return f"week {week} of {year}"
