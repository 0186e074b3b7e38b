"""The encoding of a file that is not Unicode, and so does not say which it has."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress

from service.core.problems import quoted
from service.sources.formats.table.cells.words import folded
from service.sources.formats.table.source import ambiguous

WESTERN = "cp1252"
_WINDOWS_PAGES = (WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
_OTHER_PAGES = ("cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5", "euc_jp", "koi8-r", "cp866")
_PAGES = (*_WINDOWS_PAGES, *_OTHER_PAGES, "cp850", "mac-roman", "utf-8")
_SUBSETS = {"big5hkscs": "big5", "euc_jis_2004": "euc_jp"}
"""Of the encodings that chardet names, the parts that people know."""
_FOREIGN_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*")
_DATE_OR_DEGREES = re.compile(r"[0-9][年년] ?[0-9]{1,2}[月월]|[0-9] ?(℃|°[CF])")
_SIGN = re.compile("[°ºµ²³€£§±\u2013\u2014\u2018\u2019\u201c\u201d\xa0]")


def likely_encodings(sample: bytes, typed: Sequence[str]) -> list[str]:
    """Those that can read these lines, the likeliest first: any that show a `typed` name, a date or degrees.

    chardet tells scripts apart well, but takes a few Western accents for Chinese, so it is not asked about those.
    """
    readings = _readings(sample, _PAGES)
    pages = list(readings)
    if WESTERN not in readings or not _is_spelled_well(readings[WESTERN]):
        import chardet  # slow to import, and seldom needed

        among = {*_PAGES, *_SUBSETS} - set(_SUBSETS.values())
        found = chardet.detect_all(sample, ignore_threshold=True, include_encodings=among, compat_names=False)
        ranked = [codecs.lookup(each["encoding"] or WESTERN).name for each in found]
        pages = [page for page in dict.fromkeys([*map(_SUBSETS.get, ranked, ranked), *pages]) if page in readings]
    names = [folded(name) for name in typed if not name.isascii()]

    def signs(page: str) -> int:
        text = folded(readings[page]) if names else ""
        return sum(name in text for name in names) + bool(_DATE_OR_DEGREES.search(readings[page]))

    return sorted(pages, key=signs, reverse=True) or [WESTERN]


def check_names(names: Iterable[str], encodings: list[str]) -> None:
    """Ask for the encoding, unless each name is Western and the same in all Windows pages where it is well spelled.

    The names were read in the first of `encodings`.
    """
    for name in names:
        if name.isascii():
            continue
        readings = _readings(name.encode(encodings[0], "surrogateescape"), encodings)
        likely = [page for page in _WINDOWS_PAGES if page in readings and _is_spelled_well(readings[page])]
        if WESTERN in likely and all(readings[page] == name for page in likely):
            continue
        pages: dict[str, str] = {}
        for page in [*list(readings)[:1], *likely, *readings]:
            pages.setdefault(readings[page], page)
        shown = ", ".join(f"{quoted(reading)} in {page}" for reading, page in list(pages.items())[:3])
        raise ambiguous(f"the file does not say its encoding, and a name is {shown}", "encoding", pages.values())


def _readings(raw: bytes, pages: Iterable[str]) -> dict[str, str]:
    readings = {}
    for page in pages:
        with suppress(UnicodeError):
            readings[page] = raw.decode(page)
    return readings


def _is_spelled_well(text: str) -> bool:
    """Words keep to one script and have no capital inside, and Latin ones have some letter without an accent."""
    for word in _FOREIGN_WORD.findall(_SIGN.sub(" ", text)):
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
        if not word.isalpha() or len(scripts) > 1 or not (word.isupper() or word[1:] == word[1:].lower()):
            return False
        if scripts == {"LATIN"} and len(word) > 1 and not any(map(str.isascii, word)):
            return False
    return True
