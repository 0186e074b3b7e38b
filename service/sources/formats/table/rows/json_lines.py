"""JSON Lines, and a whole JSON document."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import msgspec

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells.numbers import unmistakable
from service.sources.formats.table.rows.nested_json import records_in
from service.sources.formats.table.rows.text import LONGEST_LINE, Text
from service.sources.formats.table.source import ReaderConfig, Row, Source, SparseRow, check_width

_OPENING = re.compile(r'\s*(\[\s*)?\{\s*("|\}?\s*$)|\s*\[\s*(\[|$)|\s*\[([-+0-9.eE,\s]|null|NaN)+\]\s*$')
_DECODER = msgspec.json.Decoder(float_hook=unmistakable)  # numbers stay text, for the one reader of numbers
_RECORDS_A_CHECK = 256


def is_json(text: Text, skipped: int) -> bool:
    return any(_OPENING.match(line[:100_000]) for line in islice(text.lines(), skipped, skipped + 20))


def json_lines(text: Text, skipped: int, config: ReaderConfig) -> Source:
    """Each key is a column."""
    keys: dict[str, Any] = {}
    labels: set[str] = set()
    for count, (line, record) in enumerate(_records(text, skipped, labels)):
        if not count % _RECORDS_A_CHECK:
            config.check_size(count * len(keys))
        if not record.keys() <= keys.keys():
            keys |= dict.fromkeys(record)
            check_width(len(keys), line)

    if not keys:
        raise Problem("invalid_file", "the file is empty")
    labels.update(key for key in keys if key.startswith("tags."))
    columns = {key: column for column, key in enumerate(keys)}

    def cells(record: dict[str, Any]) -> list[str]:
        return [cell if type(cell) is str else _text(cell) for cell in map(record.get, keys)]

    def rows() -> Iterator[Row]:
        return chain([(0, list(keys))], ((line, cells(record)) for line, record in _records(text, skipped, labels)))

    def records() -> Iterator[SparseRow]:
        for line, record in _records(text, skipped, labels):
            if 2 * len(record) >= len(keys):
                yield line, cells(record)
            else:
                yield line, {columns[key]: _text(cell) for key, cell in record.items() if key in columns}

    return Source(rows, [f"Read as JSON in {text.encoding}."], records, labels=frozenset(labels))


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell) if type(cell) in (int, str) else quoted(cell).lower()


def _parse(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except (msgspec.MsgspecError, ValueError):
        return json.loads(text, parse_float=unmistakable, parse_constant=str)  # this takes NaN too, and names the fault


def _documents(text: Text, skipped: int) -> Iterator[tuple[int, Any]]:
    lines, first = enumerate(islice(text.lines(), skipped, None), skipped + 1), True
    for number, line in lines:
        if not (trimmed := line.strip()) or trimmed.startswith(("#", "//", "```")):
            continue
        try:
            yield number, _parse(trimmed.removesuffix(","))
        except RecursionError:
            raise Problem("invalid_file", f"line {number}: the JSON is nested too deeply") from None
        except ValueError as error:
            if first:
                with suppress(ValueError, RecursionError):
                    yield number, _parse(line + _rest(lines))
                    return
            cause = getattr(error, "msg", "a number is too long")
            detail = f"line {number}: {quoted(trimmed)} is not JSON ({cause}); correct it"
            raise Problem("invalid_file", detail) from None
        first = False


def _rest(lines: Iterator[tuple[int, str]]) -> str:
    parts, size = [], 0
    for _, line in lines:
        parts.append(line)
        if (size := size + len(line)) > LONGEST_LINE:
            raise ValueError
    return "".join(parts)


def _records(text: Text, skipped: int, labels: set[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    bare_list = False
    documents = _documents(text, skipped)
    first = list(islice(documents, 2))
    for count, (line, document) in enumerate(chain(first, documents)):
        is_list = type(document) is list
        bare_list |= is_list and not all(type(item) is dict for item in document)
        if bare_list and count:
            raise Problem("invalid_file", f'line {line}: a list is no row; write objects like {{"value": 1.5}}')
        items = document if is_list and list not in map(type, document) else (document,)
        for item in items:
            for record in records_in(item, labels, line, len(first) == len(items) == 1):
                yield line, record
