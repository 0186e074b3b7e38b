"""A sheet of an xlsx workbook."""

from collections.abc import Iterator
from datetime import date, time
from functools import partial
from itertools import islice
from typing import Any, BinaryIO

import openpyxl

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells.numbers import unmistakable
from service.sources.formats.table.cells.words import has_number
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.source import Row, Source, ambiguous, as_problem, listed

_as_problem = partial(as_problem, "the file is no xlsx workbook", "save it as CSV")


def workbook(file: BinaryIO, options: TableOptions) -> Source:
    with _as_problem():
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    sheet = _choose({sheet.title: sheet for sheet in book.worksheets}, options.sheet)
    return Source(lambda: _rows(sheet, options.skip_lines), [f"Read sheet {quoted(sheet.title)} of the workbook."])


def _choose(sheets: dict[str, Any], given: str | None) -> Any:
    if given is not None:
        known = {str(number): sheet for number, sheet in enumerate(sheets.values(), 1)}
        known |= {name.casefold(): sheet for name, sheet in sheets.items()}
        if given.casefold() not in known:
            raise Problem("invalid_option", f"sheet: there is no {quoted(given)}; use {listed(list(sheets), 'or')}")
        return known[given.casefold()]
    visible = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    filled = [name for name in visible if any(has_number(row) for _, row in islice(_rows(sheets[name], 0), 300))]
    if len(filled) > 1:
        raise ambiguous("several sheets have numbers", "sheet", filled)
    if not filled:
        raise Problem("invalid_file", "no sheet has numbers; if they are formulas, open the workbook and save it")
    return sheets[filled[0]]


def _rows(sheet: Any, skipped: int) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write wrong ones
    rows = islice(enumerate(sheet.iter_rows(values_only=True), 1), skipped, None)
    while True:
        with _as_problem():
            some = list(islice(rows, 300))
        if not some:
            return
        yield from ((line, list(map(_text, row))) for line, row in some)


def _text(cell: object) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat().removesuffix("T00:00:00")
    return unmistakable(repr(cell)) if isinstance(cell, float) else "" if cell is None else str(cell)
