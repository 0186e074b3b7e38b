"""A file as named series."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from detectors.arrays import Floats, Ints
from service.formats.table.options import TableOptions
from service.problems import Problem
from service.times import TimeReader, zone_named

Block = dict[str, tuple[Ints | None, Floats]]


@dataclass(frozen=True)
class Table:
    series: list[str]
    rows: int
    timed: bool
    notes: list[str]
    _whole: Block

    def blocks(self, rows: int = 50_000) -> Iterator[Block]:
        """The times (microseconds) and values (NaN for missing) of each series, in file order, `rows` at a time."""
        for start in range(0, self.rows, rows):
            part = slice(start, start + rows)
            yield {name: (None if t is None else t[part], v[part]) for name, (t, v) in self._whole.items()}


def read_table(file: BinaryIO, options: TableOptions) -> Table:
    """Read a plain CSV with a header, whose first column may be times."""
    try:
        header, *rows = filter(None, csv.reader(io.StringIO(file.read().decode("utf-8-sig"))))
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        times = None
        if header[0].lower() in ("time", "date", "timestamp"):
            times = TimeReader(options.precision, zone_named(options.tz)).many(columns.pop(header[0]), "row {}".format)
        whole: Block = {
            name: (times, np.array([float(cell or "nan") for cell in columns[name]]))
            for name in options.column or columns
        }
    except (ValueError, KeyError, csv.Error) as error:
        raise Problem("malformed_body", f"the file is not a plain CSV: {error}") from None
    return Table(list(whole), len(rows), times is not None, [], whole)
