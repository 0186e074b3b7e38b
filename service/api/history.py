"""Reading stored observations."""

import re
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from service.analysis.downsampling import overview
from service.api import schemas
from service.api.bodies import in_thread_if_large
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, SpanOptions, StreamName
from service.api.replies import Json
from service.core.inputs import Input
from service.core.points import POINT_BYTES, Points
from service.core.problems import Problem, quoted
from service.core.times import format_times
from service.store.chunks import Position

router = APIRouter(prefix="/v1", tags=["observations"])

_MAX_POINTS = 1_000_000
_EXAMPLE = {
    "times": ["2026-01-31T11:30:00Z", "2026-01-31T11:32:00Z"],
    "values": [-18.2, -15.1],
    "next": "800649ad5e3b1b000000000000000000",
}


class HistoryOptions(SpanOptions):
    limit: int = Field(100_000, ge=1, le=_MAX_POINTS, description="The most points on a page.")
    cursor: str | None = Field(None, description="The `next` of the page before.")
    max_points: int | None = Field(
        None, ge=2, le=_MAX_POINTS, description="Thin the whole range to this many points, keeping the extremes."
    )
    watched: bool = Field(False, description="What detectors see: with `input` `rate` or `slope`, those.")


@router.get("/streams/{name}/observations", **documented("read", content(schemas.History, _EXAMPLE)))
async def get_observations(
    request: CurrentRequest, name: StreamName, options: Annotated[HistoryOptions, Query()]
) -> Response:
    """Stored points in time order."""
    history, (start, end) = request.worker.store.history, options.positions()
    if options.cursor:
        if not re.fullmatch("[0-9a-f]{32}", options.cursor):
            raise Problem("invalid_cursor", f"cursor: {quoted(options.cursor)} is not the `next` of a page of history")
        start = max(start, Position.from_key(bytes.fromhex(options.cursor)))
    async with request.worker.readers.slot():
        watched = await history.input_at(name, start) if options.watched else Input()
        if options.max_points:
            points, following = await overview(history, name, start, end, options.max_points, watched), None
        else:
            points, following = await history.read(name, start, end, options.limit)
            points = await in_thread_if_large(points.size * POINT_BYTES, watched.of, points)
        points = Points(points.times, watched.reported(points.values))
        return await in_thread_if_large(points.size * POINT_BYTES, _page, points, following)


def _page(points: Points, following: Position | None) -> Response:
    cursor = following.key().hex() if following else None
    return Json({"times": format_times(points.times), "values": points.values.tolist(), "next": cursor})
