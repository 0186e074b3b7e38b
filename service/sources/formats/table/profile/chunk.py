"""Consecutive rows, by column. A cell that the file does not write takes neither time nor room."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from detectors.arrays import Floats
from service.sources.formats.table.source import Cells, SparseRow

MAX_CELLS = 400_000


class Chunk:
    """Takes rows until they have `MAX_CELLS` cells."""

    def __init__(self, rows: Iterable[SparseRow], width: int) -> None:
        self.lines: list[int] = []
        full: list[int] = []
        flat: list[str] = []  # because a list kept for each row would set off the garbage collector
        scattered: dict[int, dict[int, str]] = defaultdict(dict)
        size = 0
        for position, (line, row) in enumerate(rows):
            self.lines.append(line)
            if len(row) == width and isinstance(row, list):
                full.append(position)
                flat += row
            else:
                for column, text in enumerate(row) if isinstance(row, list) else row.items():
                    scattered[column][position] = text
            if (size := size + len(row)) >= MAX_CELLS:
                break
        self.written = {column: (full, flat[column::width]) for column in range(width if full else 0)}
        """For each column that has cells: the positions of their rows, and their texts."""
        for column, cells in scattered.items():
            cells.update(zip(*self.written.get(column, ((), ())), strict=True))
            positions = sorted(cells)
            self.written[column] = positions, [cells[position] for position in positions]

    def is_full(self, column: int) -> bool:
        return column in self.written and len(self.written[column][0]) == len(self.lines)

    def cells(self, column: int) -> Cells:
        """The written cells of a column that has some."""
        positions, texts = self.written[column]
        return Cells(self.lines if self.is_full(column) else [self.lines[at] for at in positions], texts)

    def numbers(self, column: int, read: Callable[[Sequence[str]], Floats]) -> Floats:
        values = np.full(len(self.lines), np.nan)
        positions, texts = self.written.get(column, ([], []))
        values[slice(None) if self.is_full(column) else positions] = read(texts)
        return values

    def column(self, column: int) -> Sequence[str]:
        """A text for each row, empty where none is written."""
        if self.is_full(column):
            return self.written[column][1]
        texts = [""] * len(self.lines)
        for position, text in zip(*self.written.get(column, ((), ())), strict=True):
            texts[position] = text
        return texts
