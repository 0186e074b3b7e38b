"""Numbers as people write them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from detectors.arrays import MAX_MAGNITUDE, Floats
from service.core.problems import Problem, quoted
from service.sources.formats.table.source import CellLocation, Cells, ambiguous

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "-nan",
        "nat",
        "<na>",
        "null",
        "(null)",
        "none",
        "nil",
        "missing",
        "no data",
        "\\n",
    }
    | {"-", "--", "---", "\u2013", "\u2014", "?", ".", "..", "...", "undefined", "unavailable", "unknown"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
)
UNIT = (
    r"[$€£¥₹%‰]|[A-Z]{1,2}\$|USD|EUR|GBP|CHF|JPY|°[CF]?|[µmn]?s|[kMG]i?B|[kM]?Wh?|m?[VA](?<= .)|[hk]?Pa|m?bar|kg|rpm|Hz"
)

_LONGEST = 400
_DRESSED = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>[$€£¥₹]|[A-Z]{{1,2}}\$|(?:USD|EUR|GBP|CHF|JPY) )? ?(?P<inner>[+-]?)"
    rf"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<power>[eE][+-]?[0-9]+)?(?P<last>-?) ?(?P<after>{UNIT})?"
)
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_LOOKALIKES = str.maketrans("\u2212\u2013\xa0\u202f\u2009\u2019", "--   '")
_LOOKALIKES |= {ord(letter) + 0xFEE0: ord(letter) for letter in "0123456789+-.,%"}  # their full-width forms
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])(?:[0-9]{{3}}\1|[0-9]{{2}},)*[0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_BARE = {mark: re.compile(rf"[0-9eE+\-{mark} \n]*") for mark in ".,"}
_TWO_WAYS = re.compile(r" *[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}(?:[eE][+-]?[0-9]+)? *")


class Number(NamedTuple):
    """A cell's value with each decimal mark that it allows, and its unit."""

    values: dict[str, float]
    unit: str = ""


def read_number(text: str) -> Number | None:
    text = text.strip().translate(_LOOKALIKES).removeprefix("'")
    if len(text) > _LONGEST:
        return None
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if not (match := _DRESSED.fullmatch(text)):
        return Number(dict.fromkeys(".,", math.inf)) if _INFINITE.fullmatch(text) else None
    sign, values = match["sign"] + match["inner"] + match["last"], {}
    for mark, pattern in _DIGITS.items():
        if digits := pattern.fullmatch(match["digits"]):
            bare = digits[0].replace(digits[1], "") if digits[1] else digits[0]
            with suppress(ValueError):
                values[mark] = float(sign + bare.replace(",", ".") + (match["power"] or ""))
    return Number(values, (match["before"] or match["after"] or "").strip()) if values else None


def unmistakable(number: str) -> str:
    """A number from a format that has numbers of its own, written so that its point cannot pass for thousands."""
    return re.sub(r"\.[0-9]+", r"\g<0>0", number) if _TWO_WAYS.fullmatch(number) else number


def ungrouped(text: str) -> str:
    """A number without its thousands marks, if it has just one reading. Any other text as it is."""
    number = read_number(text)
    if not number or number.unit or len(set(number.values.values())) > 1:
        return text
    return re.sub(f"[^-+0-9eE{next(iter(number.values))}]", "", text.translate(_LOOKALIKES)) or text


class Missing:
    """The spellings of a missing value. One that is a number also stands for that number spelled otherwise."""

    def __init__(self, further: Sequence[str] = ()) -> None:
        self._texts = MISSING | {text.strip().lower() for text in further}
        numbers = filter(None, map(read_number, further))
        self.numbers = [next(iter(number.values.values())) for number in numbers]

    def __contains__(self, text: str) -> bool:
        return text.strip().lower() in self._texts


def _bare(texts: Sequence[str], mark: str, missing: Missing) -> Floats | None:
    """The values, if each cell is missing or has just digits, a sign and this mark. Most files have no others."""
    if not _BARE[mark].fullmatch("\n".join(texts)):
        texts = ["" if text in missing else text for text in texts]
        if not _BARE[mark].fullmatch("\n".join(texts)):
            return None
    try:
        return np.array([float(text.replace(mark, ".")) if text else math.nan for text in texts])
    except ValueError:
        return None


