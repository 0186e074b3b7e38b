"""Streams: settings, status, listing and deletion."""

import asyncio
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Query, Response
from pydantic import Field

from service.api import schemas
from service.api.bodies import validated
from service.api.openapi import content, documented
from service.api.parameters import NoOptions, Options, StreamName, ThisVisit, ThisWorker
from service.api.replies import Json
from service.ingest.stream import Stream
from service.store.streams import UnknownStream
from service.stream_settings import StreamSettings
from service.times import format_time
from service.worker import Worker

router = APIRouter(prefix="/v1/streams", tags=["streams"])

_SETTINGS_EXAMPLE = {"detectors": [{"kind": "glr"}], "retention": "30d"}
_EXAMPLE = {
    "name": "freezer",
    **StreamSettings.model_validate(_SETTINGS_EXAMPLE).model_dump(mode="json", exclude_none=True),
    "count": 300,
    "last_time": "2026-01-31T12:59:00Z",
    "last_value": -15.3,
    "last_seen": "2026-01-31T12:59:00.204118Z",
    "last_alarm": schemas.ALARM_EXAMPLE,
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


class ListOptions(Options):
    prefix: str = Field("", description="Only names that start with this.")
    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, description="The `next` of the page before.")


@router.get("", **documented("read", content(schemas.StreamList, {"streams": [_EXAMPLE], "next": "freezer"})))
async def list_streams(visit: ThisVisit, options: Annotated[ListOptions, Query()]) -> Response:
    """The streams, in the order of their names."""
    worker, (shorter, prefix) = visit.worker, sorted((options.prefix, visit.grant.prefix), key=len)
    names = await worker.store.streams.names(prefix, options.cursor, options.limit + 1)
    names = [name for name in names if name.startswith(shorter)]
    reports = await asyncio.gather(*(_report_unless_deleted(worker, name) for name in names[: options.limit]))
    following = names[options.limit - 1] if len(names) > options.limit else None
    return Json({"streams": [report for report in reports if report], "next": following})


@router.put("/{name}", **documented("admin", _REPORT, content(StreamSettings, _SETTINGS_EXAMPLE)))
async def configure_stream(visit: ThisVisit, name: StreamName, _: NoOptions) -> Response:
    """Create or reconfigure a stream. Only detectors whose settings change start again, and the history stays."""
    settings = validated(StreamSettings, await visit.object())
    await visit.worker.intake.configure(name, settings)
    return Json(await _report(visit.worker, name))


@router.get("/{name}", **documented("read", _REPORT))
async def get_stream(worker: ThisWorker, name: StreamName, _: NoOptions) -> Response:
    """The settings in force, and where each detector stands."""
    return Json(await _report(worker, name))


@router.delete("/{name}", status_code=204, **documented("admin", None))
async def delete_stream(worker: ThisWorker, name: StreamName, _: NoOptions) -> Response:
    """Delete a stream with its history and its alarms."""
    await worker.delete(name)
    return Response(status_code=204)


async def _report_unless_deleted(worker: Worker, name: str) -> dict[str, Any] | None:
    try:
        return await _report(worker, name)
    except UnknownStream:
        return None


async def _report(worker: Worker, name: str) -> dict[str, Any]:
    if (record := await worker.store.streams.load(name)) is None:
        raise UnknownStream(name)
    stream, newest = Stream(name, record), record.newest()
    if stream.detection.compiled:
        stream.catch_up()
    else:
        await asyncio.to_thread(stream.catch_up)
    status = dict(zip((each.name for each in stream.settings.detectors), stream.detection.statuses(), strict=True))
    states = {each.state for each in status.values()} | ({"silent"} if record.head.silent else set())
    return {
        "name": name,
        **dict.fromkeys(StreamSettings.model_fields),
        **stream.settings.model_dump(exclude_none=True),
        "labels": record.head.labels,
        "count": (await worker.store.history.kept(name, record)).size,
        "last_time": format_time(newest[0]) if newest else None,
        "last_value": newest[1] if newest else None,
        "last_seen": format_time(record.seen) if record.seen else None,
        "last_alarm": msgspec.Raw(record.head.last_alarm or b"null"),
        "state": next((state for state in ("silent", "holding", "warming_up") if state in states), "watching"),
        "status": status,
    }
