"""The grammar of line protocol, compiled: where each field's series, name and value stand in a body, and its time.

The end of the body reads as a line break, so nothing is read beyond it. Only a string may hold a line break.
"""

import numpy as np

from detectors.arrays import Ints
from detectors.jit import inline, kernel
from service.core.times import EARLIEST, LATEST, NO_TIME

Bytes = np.typing.NDArray[np.uint8]

SERIES_START, SERIES_END, FIELD_START, FIELD_END, TEXT_START, TEXT_END, LINE_START, KIND = range(COLUMNS := 8)
"""The columns of a row. The series ends after its first space. The text is the value, or what is at fault."""
PLAIN, OTHER_VALUE, MALFORMED, BAD_TIMESTAMP = range(4)
"""The kinds of row. A line that is malformed, or whose timestamp is out of range, has just one row."""
NUMBER_BYTES = 48
"""The most that a row adds to the list of numbers."""

_MAX_FIELD_BYTES = 2**20
_TAB, _NEWLINE, _RETURN, _SPACE, _QUOTE, _HASH, _COMMA, _EQUALS, _BACKSLASH = b'\t\n\r "#,=\\'
_PLUS, _MINUS, _POINT, _ZERO, _ONE, _NINE, _E, _CAPITAL_E, _I, _U = b"+-.019eEiu"
_TRUE = tuple(int.from_bytes(word) for word in b"t T true True TRUE".split())
_FALSE = tuple(int.from_bytes(word) for word in b"f F false False FALSE".split())


@kernel
def scan_lines(
    body: Bytes, line: int, nanoseconds: int, longest_series: int, rows: Ints, times: Ints, numbers: Bytes
) -> tuple[int, int, int, int, int]:
    """From the offset `line`, fill a row for each field that is not a string, for as many whole lines as fit.

    `numbers` gets the rows' values as a JSON list, with 0 for a row that is not `PLAIN`.
    Gives the next line's offset, the count of rows, the bytes in `numbers`, the greatest kind and the latest time.
    """
    count, written, greatest_kind, latest = 0, 1, PLAIN, NO_TIME
    while line < len(body) and count < len(rows):
        at = _after_blanks(body, line, False)
        if _byte(body, at) == _HASH:
            line = _line_end(body, at) + 1
            continue
        fields_end, last, too_long = _fields(body, at, longest_series, rows, count)
        stamp, stamp_end, time = _timestamp(body, fields_end, nanoseconds)
        end = _after_blanks(body, stamp_end, True)
        if _byte(body, end) != _NEWLINE:
            end, last = _line_end(body, line), count + 1
            _set_fault(rows[count], MALFORMED, line, end + 1)
        elif too_long:
            last = count + 1
            _set_fault(rows[count], MALFORMED, line, end + 1)
        elif stamp < stamp_end and not EARLIEST <= time <= LATEST:
            last = count + 1
            _set_fault(rows[count], BAD_TIMESTAMP, stamp, stamp_end)
        elif last > len(rows):
            break
        for place in range(count, last):
            row = rows[place]
            row[LINE_START], times[place] = line, time
            written = _write_number(body, row, numbers, written)
            greatest_kind, latest = max(greatest_kind, row[KIND]), max(latest, time)
        line, count = end + 1, last
    numbers[0], numbers[written - 1] = ord("["), ord("]")
    return line, count, written, greatest_kind, latest


@inline
def _fields(body: Bytes, start: int, longest_series: int, rows: Ints, count: int) -> tuple[int, int, bool]:
    """Where the series and its fields end, or `start` if they are malformed; the new count; and if they are too long.

    Rows that do not fit are counted all the same. A series is cut short once it is over `longest_series`.
    """
    series_end = _series_end(body, start)
    if series_end == start or _byte(body, series_end) != _SPACE:
        return start, count, False
    field, first_end, last = _after_spaces(body, series_end), 0, count
    while True:
        equals = _key_end(body, field)
        if equals == field or _byte(body, equals) != _EQUALS:
            return start, count, False
        end = _value_end(body, equals + 1)
        if end == equals + 1:
            return start, count, False
        if _byte(body, equals + 1) != _QUOTE:
            if last < len(rows):
                row = rows[last]
                row[SERIES_START], row[SERIES_END] = start, min(series_end, start + longest_series) + 1
                row[FIELD_START], row[FIELD_END] = field, equals
                row[TEXT_START], row[TEXT_END], row[KIND] = equals + 1, end, PLAIN
            last += 1
        first_end = first_end or end
        if _byte(body, end) != _COMMA:
            return end, last, end - first_end > _MAX_FIELD_BYTES
        field = end + 1


