"""The series within a JSON value, as flat records. What stands around a series describes each of its records."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from service.core.problems import Problem
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.date_formats import LONGEST, ZEROS
from service.sources.formats.table.cells.words import CellType, kind_of
from service.sources.formats.table.source import AS_LINES

Record = dict[str, Any]

_DEEPEST = 8
_NESTED = {dict, list}
_PATH = "path"
"""The column for the keys that lead to a series."""
_POSITION = "list no"
"""The column for its place in the lists around it, which tells series apart where nothing else does."""
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")
_OWN_TIME = re.compile(r"ts|((reference|observation|valid|date) ?)?time(stamp)?")
_LABELS = re.compile(r"(^|\.)(metric|tags|labels)\.")


def records_in(value: Any, labels: set[str], line: int, alone: bool) -> Iterator[Record]:
    """`labels` gains the keys that describe a series. Unless it is `alone` in its file, a reading is one record."""
    if type(value) is not dict and type(value) is not list:
        yield {"value": value}
    elif type(value) is dict and _NESTED.isdisjoint(map(type, value.values())) and not (alone and _by_time(value)):
        yield value
    elif type(value) is dict and _is_observations(value):
        yield from _observations(value, line)
    elif (
        type(value) is dict
        and not alone
        and (_is_reading(value) or (_has_reading(_flat(value)) and not _holds_times(value)))
    ):
        yield _flat(value)
    else:
        found = 0
        for around, records in _series(value, {}, 0):
            found += len(records)
            shared = {key for key in around if key in records[0] and not _is_time_key(key)}
            own = {f"{key} of the series" if key in shared else key: cell for key, cell in around.items()}
            labels.update(key for key in own if not _is_time_key(key))
            yield from (own | record for record in records)
        if found < 2 and alone and type(value) is dict and not _is_reading(value) and _has_rows(value):
            raise Problem("invalid_file", f"the JSON has a list whose times or values are not clear; {AS_LINES}")
        if not found:
            yield _flat(value) if type(value) is dict else {"value": value}


def _has_rows(value: Any, depth: int = 0) -> bool:
    """Several lists or objects in a list, other than beside a `value`."""
    if type(value) not in _NESTED or depth > _DEEPEST or (type(value) is dict and "value" in value):
        return False
    inner = [each for each in (value.values() if type(value) is dict else value) if type(each) in _NESTED]
    return (type(value) is list and len(inner) > 2) or any(_has_rows(each, depth + 1) for each in inner)


def _is_observations(item: Record) -> bool:
    """The API's own `{"values": [...], "times": [...]}`."""
    values = item.get("values")
    if type(values) is not list or any(type(value) in (list, dict) for value in values[:1]):
        return False
    return "times" in item or not any(type(cell) is list and _is_time_key(key) for key, cell in item.items())


def _observations(item: Record, line: int) -> Iterator[Record]:
    values, times = item.pop("values"), item.pop("times", None)
    if times is not None and (type(times) is not list or len(times) != len(values)):
        raise Problem("invalid_observation", f"line {line}: times must be a list with one item for each of values")
    if not times and _is_time(item.get("start")):
        raise Problem("invalid_file", f"line {line}: the values have a start and no times; {AS_LINES}")
    for position, value in enumerate(values):
        yield item | {"value": value} | ({"time": times[position]} if times else {})


def _series(value: Any, around: Record, depth: int) -> Iterator[tuple[Record, list[Record]]]:
    if depth > _DEEPEST or not value or type(value) not in (dict, list):
        return
    if records := _rows(value) or (type(value) is dict and (_columns(value) or _by_time(value))):
        yield around | (_descriptions(value) if type(value) is dict and not _by_time(value) else {}), records
    elif type(value) is list:
        plain = []
        for number, item in enumerate(value, 1):
            reading = type(item) is dict and len(value) > 1 and _is_reading(item)
            if not reading and (inner := list(_series(item, around, depth + 1))):
                for labels, own in inner:
                    yield labels | {_POSITION: f"{number}.{labels.get(_POSITION, '')}".rstrip(".")}, own
            elif type(item) is dict and (_has_reading(item) or [] not in item.values()):  # or a series with no points
                plain.append(_flat(item, 1))
        if any(map(_has_reading, plain)) and (depth or len(plain) == len(value)):
            yield around, plain
    elif times := _times_in(value):
        paired = _paired({key: cell for key, cell in value.items() if cell is not times}, times, depth)
        if not (found := list(_members(paired, around | _descriptions(value), depth))):
            raise Problem("invalid_file", "the JSON has a list of times, and no list of as many values beside it")
        yield from found
    else:
        yield from _members(value, around | _descriptions(value), depth)


def _times_in(item: Record) -> list[Any]:
    """The list of times among an object's members."""
    lists = {key: cells for key, cells in item.items() if type(cells) is list and cells and _is_time(cells[0])}
    return next((cells for key, cells in lists.items() if _is_time_key(key) or key in ("x", "labels")), [])


def _paired(value: Any, times: list[Any], depth: int) -> Any:
    """With each list that has a value for each of the times turned into pairs of the two."""
    if type(value) not in _NESTED or depth > _DEEPEST:
        return value
    if type(value) is dict:
        return {key: _paired(cell, times, depth + 1) for key, cell in value.items()}
    if len(value) == len(times) and _NESTED.isdisjoint(map(type, value)):
        return list(map(list, zip(times, value, strict=True)))
    return [_paired(cell, times, depth + 1) for cell in value]


