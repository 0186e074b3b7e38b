"""Stream names as lines of one buffer. Making a string of each would cost as much as its point's detection."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Ints
from detectors.jit import kernel

Bytes = NDArray[np.uint8]

_NEWLINE, _ONES = ord("\n"), 2**32 - 1
_CRC_TABLES = np.array(
    [[crc32(bytes([byte, *[0] * zeros]), _ONES) ^ _ONES for byte in range(256)] for zeros in range(4)]
)
"""The remainder of each byte with up to three bytes after it, so that four can be taken at a time."""


class NameLines(Sequence[str]):
    """Names in ASCII, none of them empty. A name ends with a line break, at its place in `ends`.

    `checksums` has each name's CRC-32. The strings are made only if someone asks for one.
    """

    def __init__(self, text: Bytes, ends: Ints, checksums: Ints) -> None:
        self.text, self.ends, self.checksums = text, ends, checksums

    @staticmethod
    def of(text: Bytes) -> "NameLines":
        ends = np.flatnonzero(text == _NEWLINE)
        return NameLines(text, ends, _checksums(text, ends))

    def take(self, places: Ints) -> "NameLines":
        return NameLines(*_taken(self.text, self.ends, places), self.checksums[places])

    def are_distinct(self) -> bool:
        ordered = np.sort(self.checksums.astype(np.uint32))
        return bool((ordered[1:] != ordered[:-1]).all()) or len(set(self)) == len(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return NameLines, (self.text, self.ends, self.checksums)

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, place: Any) -> Any:
        return self._strings[place]

    def __iter__(self) -> Iterator[str]:
        return iter(self._strings)

    @cached_property
    def _strings(self) -> list[str]:
        return str(self.text.data, "ascii").split("\n")[:-1]


def joined(parts: Sequence[Sequence[str]]) -> Sequence[str]:
    if len(parts) == 1:
        return parts[0]
    if len(texts := [part.text for part in parts if isinstance(part, NameLines)]) == len(parts):
        return NameLines.of(np.concatenate(texts))
    return [name for part in parts for name in part]


def none_empty(names: Sequence[str]) -> bool:
    return isinstance(names, NameLines) or all(names)


@kernel
def _checksums(text: Bytes, ends: Ints) -> Ints:
    checksums, at = np.empty(len(ends), np.int64), 0
    for place, end in enumerate(ends):
        remainder = _ONES
        while at + 4 <= end:
            word, remainder = remainder, 0
            for byte in range(4):
                remainder ^= _CRC_TABLES[3 - byte, (word >> 8 * byte ^ text[at + byte]) & 0xFF]
            at += 4
        for last in range(at, end):
            remainder = _CRC_TABLES[0, (remainder ^ text[last]) & 0xFF] ^ remainder >> 8
        checksums[place], at = remainder ^ _ONES, end + 1
    return checksums


@kernel
def _taken(text: Bytes, ends: Ints, places: Ints) -> tuple[Bytes, Ints]:
    taken, new_ends, at = np.empty_like(text), np.empty_like(places), 0
    for number, place in enumerate(places):
        start = ends[place - 1] + 1 if place else 0
        for offset in range(ends[place] + 1 - start):  # an unsigned index lets this be vectorised
            taken[np.uint64(at + offset)] = text[np.uint64(start + offset)]
        at += ends[place] + 1 - start
        new_ends[number] = at - 1
    return taken[:at], new_ends
