"""Observations as JSON."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC
from itertools import chain
from types import NoneType
from typing import Any

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType

from detectors.arrays import Floats, Ints
from service.config.stream import MAX_NAME_LENGTH, checked_name
from service.core.columns import Columns
from service.core.points import Batch, Points
from service.core.problems import Problem, quoted
from service.core.times import NO_TIME, TimeReader
from service.ingest.parse_context import ParseContext, Where, check_values, too_many_points
from service.sources.formats.base import InputFormat, Parsed, Payload

_FORMS = 'send {"value": 1.5, "time": ...}, {"values": [...], "times": [...]}, a number, or a list of those'


class _Entry(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    value: float | UnsetType | None = UNSET
    time: int | float | str | None = None
    values: list[float | None] | None = None
    times: list[Any] | None = None
    stream: str | None = None


_FEW_ENTRIES = 8
"""Up to here, arrays cost more than they save."""
_SHORT_ENTRY = 64
"""Entries with more points than this, on average, are read quickest one by one."""
_Item = _Entry | float | None
_DECODER: msgspec.json.Decoder[_Item | list[_Item]] = msgspec.json.Decoder(_Item | list[_Item])


def read_one_stream(body: bytes, context: ParseContext, name: str) -> Batch:
    """The batch in a body that was posted to the stream `name`."""
    document = _decode(body, context.most_points)
    if not isinstance(document, list):
        _check_stream(document, name, "")
        return _single(document, context, "")
    if _Entry not in set(map(type, document)):
        return context.batch(np.array(document, np.float64), None, "[{}]".format, str)
    for position, item in enumerate(document):
        _check_stream(item, name, f"[{position}].")
    return _merged(document, range(len(document)), context)


def read_many_streams(body: bytes, context: ParseContext) -> Columns:
    """The points of each stream that a body names."""
    document = _decode(body, context.most_points)
    items = document if isinstance(document, list) else [document]
    if len(items) > _FEW_ENTRIES and set(map(type, items)) == {_Entry}:
        with suppress(TypeError, Problem):
            if columns := _all_at_once(items, context):
                return columns
    return Columns.of(_stream_by_stream(items, context))


def _all_at_once(entries: list[Any], context: ParseContext) -> Columns | None:
    """None, a TypeError or a Problem if they must be read stream by stream, which also finds the place of a fault."""
    names = [entry.stream for entry in entries]
    joined = "".join(names)
    if not (all(names) and joined.isprintable() and "/" not in joined and max(map(len, names)) <= MAX_NAME_LENGTH):
        return None
    sizes, given_values, given_times = _flattened(entries)
    if not given_values or not set(map(type, given_times)) <= {int, float, str, NoneType}:
        return None
    values = np.array(given_values, np.float64)
    check_values(values, str)
    times = _unrelated_times(given_times, context.times)
    context.check_time(int(times.max()), "")
    columns = Columns.merged(names, sizes, times, values)
    # In an hour that a zone repeats, a time depends on the one before it in its stream.
    return columns if context.times.zone is UTC or columns.sizes.max() == 1 else None


def _flattened(entries: list[Any]) -> tuple[Ints, list[Any], list[Any]]:
    """The entries' sizes, values and times. There are none unless all have a `value`, or all have a few `values`."""
    if not [entry for entry in entries if entry.values is not None or entry.times is not None]:
        return np.ones(len(entries), np.int64), [entry.value for entry in entries], [entry.time for entry in entries]
    sizes = [len(entry.values) for entry in entries]
    if sum(sizes) > _SHORT_ENTRY * len(sizes) or any(e.value is not UNSET or e.time is not None for e in entries):
        return np.array(sizes), [], []
    times = [[None] * len(entry.values) if entry.times is None else entry.times for entry in entries]
    values = [value for entry in entries for value in entry.values] if list(map(len, times)) == sizes else []
    return np.array(sizes), values, list(chain.from_iterable(times))


