"""A column of numbers: what all its cells show of how they are written."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from detectors.arrays import MAX_MAGNITUDE, Floats
from service.core.problems import Problem, quoted
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.codes import Extremes
from service.sources.formats.table.cells.numbers import TWO_WAYS, Missing, read_number
from service.sources.formats.table.source import AS_LINES, CHANGED, CellLocation, Cells, ambiguous

_BARE = {mark: re.compile(rf"[0-9eE+\-{mark} \n]*") for mark in ".,"}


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

    def __init__(self, title: str, missing: Missing, strict: bool) -> None:
        """If `strict`, text is a fault even in a stream that has nothing else."""
        self.title = title
        self.numbers = 0
        self.filled: set[str] = set()
        """The streams that have a number here."""
        self.worded: Counter[str] = Counter()
        """How many cells of each stream are text."""
        self.extremes = Extremes()
        self.counts_from: float | None = None
        """The first number, if the written cells go up by one from it."""
        self.whole = True
        self.blank = True
        """No cell has anything in it, not even a spelling of missing."""
        self._missing = missing
        self._strict = strict
        self._next: float | None = None
        self._mark = "."
        self.marks: dict[str, CellLocation] = {}
        """For each decimal mark, the first cell that cannot be read without it."""
        self.units: dict[str, CellLocation] = {}
        self._texts: dict[str, CellLocation] = {}
        self._huge: CellLocation | None = None
        self.two_ways: CellLocation | None = None
        """The first cell, like 1,234, whose value depends on the decimal mark."""
        self.commas = False

    @property
    def like_timestamps(self) -> bool:
        ends = self.extremes.counts.keys() - self.extremes.suspects().keys()
        return bool(ends) and all(words.is_timestamp(f"{end:.0f}") for end in ends)

    @property
    def texts(self) -> int:
        return sum(self.worded[label] for label in self._faulty())

    def _faulty(self) -> list[str]:
        """The streams whose text counts against the column. In a column of values, one of text alone does not."""
        headed = words.VALUE.fullmatch(key := words.key(self.title)) or key == "state"
        lenient = self.filled and not self._strict and (headed or self.numbers >= self.worded.total())
        return [label for label in self.worded if label in self.filled or not lenient]

    def observe(self, cells: Cells, labels: Sequence[str]) -> None:
        written = "".join(cells.texts)
        self.commas = self.commas or "," in written
        self.blank = self.blank and not written.strip()
        for mark in ".,":
            values = _bare(cells.texts, mark, self._missing)
            if values is not None and not (np.abs(values) > MAX_MAGNITUDE).any():
                self._observe_bare(cells, values, mark)
                break
        else:
            values = self._observe_each(cells, labels)
        self.filled.update(compress(labels, (~np.isnan(values)).tolist()))
        self.numbers += int(np.count_nonzero(~np.isnan(values)))
        self.whole &= not (values > np.floor(values)).any()
        self.extremes.observe(values[np.isfinite(values) & ~np.isin(values, self._missing.numbers)])

    def _observe_each(self, cells: Cells, labels: Sequence[str]) -> Floats:
        self.counts_from, self._next = None, math.nan
        known: dict[str, float | None] = {}
        for label, line, text in zip(labels, cells.lines, cells.texts, strict=True):
            if text not in known:
                known[text] = math.nan if text in self._missing else self._observe_one(CellLocation(line, text))
            if known[text] is None:
                self.worded[label] += 1
                self._texts.setdefault(label, CellLocation(line, text))
        return np.array([known[text] for text in cells.texts], np.float64)

    def _observe_bare(self, cells: Cells, values: Floats, mark: str) -> None:
        if self._next is None:
            self.counts_from = self._next = float(values[0])
        if not np.array_equal(values, self._next + np.arange(len(values))):
            self.counts_from = None
        self._next += len(values)
        for line, text in () if mark in self.marks else zip(cells.lines, cells.texts, strict=True):
            if mark in text and text not in self._missing:
                if not TWO_WAYS.fullmatch(text):
                    self.marks[mark] = CellLocation(line, text)
                    return
                self.two_ways = self.two_ways or CellLocation(line, text)

    def _observe_one(self, place: CellLocation) -> float | None:
        """None for text."""
        if not (number := read_number(place.text)):
            return None
        (mark, value), *others = number.values.items()
        if not others:
            self.marks.setdefault(mark, place)
        elif others[0][1] != value:
            self.two_ways = self.two_ways or place
        if number.unit:
            self.units.setdefault(number.unit, place)
        if max(map(abs, number.values.values())) > MAX_MAGNITUDE and value not in self._missing.numbers:
            self._huge = self._huge or place
        return value

    def resolve(self, given: str | None, usual: str | None) -> str:
        """Choose the decimal mark: the one `given`, or that the cells show, or the `usual` one. Raises any fault."""
        within = f"in column {quoted(self.title)}"
        if faulty := self._faulty():
            place = min(map(self._texts.__getitem__, faulty))
            cure = "correct it, set missing to it if it means no reading, or set column to the others"
            cure = AS_LINES if place.text.startswith(("[{", "[[", "{'")) else cure
            raise Problem("invalid_value", f"{place} {within} is not a number; {cure}")
        if self._huge:
            cause = f"{self._huge} {within} is over 1e150 in size"
            raise Problem("invalid_value", f"{cause}; correct it or set missing to it")
        for what, places in (("unit", self.units), ("decimal mark", self.marks)):
            if len(places) > 1:
                first, second, *_ = sorted(places.values())
                raise Problem("invalid_value", f"{second} {within} has another {what} than {first}; write all alike")
        shown = next(iter(self.marks), None)
        if given and shown and given != shown:
            raise Problem("invalid_value", f"{self.marks[shown]} {within} is not a number if decimal is {given!r}")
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
        return np.where(np.isin(values, self._missing.numbers), math.nan, values)

    def _read_one(self, text: str) -> float:
        if text in self._missing:
            return math.nan
        if (number := read_number(text)) and self._mark in number.values:
            return number.values[self._mark]
        if self.worded:  # in a stream that is left out
            return math.nan
        raise Problem("invalid_file", CHANGED)
