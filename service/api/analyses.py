"""What the routes that analyse a series have in common."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from fastapi import Response

from detectors.arrays import Floats, Ints
from detectors.offline.control import Control
from detectors.offline.joint.rows import check_widths
from service.api.bodies import Model, validated
from service.api.replies import Json
from service.api.request_context import RequestContext
from service.core.inputs import Input
from service.core.problems import Problem
from service.core.times import NO_TIME, TimeReader, format_time
from service.ingest.parse_context import Where, check_values
from service.sources.formats.json_body import read_values
from service.store.chunks import Position

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Series:
    values: Floats
    times: Ints | None
    input: Input = field(default_factory=Input)

    def reported(self, result: _Result, *levels: str) -> _Result:
        """A result with these of its fields as people are told them."""
        return replace(result, **{name: self.input.reported(getattr(result, name)) for name in levels})  # type: ignore[type-var]

    def time_at(self, index: int | None) -> str | None:
        if index is None or self.times is None or self.times[index] == NO_TIME:
            return None
        return format_time(int(self.times[index]))


Analysis = Callable[[Series, Control], Any]
"""Gives the reply's content. It runs in the pool."""


async def analyse_stored(
    request: RequestContext, name: str, span: tuple[Position, Position], analysis: Analysis
) -> Response:
    pool, history = request.worker.analyses, request.worker.store.history

    async def work() -> Response:
        async with pool.slot():
            stored, following = await history.read(name, *span, pool.most_points)
            if following:
                detail = f"the range has over {pool.most_points} points, the memory budget: narrow it with from and to"
                raise Problem("over_budget", detail)
            watched = await history.input_at(name, span[0])
            points = await pool.run(lambda _: watched.of(stored))
            if not points.size:
                raise Problem("too_few_points", "the stream has no points in this range: widen from and to")
            return await pool.run(lambda control: Json(analysis(Series(points.values, points.times, watched), control)))

    return await request.cancel_on_disconnect(work())


async def analyse_posted(
    request: RequestContext,
    reader: TimeReader,
    model: type[Model],
    analysis: Callable[[Model, Series, Control], Any],
    takes_rows: bool = False,
) -> Response:
    """The body holds the series, or rows of several, and beside it the options that `model` declares."""
    pool, body = request.worker.analyses, await request.object()
    values, times = body.pop("values", None), body.pop("times", None)
    options = validated(model, body)

    def reply(control: Control) -> Response:
        return Json(analysis(options, _posted(values, times, reader, takes_rows), control))

    async def work() -> Response:
        async with pool.slot():
            return await pool.run(reply)

    return await request.cancel_on_disconnect(work())


def _posted(values: Any, times: Any, reader: TimeReader, takes_rows: bool) -> Series:
    """Posted values are taken in the order given, so that indexes count positions in the caller's list."""
    if not isinstance(values, list):
        raise Problem("invalid_option", 'values: give the series as a list, such as {"values": [1.5, 1.6, 4.0]}')
    if takes_rows and values and isinstance(values[0], list) and values[0]:
        check_widths(values)
        width = len(values[0])
        cells = list(chain.from_iterable(values))
        numbers = _numbers(cells, lambda cell: f"values[{cell // width}][{cell % width}]").reshape(-1, width)
    else:
        numbers = _numbers(values, "values[{}]".format)
    if times is None:
        return Series(numbers, None)
    if not isinstance(times, list) or len(times) != len(values):
        raise Problem("invalid_option", f"times: give a list with a time for each of the {len(values)} values")
    micros = reader.many(times, "times[{}]".format)
    timed = np.flatnonzero(micros != NO_TIME)
    if len(backwards := np.flatnonzero(np.diff(micros[timed]) < 0)):
        raise Problem("invalid_time", f"times[{timed[backwards[0] + 1]}] is before the one above: sort the series")
    return Series(numbers, micros)


def _numbers(given: list[Any], where: Where) -> Floats:
    numbers = read_values(given, where)
    check_values(numbers, where)
    return numbers