def _unrelated_times(given: list[int | float | str | None], reader: TimeReader) -> Ints:
    """Each time as if it were its stream's first. Often a body has few distinct ones."""
    distinct = list(dict.fromkeys(given))
    times = reader.at_once(distinct) if len(distinct) > _FEW_ENTRIES else None
    if times is None:
        times = np.array([NO_TIME if each is None else reader.one(each, "") for each in distinct])
    if len(distinct) in (1, len(given)):
        return times.repeat(len(given) // len(distinct))
    time_of = dict(zip(distinct, times.tolist(), strict=True))
    return np.fromiter(map(time_of.__getitem__, given), np.int64, len(given))


def _stream_by_stream(items: list[_Item], context: ParseContext) -> dict[str, Batch]:
    positions = defaultdict(list)
    for position, item in enumerate(items):
        if not isinstance(item, _Entry) or item.stream is None:
            raise Problem(
                "invalid_observation", f'[{position}].stream is missing: send {{"stream": ..., "value": ...}}'
            )
        positions[item.stream].append(position)
    return {checked_name(name, f"[{own[0]}].stream"): _merged(items, own, context) for name, own in positions.items()}


def parse_json(body: bytes, most_points: int) -> Any:
    """Any JSON, with NaN and Infinity as Python and many sensors write them."""
    _check_count(body, most_points)
    try:
        return json.loads(body)
    except RecursionError:
        raise Problem("malformed_body", "the JSON is nested too deeply") from None
    except ValueError as error:
        remedy = "" if body.lstrip()[:1] in b"[{" else "; a file goes bare, with a Content-Type such as text/csv"
        raise Problem("malformed_body", f"the body is not JSON: {error}{remedy}") from None


def read_values(given: list[Any], where: Where) -> Floats:
    """Parsed JSON values as numbers, with NaN for the missing ones."""
    if set(map(type, given)) <= {float}:
        return np.array(given, np.float64)
    return np.array([_number(item, where(position)) for position, item in enumerate(given)], np.float64)


def _check_count(body: bytes, most_points: int) -> None:
    """Parsed items take far more memory than their text, so count them first.

    A point has up to three commas, and opens up to two lists or objects.
    """
    if len(body) > 2 * most_points and (
        body.count(b",") > 3 * most_points + 100 or body.count(b"[") + body.count(b"{") > 2 * most_points + 10_000
    ):
        raise too_many_points(most_points)


def _decode(body: bytes, most_points: int) -> _Item | list[_Item]:
    """Well-formed bodies take the typed decoder; the rest are walked, to accept NaN or to name the fault."""
    _check_count(body, most_points)
    try:
        return _DECODER.decode(body)
    except (msgspec.MsgspecError, ValueError, RecursionError):
        document = parse_json(body, most_points)
    if isinstance(document, list):
        return [_walk(item, f"[{position}]") for position, item in enumerate(document)]
    return _walk(document, "")


def _walk(item: Any, place: str) -> _Item:
    if not isinstance(item, dict):
        return _number(item, place or "the body")
    at = place and place + "."
    for field, given in item.items():
        if field not in _Entry.__struct_fields__:
            raise Problem("invalid_observation", f"{at}{quoted(field)} is no field of an observation; {_FORMS}")
        if field in ("values", "times") and not isinstance(given, list | None):
            raise Problem("invalid_observation", f"{at}{field} must be a list, but is {quoted(given)}")
    entry = _Entry(**item)
    if entry.value is not UNSET:
        entry.value = _number(entry.value, f"{at}value")
    if entry.values is not None:
        entry.values = read_values(entry.values, f"{at}values[{{}}]".format).tolist()
    if entry.stream is not None:
        checked_name(entry.stream, f"{at}stream")
    return entry


def _number(given: object, where: str) -> float:
    if given is None or (isinstance(given, str) and given.strip().lower() in ("", "nan")):
        return math.nan
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise Problem(
            "invalid_value", f"{where}: {quoted(given)} is not a number; send a number without quotes, or null"
        )
    try:
        return float(given)
    except OverflowError:
        return math.inf


def _check_stream(item: _Item, name: str, at: str) -> None:
    if isinstance(item, _Entry) and item.stream not in (None, name):
        raise Problem(
            "invalid_observation",
            f"{at}stream: {quoted(item.stream)} is not the stream in the address; post many to /v1/observations",
        )


def _single(item: _Item, context: ParseContext, at: str) -> Batch:
    if isinstance(item, _Entry) and item.values is not None:
        return _columns(item, item.values, context, at)
    return Batch.single(*_point(item, context, at))


def _point(item: _Item, context: ParseContext, at: str, previous: int = NO_TIME) -> tuple[float, int]:
    entry = item if isinstance(item, _Entry) else _Entry(item)
    if entry.value is UNSET or entry.times is not None:
        raise Problem("invalid_observation", f"{at}{'value' if entry.times is None else 'values'} is missing; {_FORMS}")
    value = math.nan if entry.value is None else entry.value
    time = NO_TIME if entry.time is None else context.times.one(entry.time, at + "time", previous)
    context.check_point(value, time, at + "value", at + "time")
    return value, time


def _columns(entry: _Entry, values: list[float | None], context: ParseContext, at: str) -> Batch:
    if entry.value is not UNSET or entry.time is not None:
        raise Problem("invalid_observation", f"{at}values goes with times, not with value or time; {_FORMS}")
    if entry.times is not None and len(entry.times) != len(values):
        raise Problem(
            "invalid_observation", f"{at}times has {len(entry.times)} items and values {len(values)}: give one for each"
        )
    time_at = f"{at}times[{{}}]".format
    times = None if entry.times is None else context.times.many(entry.times, time_at)
    return context.batch(np.array(values, np.float64), times, f"{at}values[{{}}]".format, time_at)


def _merged(items: list[_Item], positions: Sequence[int], context: ParseContext) -> Batch:
    """One batch from the items at `positions`."""
    if len(positions) == 1:
        return _single(items[positions[0]], context, f"[{positions[0]}].")
    values: list[float] = []
    times: list[int] = []
    for position in positions:
        item, at = items[position], f"[{position}]."
        if isinstance(item, _Entry) and item.values is not None:
            timed, untimed, missing = _columns(item, item.values, context, at)
            part = Points.join([timed, Points(np.full(len(untimed), NO_TIME), untimed)])
            values += part.values.tolist() + [math.nan] * missing
            times += part.times.tolist() + [NO_TIME] * missing
        else:
            value, time = _point(item, context, at, times[-1] if times else NO_TIME)
            values.append(value)
            times.append(time)
    if context.times.zone is not UTC and times and times[0] > times[-1]:  # newest first: read it from its end
        given = [getattr(items[position], "time", None) for position in positions]
        if None not in given:
            return Batch.of(np.array(values), context.times.many(given, str))
    return Batch.of(np.array(values), np.array(times))


def _parse(payload: Payload, context: ParseContext) -> Parsed:
    body, name = payload.body, payload.stream
    return Parsed(read_many_streams(body, context) if name is None else {name: read_one_stream(body, context, name)})


JSON = InputFormat(_parse, b'{"stream": "pump", "values": [1.5, 2.5], "times": [1700000000, 1700000001]}', ("json",))
