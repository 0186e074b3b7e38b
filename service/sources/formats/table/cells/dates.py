"""Dates and numbers to microseconds, a chunk of a column at a time."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Ints
from service.core.problems import Problem
from service.core.times import EARLIEST, LATEST, SECOND, TimeReader, now
from service.sources.formats.table.cells.date_formats import ZEROS, DateFormat, Span, format_of
from service.sources.formats.table.source import positions_of

Mask = NDArray[np.bool_]

MINUTE = 60 * SECOND
DAY = 86_400 * SECOND
SERIALS = (20_000, 80_000)
"""A spreadsheet's days from 1954 to 2119."""
_FIRST_SHORT_YEAR = 69  # as POSIX has it: 69 is 1969, and 68 is 2068


class Epoch(NamedTuple):
    """What times written as numbers count."""

    name: str
    unit: float
    """In seconds."""
    at_1970: float = 0
    header: str = "(?!)"
    local: bool = False


EPOCHS = {
    "serial": Epoch("a spreadsheet's days", 86_400, 25_569, local=True),
    "mjd": Epoch("modified Julian dates", 86_400, 40_587, "mjd|modified julian"),
    "julian": Epoch("Julian dates", 86_400, 2_440_587.5, r"\b[bh]?jd\b|julian"),
    "matlab": Epoch("MATLAB's days", 86_400, 719_529, "matlab|date ?num", local=True),
    "dotnet": Epoch(".NET's ticks", 1e-7, 621_355_968 * 10**9, "ticks", local=True),
    "filetime": Epoch("Windows file times", 1e-7, 116_444_736 * 10**9, "file ?time"),
    "labview": Epoch("LabVIEW's seconds", 1, 2_082_844_800, "labview|1904"),
    "ntp": Epoch("NTP's seconds", 1, 2_208_988_800, r"\bntp\b|1900"),
}


def likely_epochs(key: str, low: float, high: float) -> tuple[list[str], bool]:
    """The one that a header names, and True; or else those by which the numbers are times from 1990 to next year."""

    def fits(epoch: Epoch, start: float, end: float) -> bool:
        return start <= (low - epoch.at_1970) * epoch.unit and (high - epoch.at_1970) * epoch.unit <= end

    named = [name for name, epoch in EPOCHS.items() if re.search(epoch.header, key) and fits(epoch, -3e9, 7e9)]
    recent = [name for name, epoch in EPOCHS.items() if name != "serial" and fits(epoch, 6.3e8, now() / SECOND + 3e7)]
    return named[:1] or recent, bool(named)


class Times(NamedTuple):
    micros: Ints
    local: Mask
    """Which name no zone, and are as their clock showed them."""
    valid: Mask

    @staticmethod
    def blank(size: int) -> "Times":
        return Times(np.zeros(size, np.int64), np.zeros(size, np.bool_), np.zeros(size, np.bool_))


def by_shape(texts: Sequence[str]) -> dict[str, list[int]]:
    shapes = "\0".join(texts).translate(ZEROS).split("\0")
    return positions_of(shapes if len(shapes) == len(texts) else [text.translate(ZEROS) for text in texts])


def full_year(short: Ints | int) -> Ints:
    return short + np.where(short < _FIRST_SHORT_YEAR, 2000, 1900)


def read_dates(texts: Sequence[str], shape: str, order: str, zone_given: bool) -> Times:
    """Texts of one shape, with their day, month and year in `order` if the shape leaves that open."""
    date_format = format_of(shape)
    if not date_format or order not in date_format.dates or (date_format.unknown_zone and not zone_given):
        return Times.blank(len(texts))
    letters = np.array(texts, f"U{len(shape)}").view(np.uint32).reshape(len(texts), -1)
    spans = date_format.dates[order] | date_format.clock
    parts = {name: _digits(letters, span, name == "fraction") for name, span in spans.items()}
    year = full_year(parts["y"]) if spans["y"][1] - spans["y"][0] <= 2 else parts["y"]
    month = 3 * parts["q"] - 2 if "q" in parts else parts.get("m", date_format.month)
    midnight, on_calendar = _calendar(year, month, parts.get("d", 1))
    clock, on_clock = _clock(parts, date_format)
    return _times(midnight + clock, date_format.offset is None, on_calendar & on_clock)


