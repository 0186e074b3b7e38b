"""Trying detector settings on stored history."""

from fastapi import APIRouter, Response
from pydantic import Field

from service.analysis.replay import replay
from service.api import schemas
from service.api.bodies import validated
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, Span, SpanQuery, StreamName
from service.api.replies import Json
from service.config.stream import Detectors
from service.ingest.alarms import listed

router = APIRouter(prefix="/v1", tags=["alarms"])


class Replay(Span):
    detectors: Detectors | None = Field(None, description="The settings to try. Default: the stream's own.")


_REPLY = content(schemas.Replayed, {"alarms": [schemas.ALARM_EXAMPLE]})
_BODY = content(Replay, {"detectors": [{"kind": "glr", "false_alarm_every": "30d"}], "from": "2026-01-01"})


@router.post("/streams/{name}/replay", **documented("read", _REPLY, _BODY))
async def replay_stream(request: CurrentRequest, name: StreamName, query: SpanQuery) -> Response:
    """The alarms that these detectors would have raised. Nothing changes; indexes count within the range."""
    options = validated(Replay, await request.object())
    work = replay(request.worker.store, request.worker.analyses, name, query.positions(options), options.detectors)
    return Json(listed(await request.cancel_on_disconnect(work)))
