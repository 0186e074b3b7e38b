"""Streams: settings, status, listing and deletion."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from service.api import schemas
from service.api.bodies import validated
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, NoOptions, StreamName
from service.api.replies import Json
from service.api.request_context import RequestContext
from service.api.stream_report import report, reports
from service.api.stream_selection import MAX_PATTERNS, Selection, page_by_name, page_by_state, selected
from service.config.stream import NamePattern, StreamSettings
from service.core.problems import Problem
from service.ingest.jobs import ForgetFalseAlarms
from service.store.streams import UnknownStream

router = APIRouter(prefix="/v1/streams", tags=["streams"])

_SETTINGS_EXAMPLE = {"detectors": [{"kind": "glr", "model": "auto"}], "retention": "30d"}
_EXAMPLE = {
    "name": "freezer",
    **StreamSettings.model_validate(_SETTINGS_EXAMPLE).model_dump(mode="json", exclude_none=True),
    "count": 300,
    "last_time": "2026-01-31T12:59:00Z",
    "last_value": -15.3,
    "last_seen": "2026-01-31T12:59:00.204118Z",
    "last_alarm": schemas.ALARM_EXAMPLE,
    "incident": schemas.INCIDENT_EXAMPLE,
    "state": "watching",
    "status": {
        "glr": {
            "state": "watching",
            "seen": 300,
            "needed": 30,
            "mean": -15.2,
            "sd": 0.4,
            "statistic": 2.9,
            "threshold": 28.0,
        }
    },
}
_REPORT = content(schemas.StreamReport, _EXAMPLE)
_PATCH = content(StreamSettings, {"retention": "90d", "unit": None})
_BULK_REPLY = content(schemas.BulkReply, {"streams": 2, "names": ["pump1", "pump2"]})
_WRITES_AT_ONCE = 50
"""They share commits. Each may hold the history that a new detector learns from."""


class ListOptions(Selection):
    sort: Literal["name", "state"] = Field("name", description="`state` is the order of the choices of `state`.")
    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, description="The `next` of the page before.")


class BulkOptions(Selection):
    match: list[NamePattern] = Field(
        max_length=MAX_PATTERNS, description="The streams' names; `*` stands for any text.", examples=[["pump*"]]
    )
    dry_run: bool = Field(False, description="Change nothing, and name the streams that match.")


@router.get("", **documented("read", content(schemas.StreamList, {"streams": [_EXAMPLE], "next": "freezer"})))
async def list_streams(request: CurrentRequest, options: Annotated[ListOptions, Query()]) -> Response:
    """The streams, in the order of their names or of their states."""
    page = page_by_state if options.sort == "state" else page_by_name
    names, following = await page(request, options, options.cursor, options.limit)
    return Json({"streams": await reports(request.worker, names), "next": following})


@router.patch("", **documented("admin", _BULK_REPLY, _PATCH))
async def patch_streams(request: CurrentRequest, options: Annotated[BulkOptions, Query()]) -> Response:
    """Change the settings given, for every stream that matches. If it fails part of the way, send it again."""
    changes = await _changes(request)
    return await _for_each(request, options, partial(request.worker.ingester.patch, changes=changes), "changed")


@router.delete("", **documented("admin", _BULK_REPLY))
async def delete_streams(request: CurrentRequest, options: Annotated[BulkOptions, Query()]) -> Response:
    """Delete every stream that matches, with its history and its alarms."""
    return await _for_each(request, options, request.worker.delete, "deleted")


@router.put("/{name}", **documented("admin", _REPORT, content(StreamSettings, _SETTINGS_EXAMPLE)))
async def configure_stream(request: CurrentRequest, name: StreamName, _: NoOptions) -> Response:
    """Create or reconfigure a stream. Only detectors whose settings change start again, and the history stays."""
    settings = validated(StreamSettings, await request.object())
    await request.worker.ingester.configure(name, settings)
    return Json(await report(request.worker, name))


@router.patch("/{name}", **documented("admin", _REPORT, _PATCH))
async def patch_stream(request: CurrentRequest, name: StreamName, _: NoOptions) -> Response:
    """Change only the settings given. Null gives one its default, and `detectors` replaces the whole list."""
    await request.worker.ingester.patch(name, await _changes(request))
    return Json(await report(request.worker, name))


@router.get("/{name}", **documented("read", _REPORT))
async def get_stream(request: CurrentRequest, name: StreamName, _: NoOptions) -> Response:
    """The settings in force, and where each detector stands."""
    return Json(await report(request.worker, name))


@router.delete("/{name}", status_code=204, **documented("admin", None))
async def delete_stream(request: CurrentRequest, name: StreamName, _: NoOptions) -> Response:
    """Delete a stream with its history and its alarms."""
    await request.worker.delete(name)
    return Response(status_code=204)


@router.delete("/{name}/false-alarms", status_code=204, **documented("respond", None))
async def forget_false_alarms(request: CurrentRequest, name: StreamName, _: NoOptions) -> Response:
    """Raise alarms again for the events that were called false alarms."""
    if not await request.worker.ingester.do(name, ForgetFalseAlarms()):
        raise UnknownStream(name)
    return Response(status_code=204)


async def _changes(request: RequestContext) -> dict[str, Any]:
    """The settings that the body names, checked, with the default in place of each null."""
    body, known = await request.object(), StreamSettings.model_fields
    given = {name: value for name, value in body.items() if value is not None or name not in known}
    settings = validated(StreamSettings, given)
    return {name: getattr(settings, name) for name in body}


async def _for_each(
    request: RequestContext, options: BulkOptions, act: Callable[[str], Awaitable[None]], done: str
) -> Response:
    """A stream that was deleted meanwhile is passed over. Any other failure ends the work, and tells how far it got."""
    if options.dry_run:
        names = [name async for batch in selected(request, options) for name in batch]
        return Json({"streams": len(names), "names": names})
    count, size = 0, min(_WRITES_AT_ONCE, request.worker.ingester.queued.limit)
    try:
        async for names in selected(request, options):
            for start in range(0, len(names), size):
                errors = await asyncio.gather(*map(act, names[start : start + size]), return_exceptions=True)
                count += errors.count(None)
                if failure := next((each for each in errors if each and not isinstance(each, UnknownStream)), None):
                    raise failure
    except Problem as problem:
        detail = f"{problem.detail} (at least {count} streams were {done}; the same request again does the rest)"
        raise Problem(problem.code, detail, streams=count) from None
    return Json({"streams": count})
