"""Stream names for plain series, compiled: those that are short, have their tags in order, and need no escaping.

Most series are plain, and naming one here costs less than finding it in a large cache. Each kernel gives the names
with a line break after each, and the rows that it left without one. `series.stream_name` defines what a name is.
"""

import numpy as np

from detectors.arrays import Ints
from detectors.jit import inline, kernel
from service.config.stream import MAX_NAME_LENGTH
from service.sources.formats.line_scanner import FIELD_END, FIELD_START, SERIES_END, SERIES_START, Bytes
from service.sources.formats.series import escaped

_NEWLINE, _COMMA, _EQUALS, _POINT, _UNDERSCORE = b"\n,=._"
_LABEL = _LABEL_NAME = 1 << 3 | 2
_LABEL_VALUE = 2 << 3 | 2
_METRIC = np.frombuffer(b"__name__", np.uint8)
_NOT_PLAIN = -1


def _translation(dots: bool) -> Bytes:
    """What each byte becomes in a name, or 0 if it is not plain. Line protocol escapes with a backslash."""
    texts = [escaped(chr(byte), dots) if byte < 128 and chr(byte) != "\\" else "" for byte in range(256)]
    return np.array([ord(text) if len(text) == 1 else 0 for text in texts], np.uint8)


_PLAIN, _PLAIN_WITHOUT_DOTS = _translation(dots=False), _translation(dots=True)


@kernel
def line_names(body: Bytes, rows: Ints) -> tuple[Bytes, Ints]:
    """For the rows of `scan_lines`."""
    text, left = np.empty(len(rows) * (MAX_NAME_LENGTH + 1), np.uint8), np.empty(len(rows), np.int64)
    at = count = 0
    for row in range(len(rows)):
        series, field = (
            (rows[row, SERIES_START], rows[row, SERIES_END] - 1),
            (rows[row, FIELD_START], rows[row, FIELD_END]),
        )
        end = _line_name(body, series, field, text, at)
        if end == _NOT_PLAIN:
            left[count], count, end = row, count + 1, at
        text[end], at = _NEWLINE, end + 1
    return text[:at], left[:count]


@kernel
def label_names(body: Bytes, spans: Ints) -> tuple[Bytes, Ints]:
    """For the spans of `scan_samples`. A name is shorter than its labels."""
    text, left = np.empty(len(body) + len(spans), np.uint8), np.empty(len(spans), np.int64)
    at = count = 0
    for row in range(len(spans)):
        end = _label_name(body, spans[row, 0], spans[row, 1], text, at)
        if end == _NOT_PLAIN:
            left[count], count, end = row, count + 1, at
        text[end], at = _NEWLINE, end + 1
    return text[:at], left[:count]


@inline
def _line_name(body: Bytes, series: tuple[int, int], field: tuple[int, int], text: Bytes, at: int) -> int:
    """Write `measurement.field,tag=value,...` at `at`, and give its end."""
    start, end = series
    if end - start + 1 + field[1] - field[0] > MAX_NAME_LENGTH:
        return _NOT_PLAIN
    read, at = _copy_while(_PLAIN, body, start, end, text, at)
    if read == start:
        return _NOT_PLAIN
    text[at] = _POINT
    field_end, at = _copy_while(_PLAIN_WITHOUT_DOTS, body, field[0], field[1], text, at + 1)
    if field_end < field[1]:
        return _NOT_PLAIN
    previous = 0, 0
    while read < end:
        if body[read] != _COMMA or body[read + 1] == _UNDERSCORE:  # the reserved tags start so
            return _NOT_PLAIN
        text[at] = _COMMA
        equals, at = _copy_while(_PLAIN, body, read + 1, end, text, at + 1)
        tag = read + 1, equals
        if body[equals] != _EQUALS or not _precedes(body, previous, tag):
            return _NOT_PLAIN
        text[at], previous = _EQUALS, tag
        read, at = _copy_while(_PLAIN, body, equals + 1, end, text, at + 1)
        if read == equals + 1:
            return _NOT_PLAIN
    return at


@inline
def _label_name(body: Bytes, read: int, end: int, text: Bytes, start: int) -> int:
    """Write `metric,label=value,...` at `start`, and give its end."""
    if not 0 < _name_length(body, read, end) <= MAX_NAME_LENGTH:
        return _NOT_PLAIN
    at, previous = start, (0, 0)
    while read < end:
        name, value = _label(body, read, end)
        read = value[1]
        if value[0] == value[1] or _is_metric(body, name) != (at == start):
            return _NOT_PLAIN
        if at == start:
            copied, at = _copy_while(_PLAIN_WITHOUT_DOTS, body, value[0], read, text, at)
        else:
            text[at] = _COMMA
            copied, at = _copy_while(_PLAIN, body, name[0], name[1], text, at + 1)
            if copied < name[1] or not _precedes(body, previous, name):
                return _NOT_PLAIN
            text[at], previous = _EQUALS, name
            copied, at = _copy_while(_PLAIN, body, value[0], read, text, at + 1)
        if copied < read:
            return _NOT_PLAIN
    return at


@inline
def _name_length(body: Bytes, read: int, end: int) -> int:
    """If the labels are plain. Each has six bytes of framing, where the name has a comma and an equals sign."""
    length = end - read - len(",__name__=")
    while read < end:
        length, read = length - 4, _short_field(body, _LABEL, read, end)[1]
    return length


@inline
def _label(body: Bytes, at: int, limit: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """The spans of its name and its value, which are empty unless it has just those, and under 128 bytes."""
    start, end = _short_field(body, _LABEL, at, limit)
    name = _short_field(body, _LABEL_NAME, start, end)
    value = _short_field(body, _LABEL_VALUE, name[1], end)
    return (name, value) if value[1] == end else ((0, 0), (0, 0))


@inline
def _short_field(body: Bytes, tag: int, at: int, limit: int) -> tuple[int, int]:
    """The span of the content of a protobuf field whose length is one byte. For any other it is empty, at `limit`."""
    if at + 2 > limit or body[at] != tag or body[at + 1] > min(127, limit - at - 2):
        return limit, limit
    return at + 2, at + 2 + np.int64(body[at + 1])  # type: ignore[return-value]


@inline
def _is_metric(body: Bytes, name: tuple[int, int]) -> bool:
    same = name[1] - name[0] == len(_METRIC)
    for offset in range(len(_METRIC)):
        same = same and body[name[0] + offset] == _METRIC[offset]
    return same


@inline
def _precedes(body: Bytes, one: tuple[int, int], other: tuple[int, int]) -> bool:
    for offset in range(min(one[1] - one[0], other[1] - other[0])):
        if body[one[0] + offset] != body[other[0] + offset]:
            return bool(body[one[0] + offset] < body[other[0] + offset])
    return one[1] - one[0] < other[1] - other[0]


@inline
def _copy_while(translation: Bytes, body: Bytes, read: int, end: int, text: Bytes, at: int) -> tuple[int, int]:
    """Copy up to the first byte that is not plain, and give the offsets there in `body` and in `text`."""
    while read < end:
        byte = translation[body[np.uint64(read)]]
        if not byte:
            break
        text[np.uint64(at)] = byte
        read, at = read + 1, at + 1
    return read, at
