"""JSON Lines, and a JSON document that is a list of the same objects."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import msgspec

from service.core.problems import Problem, quoted
from service.sources.formats.table.numbers import unmistakable
from service.sources.formats.table.source import ReaderConfig, Row, Source, SparseRow, check_width
from service.sources.formats.table.text import LONGEST_LINE, Text

_OPENING = re.compile(r'\s*(\[\s*)?\{\s*("|\}?\s*$)|\s*\[\s*$|\s*\[([-+0-9.eE,\s]|null|NaN)+\]\s*$')
_DECODER = msgspec.json.Decoder(float_hook=unmistakable)  # numbers stay text, for the one reader of numbers
_DEEPEST = 8
_RECORDS_A_CHECK = 256


def is_json(text: Text, skipped: int) -> bool:
    return any(_OPENING.match(line[:100_000]) for line in islice(text.lines(), skipped, skipped + 20))


def json_lines(text: Text, skipped: int, config: ReaderConfig) -> Source:
    """Each key is a column."""
    keys: dict[str, Any] = {}
    for count, (line, record) in enumerate(_records(text, skipped)):
        if not count % _RECORDS_A_CHECK:
            config.check_size(count * len(keys))
        if not record.keys() <= keys.keys():
            keys |= dict.fromkeys(record)
            check_width(len(keys), line)

    columns = {key: column for column, key in enumerate(keys)}

    def cells(record: dict[str, Any]) -> list[str]:
        return [cell if type(cell) is str else _text(cell) for cell in map(record.get, keys)]

    def rows() -> Iterator[Row]:
        yield 0, list(keys)
        yield from ((line, cells(record)) for line, record in _records(text, skipped))

    def records() -> Iterator[SparseRow]:
        for line, record in _records(text, skipped):
            if 2 * len(record) >= len(keys):
                yield line, cells(record)
            else:
                yield line, {columns[key]: _text(cell) for key, cell in record.items() if key in columns}

    return Source(rows, [f"Read as JSON in {text.encoding}."], records, ".", text.code_page_unknown)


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
            raise Problem(
                "invalid_file", f"line {number}: {quoted(trimmed)} is not JSON ({cause}); correct it"
            ) from None
        first = False


def _rest(lines: Iterator[tuple[int, str]]) -> str:
    parts, size = [], 0
    for _, line in lines:
        parts.append(line)
        if (size := size + len(line)) > LONGEST_LINE:
            raise ValueError
    return "".join(parts)


def _records(text: Text, skipped: int) -> Iterator[tuple[int, dict[str, Any]]]:
    bare_list = False
    for count, (line, document) in enumerate(_documents(text, skipped)):
        items = document if type(document) is list else (document,)
        bare_list |= items is document and not all(type(item) is dict for item in items)
        if bare_list and count:
            raise Problem("invalid_file", f'line {line}: a list is no row; write objects like {{"value": 1.5}}')
        for item in items:
            if type(item) is not dict:
                yield line, {"value": item}
            elif type(item.get("values")) is list:
                yield from ((line, record) for record in _points(item, line))
            else:
                yield line, _flat(item) if dict in map(type, item.values()) else item


def _points(item: dict[str, Any], line: int) -> Iterator[dict[str, Any]]:
    values, times = item.pop("values"), item.pop("times", None)
    if times is not None and (type(times) is not list or len(times) != len(values)):
        raise Problem("invalid_observation", f"line {line}: times must be a list with one item for each of values")
    for position, value in enumerate(values):
        yield item | {"value": value} | ({"time": times[position]} if times else {})


def _flat(item: dict[str, Any], depth: int = 0) -> dict[str, Any]:
    """{"a": {"b": 1}} as {"a.b": 1}."""
    flat: dict[str, Any] = {}
    for key, value in item.items():
        if type(value) is dict and value and key not in ("value", "time", "stream") and depth < _DEEPEST:
            flat |= {f"{key}.{inner}": cell for inner, cell in _flat(value, depth + 1).items()}
        else:
            flat[key] = value
    return flat
