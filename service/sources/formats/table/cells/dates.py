"""Dates and numbers to microseconds, a chunk of a column at a time."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Ints
from service.core.problems import Problem
from service.core.times import EARLIEST, LATEST, SECOND, TimeReader
from service.sources.formats.table.cells.date_formats import LONGEST, ZEROS, DateFormat, Span, date_format_of

Mask = NDArray[np.bool_]

MINUTE = 60 * SECOND
DAY = 86_400 * SECOND
SERIALS = (20_000, 80_000)
"""A spreadsheet's days from 1954 to 2119."""
_SERIAL_OF_1970 = 25_569
_FIRST_SHORT_YEAR = 69  # as POSIX has it: 69 is 1969, and 68 is 2068


class Times(NamedTuple):
    micros: Ints
    local: Mask
    """Which name no zone, and are as their clock showed them."""
    valid: Mask

    @staticmethod
    def blank(size: int) -> "Times":
        return Times(np.zeros(size, np.int64), np.zeros(size, np.bool_), np.zeros(size, np.bool_))

    def put(self, positions: Sequence[int], part: "Times") -> None:
        for whole, piece in zip(self, part, strict=True):
            whole[positions] = piece


def by_shape(texts: Sequence[str]) -> dict[str, list[int]]:
    shapes = "\0".join(texts).translate(ZEROS).split("\0")
    if len(shapes) != len(texts):
        shapes = [text.translate(ZEROS) for text in texts]
    if shapes.count(shapes[0]) == len(shapes):
        return {shapes[0]: list(range(len(shapes)))}
    positions = defaultdict(list)
    for position, shape in enumerate(shapes):
        positions[shape].append(position)
    return positions


def full_year(short: Ints | int) -> Ints:
    return short + np.where(short < _FIRST_SHORT_YEAR, 2000, 1900)


def read_dates(texts: Sequence[str], shape: str, order: str, zone_given: bool) -> Times:
    """Texts of one shape, with their day, month and year in `order` if the shape leaves that open."""
    date_format = date_format_of(shape) if len(shape) <= LONGEST else None
    if not date_format or order not in date_format.dates or (date_format.unknown_zone and not zone_given):
        return Times.blank(len(texts))
    letters = np.array(texts, f"U{len(shape)}").view(np.uint32).reshape(len(texts), -1)
    spans = date_format.dates[order] | date_format.clock
    parts = {name: _digits(letters, span, name == "fraction") for name, span in spans.items()}
    year = parts["y"]
    if spans["y"][1] - spans["y"][0] <= 2:
        year = full_year(year)
    month = 3 * parts["q"] - 2 if "q" in parts else parts.get("m", date_format.month)
    midnight, on_calendar = _calendar(year, month, parts.get("d", 1))
    clock, on_clock = _clock(parts, date_format)
    return _times(midnight + clock, date_format.offset is None, on_calendar & on_clock)


def read_numbers(texts: Sequence[str], shape: str, meaning: str, unix: TimeReader) -> Times:
    """Times written as numbers of one shape."""
    whole = shape.lstrip("+-").isdigit()
    numbers = list(map(int, texts)) if whole else [float(text.replace(",", ".")) for text in texts]
    if meaning == "unix":
        try:
            return _times(unix.many(numbers, str), False, True)
        except Problem:
            return _each_unix(numbers, unix)
    if meaning == "serial":
        return _serials(np.array(numbers, np.float64), len(shape.replace(",", ".").partition(".")[2]))
    if meaning == "year" and shape[:5] in ("0000.", "0000,"):
        return _decimal_years(np.array(numbers, np.float64))
    if not shape.isdigit() or len(shape) not in ((4,) if meaning == "year" else (6, 8, 10, 12, 14)):
        return Times.blank(len(texts))
    digits = np.array([text + "0101000000"[len(shape) - 4 :] for text in texts]).astype(np.int64)
    parts = {name: digits // 100**place % 100 for place, name in enumerate(("second", "minute", "hour", "d", "m"))}
    year = digits // 10**10
    midnight, on_calendar = _calendar(year, parts["m"], parts["d"])
    clock, on_clock = _clock(parts, DateFormat({}, {}))
    likely = meaning == "year" or (year >= 1800) & (year < 2200)
    return _times(midnight + clock, True, on_calendar & on_clock & likely)


def read_elapsed(texts: Sequence[str], seconds: int) -> Times:
    """Numbers that count from 1970 in a unit of so many seconds."""
    micros = np.array([float(text.replace(",", ".")) for text in texts]) * seconds * SECOND
    valid = np.abs(micros) <= LATEST
    return _times(np.rint(np.where(valid, micros, 0)).astype(np.int64), False, valid)


def offsets(local: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """How far ahead of UTC the clocks were: in the first and in the second pass, where they repeat an hour."""
    step = 15 * MINUTE
    steps, which = np.unique(local // step, return_inverse=True)
    moments = [datetime(1970, 1, 1) + timedelta(microseconds=each * step) for each in steps.tolist()]
    first, second = (
        np.array([_offset(moment.replace(fold=fold), zone) for moment in moments], np.int64) for fold in (0, 1)
    )
    return first[which], np.minimum(first, second)[which]


def _offset(moment: datetime, zone: tzinfo) -> int:
    return (zone.utcoffset(moment) or timedelta()) // timedelta(microseconds=1)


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
    hour, minute, second, fraction, zone_hour, zone_minute = (
        parts.get(name, np.zeros(1, np.int64))
        for name in ("hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
    )
    valid = (minute < 60) & (second <= 60) & (zone_hour < 24) & (zone_minute < 60)
    if date_format.half:
        valid = valid & (hour <= 12)
        hour = hour % 12 + 12 * (date_format.half == "p")
    # A leap second is the last instant of its minute.
    micros = (hour * 60 + minute) * MINUTE + np.minimum(second * SECOND + fraction, MINUTE - 1)
    offset = (date_format.offset or 0) * (zone_hour * 60 + zone_minute if "zone_hour" in parts else 1)
    return micros - offset * MINUTE, valid & (micros <= DAY)


def _serials(days: NDArray[np.float64], decimals: int) -> Times:
    """To the second if the digits allow that, and otherwise to the millisecond, as spreadsheets keep times."""
    valid = (days > 60) & (days < 2_958_466)  # from March 1900, since spreadsheets take 1900 for a leap year
    seconds = (np.where(valid, days, 0) - _SERIAL_OF_1970) * 86_400
    rounded = np.rint(seconds)
    seconds = np.where(np.abs(seconds - rounded) <= 43_200 / 10.0**decimals, rounded, seconds)
    return _times(np.rint(seconds * 1000).astype(np.int64) * 1000, True, valid)


def _decimal_years(years: NDArray[np.float64]) -> Times:
    """To the second."""
    start, end = (_calendar(years.astype(np.int64) + ahead, 1, 1)[0] for ahead in (0, 1))
    return _times(start + np.rint(years % 1 * (end - start) / SECOND).astype(np.int64) * SECOND, True, True)


def _each_unix(numbers: Sequence[float], unix: TimeReader) -> Times:
    """Valid up to the first that is not."""
    times = Times.blank(len(numbers))
    for position, number in enumerate(numbers):
        try:
            times.micros[position], times.valid[position] = unix.one(number, ""), True
        except Problem:
            break
    return times