def _members(item: Record, around: Record, depth: int) -> Iterator[tuple[Record, list[Record]]]:
    """The series under an object's keys: those with times, or else any that is more than a part of a reading."""
    found: list[tuple[Record, list[Record]]] = []
    for key, member in item.items():
        if key == "value" and _rows([member]):  # Prometheus's instant vector
            member = [member]
        found += _series(member, around | {_PATH: f"{around.get(_PATH, '')}.{key}".lstrip(".")}, depth + 1)
    timed = [each for each in found if any(_is_time_key(key) or _is_time(cell) for key, cell in each[1][0].items())]
    if _is_reading(item) and all(len(records) == 1 for _, records in timed):
        return
    yield from timed or [each for each in found if len(each[1]) > 1 or not _has_reading(_flat(item))]


def _rows(value: Any) -> list[Record]:
    """`[[time, value, ...], ...]`, `[[value, time], ...]` or `[[time, ...], [value, ...], ...]`."""
    if type(value) is not list or not all(type(row) is list and len(row) == len(value[0]) > 1 for row in value):
        return []
    for rows in (value, [row[::-1] for row in value if len(row) == 2], list(zip(*value, strict=True))):
        if rows and len(rows[0]) > 1 and _is_time(rows[0][0]) and _is_time(rows[-1][0]):
            names = ["value"] if len(rows[0]) == 2 else [f"column {at}" for at in range(2, len(rows[0]) + 1)]
            if len(rows) == 1 or rows[0][0] != rows[-1][0] or not _is_time(rows[0][1]):
                return [dict(zip(["time", *names], row, strict=True)) for row in rows]
    return []


def _columns(item: Record) -> list[Record]:
    """Lists of equal length, of which one has times; or rows under a list of their columns' names."""
    lists = {key: cells for key, cells in item.items() if type(cells) is list and cells}
    flat = {key: cells for key, cells in lists.items() if type(cells[0]) not in (list, dict)}
    names = flat.get("columns") or flat.get("labels") or []
    for rows in lists.values() if all(type(name) is str for name in names) else ():
        if names and all(type(row) is list and len(row) == len(names) for row in rows):
            index = flat["index"] if len(flat.get("index", ())) == len(rows) and _is_time(flat["index"][0]) else None
            records = [dict(zip(names, row, strict=True)) for row in rows]
            return [{"time": index[at]} | record for at, record in enumerate(records)] if index else records
    size = len(_times_in(item))
    columns = {key: cells for key, cells in flat.items() if len(cells) == size}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True) if len(row) > 1]


def _by_time(item: Record) -> list[Record]:
    """`{time: value, ...}` or `{time: {key: value}, ...}`."""
    if not item or not all(map(_is_time, item)):
        return []
    return [{"date": time} | (_flat(cell) if type(cell) is dict else {"value": cell}) for time, cell in item.items()]


def _descriptions(item: Record) -> Record:
    """An object's text and ids, and its own time for records that have none."""
    plain = _flat({key: cell for key, cell in item.items() if type(cell) is not dict or not _by_time(cell)})
    times = [key for key in item if _OWN_TIME.fullmatch(words.key(key)) and _is_time(item[key])]
    found = {key: item[key] for key in times[:1] if not _holds_times(item)}
    for key, cell in plain.items():
        named = words.IDENTIFIER.fullmatch(words.key(key)) or _LABELS.search(key)
        if type(cell) in (str, int) and not (_is_time_key(key) or _is_time(cell)):
            found |= {key: cell} if named or kind_of(str(cell)) is CellType.TEXT else {}
    return found


def _holds_times(value: Any, depth: int = 0) -> bool:
    if type(value) is list:
        return bool(value) and depth < _DEEPEST and (_is_time(value[0]) or _holds_times(value[0], depth + 1))
    if type(value) is not dict or depth > _DEEPEST:
        return False
    keyed = depth > 0 and any(_is_time_key(key) or _is_time(key) for key in value)
    return keyed or any(_holds_times(cell, depth + 1) for cell in value.values())


def _is_reading(item: Record) -> bool:
    return any(_is_time_key(key) and _is_time(cell) for key, cell in item.items()) and _has_reading(_flat(item))


def _has_reading(item: Record) -> bool:
    cells = (cell for key, cell in item.items() if _may_head_readings(key))
    return any(type(cell) is int or (type(cell) is str and _NUMBER.fullmatch(cell)) for cell in cells)


@lru_cache(maxsize=4096)
def _may_head_readings(key: str) -> bool:
    return not (words.TIME.fullmatch(words.key(key)) or words.IDENTIFIER.fullmatch(words.key(key)))


@lru_cache(maxsize=4096)
def _is_time_key(key: str) -> bool:
    key = words.key(key.rpartition(".")[2])
    return bool(words.TIME.fullmatch(key) or (words.TIMELIKE.search(key) and not words.ZONE.fullmatch(key)))


def _is_time(cell: object) -> bool:
    text = str(cell) if type(cell) in (str, int) else ""
    return words.is_timestamp(text) or (len(text) <= LONGEST and kind_of(text.translate(ZEROS)) is CellType.DATE)


def _flat(item: Record, depth: int = 0) -> Record:
    """{"a": {"b": 1}} as {"a.b": 1}."""
    flat: Record = {}
    for key, value in item.items():
        if type(value) is dict and value and (depth or key not in ("value", "time", "stream")) and depth < _DEEPEST:
            flat |= {f"{key}.{inner}": cell for inner, cell in _flat(value, depth + 1).items()}
        else:
            flat[key] = value
    return flat
