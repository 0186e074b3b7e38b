"""Streams: settings, status, listing and deletion."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from service.api import schemas
from service.api.bodies import validated
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, NoOptions, Options, StreamName
from service.api.replies import Json
from service.api.stream_report import report, reports
from service.config.stream import StreamSettings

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
async def list_streams(request: CurrentRequest, options: Annotated[ListOptions, Query()]) -> Response:
    """The streams, in the order of their names."""
    worker, (shorter, prefix) = request.worker, sorted((options.prefix, request.permissions.prefix), key=len)
    names = await worker.store.streams.names(prefix, options.cursor, options.limit + 1)
    names = [name for name in names if name.startswith(shorter)]
    following = names[options.limit - 1] if len(names) > options.limit else None
    return Json({"streams": await reports(worker, names[: options.limit]), "next": following})


@router.put("/{name}", **documented("admin", _REPORT, content(StreamSettings, _SETTINGS_EXAMPLE)))
async def configure_stream(request: CurrentRequest, name: StreamName, _: NoOptions) -> Response:
    """Create or reconfigure a stream. Only detectors whose settings change start again, and the history stays."""
    settings = validated(StreamSettings, await request.object())
    await request.worker.ingester.configure(name, settings)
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
