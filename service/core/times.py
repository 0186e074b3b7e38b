"""Times in and out. Inside the service a time is a whole number of microseconds since 1970, UTC."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from detectors.arrays import Ints
from service.core.problems import Problem, quoted

Precision = Literal["s", "ms", "us", "ns"]

SECOND = 1_000_000
EARLIEST = -62_135_596_800 * SECOND  # the start of year 1
LATEST = 253_402_300_800 * SECOND - 1  # the end of year 9999
NO_TIME = -(2**63)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_NUMBER = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]*)?([eE][+-]?[0-9]{1,3})?")
_COMPACT_DATE = re.compile(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])")
_LOST_PLUS = re.compile(r".*:[0-9.]+ [0-9]{2}:?[0-9]{2}")
_LEAP_SECOND = re.compile(r"(?<=:59):60(\.[0-9]+)?")


def now() -> int:
    return time.time_ns() // 1000


def zone_named(name: str | None) -> tzinfo:
    if name is None:
        return UTC
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise Problem("invalid_option", f"tz: {quoted(name)} is no time zone; use a name like Europe/Paris") from None


def precision_of(size: float) -> Precision:
    """The unit in which a Unix time of this size lies between 1973 and 5138; smaller ones are seconds."""
    return "s" if size < 1e11 else "ms" if size < 1e14 else "us" if size < 1e17 else "ns"


@dataclass(frozen=True, slots=True)
class TimeReader:
    """Reads times: Unix numbers in `precision` (by their size if None), and text, in `zone` if it names none."""

    precision: Precision | None = None
    zone: tzinfo = UTC

    def one(self, given: object, where: str, previous: int = NO_TIME) -> int:
        """One time. `previous`, the time before it in its series, tells the two passes of a repeated hour apart."""
        try:
            if isinstance(given, str):
                micros = self._text(given, previous)
            elif isinstance(given, int | float) and not isinstance(given, bool):
                micros = self._number(given)
            else:
                raise ValueError
        except (ValueError, OverflowError):
            remedy = "use RFC 3339 (2026-01-31T08:00:00Z), a date or a Unix number"
            if isinstance(given, str) and _LOST_PLUS.fullmatch(given[:64]):
                remedy = "in an address, write the + of an offset as %2B"
            raise Problem("invalid_time", f"{where}: {quoted(given)} is not a time; {remedy}") from None
        if not EARLIEST <= micros <= LATEST:
            raise Problem("invalid_time", f"{where}: {quoted(given)} is outside the years 1 to 9999; check its unit")
        return micros

    def many(self, given: Sequence[Any], where: Callable[[int], str]) -> Ints:
        """A series of times, with NO_TIME for each None."""
        if len(given) > 8 and (quick := self.at_once(given)) is not None:
            return quick
        times = self._in_order(given, where, range(len(given)))
        if self.zone is not UTC and len(times) and times[0] > times[-1] > NO_TIME:  # newest first
            return self._in_order(given, where, range(len(given))[::-1])[::-1].copy()
        return times

    def at_once(self, given: Sequence[Any]) -> Ints | None:
        """What `one` gives for each, when they are numbers of one kind, or texts that name their zone."""
        return self._zoned_texts(given) if isinstance(given[0], str) else self._numbers(given)

    def _zoned_texts(self, given: Sequence[Any]) -> Ints | None:
        try:
            joined = "".join(given)
            if not (joined.isascii() and joined == joined.upper()) or ":60" in joined or "E" in joined:
                return None  # `_text` might rewrite one, or take it for a number
            since = [datetime.fromisoformat(text) - _EPOCH for text in given]
        except (TypeError, ValueError):
            return None
        micros = np.array([(each.days * 86_400 + each.seconds) * SECOND + each.microseconds for each in since])
        return micros if micros.min() >= EARLIEST and micros.max() <= LATEST else None

    def _in_order(self, given: Sequence[Any], where: Callable[[int], str], positions: range) -> Ints:
        times, previous = [], NO_TIME
        for position in positions:
            if (item := given[position]) is not None:
                previous = self.one(item, where(position), previous)
            times.append(NO_TIME if item is None else previous)
        return np.array(times, np.int64)

    def _number(self, number: float) -> int:
        nanoseconds = _NANOSECONDS[self.precision or precision_of(abs(number))]
        whole = int(number // 1)
        return whole * nanoseconds // 1000 + round((number - whole) * (nanoseconds // 1000))

    def _numbers(self, given: Sequence[Any]) -> Ints | None:
        """What `_number` gives, all at once, when the numbers are of one type and unit and in range."""
        if set(map(type, given)) not in ({int}, {float}):
            return None
        numbers = np.array(given)
        if numbers.dtype not in (np.int64, np.float64):
            return None
        low, high = numbers.min().item(), numbers.max().item()
        precision = self.precision or precision_of(high)
        nanoseconds = _NANOSECONDS[precision]
        if not 0 <= low <= high < min(LATEST * 1000 // nanoseconds, 2**63):
            return None
        if precision != (self.precision or precision_of(low)):
            return None
        whole = numbers.astype(np.int64)
        if precision == "ns":
            return whole // 1000
        scale = nanoseconds // 1000
        micros: Ints = whole * scale + np.rint((numbers - whole) * scale).astype(np.int64)
        return micros

    def _text(self, text: str, previous: int) -> int:
        text = text.strip().upper()
        if _NUMBER.fullmatch(text) and (self.precision or not _COMPACT_DATE.fullmatch(text)):
            return self._number(int(text) if text.lstrip("+-").isdigit() else float(text))
        if ":60" in text:
            text = _LEAP_SECOND.sub(":59.999999", text)
        moment = datetime.fromisoformat(text)
        if moment.tzinfo is not None:
            return (moment - _EPOCH) // _MICROSECOND
        first = (moment.replace(tzinfo=self.zone) - _EPOCH) // _MICROSECOND
        if first > previous or self.zone is UTC:
            return first
        return max(first, (moment.replace(tzinfo=self.zone, fold=1) - _EPOCH) // _MICROSECOND)


def format_time(micros: int) -> str:
    return (_EPOCH + timedelta(microseconds=micros)).isoformat().replace("+00:00", "Z")


def format_times(times: Ints) -> list[str]:
    """What `format_time` gives for each, faster."""
    if (times % SECOND).any():
        texts = np.datetime_as_string(times.view("M8[us]"), timezone="UTC").tolist()
        return [text.replace(".000000Z", "Z") for text in texts]
    return list(np.datetime_as_string(times.view("M8[us]"), unit="s", timezone="UTC").tolist())