class NumberColumn:
    """Learns from all of a column's cells whether and how they are numbers, and then reads them."""

    def __init__(self, title: str, missing: Missing) -> None:
        self.title = title
        self.numbers = self.texts = 0
        self.counts_rows = True
        """The written cells go up by one from 0 or 1."""
        self.whole = True
        self.blank = True
        """No cell has anything in it, not even a spelling of missing."""
        self._missing = missing
        self._next: float | None = None
        self._mark = "."
        self._needs: dict[str, CellLocation] = {}
        self._units: dict[str, CellLocation] = {}
        self._text: CellLocation | None = None
        self._huge: CellLocation | None = None
        self.two_ways: CellLocation | None = None
        """The first cell, like 1,234, whose value depends on the decimal mark."""
        self.commas = False

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot be read without."""
        return set(self._needs)

    def observe(self, cells: Cells) -> None:
        written = "".join(cells.texts)
        self.commas = self.commas or "," in written
        self.blank = self.blank and not written.strip()
        for mark in ".,":
            values = _bare(cells.texts, mark, self._missing)
            if values is not None and not (np.abs(values) > MAX_MAGNITUDE).any():
                return self._observe_bare(cells, values, mark)
        self.counts_rows = False
        kinds = {text: self._observe_one(text, line) for text, line in _first_lines(cells).items()}
        found = [kinds[text] for text in cells.texts]
        self.numbers += found.count("number")
        self.texts += found.count("text")
        return None

    def _observe_bare(self, cells: Cells, values: Floats, mark: str) -> None:
        self.numbers += int(np.count_nonzero(~np.isnan(values)))
        self.whole &= not (values % 1 > 0).any()
        start = float(values[0] == 1) if self._next is None else self._next
        self.counts_rows &= np.array_equal(values, start + np.arange(len(values)))
        self._next = start + len(values)
        if mark in self._needs:
            return
        for line, text in zip(*cells, strict=True):
            if mark in text and text not in self._missing:
                if not _TWO_WAYS.fullmatch(text):
                    self._needs[mark] = CellLocation(line, text)
                    return
                self.two_ways = self.two_ways or CellLocation(line, text)

    def _observe_one(self, text: str, line: int) -> str:
        if text in self._missing:
            return "missing"
        place = CellLocation(line, text)
        if not (number := read_number(text)):
            self._text = self._text or place
            return "text"
        (mark, value), *others = number.values.items()
        if not others:
            self._needs.setdefault(mark, place)
        elif others[0][1] != value:
            self.two_ways = self.two_ways or place
        if number.unit:
            self._units.setdefault(number.unit, place)
        if max(map(abs, number.values.values())) > MAX_MAGNITUDE and value not in self._missing.numbers:
            self._huge = self._huge or place
        self.whole &= value.is_integer()
        return "number"

    def resolve(self, given: str | None, usual: str | None) -> str:
        """Choose the decimal mark: the one `given`, or that the cells show, or the `usual` one. Raises any fault."""
        within = f"in column {quoted(self.title)}"
        if self._text:
            cure = "correct it, set missing to it, or set column to the others"
            raise Problem("invalid_value", f"{self._text} {within} is not a number; {cure}")
        if self._huge:
            raise Problem(
                "invalid_value", f"{self._huge} {within} is over 1e150 in size; correct it or set missing to it"
            )
        for what, places in (("unit", self._units), ("decimal mark", self._needs)):
            if len(places) > 1:
                first, second, *_ = sorted(places.values())
                raise Problem("invalid_value", f"{second} {within} has another {what} than {first}; write all alike")
        shown = next(iter(self._needs), None)
        if given and shown and given != shown:
            raise Problem("invalid_value", f"{self._needs[shown]} {within} is not a number if decimal is {given!r}")
        mark = given or shown or usual
        if self.two_ways and not mark:
            raise ambiguous(f"{self.two_ways} {within} may have a decimal mark or a thousands mark", "decimal", ".,")
        self._mark = mark or "."
        return self._mark

    def read(self, texts: Sequence[str]) -> Floats:
        values = _bare(texts, self._mark, self._missing)
        if values is None:
            known = {text: self._read_one(text) for text in set(texts)}
            values = np.array([known[text] for text in texts])
        if self._missing.numbers:
            values[np.isin(values, self._missing.numbers)] = math.nan
        return values

    def _read_one(self, text: str) -> float:
        if text in self._missing:
            return math.nan
        if (number := read_number(text)) and self._mark in number.values:
            return number.values[self._mark]
        raise Problem("invalid_file", "the file changed while it was read: try again when it is whole")


def _first_lines(cells: Cells) -> dict[str, int]:
    lines: dict[str, int] = {}
    for line, text in zip(*cells, strict=True):
        lines.setdefault(text, line)
    return lines
