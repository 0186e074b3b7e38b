"""From the bytes that stand for a series in a body to its stream's name, for the series that are not plain."""

import threading
from collections import deque
from collections.abc import Callable, Sequence

import msgspec
import numpy as np

from detectors.arrays import Ints
from detectors.jit import inline, kernel
from service.core.name_lines import NameLines
from service.core.problems import Problem

_MAX_BYTES = 64 * 2**20
_BYTES_PER_ENTRY = 110
"""Besides the key's text and the name: the key's header, and places in the dictionary and the queue."""
_LONGEST_KEY = 2**15
_ADMIT_ONE_IN = 16
_BYTES_AT_ONCE = 2**24
_ARRAY, _BINARY, _HEADER_BYTES = 0xDD, 0xC6, 5
"""Of MessagePack, whose decoder is the quickest way from one buffer to many bytes objects."""
_KEYS = msgspec.msgpack.Decoder(list[bytes])


class SeriesCache(dict[bytes, str]):
    """Names by key, and "" for a key whose `name_of` raises a Problem. Threads may share it.

    When it is full, only some new keys replace the oldest. If all did, a sender that goes round more series than fit
    would never find one. As it is, the share that is found is about the share that fits.
    """

    def __init__(self, name_of: Callable[[bytes], str], max_bytes: int = _MAX_BYTES) -> None:
        self._name_of = name_of
        self._room = max_bytes
        self._by_age: deque[bytes] = deque()
        self._misses = 0
        self._lock = threading.Lock()

    def names(self, plain: tuple[np.ndarray, Ints], body: bytes, spans: Ints) -> Sequence[str]:
        """A name for each row of `spans`, given what a kernel of `plain_names` made of them.

        A row has the starts and ends in `body` of the pieces that make its key.
        """
        text, left = plain
        if not len(left):
            return NameLines.of(text)
        names = str(text.data, "ascii").split("\n")[:-1]
        for row, name in zip(left.tolist(), self._look_up(body, spans[left]), strict=True):
            names[row] = name
        return names

    def _look_up(self, body: bytes, spans: Ints) -> list[str]:
        packed = _packed_keys(np.frombuffer(body, np.uint8), spans)
        if not len(packed):
            half = len(spans) // 2
            return self._look_up(body, spans[:half]) + self._look_up(body, spans[half:])
        return list(map(self.__getitem__, _KEYS.decode(packed.data)))

    def __missing__(self, key: bytes) -> str:
        try:
            name = self._name_of(key)
        except Problem:
            name = ""
        self._misses += 1
        if (self._room > 0 or self._misses % _ADMIT_ONE_IN == 0) and len(key) <= _LONGEST_KEY:
            self._admit(key, name)
        return name

    def _admit(self, key: bytes, name: str) -> None:
        with self._lock:
            if key in self:
                return
            while self._room <= 0:
                oldest = self._by_age.popleft()
                self._room += _size(oldest, self.pop(oldest))
            self[key] = name
            self._by_age.append(key)
            self._room -= _size(key, name)


def _size(key: bytes, name: str) -> int:
    return _BYTES_PER_ENTRY + len(key) + (len(name) + 49 if name.isascii() else 4 * len(name) + 80)


@kernel
def _packed_keys(body: np.ndarray, spans: Ints) -> np.ndarray:
    """The rows' keys as MessagePack, or nothing if that is too much at once: many fields can share a long series."""
    size = _HEADER_BYTES * (1 + len(spans))
    for row in range(len(spans)):
        for column in range(0, spans.shape[1], 2):
            size += spans[row, column + 1] - spans[row, column]
    if size > _BYTES_AT_ONCE and len(spans) > 1:
        return np.empty(0, np.uint8)
    packed, at = np.empty(size, np.uint8), _HEADER_BYTES
    _write_header(packed, 0, _ARRAY, len(spans))
    for row in range(len(spans)):
        header, at = at, at + _HEADER_BYTES
        for column in range(0, spans.shape[1], 2):
            at = _copy(body, spans[row, column], spans[row, column + 1], packed, at)
        _write_header(packed, header, _BINARY, at - header - _HEADER_BYTES)
    return packed


@inline
def _write_header(packed: np.ndarray, at: int, kind: int, length: int) -> None:
    packed[at] = kind
    for place in range(1, _HEADER_BYTES):
        packed[at + place] = length >> (32 - 8 * place) & 0xFF


@inline
def _copy(source: np.ndarray, start: int, end: int, target: np.ndarray, at: int) -> int:
    for offset in range(end - start):  # an unsigned index is never counted from the end, so this is vectorised
        target[np.uint64(at + offset)] = source[np.uint64(start + offset)]
    return at + end - start
