"""Posting observations."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Header, Query, Response

from service.api import schemas
from service.api.bodies import off_loop_if_large
from service.api.openapi import content, documented
from service.api.parameters import StreamName, ThisVisit, TimeOptions
from service.api.replies import Json
from service.api.visit import Visit
from service.formats.json_body import read_many_streams, read_one_stream
from service.ingest.stream import Outcome
from service.problems import Problem, quoted

router = APIRouter(prefix="/v1", tags=["observations"])

_Item = schemas.Observation | schemas.Observations | schemas.ValueIn
_NamedItem = schemas.NamedObservation | schemas.NamedObservations
_REPLY = content(
    schemas.IngestReply, {"accepted": 2, "duplicates": 0, "late": 0, "missing": 1, "alarms": [schemas.ALARM_EXAMPLE]}
)
_ONE = content(_Item | list[_Item], {"values": [-18.2, None, -15.1], "times": [1769859000, 1769859060, 1769859120]})
_MANY = content(_NamedItem | list[_NamedItem], [{"stream": "freezer", "value": -18.2}, {"stream": "pump", "value": 3}])

IdempotencyKey = Annotated[
    str | None, Header(alias="Idempotency-Key", description="A repeat within a day gets the first answer again.")
]


@router.post("/streams/{name}/observations", **documented(_REPLY, _ONE, needed=True))
async def post_observations(
    visit: ThisVisit, name: StreamName, options: Annotated[TimeOptions, Query()], _: IdempotencyKey = None
) -> Response:
    """Store points and run the stream's detectors on them. An unknown stream is created."""
    return await ingest(visit, name, options)


@router.post("/observations", **documented(_REPLY, _MANY, needed=True))
async def post_many_streams(
    visit: ThisVisit, options: Annotated[TimeOptions, Query()], _: IdempotencyKey = None
) -> Response:
    """The same for many streams. Each stream's points are taken whole or not at all."""
    return await ingest(visit, None, options)


async def ingest(visit: Visit, name: str | None, options: TimeOptions) -> Response:
    """Take a body for the stream `name`, or for the streams that it names."""
    body, intake = await visit.body(), visit.worker.intake
    context = intake.context(options.reader())
    if name is None:
        batches = await off_loop_if_large(len(body), read_many_streams, body, context)
        for each in batches:
            visit.grant.reach(each)
    else:
        batches = {name: await off_loop_if_large(len(body), read_one_stream, body, context, name)}
    return Json(summed(await intake.take(batches, visit.header(b"idempotency-key") or None)))


def summed(answers: Mapping[str, Outcome | Exception]) -> dict[str, Any]:
    """The reply to an ingest. If any stream failed, raises the gravest failure instead."""
    accepted = duplicates = late = missing = 0
    alarms: list[msgspec.Raw] = []
    failed: dict[str, Problem] = {}
    for name, answer in answers.items():
        if isinstance(answer, Outcome):
            accepted += answer.accepted
            duplicates += answer.duplicates
            late += answer.late
            missing += answer.missing
            alarms += map(msgspec.Raw, answer.alarms)
        elif isinstance(answer, Problem):
            failed[name] = answer
        else:
            raise answer
    reply = {"accepted": accepted, "duplicates": duplicates, "late": late, "missing": missing, "alarms": alarms}
    if not failed:
        return reply
    name, gravest = max(failed.items(), key=lambda item: item[1].status)
    if len(answers) == 1:
        raise Problem(gravest.code, gravest.detail)
    others = f"{len(failed)} of {len(answers)} streams failed, and the others' points are stored"
    codes = {name: problem.code for name, problem in failed.items()}
    raise Problem(gravest.code, f"stream {quoted(name)}: {gravest.detail} ({others})", failed=codes, **reply)
