"""CSV and its kin."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import TYPE_CHECKING

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells.date_formats import partial_date
from service.sources.formats.table.cells.numbers import FLAG
from service.sources.formats.table.cells.words import TYPED, CellType, has_number, kind_of
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.rows.text import Text
from service.sources.formats.table.source import EXPORTED, Row, Source, ambiguous

if TYPE_CHECKING:
    from _csv import Reader

_NONE = "\x1f"
_NAMED = {"tab": "\t", "\\t": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": _NONE}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n?', re.IGNORECASE)
_SAMPLE_LINES = 200
_END = "\0"  # no text has it


def delimited(text: Text, options: TableOptions) -> Source:
    skipped = options.skip_lines
    sample = [line[:20_000] for line in islice(text.lines(), skipped, skipped + _SAMPLE_LINES)]
    if declared := _DECLARED.fullmatch(sample[0]) if sample else None:
        skipped, sample = skipped + 1, sample[1:]
    given = options.separator or (declared and declared[1])
    separator = _checked(given) if given else _sniff([line for line in sample if line.strip()], options)
    padded = separator == " " or any(f'{separator} "' in line for line in sample)

    def rows() -> Iterator[Row]:
        reader = _reader(chain(islice(text.lines(), skipped, None), [_END]), separator, padded)
        line = skipped + 1
        with suppress(csv.Error):
            for row in reader:
                if row and row[-1].endswith(_END):
                    if row == [_END]:
                        return
                    break
                # In a single column, a missing value is written as "" to tell it from an empty line.
                yield line, ["NaN"] if row == [""] and not padded and separator == _NONE else row
                line = skipped + reader.line_num + 1
        raise Problem("invalid_file", f"line {line}: a quote is never closed, or a cell is too long; correct the line")

    name = next((name for name, known in _NAMED.items() if known == separator), quoted(separator))
    layout = "one column" if separator == _NONE else f"{name}-separated"
    # Semicolons are what spreadsheets write where the comma is the decimal mark, but not only there.
    decimal = None if separator == ";" else "."
    return Source(rows, [f"Read as {layout} text in {text.encoding}."], None, decimal)


def _reader(lines: Iterable[str], separator: str, padded: bool = True) -> "Reader":
    if separator == " ":
        # Two no-break spaces together are padding, as in a line copied from a page, and no thousands mark.
        lines = (line.replace("\xa0", " ") if "\xa0\xa0" in line else line for line in lines)
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=padded)


def _checked(given: str) -> str:
    separator = _NAMED.get(given.lower(), given)
    if len(separator) != 1 or separator in '"\r\n\0':
        raise Problem("invalid_option", f"separator: {quoted(given)} is not one character, 'tab', 'space' or 'none'")
    return separator


def _split(line: str, separator: str) -> list[str]:
    return next(_reader([line.rstrip("\n")], separator), [])


def _sniff(lines: list[str], options: TableOptions) -> str:
    """The separator that leaves the least text which is neither a number nor a time."""
    if lines and lines[0].rstrip("\n").split(",") in (EXPORTED, ["", "0"]):  # ours, and that of a pandas Series
        return ","
    uncommented = [line for line in lines if not line.startswith(("#", "//"))] or lines
    body = [line for line in uncommented if re.search("[0-9]", line)][-40:] or uncommented
    present = [mark for mark in "\t;|," if any(mark in line for line in body)]
    tabbed = [line for line in body if line.count("\t") > 1 and _share(_split(line, "\t"), CellType.TEXT) < 0.5]
    marks = [*present, _NONE, *" " * (2 * len(tabbed) <= len(body))]  # parting words at spaces always leaves less text
    costs = {mark: sum(_cost(_split(line, mark)) for line in body) for mark in marks}
    best = min(costs, key=costs.__getitem__)
    data = [line for line in body if has_number(_split(line, best))]
    if not data and best == _NONE and present:  # `2025,Jan,1` would pass for one date, and leave no values
        best = min(present, key=costs.__getitem__)
        return best if any(has_number(_split(line, best)) for line in body) else _NONE
    if not data:
        return best if best != " " else _NONE
    if best == " " and all(len(_split(line, " ")) == 1 or kind_of(line) in TYPED for line in data):
        best = _NONE  # only a title or a header has spaces
    if best in (",", _NONE) and all(kind_of(_split(line, _NONE)[0]) is CellType.NUMBER for line in data):
        return _one_column_or_two(lines, data, options) or best
    if best != _NONE and 2 * sum(best in line or len(_split(line, best)) > 1 for line in data) < len(data):
        return best if best in lines[0] and best != " " else _NONE
    return best


def _share(cells: list[str], kind: CellType) -> float:
    return sum(kind_of(cell) is kind for cell in cells) / len(cells)


def _cost(cells: list[str]) -> int:
    """Text that holds another separator counts double, as it is likely to be cells that were not parted."""
    texts = [cell.strip() for cell in cells if kind_of(cell) is CellType.TEXT]
    if len(cells) > 1:  # `Jan-25,1` is a month and a value, though it would pass for one date
        texts = [text for text in texts if not partial_date(text) and not FLAG.search(text)]
    return sum((len(text) + 1) * (2 if re.search("[\t;|,]", text) else 1) for text in texts)


def _one_column_or_two(lines: list[str], data: list[str], options: TableOptions) -> str | None:
    """Each line of `data` is a number, but with a comma or a space in it may also be two."""
    for mark, name in ((",", ","), (" ", "space")):
        parted = [line for line in data if len(row := _split(line, mark)) > 1 and _share(row, CellType.NUMBER) == 1]
        if not parted:
            continue
        above = [line for line in lines[: lines.index(parted[0])] if not has_number(_split(line, mark))]
        heads = _split(above[-1].lstrip("# "), mark) if above else []
        two_heads = mark == "," and len(heads) > 1
        if two_heads and all(mark in line for line in data):
            return mark
        if len(heads) == 1 or (len(parted) < len(data) and not two_heads) or mark == options.decimal:
            return _NONE
        if all(len(_split(line, mark)[0]) >= 9 for line in data):  # Unix times
            return mark
        raise ambiguous(f"{quoted(parted[0].strip())} may be one number or two", "separator", [name, "none"])
    return None
