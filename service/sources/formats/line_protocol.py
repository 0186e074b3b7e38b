"""InfluxDB line protocol: `measurement[,tag=value...] field=value[,field=value...] [timestamp]`.

Each field of each series is a stream. Booleans are 1 and 0, and strings are passed over.
"""

import math
import re
from collections.abc import Sequence
from functools import partial
from itertools import compress

import msgspec
import numpy as np

from detectors.arrays import MAX_MAGNITUDE, Floats, Ints
from service.core.name_lines import none_empty
from service.core.points import Labels
from service.core.problems import Problem, quoted
from service.ingest.parse_context import ParseContext
from service.sources.formats import line_scanner as scanner
from service.sources.formats.base import InputFormat, Parsed
from service.sources.formats.plain_names import line_names
from service.sources.formats.series import (
    MAX_SERIES_BYTES,
    SeriesCollector,
    allowed,
    check_series_size,
    escaped,
    stream_name,
)
from service.sources.formats.series_cache import SeriesCache

NANOSECONDS = {"n": 1, "ns": 1, "u": 10**3, "us": 10**3, "ms": 10**6, "s": 10**9, "m": 6 * 10**10, "h": 36 * 10**11}
"""In each unit of a timestamp, under its names in both versions of the API."""

_ROWS_AT_ONCE = 4096
_NUMBERS = msgspec.json.Decoder(list[float])
_NUMBER = re.compile(
    rb"(-?+[0-9]{1,19}+)i|([0-9]{1,20}+)u|([+-]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?+)"
)
_NOT_FINITE = re.compile(rb"[+-]?+(?:inf(?:inity)?+|nan)", re.IGNORECASE)
_SPACE, _COMMA, _EQUALS = (re.compile(rf"(?<!\\){mark}") for mark in " ,=")
_RESERVED = frozenset(("", "_measurement", "_field"))


def read_lines(body: bytes, context: ParseContext, precision: str) -> Parsed:
    body = bytes(body).removeprefix(b"\xef\xbb\xbf")
    collector, text = SeriesCollector(context, partial(_labels, body)), np.frombuffer(body, np.uint8)
    offset, capacity = 0, min(_ROWS_AT_ONCE, len(body) // 2 + 1)
    while offset < len(body):
        rows, times = np.empty((capacity, scanner.COLUMNS), np.int64), np.empty(capacity, np.int64)
        numbers = np.empty(capacity * scanner.NUMBER_BYTES + 1, np.uint8)
        offset, count, written, greatest_kind, latest = scanner.scan_lines(
            text, offset, NANOSECONDS[precision], MAX_SERIES_BYTES, rows, times, numbers
        )
        if not count:  # the body has ended, or one line has more fields than there are rows
            capacity *= 4
            continue
        rows, times = rows[:count], times[:count]
        values = np.fromiter(_NUMBERS.decode(numbers.data[:written]), np.float64, count)
        names = _names.names(line_names(text, rows), body, rows[:, : scanner.FIELD_END + 1])
        if greatest_kind != scanner.PLAIN or latest > context.latest or context.check_name or not none_empty(names):
            kept = _check_rows(body, rows, names, times, values, context, collector)
            names, rows, times, values = list(compress(names, kept.tolist())), rows[kept], times[kept], values[kept]
        collector.add(names, rows, np.array((1,)).repeat(len(names)), times, values)
    return collector.parsed()


def _check_rows(
    body: bytes,
    rows: Ints,
    names: Sequence[str],
    times: Ints,
    values: Floats,
    context: ParseContext,
    collector: SeriesCollector,
) -> np.ndarray:
    """Which rows to keep: a line is taken whole or not at all. Fills in the values that the scanner left."""
    doubtful = (rows[:, scanner.KIND] != scanner.PLAIN) | (times > context.latest) | ~allowed(names, context)
    refused = [-1]
    for place in np.flatnonzero(doubtful).tolist():
        row = rows[place].tolist()
        if (line := row[scanner.LINE_START]) == refused[-1]:
            continue
        try:
            if row[scanner.KIND] != scanner.PLAIN:
                values[place] = _value(row[scanner.KIND], body[row[scanner.TEXT_START] : row[scanner.TEXT_END]])
            name = names[place] or _name(_key(body, rows[place]))
            context.check_time(times.item(place), "the timestamp")
            if context.check_name:
                context.check_name(name)
        except Problem as problem:
            number = 0 if collector.errors else body.count(b"\n", 0, line) + 1
            collector.reject(f"line {number}", problem)
            refused.append(line)
    return ~np.isin(rows[:, scanner.LINE_START], refused)


def _value(kind: int, text: bytes) -> float:
    """These senders pass on infinite and huge values as a matter of course, so such a value is a missing one."""
    if kind == scanner.MALFORMED:
        raise Problem("malformed_body", f"{quoted(text)} is not `measurement[,tag=value] field=value [timestamp]`")
    if kind == scanner.BAD_TIMESTAMP:
        raise Problem("invalid_time", f"the timestamp {quoted(text)} is out of range; check the precision")
    if number := _NUMBER.fullmatch(text):
        value = float(number[number.lastindex or 0])
        return value if abs(value) <= MAX_MAGNITUDE else math.nan
    if _NOT_FINITE.fullmatch(text):
        return math.nan
    raise Problem("invalid_value", f"{quoted(text)} is not a number, a boolean or a quoted string")


def _key(body: bytes, row: Ints) -> bytes:
    """The series, a space and the field."""
    series_start, series_end, field_start, field_end = row[: scanner.FIELD_END + 1].tolist()
    return body[series_start:series_end] + body[field_start:field_end]


def _name(key: bytes) -> str:
    measurement, tags, field = _parts(key)
    return stream_name(f"{escaped(measurement)}.{escaped(field, dots=True)}", tags)


def _labels(body: bytes, row: Ints) -> Labels:
    measurement, tags, field = _parts(_key(body, row))
    return {"_measurement": measurement, "_field": field, **dict(sorted(tags.items()))}


def _parts(key: bytes) -> tuple[str, Labels, str]:
    """The measurement, the tags and the field."""
    check_series_size(len(key) - 1)
    try:
        text = key.decode()
    except UnicodeDecodeError:
        raise Problem("invalid_name", "the measurement, tags and fields must be UTF-8") from None
    has_escapes = "\\" in text
    series, field = _SPACE.split(text, 1) if has_escapes else text.partition(" ")[::2]
    measurement, *pairs = _COMMA.split(series) if has_escapes else series.split(",")
    tags = {}
    for pair in pairs:
        if has_escapes:
            tag, value, *_ = *map(_unescaped, _EQUALS.split(pair, 1)), ""
        else:
            tag, _equals, value = pair.partition("=")
        if not value or tag in tags or tag in _RESERVED:
            raise Problem("invalid_name", f"the tag {quoted(pair)} is empty, repeated or reserved")
        tags[tag] = value
    if not measurement:
        raise Problem("invalid_name", "the measurement is missing")
    if has_escapes:
        return re.sub(r"\\([, ])", r"\1", measurement), tags, _unescaped(field)
    return measurement, tags, field


def _unescaped(text: str) -> str:
    return re.sub(r"\\([=, ])", r"\1", text)


_names = SeriesCache(_name)
LINE_PROTOCOL = InputFormat(
    lambda payload, context: read_lines(payload.body, context, payload.options.get("precision") or "ns"),
    b"pump flow=1.5 1700000000000000000\npump flow=2.5 1700000001000000000\n",
)