def read_numbers(texts: Sequence[str], shape: str, meaning: str, unix: TimeReader) -> Times:
    """Times written as numbers of one shape."""
    if meaning in EPOCHS:
        return read_counts(texts, shape, EPOCHS[meaning])
    whole = shape.lstrip("+-").isdigit()
    numbers = list(map(int, texts)) if whole else [float(text.replace(",", ".")) for text in texts]
    if meaning == "unix":
        try:
            return _times(unix.many(numbers, str), False, True)
        except Problem:  # valid up to the first that is not
            times = Times.blank(len(numbers))
            with suppress(Problem):
                for at, number in enumerate(numbers):
                    times.micros[at], times.valid[at] = unix.one(number, ""), True
            return times
    if meaning == "year" and shape[:5] in ("0000.", "0000,"):
        years = np.array(numbers, np.float64)
        start, end = (_calendar(years.astype(np.int64) + ahead, 1, 1)[0] for ahead in (0, 1))
        return _times(start + np.rint(years % 1 * (end - start) / SECOND).astype(np.int64) * SECOND, True, True)
    if not shape.isdigit() or len(shape) not in ((4,) if meaning == "year" else (6, 8, 10, 12, 14)):
        return Times.blank(len(texts))
    digits = np.array([text + "0101000000"[len(shape) - 4 :] for text in texts]).astype(np.int64)
    parts = {name: digits // 100**place % 100 for place, name in enumerate(("second", "minute", "hour", "d", "m"))}
    year = digits // 10**10
    midnight, on_calendar = _calendar(year, parts["m"], parts["d"])
    clock, on_clock = _clock(parts, DateFormat({}, {}))
    likely = meaning == "year" or (year >= 1800) & (year < 2200)
    return _times(midnight + clock, True, on_calendar & on_clock & likely)


def read_counts(texts: Sequence[str], shape: str, epoch: Epoch) -> Times:
    """Days are rounded to the second if their digits allow that, and otherwise to the millisecond."""
    counts = np.array([text.replace(",", ".") for text in texts], np.longdouble)
    seconds = (counts - epoch.at_1970) * epoch.unit
    valid = np.abs(seconds) <= LATEST / SECOND
    if epoch.at_1970 and epoch.unit == 86_400:
        valid &= counts > 60  # from March 1900, since spreadsheets take 1900 for a leap year
        near = np.abs(seconds - np.rint(seconds)) <= 43_200 / 10.0 ** len(shape.replace(",", ".").partition(".")[2])
        seconds = np.where(near, np.rint(seconds), np.rint(seconds * 1000) / 1000)
    return _times(np.rint(np.where(valid, seconds, 0) * SECOND).astype(np.int64), epoch.local, valid)


def offsets(local: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """How far ahead of UTC the clocks were: in the first and in the second pass, where they repeat an hour."""
    step = 15 * MINUTE
    steps, which = np.unique(local // step, return_inverse=True)
    moments = [datetime(1970, 1, 1) + timedelta(microseconds=each * step) for each in steps.tolist()]
    ahead = [[zone.utcoffset(moment.replace(fold=fold)) for moment in moments] for fold in (0, 1)]
    first, second = np.array(ahead, "m8[us]").astype(np.int64)
    return first[which], np.minimum(first, second)[which]


def _times(micros: Ints, local: bool, valid: Any) -> Times:
    margin = DAY if local else 0  # room for any zone
    within = (micros >= EARLIEST + margin) & (micros <= LATEST - margin)
    return Times(micros, np.full(len(micros), local), valid & within)


def _digits(letters: NDArray[np.uint32], span: Span, as_micros: bool) -> Ints:
    start, end = span
    size = 6 if as_micros else end - start
    digits = letters[:, start : min(end, start + size)].astype(np.int64) - ord("0")
    number: Ints = digits @ 10 ** np.arange(size - 1, -1, -1)[: digits.shape[1]]
    return number


def _calendar(year: Ints, month: Any, day: Any) -> tuple[Ints, Mask]:
    months = (year - 1970) * 12 + month - 1
    first, following = ((months + ahead).astype("M8[M]").astype("M8[D]").astype(np.int64) for ahead in (0, 1))
    return (first + day - 1) * DAY, (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)


def _clock(parts: dict[str, Ints], date_format: DateFormat) -> tuple[Any, Any]:
    names = ("hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
    hour, minute, second, fraction, zone_hour, zone_minute = (parts.get(name, np.zeros(1, np.int64)) for name in names)
    valid = (minute < 60) & (second <= 60) & (zone_hour < 24) & (zone_minute < 60)
    if date_format.half:
        valid = valid & (hour <= 12)
        hour = hour % 12 + 12 * (date_format.half == "p")
    # A leap second is the last instant of its minute.
    micros = (hour * 60 + minute) * MINUTE + np.minimum(second * SECOND + fraction, MINUTE - 1)
    offset = (date_format.offset or 0) * (zone_hour * 60 + zone_minute if "zone_hour" in parts else 1)
    return micros - offset * MINUTE, valid & (micros <= DAY)
