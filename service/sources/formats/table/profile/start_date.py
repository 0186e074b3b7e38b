"""Times that lack their date or their year, completed from the date of the first row."""

import re
from bisect import bisect_right
from datetime import date, timedelta

from service.core.problems import Problem
from service.sources.formats.table.cells.date_formats import ZEROS, date_and_clock, partial_date
from service.sources.formats.table.cells.dates import DAY, read_dates
from service.sources.formats.table.cells.words import CellType, kind_of
from service.sources.formats.table.source import CellLocation, Cells, ambiguous


class StartDate:
    """The rows must rise in time. Where they fall by over half a day or half a year, the next one has begun."""

    def __init__(self, start: date, order: str | None) -> None:
        self._start, self._order = start, order
        self._day_first: bool | None = None
        self._turns: list[int] = []
        """The lines at which a new day or year begins."""
        self._last_line, self._last_phase = 0, 0.0

    def completed(self, cells: Cells) -> Cells:
        return Cells(cells.lines, [self._complete(cells.at(at)) for at in range(len(cells.texts))])

    def _complete(self, cell: CellLocation) -> str:
        if kind_of(cell.text) is CellType.CLOCK:
            text = f"1970-01-01 {cell.text}"
            micros = int(read_dates([text], text.translate(ZEROS), "ymd", True).micros[0])
            days = min(self._turns_until(cell, micros / DAY), (date.max - self._start).days)
            return f"{self._start + timedelta(days)} {cell.text}"
        written, clock = date_and_clock(cell.text)
        if not (partial := partial_date(written)):
            return cell.text
        numbers = list(map(int, re.findall("[0-9]+", written)))
        if self._day_first is None:
            self._day_first = self._order_of_first(cell, [*numbers, partial.month] if partial.month else numbers)
        day, month = (numbers[0], partial.month) if partial.month else numbers[:: 1 if self._day_first else -1]
        year = self._start.year + self._turns_until(cell, (month * 31 + day) / 372)
        return f"{year}-{month:02}-{day:02} {clock}".rstrip()

    def _order_of_first(self, cell: CellLocation, numbers: list[int]) -> bool:
        if sorted(numbers) != sorted((self._start.day, self._start.month)):
            raise Problem("invalid_option", f"start_date: {self._start} is not the date of the first row, {cell}")
        if numbers[0] == numbers[1] and not any(map(str.isalpha, date_and_clock(cell.text)[0])):
            if not self._order:
                raise ambiguous(f"{cell} may have the day first or the month first", "date_order", ["dmy", "mdy"])
            return self._order == "dmy"
        return numbers[0] == self._start.day

    def _turns_until(self, cell: CellLocation, phase: float) -> int:
        """`phase` is how far through its day or year the time is."""
        if cell.line > self._last_line:
            if self._last_phase - phase > 0.5:
                self._turns.append(cell.line)
            elif phase < self._last_phase:
                cause = "is before the row above it, so start_date cannot tell its date; write the times in full"
                raise Problem("invalid_time", f"{cell} {cause}")
            self._last_line, self._last_phase = cell.line, phase
        return bisect_right(self._turns, cell.line)
