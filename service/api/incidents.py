"""Incidents: listing them, and what someone on call can say about one."""

import re
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Path, Query, Response
from msgspec.structs import replace
from pydantic import Field

from service.api import schemas
from service.api.bodies import validated
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, NoOptions, Note, Options, SpanOptions
from service.api.replies import Json
from service.api.request_context import RequestContext
from service.core.patterns import NamePatterns
from service.core.problems import Problem, quoted
from service.ingest.jobs import Acknowledge, Resolve
from service.runtime.worker import Worker
from service.store.incidents import ID_LENGTH, Incident, State
from service.store.keys import partition_of

router = APIRouter(prefix="/v1/incidents", tags=["incidents"])

_ID = re.compile(f"[0-9a-v]{{{ID_LENGTH}}}")
_ONE = content(schemas.Incident, schemas.INCIDENT_EXAMPLE)
_LIST = content(schemas.IncidentList, {"incidents": [schemas.INCIDENT_EXAMPLE], "next": schemas.INCIDENT_EXAMPLE["id"]})


class ListOptions(SpanOptions):
    state: State | None = Field(None, description="Default: both.")
    stream: list[str] = Field([], max_length=1000, description="Only these streams; `*` stands for any text.")
    limit: int = Field(1000, ge=1, le=10_000)
    cursor: str | None = Field(None, description="The `next` of the page before.")


class Acknowledgement(Options):
    note: Note = None


class Verdict(Acknowledgement):
    resolution: Literal["accepted", "false_alarm"] = Field(
        description="`accepted`: the detectors take the present behaviour as their baseline. `false_alarm`: the stream "
        "raises no more alarms for events of this aspect and size."
    )


async def _incident(
    request: CurrentRequest, incident_id: Annotated[str, Path(alias="id", examples=[schemas.INCIDENT_EXAMPLE["id"]])]
) -> Incident:
    incident = await request.worker.store.incidents.get(incident_id) if _ID.fullmatch(incident_id) else None
    if incident is None:
        cure = "it may have expired, or gone with its stream; GET /v1/incidents lists them"
        raise Problem("unknown_incident", f"there is no incident {quoted(incident_id)}: {cure}")
    request.permissions.require_stream(incident.stream)
    return incident


CurrentIncident = Annotated[Incident, Depends(_incident)]


@router.get("", **documented("read", _LIST))
async def list_incidents(request: CurrentRequest, options: Annotated[ListOptions, Query()]) -> Response:
    """Incidents, newest first. `from` and `to` select by the time at which each was `opened`."""
    if options.cursor is not None and not _ID.fullmatch(options.cursor):
        raise Problem("invalid_cursor", f"cursor: {quoted(options.cursor)} is no cursor; pass the `next` of a page")
    start, end = options.positions()
    store, streams = request.worker.store, NamePatterns(options.stream, request.permissions.prefix)
    async with request.worker.readers.slot():
        found = await store.incidents.search(
            streams, options.state, options.limit + 1, range(start.time, end.time), options.cursor
        )
    mutes, page = await store.mutes.read(), found[: options.limit]
    incidents = [replace(each, muted=mutes.covers(each.stream)) for each in page]
    return Json({"incidents": incidents, "next": page[-1].id if len(found) > len(page) else None})


@router.get("/{id}", **documented("read", _ONE))
async def get_incident(request: CurrentRequest, incident: CurrentIncident, _: NoOptions) -> Response:
    """One incident."""
    return await _reply(request, incident)


@router.post("/{id}/acknowledge", **documented("respond", _ONE, content(Acknowledgement, {"note": "On my way"})))
async def acknowledge_incident(request: CurrentRequest, incident: CurrentIncident, _: NoOptions) -> Response:
    """Say that someone is seeing to it, which stops reminders. It stays open."""
    given = validated(Acknowledgement, await request.object())
    incident = await _changed(request, incident, given)
    if not incident.acknowledged:
        raise _over(incident)
    return await _reply(request, incident)


@router.post("/{id}/resolve", **documented("respond", _ONE, content(Verdict, {"resolution": "accepted"}), needed=True))
async def resolve_incident(request: CurrentRequest, incident: CurrentIncident, _: NoOptions) -> Response:
    """End an open incident, and tell the detectors why."""
    given = validated(Verdict, await request.object())
    incident = await _changed(request, incident, given)
    if incident.resolution != given.resolution:
        raise _over(incident)
    await _resolve_members(request, incident, given)
    return await _reply(request, incident)


async def _changed(request: RequestContext, incident: Incident, given: Acknowledgement) -> Incident:
    """The incident after what a person has said, or as it ended if that came first."""
    if incident.resolved:
        return incident
    if changed := await _answer(request.worker, incident, given):
        return changed
    await request.worker.store.alarms.drain_outbox(partition_of(incident.stream))
    return await _incident(request, incident.id)


async def _answer(worker: Worker, incident: Incident, given: Acknowledgement) -> Incident | None:
    name, note = incident.stream, given.note
    resolution = given.resolution if isinstance(given, Verdict) else None
    if incident.group and resolution:
        return await worker.groups.resolve(name, incident.id, resolution, note)
    if incident.group:
        return await worker.groups.acknowledge(name, incident.id, note)
    job = Resolve(incident.id, resolution, note) if resolution else Acknowledge(incident.id, note)
    changed: Incident | None = await worker.ingester.do(name, job)
    return changed


async def _resolve_members(request: RequestContext, incident: Incident, given: Verdict) -> None:
    """The verdict holds for the incidents listed under a group's, but for limits and silences, which a person set."""
    for each in await request.worker.store.incidents.get_many(incident.member_incidents or ()):
        is_learnt = each and not each.resolved and each.aspect not in ("limit", "silence")
        if each and is_learnt and each.stream.startswith(request.permissions.prefix):
            await _answer(request.worker, each, given)


def _over(incident: Incident) -> Problem:
    detail = f"the incident was resolved as {incident.resolution} at {incident.resolved}: nothing more needs doing"
    return Problem("already_resolved", detail)


async def _reply(request: RequestContext, incident: Incident) -> Response:
    return Json(replace(incident, muted=(await request.worker.store.mutes.read()).covers(incident.stream)))
