"""Mutes: detection goes on, and nobody is notified."""

import secrets
from typing import Annotated, Any, Self

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field, model_validator

from detectors.durations import Duration, microseconds
from service.api import schemas
from service.api.bodies import validated
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, NoOptions, Note, Options, TimeOptions
from service.api.replies import Json
from service.api.request_context import RequestContext
from service.config.stream import MAX_NAME_LENGTH, NamePattern
from service.core.problems import Problem, quoted
from service.core.times import LATEST, TimeReader, format_time, now
from service.store.mutes import Mute

router = APIRouter(prefix="/v1/mutes", tags=["incidents"])

MAX_MUTES = 1000
_BODY_EXAMPLE = {"streams": ["pump*"], "for": "2h", "note": "New bearings"}
_EXAMPLE = {
    "id": "c41d7e02b95a63f8",
    "streams": ["pump*"],
    "from": "2026-01-31T08:00:00Z",
    "until": "2026-01-31T10:00:00Z",
    "note": "New bearings",
}


class NewMute(Options):
    streams: list[Annotated[NamePattern, Field(max_length=MAX_NAME_LENGTH)]] = Field(
        min_length=1, max_length=1000, description="The streams' names; `*` stands for any text."
    )
    start: str | int | float | None = Field(None, alias="from", description="Default: now.")
    until: str | int | float | None = Field(None, description="When it ends.")
    length: Duration | None = Field(None, alias="for", description="How long it lasts, in place of `until`.")
    note: Note = None

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if (self.until is None) == (self.length is None):
            raise ValueError('give either `for`, such as "2h", or `until`')
        return self

    def span(self, times: TimeReader) -> tuple[int, int]:
        moment = now() // 1000 * 1000  # the feed times an alarm to the millisecond
        start = moment if self.start is None else times.one(self.start, "from")
        end = min(start + microseconds(self.length), LATEST) if self.length else times.one(self.until, "until")
        if end <= max(start, moment):
            field, limit = "for" if self.length else "until", "`from`" if start > moment else "now"
            raise Problem("invalid_time", f"{field}: the mute would end at {format_time(end)}; end it after {limit}")
        return start, end


@router.post("", **documented("respond", content(schemas.Mute, _EXAMPLE), content(NewMute, _BODY_EXAMPLE), needed=True))
async def create_mute(request: CurrentRequest, options: Annotated[TimeOptions, Query()]) -> Response:
    """Notify nobody about some streams for a time. Their alarms and incidents are still recorded."""
    given, mutes = validated(NewMute, await request.object()), request.worker.store.mutes
    streams = tuple(map(request.permissions.require_stream, given.streams))
    mute = Mute(secrets.token_hex(8), streams, *given.span(options.reader()), given.note, request.permissions.prefix)
    if len((await mutes.read()).unexpired()) >= MAX_MUTES:
        raise Problem("too_many_mutes", f"there are {MAX_MUTES} mutes: delete some, or name many streams in one")
    await mutes.add(mute)
    return Json(_described(mute))


@router.get("", **documented("read", content(schemas.MuteList, {"mutes": [_EXAMPLE]})))
async def list_mutes(request: CurrentRequest, _: NoOptions) -> Response:
    """The mutes in force or yet to come, the first to end first."""
    return Json({"mutes": list(map(_described, await _in_reach(request)))})


@router.delete("/{id}", status_code=204, **documented("respond", None))
async def delete_mute(
    request: CurrentRequest, mute_id: Annotated[str, Path(alias="id", examples=[_EXAMPLE["id"]])], _: NoOptions
) -> Response:
    """End a mute now."""
    mute = next((each for each in await _in_reach(request) if each.id == mute_id), None)
    if mute is None:
        raise Problem(
            "unknown_mute", f"there is no mute {quoted(mute_id)}: it may have ended; GET /v1/mutes lists them"
        )
    await request.worker.store.mutes.end(mute)
    return Response(status_code=204)


async def _in_reach(request: RequestContext) -> list[Mute]:
    """A key with a prefix sees only the mutes that cover nothing beyond it."""
    prefix = request.permissions.prefix

    def within(mute: Mute) -> bool:
        return mute.prefix.startswith(prefix) or all(each.split("*")[0].startswith(prefix) for each in mute.streams)

    return list(filter(within, (await request.worker.store.mutes.read()).unexpired()))


def _described(mute: Mute) -> dict[str, Any]:
    span = {"from": format_time(mute.start), "until": format_time(mute.end)}
    return {"id": mute.id, "streams": mute.streams, **span, "note": mute.note}
