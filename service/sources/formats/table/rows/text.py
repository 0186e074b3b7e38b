"""Bytes to lines, in whatever encoding and with whatever line ends."""

import codecs
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import BinaryIO

from service.core.problems import Problem, quoted
from service.sources.formats.table.rows.encodings import likely_encodings

_READ_BYTES = 1 << 18
LONGEST_LINE = 1 << 26
_MARKS = {"\ufeff".encode(name): name for name in ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be")}
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"}
_SAMPLE_BYTES = 10_000


class Text:
    """A file's lines. One that is not Unicode is read in the first of `guesses`, until that is found to matter."""

    def __init__(self, file: BinaryIO, encoding: str | None, typed: Sequence[str]) -> None:
        """`typed` is names that the user expects the file to have."""
        self._file = file
        file.seek(0)
        header = file.read(4096)
        given = encoding and _known(encoding)
        marked = next((name for mark, name in _MARKS.items() if header.startswith(mark)), None)
        if given in (None, "", "utf-16", "utf-32"):
            given = _wide_encoding(header) or (given and given + "-le")
        known = marked or given or self._utf8()
        self.guesses = [] if known else likely_encodings(self._foreign_lines(), typed)
        self.encoding = known or self.guesses[0]

    def lines(self) -> Iterator[str]:
        return chain.from_iterable(map(io.StringIO, self._chunks()))

    def _bytes(self) -> Iterator[bytes]:
        """Ends with an empty one. It keeps its own place, so that several readings can go on at once."""
        offset, data = 0, b"?"
        while data:
            self._file.seek(offset)
            data = self._file.read(_READ_BYTES)
            offset += len(data)
            yield data

    def _utf8(self) -> str | None:
        decoder = codecs.getincrementaldecoder("utf-8")()
        with suppress(UnicodeError):
            for data in self._bytes():
                decoder.decode(data, not data)
            return "utf-8"
        return None

    def _foreign_lines(self) -> bytes:
        """The first that are not ASCII."""
        sample = b""
        for data in self._bytes():
            lines = [] if data.isascii() else data.splitlines()
            for line in lines if len(data) < _READ_BYTES else lines[:-1]:
                if not line.isascii() and len(sample := sample + line + b"\n") > _SAMPLE_BYTES:
                    return sample
        return sample

    def _chunks(self) -> Iterator[str]:
        """Runs of whole lines."""
        decoder = codecs.getincrementaldecoder(self.encoding)("surrogateescape" if self.guesses else "strict")
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        line, size = 1, 0
        begun: list[str] = []
        for data in self._bytes():
            try:
                text = newlines.decode(decoder.decode(data, not data), not data).replace("\ufeff", "")
            except UnicodeError as error:
                line += data[: getattr(error, "start", 0)].count(b"\n")
                detail = f"line {line}: the text is not {self.encoding}; set encoding to the file's own"
                raise Problem("invalid_file", detail) from None
            if "\0" in text:
                raise Problem("invalid_file", "the file is not text: save it as CSV, or set encoding")
            whole, end, rest = text.rpartition("\n")
            if end:
                yield "".join(begun) + whole + end
                line, size, begun = line + whole.count("\n") + 1, 0, []
            begun.append(rest)
            if (size := size + len(rest)) > LONGEST_LINE:
                raise Problem("invalid_file", f"line {line} has over {LONGEST_LINE} characters: write one point a line")
        yield "".join(begun).rstrip("\x1a")  # the end-of-file mark of DOS


def _known(encoding: str) -> str:
    with suppress(LookupError, ValueError):
        "a".encode(encoding)
        if (name := codecs.lookup(encoding).name) not in _NOT_FOR_FILES:
            return name
    raise Problem("invalid_option", f"encoding: {quoted(encoding)} is no text encoding; use one like utf-8 or cp1252")


def _wide_encoding(header: bytes) -> str | None:
    """Digits and separators in UTF-16 and UTF-32 have zero bytes, whose places tell the byte order."""
    zeros = [header[start::4].count(0) for start in range(4)]
    if sum(zeros) * 8 <= len(header):
        return None
    if zeros[1] > len(header) / 8 < zeros[2]:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"
