"""Bytes to lines, in whatever encoding and with whatever line ends."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import BinaryIO

from service.core.problems import Problem, quoted
from service.sources.formats.table.source import ambiguous

_READ_BYTES = 1 << 18
LONGEST_LINE = 1 << 26
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"}
_WESTERN = "cp1252"
_WINDOWS_PAGES = (_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
_OTHER_PAGES = ("utf-8", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950", "cp850", "mac-roman")
_FOREIGN_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*")
_SIGNS = re.compile("[°µ²³€£§±\u2013\u2014\u2018\u2019\u201c\u201d\xa0]")


class Text:
    """A file's lines. Bytes that are no Unicode are read as Western, until `check_code_page` finds that it matters."""

    def __init__(self, file: BinaryIO, encoding: str | None) -> None:
        self._file = file
        file.seek(0)
        header = file.read(4096)
        given = encoding and _known(encoding)
        marked = next((name for mark, name in _MARKS.items() if header.startswith(mark)), None)
        if given in (None, "", "utf-16", "utf-32"):
            given = _wide_encoding(header) or (given and given + "-le")
        known = marked or given or self._utf8()
        self.encoding = known or _WESTERN
        self.code_page_unknown = not known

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

    def _chunks(self) -> Iterator[str]:
        """Runs of whole lines."""
        decoder = codecs.getincrementaldecoder(self.encoding)("surrogateescape" if self.code_page_unknown else "strict")
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        line, size = 1, 0
        begun: list[str] = []
        for data in self._bytes():
            try:
                text = newlines.decode(decoder.decode(data, not data), not data).replace("\ufeff", "")
            except UnicodeError as error:
                line += data[: getattr(error, "start", 0)].count(b"\n")
                raise Problem(
                    "invalid_file", f"line {line}: the text is not {self.encoding}; set encoding to the file's own"
                ) from None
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


def check_code_page(names: Iterable[str]) -> None:
    """Ask for the encoding unless each name is a likely one, and the same in all Windows pages where it is likely."""
    for name in names:
        if name.isascii():
            continue
        raw, readings = name.encode(_WESTERN, "surrogateescape"), {}
        for page in _WINDOWS_PAGES + _OTHER_PAGES:
            with suppress(UnicodeError):
                readings[page] = raw.decode(page)
        likely = [page for page in _WINDOWS_PAGES if page in readings and _likely(readings[page])]
        if _WESTERN in likely and all(readings[page] == name for page in likely):
            continue
        pages: dict[str, str] = {}
        for page in [*likely, *readings]:
            pages.setdefault(readings[page], page)
        shown = ", ".join(f"{quoted(reading)} in {page}" for reading, page in list(pages.items())[:3])
        raise ambiguous(f"the file does not say its encoding, and a name is {shown}", "encoding", pages.values())


def _likely(name: str) -> bool:
    """Words keep to one script and have no capital inside, and Latin ones have some letter without an accent."""
    for word in _FOREIGN_WORD.findall(_SIGNS.sub(" ", name)):
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
        if not word.isalpha() or len(scripts) > 1 or not (word.isupper() or word[1:] == word[1:].lower()):
            return False
        if scripts == {"LATIN"} and len(word) > 1 and not any(map(str.isascii, word)):
            return False
    return True
