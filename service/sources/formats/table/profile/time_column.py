"""A column of times: every way to read it is tried on every cell, and the ways that fail drop out."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from detectors.arrays import Ints
from service.core.problems import Problem, quoted
from service.core.times import NO_TIME, SECOND, TimeReader, now
from service.sources.formats.table.cells import dates, words
from service.sources.formats.table.cells.date_formats import date_and_clock, format_of, partial_date
from service.sources.formats.table.cells.dates import EPOCHS, SERIALS, Epoch, Times, by_shape
from service.sources.formats.table.cells.numbers import ungrouped
from service.sources.formats.table.layout.layout import Layout
from service.sources.formats.table.layout.time_parts import COUNT, Step, monday, numbered_day
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.profile.start_date import StartDate
from service.sources.formats.table.profile.time_zones import TimeZones
from service.sources.formats.table.source import CHANGED, CellLocation, Cells, ambiguous

_NUMBER = re.compile(r"[+-]?0{1,30}([.,]0{0,30})?([eE][+-]?00?)?")
_GROUPED = re.compile(r"0{1,3}(\W000)+([.,]0+)?|0{6,14}[.,]0|0[.,]0+[eE]\+?00?")
_SPAN = re.compile(r"(.*?([0-9]{1,2}:[0-9]{2})) ?[-\u2013] ?([0-9]{1,2}:[0-9]{2})")
_SHORT_MOMENT = re.compile(r"[0-9]{2}([0-2][0-9]|3[01])[0-9]{2}([01][0-9]|2[0-3])([0-5][0-9]){1,2}")
_LONG_MOMENT = re.compile(r"((?:19|20)[0-9]{2}[01][0-9][0-3][0-9])([0-2][0-9]{5})(?:[.,]|(?=[0-9]{3}$))([0-9]+)")
_OWN_ORIGIN = re.compile(r"(?i:\w+ since (?!1970)[0-9]{4}-[-0-9]+)")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MEANINGS = {"unix": "Unix times", "year": "years", "compact": "dates like 20240131"}
_MEANINGS |= {meaning: epoch.name for meaning, epoch in EPOCHS.items()}
_YEAR_FIRST = re.compile(r"(1[89]|2[01])[0-9]{2}(0[1-9]|1[0-2])([0-9]{2})?")
_START_DATE = "set start_date to the first row's date, like 2026-01-31"
_OR_NO_TIMES = ", or set time_column to 'none' to drop the times"
_ELAPSED = 1e8
"""A column with smaller numbers counts from its own start, so their size does not tell their unit."""

Shapes = dict[str, list[int]]


class _Candidates:
    """The ways to read one kind of cell that no cell has ruled out."""

    def __init__(self, candidates: Iterable[str], read: Callable[[Sequence[str], str, str], Times]) -> None:
        self.left = list(candidates)
        self.first: CellLocation | None = None
        self.failed: dict[str, CellLocation] = {}
        self._differ: dict[tuple[str, str], CellLocation] = {}
        self._read = read

    def read(self, texts: Sequence[str], shapes: Shapes, candidate: str, others: Times | None = None) -> Times:
        times = others or Times.blank(len(texts))
        for shape, positions in shapes.items():
            if len(positions) == len(texts):
                return self._read(texts, shape, candidate)
            for whole, part in zip(times, self._read([texts[at] for at in positions], shape, candidate), strict=True):
                whole[positions] = part
        return times

    def observe(self, cells: Cells, shapes: Shapes, all_alike: bool = False) -> None:
        own = np.sort(np.concatenate(list(shapes.values())))
        self.first = self.first or cells.at(own[0])
        found: dict[str, Ints] = {}
        times = None
        for candidate in self.left:
            times = times if times and all_alike else self.read(cells.texts, shapes, candidate)
            if times.valid[own].all():
                found[candidate] = times.micros[own]
            else:
                self.failed[candidate] = cells.at(own[times.valid[own].argmin()])
        self.left = list(found)
        for one, other in combinations(found, 2):
            if (unequal := found[one] != found[other]).any():
                self._differ.setdefault((one, other), cells.at(own[unequal.argmax()]))

    def ambiguity(self) -> CellLocation | None:
        """A cell on which the ways that are left disagree."""
        return next((self._differ[pair] for pair in combinations(self.left, 2) if pair in self._differ), None)


class TimeColumn:
    def __init__(self, layout: Layout, zones: TimeZones, options: TableOptions, gaps_allowed: bool) -> None:
        self._step = layout.step
        self._title = layout.title(*layout.time)
        title, unit = (layout.title(*layout.time[:-1]), "") if self._step else (self._title, layout.time_unit)
        self._key = words.key(title)
        self._gaps_allowed = gaps_allowed
        self._unit = words.key(unit) or self._key.rpartition(" ")[2]
        self._seconds: int | None = None
        """The unit of elapsed times, if it is longer than a second."""
        self._zones = zones
        self._start = options.start_date and StartDate(options.start_date, options.date_order)
        self._unix = TimeReader(options.precision)
        meaning = options.time_numbers or (options.precision and "unix")
        self._own_origin = not meaning and _OWN_ORIGIN.search(f"{title} {unit}")
        orders = [options.date_order] if options.date_order else _ORDERS
        self._dates = _Candidates(orders, partial(dates.read_dates, zone_given=options.tz is not None))
        self._numbers = _Candidates([meaning] if meaning else ("unix", "serial", "year", "compact"), self._read_numbers)
        self._meaning_given = bool(meaning)
        self._rewrite: Callable[[str], str] | None = None
        """For times in a form that only the whole column shows. The first chunk tells."""
        self._low, self._high = math.inf, -math.inf
        self._order_matters = self._short_years = self._zoneless = False

    def _read_numbers(self, texts: Sequence[str], shape: str, meaning: str) -> Times:
        if meaning == "unix" and self._seconds:
            return dates.read_counts(texts, shape, Epoch("", self._seconds))
        return dates.read_numbers(texts, shape, meaning, self._unix)

    def _split(self, cells: Cells) -> tuple[Cells, Shapes, Shapes]:
        """The cells trimmed, and the positions of the dates and of the numbers among them."""
        cells = Cells(cells.lines, list(map(str.strip, cells.texts)))
        cells = self._start.completed(cells) if self._start else cells
        if any(map(_GROUPED.fullmatch, shapes := by_shape(cells.texts))):
            cells = Cells(cells.lines, list(map(ungrouped, cells.texts)))
            shapes = by_shape(cells.texts)
        self._rewrite = self._rewrite or _rewrite_for(cells.texts, self._key, self._meaning_given)
        if self._rewrite is not str:
            cells = Cells(cells.lines, list(map(self._rewrite, cells.texts)))
            shapes = by_shape(cells.texts)
        if (gaps := shapes.pop("", None)) and not self._gaps_allowed:
            cause = f"line {cells.lines[gaps[0]]} has no time in column {quoted(self._title)}"
            raise Problem("invalid_time", f"{cause}; give it one{_OR_NO_TIMES}")
        numbers = {shape: shapes.pop(shape) for shape in list(shapes) if _NUMBER.fullmatch(shape)}
        return cells, shapes, numbers

    def observe(self, cells: Cells) -> None:
        if self._step:
            self._counted(cells, self._step)
        cells, shapes, numbers = self._split(cells)
        if shapes:
            spellings = [found for shape in shapes if (found := format_of(shape))]
            all_alike = all(each.dates.get("dmy") == each.dates.get("mdy") for each in spellings)
            years = [spans["y"] for each in spellings for spans in each.dates.values()]
            self._order_matters |= not all_alike
            self._short_years |= any(end - start < 4 for start, end in years)
            self._zoneless |= any(each.offset is None and each.clock for each in spellings)
            self._dates.observe(cells, shapes, all_alike)
        if numbers:
            own = [float(cells.texts[at].replace(",", ".")) for positions in numbers.values() for at in positions]
            if not (self._numbers.first or self._unix.precision) and min(own) < _ELAPSED:
                self._unix = TimeReader(words.PRECISIONS.get(self._unit))
                self._seconds = words.SECONDS.get(self._unit)
            self._numbers.observe(cells, numbers)
            self._low, self._high = min(self._low, *own), max(self._high, *own)
        for candidates in (self._dates, self._numbers):
            if not candidates.left:
                raise self._fault(candidates)

    def _fault(self, candidates: _Candidates) -> Problem:
        candidate, place = max(candidates.failed.items(), key=lambda item: item[1])
        date_format = format_of(place.text)
        cause = "is not a time; write it like 2026-01-31 08:00:00, or set time_column to another column"
        cause += ", or to 'none' to drop the times"
        if candidates is self._numbers:
            cause = "is not a time in the years 1 to 9999; check it, or set precision or time_numbers"
        elif candidates.first != place and not any(map(str.isdigit, place.text)):
            cause = "is not a time; correct it or, if another table starts here, put each in a file of its own"
        elif parts := partial_date(date_and_clock(place.text)[0]):
            cause = f"has no year, or only two digits of one; {_START_DATE}"
            cause += ", or head the column 'Month' if these are months" * (parts.short_year is not None)
            cause += _OR_NO_TIMES
        elif date_format and not date_format.dates:
            cause = f"has no date; {_START_DATE}{_OR_NO_TIMES}"
        elif date_format and date_format.unknown_zone:
            cause = "has a zone's short name that is not known or not unique; set tz to a name like America/Chicago"
        elif date_format and date_format.dates.get("dmy") != date_format.dates.get("mdy"):
            if len(candidates.failed) == 1:
                cause = f"is no date with the {_ORDERS[candidate]}; correct it, or set date_order to another"
            elif (other := candidates.failed["mdy" if candidate == "dmy" else "dmy"]) != place:
                cause = f"is no date with the {_ORDERS[candidate]}, which {other} needs; write all dates alike"
        return self._problem(place, cause)

    def resolve(self, chunks: Iterable[tuple[Cells, Sequence[str]]]) -> list[str]:
        """Choose the one way to read the column, and say which. `chunks` is a further pass: the times and streams."""
        notes = []
        if ambiguity := self._dates.ambiguity():
            cause = f"{ambiguity} may have the {' or the '.join(_ORDERS[order] for order in self._dates.left)}"
            raise ambiguous(cause, "date_order", self._dates.left)
        if self._order_matters:
            notes.append(f"Dates have the {_ORDERS[self._dates.left[0]]}.")
        if self._step:
            notes.append(
                f"The last of those columns counts steps of {self._step.seconds:g} s, from {self._step.first}."
            )
        if self._rewrite is _monday:
            notes.append("Weeks are ISO 8601's, and start on Monday.")
        if self._short_years or self._rewrite is _with_full_year:
            notes.append("Years of two digits are from 1969 to 2068.")
        if self._numbers.first:
            self._numbers.left = [self._meaning(self._numbers.left, self._numbers.first)]
            meaning = _MEANINGS[self._numbers.left[0]]
            if self._numbers.left == ["unix"]:
                unit = self._unit if self._seconds else self._unix.precision
                meaning += f" ({unit or 'in the unit that suits their size'}, from 1970)"
            notes.append(f"Times written as numbers are {meaning}; time_numbers changes that.")
        clock_digits = self._numbers.first and self._numbers.left == ["compact"] and len(self._numbers.first.text) > 8
        notes += self._zones.resolve(self._zoneless or bool(clock_digits or (self._step and self._dates.first)))
        return notes + self._zones.place_repeated_hours((self.as_written(cells), cells, own) for cells, own in chunks)

    def _meaning(self, left: list[str], first: CellLocation) -> str:
        if self._meaning_given:
            return left[0]
        if self._own_origin:
            cause = f"counts from a date of its own ({quoted(self._own_origin[0])}); write it like 2026-01-31 08:00:00"
            raise self._problem(first, f"{cause}, or set time_numbers to 'unix' to count from 1970 instead")
        key = self._key
        dated = bool(words.DATE.fullmatch(key) or words.YEAR.fullmatch(key))
        like_serials = SERIALS[0] <= self._low and self._high < SERIALS[1]
        epochs, named = dates.likely_epochs(key, self._low, self._high)
        if named or (dated and len(epochs) == 1 and not like_serials and "compact" not in left):
            return epochs[0]
        elapsed = self._low < _ELAPSED and (self._seconds or words.UNIX.search(key))
        if epochs and not (elapsed or self._unit in words.PRECISIONS or "unix" in key or "compact" in left):
            raise self._question(first, epochs + [each for each in left if each != "serial" or like_serials])
        if "unix" in left and (words.UNIX.search(key) or self._unit in words.PRECISIONS):
            return "unix"
        if "year" in left and (dated or re.search("date|year|period", key)):
            return "year"
        # Ten digits are a date and an hour where, as a Unix time, they would be yet to come.
        future = len(first.text) == 10 and float(first.text.replace(",", ".")) * SECOND > now()
        months = len(first.text) == 6 and not words.TIME.fullmatch(key)
        if "compact" in left and (dated or future or months or len(first.text) in (8, 12, 14)):
            return "compact"
        if like_serials and dated:
            return "serial"
        if "unix" not in left:
            raise Problem("invalid_time", f"{self._numbers.failed['unix']} is not a time in the years 1 to 9999")
        if like_serials or "year" in left or (dated and "serial" in left):
            raise self._question(first, left)
        if dated and len(first.text) < 9:
            raise self._problem(first, "is not a date; set time_column to 'none', or time_numbers to 'unix'")
        return "unix"

    def _question(self, first: CellLocation, meanings: list[str]) -> Problem:
        cause = f"{first} in column {quoted(self._title)} may be {' or '.join(map(_MEANINGS.__getitem__, meanings))}"
        return ambiguous(cause, "time_numbers", meanings)

    def as_written(self, cells: Cells) -> Times:
        cells, date_shapes, number_shapes = self._split(cells)
        times = self._dates.read(cells.texts, date_shapes, self._dates.left[0])
        times = self._numbers.read(cells.texts, number_shapes, self._numbers.left[0], times)
        if np.count_nonzero(times.valid) < sum(map(bool, cells.texts)):
            raise Problem("invalid_file", CHANGED)
        times.micros[~times.valid] = NO_TIME
        return times

    def read(self, cells: Cells) -> Ints:
        """Counts are of time that has passed, so they hold on the days when the clocks change."""
        times = self._zones.to_utc(self.as_written(cells), cells)
        return times + self._counted(cells, self._step) if self._step else times

    def _counted(self, cells: Cells, step: Step) -> Ints:
        for line, text in zip(cells.lines, cells.counts, strict=True):
            if not COUNT.fullmatch(text):
                raise self._problem(CellLocation(line, text), "is not a count of periods or seconds; correct it")
        counts = np.array([text.replace(",", ".") for text in cells.counts], np.float64) - step.first
        micros: Ints = np.rint(counts * step.seconds * SECOND).astype(np.int64)
        if step.seconds > 60 and micros.max() >= (24 if self._zones.all_utc else 25) * 3600 * SECOND:
            cure = "set tz if the clocks went back that day, or else head them like 'Period (15 min)'"
            raise self._problem(cells.at(int(micros.argmax())), f"has more periods than fit in a day; {cure}")
        return micros

    def _problem(self, place: CellLocation, cause: str) -> Problem:
        return Problem("invalid_time", f"{place} in column {quoted(self._title)} {cause}")


def _monday(text: str) -> str:
    return monday(*week.groups()) if (week := words.YEAR_AND_WEEK.fullmatch(text)) else text


def _with_full_year(text: str) -> str:
    date = partial_date(text)
    return f"{dates.full_year(date.short_year)}-{date.month:02}" if date and date.short_year is not None else text


def _rewrite_for(texts: Sequence[str], key: str, meaning_given: bool) -> Callable[[str], str]:
    """What makes plain dates of spans and of bare digits that would pass for something else. `str` changes nothing."""
    if words.MONTHLY.search(key) and any(map(partial_date, texts)):
        return _with_full_year
    if re.fullmatch("[0-9]{10}:", texts[0]):  # RRDtool's
        return lambda text: text.removesuffix(":")
    if all(map(_SPAN.fullmatch, texts)):  # `06:00-07:00`, unless the end stays as an offset does
        starts, ends = ({_SPAN.sub(part, text) for text in texts} for part in (r"\2", r"\3"))
        return partial(_SPAN.sub, r"\1") if len(ends) >= max(3, 0.9 * len(starts)) else str
    weekly = "W" in texts[0] or words.WEEKLY.search(key) or any(text.isdigit() and text[4:] > "13" for text in texts)
    if meaning_given or (weekly and all(map(words.YEAR_AND_WEEK.fullmatch, texts))):
        return str if meaning_given else _monday
    if all(map(_LONG_MOMENT.fullmatch, texts)):
        return partial(_LONG_MOMENT.sub, r"\1 \2.\3")
    if all(map(_SHORT_MOMENT.fullmatch, texts)) and not all(map(words.COMPACT.fullmatch, texts)):
        unix = words.UNIX.search(key) or int(texts[0]) * SECOND < now()
        return str if unix else lambda text: re.sub("(..)(..)(..)(..)(..)(.*)", r"\1/\2/\3 \4:\5:\6", text).rstrip(":")
    digits = re.search(r"\bdate\b|datum|fecha|yymm|julian", key) and all(
        re.fullmatch("[0-9]{6,8}", text) for text in texts
    )
    if digits and all(map(words.YEAR_AND_DAY.fullmatch, texts)):
        return lambda text: numbered_day(text[:4], text[4:])
    dated = digits and all("01" <= text.zfill(len(text) + len(text) % 2)[2:4] <= "31" for text in texts)
    if not dated or all(map(_YEAR_FIRST.fullmatch, texts)):
        return str
    return lambda text: re.sub("^(..)(..)", r"\1/\2/", text.zfill(8) if len(text) == 7 else text)
