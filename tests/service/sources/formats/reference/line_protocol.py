"""Line protocol, read line by line with regular expressions."""

import re

from service.core.problems import Problem, quoted
from service.core.times import EARLIEST, LATEST, NO_TIME
from service.ingest.parse_context import ParseContext
from tests.service.sources.formats.reference.series import Series, SeriesCollector, check_size, escaped, stream_name

NANOSECONDS = {"n": 1, "ns": 1, "u": 10**3, "us": 10**3, "ms": 10**6, "s": 10**9, "m": 6 * 10**10, "h": 36 * 10**11}
"""In each unit of a timestamp, under its names in both versions of the API."""

# Nothing here backtracks, so the time stays linear. Only a string may hold a line break.
_KEY = rb"(?:[^\\=, \n]++|\\[=, ]?+)++"
_VALUE = rb'"(?:[^"\\]++|\\.)*+"|[^, \r\n"]++'
_PAIR = rb"%b=(?:%b)" % (_KEY, _VALUE)
_SERIES = rb"(?:[^\\ \r\n]++|\\ ?+)++"
_POINT = rb"(%b) ++(%b)=(%b)((?:,%b)*+)(?: ++(-?[0-9]{1,19}+))?+" % (_SERIES, _KEY, _VALUE, _PAIR)
_LINE = re.compile(rb"[ \t]*+(?:#[^\n]*+|%b)?+[ \t\r]*+(?:\n|\Z)|([^\n]++)\n?+" % _POINT, re.DOTALL)
_FIELD = re.compile(rb",(%b)=(%b)" % (_KEY, _VALUE), re.DOTALL)
_NUMBER = re.compile(
    rb"(-?+[0-9]{1,19}+)i|([0-9]{1,20}+)u|([+-]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?+)"
)
_NOT_FINITE = re.compile(rb"[+-]?+(?:inf(?:inity)?+|nan)", re.IGNORECASE)
_BOOLEANS = dict.fromkeys(b"t T true True TRUE".split(), 1.0) | dict.fromkeys(b"f F false False FALSE".split(), 0.0)
_MAX_FIELD_BYTES = 2**20


def read_lines(body: bytes, context: ParseContext, precision: str) -> SeriesCollector:
    collector, nanoseconds = SeriesCollector(context), NANOSECONDS[precision]
    body = body.removeprefix(b"\xef\xbb\xbf")
    for line in _LINE.finditer(body):
        try:
            points = _points(line, context, nanoseconds)  # a line is taken whole or not at all
        except Problem as problem:
            number = 0 if collector.errors else body.count(b"\n", 0, line.start()) + 1
            collector.reject(f"line {number}", problem)
            continue
        for point in points:
            collector.add(*point)
    return collector


def _points(line: re.Match[bytes], context: ParseContext, nanoseconds: int) -> list[tuple[Series, float, int]]:
    key, field, text, more, timestamp, rest = line.groups()
    if rest is not None or (more and len(more) > _MAX_FIELD_BYTES):
        raise Problem("malformed_body", f"{quoted(line[0])} is not `measurement[,tag=value] field=value [timestamp]`")
    if key is None:
        return []
    time = NO_TIME if timestamp is None else int(timestamp) * nanoseconds // 1000
    if timestamp is not None and not EARLIEST <= time <= LATEST:
        raise Problem("invalid_time", f"the timestamp {quoted(timestamp)} is out of range; check the precision")
    points = []
    for name, given in [(field, text), *_FIELD.findall(more)] if more else [(field, text)]:
        if not given.startswith(b'"'):
            value, series = _value(given), _describe((key, name))
            context.check_time(time, "the timestamp")
            if context.check_name:
                context.check_name(series.name)
            points.append((series, value, time))
    return points


def _value(text: bytes) -> float:
    if number := _NUMBER.fullmatch(text):
        return float(number[number.lastindex or 0])
    if text in _BOOLEANS:
        return _BOOLEANS[text]
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    raise Problem("invalid_value", f"{quoted(text)} is not a number, a boolean or a quoted string")


def _describe(key: tuple[bytes, bytes]) -> Series:
    check_size(len(key[0]) + len(key[1]))
    try:
        series, field = (part.decode() for part in key)
    except UnicodeDecodeError:
        raise Problem("invalid_name", "the measurement, tags and fields must be UTF-8") from None
    measurement, *pairs = re.split(r"(?<!\\),", series)
    tags = {}
    for pair in pairs:
        tag, value, *_ = [*map(_unescaped, re.split(r"(?<!\\)=", pair, maxsplit=1)), ""]
        if not tag or not value or tag in tags or tag in ("_measurement", "_field"):
            raise Problem("invalid_name", f"the tag {quoted(pair)} is empty, repeated or reserved")
        tags[tag] = value
    if not measurement:
        raise Problem("invalid_name", "the measurement is missing")
    measurement, field = re.sub(r"\\([, ])", r"\1", measurement), _unescaped(field)
    name = stream_name(f"{escaped(measurement)}.{escaped(field, dots=True)}", tags)
    return Series(name, {"_measurement": measurement, "_field": field, **dict(sorted(tags.items()))})


def _unescaped(text: str) -> str:
    return re.sub(r"\\([=, ])", r"\1", text)
