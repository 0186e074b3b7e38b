"""A compiled walk over a protobuf WriteRequest: where each series' labels stand, and its samples.

It knows the encoding that senders use, and gives up on the rest, such as groups, padded lengths and damage.
"""

import numpy as np

from detectors.arrays import Ints
from detectors.jit import inline, kernel

_VARINT, _FIXED_64, _DELIMITED, _FIXED_32 = 0, 1, 2, 5
_SERIES = _LABEL = 1 << 3 | _DELIMITED
_SAMPLE = 2 << 3 | _DELIMITED
_VALUE, _TIMESTAMP = 1 << 3 | _FIXED_64, 2 << 3 | _VARINT
_GAVE_UP = -1


@kernel
def scan_samples(body: np.ndarray, spans: Ints, sizes: Ints, milliseconds: Ints, value_bits: Ints) -> tuple[int, int]:
    """Fill the arrays as far as they go, and give the counts of series and of samples, which are -1 if it gave up."""
    at = series = samples = 0
    while at < len(body):
        tag, inner, at = _field(body, at, len(body))
        if tag == _GAVE_UP:
            return _GAVE_UP, _GAVE_UP
        if tag != _SERIES:
            continue
        labels_start = labels_end = inner
        first = samples
        while inner < at:
            follows_labels = inner == labels_end
            tag, start, inner = _field(body, inner, at)
            if tag == _LABEL and follows_labels:
                labels_end = inner
            elif tag == _SAMPLE and _read_sample(body, start, inner, milliseconds, value_bits, samples):
                samples += 1
            elif tag in (_GAVE_UP, _LABEL, _SAMPLE):
                return _GAVE_UP, _GAVE_UP
        if series < len(sizes):
            spans[series, 0], spans[series, 1], sizes[series] = labels_start, labels_end, samples - first
        series += 1
    return series, samples


@inline
def _read_sample(body: np.ndarray, at: int, end: int, milliseconds: Ints, value_bits: Ints, place: int) -> bool:
    timestamp = bits = 0
    while at < end:
        tag, start, at = _field(body, at, end)
        if tag == _GAVE_UP:
            return False
        if tag == _TIMESTAMP:
            timestamp = _varint(body, start, at)[0]
        elif tag == _VALUE:
            bits = 0
            for offset in range(8):
                bits |= _byte(body, start + offset) << 8 * offset
    if place < len(milliseconds):
        milliseconds[place], value_bits[place] = timestamp, bits
    return True


@inline
def _field(body: np.ndarray, at: int, limit: int) -> tuple[int, int, int]:
    """The tag of the field at `at`, and the start and end of its content, which lies before `limit`."""
    tag, start = _byte(body, at), at + 1
    wire_type, end = tag & 7, limit + 1
    if wire_type == _DELIMITED:
        length, start = _varint(body, start, min(limit, start + 4))
        end = start + length if start >= 0 else end
    elif wire_type == _VARINT:
        end = _varint(body, start, limit)[1]
    elif wire_type == _FIXED_64:
        end = start + 8
    elif wire_type == _FIXED_32:
        end = start + 4
    return (tag if 8 <= tag < 128 and 0 <= end <= limit else _GAVE_UP), start, end


@inline
def _varint(body: np.ndarray, start: int, limit: int) -> tuple[int, int]:
    """The number and its end, which is -1 if it does not end before `limit` or within 64 bits."""
    number = 0
    for offset in range(min(10, limit - start)):
        byte = _byte(body, start + offset)
        number |= (byte & 127) << 7 * offset
        if byte < (128 if offset < 9 else 2):
            return number, start + offset + 1
    return 0, _GAVE_UP


@inline
def _byte(body: np.ndarray, at: int) -> int:
    return np.int64(body[np.uint64(at)])  # type: ignore[return-value]
