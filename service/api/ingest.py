"""Posting observations."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Response
from pydantic import Field

from service.api import schemas
from service.api.bodies import in_thread_if_large
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, StreamName, TimeOptions
from service.api.replies import Json
from service.api.request_context import RequestContext
from service.config.stream import checked_name
from service.core.columns import Columns
from service.core.problems import Problem, quoted
from service.ingest.alarms import listed
from service.ingest.writes import Answers
from service.sources.formats.base import Payload
from service.sources.formats.registry import format_for
from service.sources.formats.table.options import TableOptions

router = APIRouter(prefix="/v1", tags=["observations"])

_FILE_WORK = 20
"""About how much longer a byte of a file takes to read than one of JSON."""


class IngestOptions(TimeOptions):
    backfill: bool = Field(
        False, description="The points are of the past: their alarms notify nobody, and open no incident that is over."
    )


NO_OPTIONS = IngestOptions()
_ANY_BODY_OPTIONS = frozenset(IngestOptions.model_fields)


class FileOptions(TableOptions, IngestOptions):
    """All but `tz`, `precision` and `backfill` are for files alone."""


class ManyFileOptions(FileOptions):
    prefix: str = Field("", description="Goes before the name of each of a file's streams.")


def _files(header: str, row: str) -> dict[str, Any]:
    table = f"{header}\n{row}\n"
    return content(str, table, "text/csv") | content(str, table.replace(",", "\t"), "text/tab-separated-values")


_Item = schemas.Observation | schemas.Observations | schemas.ValueIn
_NamedItem = schemas.NamedObservation | schemas.NamedObservations
_REPLY = content(
    schemas.IngestReply, {"accepted": 2, "duplicates": 0, "late": 0, "missing": 1, "alarms": [schemas.ALARM_EXAMPLE]}
)
_ONE = content(_Item | list[_Item], {"values": [-18.2, None, -15.1], "times": [1769859000, 1769859060, 1769859120]})
_MANY = content(_NamedItem | list[_NamedItem], [{"stream": "freezer", "value": -18.2}, {"stream": "pump", "value": 3}])
_ONE |= _files("time,value", "2026-01-31 11:30,-18.2")
_MANY |= _files("time,freezer,pump", "2026-01-31 11:30,-18.2,3")

IdempotencyKey = Annotated[
    str | None, Header(alias="Idempotency-Key", description="A repeat within a day gets the first answer again.")
]


@router.post("/streams/{name}/observations", **documented("write", _REPLY, _ONE, needed=True))
async def post_observations(
    request: CurrentRequest, name: StreamName, options: Annotated[FileOptions, Query()], _: IdempotencyKey = None
) -> Response:
    """Store points and run the stream's detectors on them. An unknown stream is created. A file has one series.

    JSON Lines is taken too, as `application/x-ndjson`.
    """
    return await ingest(request, name, options)


@router.post("/observations", **documented("write", _REPLY, _MANY, needed=True))
async def post_many_streams(
    request: CurrentRequest, options: Annotated[ManyFileOptions, Query()], _: IdempotencyKey = None
) -> Response:
    """The same for many streams, or a file with many series. Each stream's points are taken whole or not at all."""
    return await ingest(request, None, options)


async def ingest(request: RequestContext, name: str | None, options: IngestOptions) -> Response:
    """Take a body for the stream `name`, or for the streams that it names."""
    form, charset = format_for(request.header(b"content-type"))
    if not form.is_file and (given := options.model_fields_set - _ANY_BODY_OPTIONS):
        raise Problem("invalid_option", f"{min(given)} is for files: send a Content-Type such as text/csv, or omit it")
    fields = {key: value for key, value in options if key != "backfill"} if form.is_file else {}
    prefix, ingester, allowed = fields.pop("prefix", ""), request.worker.ingester, request.permissions.require_stream
    payload = Payload(await request.body(), name, fields, charset)
    work = len(payload.body) * (_FILE_WORK if form.is_file else 1)
    batches, notes, labels, _ = await in_thread_if_large(work, form.parse, payload, ingester.context(options.reader()))
    if not isinstance(batches, Columns):
        batches = {allowed(checked_name(prefix + each, "prefix")): batch for each, batch in batches.items()}
    elif prefix or request.permissions.prefix:
        names = [allowed(checked_name(prefix + each, "prefix")) for each in batches]
        batches = Columns(names, batches.sizes, batches.times, batches.readings)
    key = request.header(b"idempotency-key") or None
    reply = ingest_reply(await ingester.ingest(batches, key, labels, backfill=options.backfill))
    if notes is not None:
        reply |= {"notes": notes} if name else {"notes": notes, "streams": list(batches)}
    return Json(reply)


def ingest_reply(answers: Answers) -> dict[str, Any]:
    """The reply to an ingest. If any stream failed, raises the gravest failure instead."""
    accepted, duplicates, late, missing, alarms, dropped = answers.total
    failed: dict[str, Problem] = {}
    for name, error in answers.failed.items():
        if not isinstance(error, Problem):
            raise error
        failed[name] = error
    reply = {"accepted": accepted, "duplicates": duplicates, "late": late, "missing": missing, **listed(alarms)}
    if dropped:
        reply["dropped"] = dropped
    if not failed:
        return reply
    name, gravest = max(failed.items(), key=lambda item: item[1].status)
    if len(answers) == 1:
        raise Problem(gravest.code, gravest.detail)
    others = f"{len(failed)} of {len(answers)} streams failed, and the others' points are stored"
    codes = {name: problem.code for name, problem in failed.items()}
    raise Problem(gravest.code, f"stream {quoted(name)}: {gravest.detail} ({others})", failed=codes, **reply)
