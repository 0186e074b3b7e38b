"""The readings in an MQTT message: a bare value, or every value in a JSON document."""

import json
import math
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from detectors.arrays import MAX_MAGNITUDE
from service.core.problems import Problem, quoted
from service.core.times import SECOND, TimeReader
from service.sources.formats.series import escaped, stream_name

MAX_PAYLOAD_BYTES = 64 * 1024
MAX_DEPTH = 8
MAX_READINGS = 500
_MAX_PATH_LENGTH = 2048

_WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0} | dict.fromkeys(
    ("", "nan", "-nan", "inf", "-inf", "none", "null", "unavailable", "unknown"), math.nan
)
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?")
_NEARLY_PER_NUMBER = re.compile(r"[+-]?[0-9]+(,[0-9]+|([.,][0-9]+)?( \D{1,8}|[°%]\D?))")
_ARDUINO_NAN = re.compile(r'("(?:[^"\\]++|\\.?)*+"?)|-?\b(?:nan|inf|ovf)\b', re.DOTALL)
"""What Arduino prints for a failed reading. Strings are matched too, so as to be left alone."""
_SERIAL = re.compile(r"0[0-9]+|[0-9]{12,}|[0-9]+e[0-9]+")
"""In quotes, these are codes and hexadecimal addresses, not measurements."""
_ID_KEY = re.compile(r"(?i:(^|[_. -])(id|uuid|mac|serial|address|version))$|[a-z](Id|ID|Address|Version)$")
_TIME_KEYS = ("time", "timestamp", "ts", "last_seen")
_SMALLEST_UNIX_TIME = 1e9
_CLOCK_WAS_SET = 1_262_304_000 * SECOND
"""The start of 2010. A device that has not yet set its clock reports 1970 or 2000."""
_YEAR = 365 * 86_400 * SECOND


class Readings(NamedTuple):
    time: int
    values: dict[str, float]
    """By stream, with NaN for missing."""


def read_message(topic: str, payload: bytes, prefix: str, arrival: int, latest: int) -> Readings:
    """The time is the payload's own if that is beyond doubt and not after `latest`, or else `arrival`."""
    document, time = _parse(payload), None
    if isinstance(document, dict):
        for key in [key for key, given in document.items() if _is_time(key, given)]:
            given = document.pop(key)
            time = time or _plausible_time(given, arrival, latest)
    values: dict[str, float] = {}
    for path, value in _readings(document, prefix + escaped(topic, dots=True), 0):
        values[stream_name(path, {})] = value if abs(value) <= MAX_MAGNITUDE else math.nan
        if len(values) > MAX_READINGS:
            raise Problem("too_large", f"it has over {MAX_READINGS} values: publish fewer at once")
    return Readings(time or arrival, values)


def _parse(payload: bytes) -> Any:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise Problem("too_large", f"it has over {MAX_PAYLOAD_BYTES} bytes: publish less at once")
    try:
        text = payload.decode("utf-8-sig").strip(" \t\r\n\0")
        if text.startswith(("{", "[", '"')):
            return json.loads(_ARDUINO_NAN.sub(lambda found: found[1] or "NaN", text), parse_int=float)
        if _NEARLY_PER_NUMBER.fullmatch(text):
            raise Problem("invalid_value", f"{quoted(text)} is no number: publish it with a decimal point and no unit")
        return _from_text(text, text)
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise Problem("malformed_body", f"it is neither a number nor JSON: {error}") from None


def _from_text(text: str, otherwise: Any = None) -> Any:
    text = text.strip().lower()
    return float(text) if _NUMBER.fullmatch(text) else _WORDS.get(text, otherwise)


def _readings(item: Any, path: str, depth: int) -> Iterator[tuple[str, float]]:
    if len(path) > _MAX_PATH_LENGTH:
        raise Problem("invalid_name", f"its topic and keys have over {_MAX_PATH_LENGTH} characters: shorten them")
    if isinstance(item, dict | list):
        if depth == MAX_DEPTH:
            raise _too_deep()
        for key, member in item.items() if isinstance(item, dict) else enumerate(item):
            if isinstance(member, dict | list) or not _ID_KEY.search(str(key)):
                yield from _readings(member, f"{path}.{_step(str(key))}", depth + 1)
    elif not isinstance(item, str):
        yield path, math.nan if item is None else float(item)
    elif not _SERIAL.fullmatch(item.lower()) and (value := _from_text(item)) is not None:
        yield path, value


def _step(key: str) -> str:
    try:
        return escaped(key, dots=True)
    except UnicodeEncodeError:
        raise Problem("invalid_name", "a key has half of a surrogate pair: publish valid Unicode") from None


def _is_time(key: str, given: Any) -> bool:
    """A small number called `time` is a duration, and so a reading."""
    number = _from_text(given, math.inf) if isinstance(given, str) else given
    return key.lower() in _TIME_KEYS and isinstance(number, float) and number >= _SMALLEST_UNIX_TIME


def _plausible_time(given: str | float, arrival: int, latest: int) -> int | None:
    """Text must name its zone. A number must be recent, or it may be a count of milliseconds since a device started."""
    is_number = isinstance(given, float) or _NUMBER.fullmatch(given)
    try:
        time = TimeReader().one(given, "time")
        if not is_number and datetime.fromisoformat(str(given)).tzinfo is None:
            return None
    except (Problem, ValueError):
        return None
    return time if (arrival - _YEAR if is_number else _CLOCK_WAS_SET) <= time <= latest else None


def _too_deep() -> Problem:
    return Problem("malformed_body", f"its JSON is nested over {MAX_DEPTH} deep: publish something flatter")