@inline
def _timestamp(body: Bytes, at: int, nanoseconds: int) -> tuple[int, int, int]:
    """Its start, its end, and its time in microseconds. If there is none, it is empty."""
    start = _after_spaces(body, at)
    negative = _byte(body, start) == _MINUS
    end = first = start + negative
    tens = units = 0  # 19 digits may not fit in one integer
    while end < first + 19 and _is_digit(_byte(body, end)):
        tens, units = 10 * tens + units, _byte(body, end) - _ZERO
        end += 1
    if start == at or end == first:
        return at, at, NO_TIME
    if nanoseconds == 1:
        time = tens // 100 + (negative and (tens % 100 > 0 or units > 0))
    else:
        scale = nanoseconds // 1000
        time = (10 * min(tens, LATEST // scale) + units) * scale
    return start, end, -time if negative else time


@inline
def _write_number(body: Bytes, row: Ints, numbers: Bytes, at: int) -> int:
    """Append the row's value and a comma, or 0 if JSON cannot say it. An integer gets an exponent, to keep -0."""
    start, end = row[TEXT_START], row[TEXT_END]
    length, is_integer = _json_number(body, start, end) if row[KIND] == PLAIN else (0, False)
    for offset in range(length):
        numbers[np.uint64(at + offset)] = body[np.uint64(start + offset)]
    if is_integer:
        numbers[at + length], numbers[at + length + 1] = _E, _ZERO
        length += 2
    if not length:
        truth = _boolean(body, start, end)
        numbers[at], length = _ONE if truth == 1 else _ZERO, 1
        if truth < 0 and row[KIND] == PLAIN:
            row[KIND] = OTHER_VALUE
    numbers[at + length] = _COMMA
    return at + length + 1


@inline
def _json_number(body: Bytes, start: int, end: int) -> tuple[int, bool]:
    """Its length without `i` or `u`, and whether it is an integer. The length is 0 unless JSON spells it the same.

    It is short and its exponent has two digits at most, so it is under `MAX_MAGNITUDE`.
    """
    first = start + (_byte(body, start) == _MINUS)
    at = _after_digits(body, first)
    digits, mark = at - first, _byte(body, at)
    if digits == 0 or (digits > 1 and _byte(body, first) == _ZERO) or end - start > NUMBER_BYTES - 3:
        return 0, False
    if at == end or (at + 1 == end and digits <= 19 and (mark == _I or (mark == _U and first == start))):
        return at - start, True
    if mark == _POINT and _is_digit(_byte(body, at + 1)):
        at = _after_digits(body, at + 1)
    if _byte(body, at) == _E or _byte(body, at) == _CAPITAL_E:
        exponent = at + 1 + (_byte(body, at + 1) == _PLUS or _byte(body, at + 1) == _MINUS)
        at = _after_digits(body, exponent)
        if not 1 <= at - exponent <= 2:
            return 0, False
    return (end - start if at == end else 0), False


@inline
def _boolean(body: Bytes, start: int, end: int) -> int:
    """1, 0, or -1 for any other text."""
    if end - start > len("false") or _byte(body, start) == 0:
        return -1
    word = 0
    for at in range(start, end):
        word = word << 8 | _byte(body, at)
    for place in range(len(_TRUE)):
        if word == _TRUE[place] or word == _FALSE[place]:
            return int(word == _TRUE[place])
    return -1


@inline
def _set_fault(row: Ints, kind: int, start: int, end: int) -> None:
    row[SERIES_START] = row[SERIES_END] = row[FIELD_START] = row[FIELD_END] = 0
    row[TEXT_START], row[TEXT_END], row[KIND] = start, end, kind


@inline
def _series_end(body: Bytes, at: int) -> int:
    while True:
        byte = _byte(body, at)
        if byte == _BACKSLASH:
            at += _byte(body, at + 1) == _SPACE
        elif byte <= _SPACE and byte in (_SPACE, _NEWLINE, _RETURN):
            return at
        at += 1


@inline
def _key_end(body: Bytes, at: int) -> int:
    while True:
        byte = _byte(body, at)
        if byte == _BACKSLASH:
            at += _is_separator(_byte(body, at + 1))
        elif _is_separator(byte) or byte == _NEWLINE:
            return at
        at += 1


@inline
def _value_end(body: Bytes, start: int) -> int:
    """`start` if there is no value, or a string is never closed."""
    at = start
    if _byte(body, start) == _QUOTE:
        at += 1
        while at < len(body) and _byte(body, at) != _QUOTE:
            at += 1 + (_byte(body, at) == _BACKSLASH)
        return at + 1 if at < len(body) else start
    while True:
        byte = _byte(body, at)
        if byte in (_COMMA, _SPACE, _NEWLINE, _RETURN, _QUOTE):
            return at
        at += 1


@inline
def _line_end(body: Bytes, at: int) -> int:
    while _byte(body, at) != _NEWLINE:
        at += 1
    return at


@inline
def _after_blanks(body: Bytes, at: int, returns_too: bool) -> int:
    while _byte(body, at) == _SPACE or _byte(body, at) == _TAB or (returns_too and _byte(body, at) == _RETURN):
        at += 1
    return at


@inline
def _after_spaces(body: Bytes, at: int) -> int:
    while _byte(body, at) == _SPACE:
        at += 1
    return at


@inline
def _after_digits(body: Bytes, at: int) -> int:
    while _is_digit(_byte(body, at)):
        at += 1
    return at


@inline
def _is_separator(byte: int) -> bool:
    return byte in (_EQUALS, _COMMA, _SPACE)


@inline
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _NINE


@inline
def _byte(body: Bytes, at: int) -> int:
    return np.int64(body[np.uint64(at)]) if at < len(body) else _NEWLINE  # type: ignore[return-value]
