"""What every format gives the reader, and how the reader speaks of a place in it."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from service.core.problems import Problem, quoted

MAX_COLUMNS = 16_384
MAX_CHOICES = 1000
EXPORTED = ["stream", "time", "value"]
"""The header of our own exports."""
AS_LINES = 'write the series as lines like {"time": "2026-01-31T08:00:00Z", "value": 1.5}'
CHANGED = "the file changed while it was read: try again when it is whole"

Row = tuple[int, list[str]]
"""A line's number, from 1, and its cells."""
SparseRow = tuple[int, list[str] | dict[int, str]]
"""The same for a row that may lack cells: its first ones, or some by their columns."""


@dataclass(frozen=True)
class ReaderConfig:
    """What the caller, rather than the user, knows or allows."""

    json: bool = False
    """The file is declared to be JSON Lines. As in a JSON body, a row may then lack a time, and has NO_TIME."""
    allow_compressed: bool = True
    """Take xlsx, Parquet and gzip, whose size says little of the work that they are."""
    names_matter: bool = True
    live: bool = False
    """The file is a piece of a pipe that goes on, and a question about one reading must not end it."""
    max_cells: int = sys.maxsize
    max_series: int = sys.maxsize

    def check_size(self, cells: int = 0, series: int = 0) -> None:
        for size, most, what in ((cells, self.max_cells, "cells"), (series, self.max_series, "series")):
            if size > most:
                raise Problem("too_large", f"the file has over {most} {what}: send it in smaller parts")


@dataclass(frozen=True)
class Source:
    rows: Callable[[], Iterator[Row]]
    """Starts again from the top at each call."""
    notes: list[str] = field(default_factory=list)
    records: Callable[[], Iterator[SparseRow]] | None = None
    """The rows of data, in a format that itself tells them from the header."""
    decimal: str | None = "."
    """The decimal mark that is usual in the format, if one is."""
    encodings: list[str] = field(default_factory=list)
    """If the file does not say its encoding: those that it may have. It is read in the first."""
    labels: frozenset[str] = frozenset()
    """The headers of columns that describe a series, in a format that itself tells those from readings."""
    titles: Sequence[list[str]] = ()
    """The lines above the table, if they are not among its rows."""

    @property
    def keyed(self) -> bool:
        """The first row is the header and all the others are data."""
        return self.records is not None


class CellLocation(NamedTuple):
    line: int
    text: str

    def __str__(self) -> str:
        return f"line {self.line}: {quoted(self.text)}"


class Cells(NamedTuple):
    """A chunk of one column."""

    lines: Sequence[int]
    texts: Sequence[str]
    zones: Sequence[str] = ()
    """Of times, where another column has each one's zone."""
    counts: Sequence[str] = ()
    """Of times, where another column has the seconds or the periods that have passed since each."""

    def at(self, position: int) -> CellLocation:
        return CellLocation(self.lines[position], self.texts[position])


def ambiguous(cause: str, option: str, choices: Iterable[str]) -> Problem:
    choices = [choice.encode(errors="backslashreplace").decode() for choice in choices]  # of an unknown code page
    detail = f"{cause}; set {option} to {listed(choices, 'or')}"
    return Problem("ambiguous_file", detail, option=option, choices=choices[:MAX_CHOICES])


@contextmanager
def as_problem(cause: str, cure: str) -> Iterator[None]:
    """Around a library that reads a binary format, whose layers each fail with errors of their own."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            yield
    except Exception as error:
        raise Problem("invalid_file", f"{cause} ({quoted(str(error))}): {cure}") from None


def listed(names: Sequence[str], word: str = "and", most: int = 8) -> str:
    shown = [quoted(name) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most} more")
    return f"{', '.join(shown[:-1])} {word} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def positions_of(texts: Sequence[str]) -> dict[str, list[int]]:
    if texts and texts.count(texts[0]) == len(texts):
        return {texts[0]: list(range(len(texts)))}
    positions = defaultdict(list)
    for position, text in enumerate(texts):
        positions[text].append(position)
    return positions


def check_width(width: int, line: int) -> None:
    if width > MAX_COLUMNS:
        raise Problem("invalid_file", f"line {line}: there are over {MAX_COLUMNS} columns; write one point a row")
