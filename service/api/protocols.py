"""The write routes of InfluxDB and Prometheus. They answer with the statuses that those tools' senders act on."""

import re
from dataclasses import replace
from typing import Annotated, Literal
from urllib.parse import unquote_plus

from fastapi import APIRouter, Query, Request, Response

from service.api.bodies import in_thread_if_large
from service.api.ingest import ingest_reply
from service.api.openapi import content, documented
from service.api.parameters import NO_TIME_OPTIONS, CurrentRequest
from service.api.replies import Json
from service.api.request_context import RequestContext
from service.api.scopes import needs
from service.core.problems import Problem, quoted
from service.sources.formats.base import Payload
from service.sources.formats.registry import FORMATS
from service.sources.formats.remote_write import decoded_size

router = APIRouter(tags=["other tools"])

_INFLUX_VERSION = "1.8.10"
"""The last that has both write routes and no more."""
_INFLUX_HEADERS = {"X-Influxdb-Version": _INFLUX_VERSION, "X-Influxdb-Build": "shiftwatch"}
_VERSION = content(dict[str, str], {"version": _INFLUX_VERSION})
_MAX_QUERY_BYTES = 2**16
_LINES = content(str, "freezer,room=lab celsius=-18.2 1769859000000000000", "text/plain")
_PROTOBUF = "application/x-protobuf"
_UNTYPED = "application/octet-stream"
_EMPTY_REQUEST = content(str, "\0", _UNTYPED)

Precision = Annotated[
    Literal["n", "ns", "u", "us", "ms", "s", "m", "h", ""], Query(description="The timestamps' unit.")
]


@router.post("/write", name="influx_write_v1", status_code=204, **documented("write", None, _LINES, needed=True))
@router.post("/api/v2/write", name="influx_write_v2", status_code=204, **documented("write", None, _LINES, needed=True))
async def influx_write(request: CurrentRequest, precision: Precision = "ns") -> Response:
    """InfluxDB line protocol. The database, bucket and organisation are ignored."""
    body = await request.body()
    return await _write(request, "line_protocol", Payload(body, options={"precision": precision}), len(body))


@router.get("/ping", status_code=204, **documented("probe", _VERSION))
@router.head("/ping", include_in_schema=False, dependencies=[needs("probe")])
async def influx_ping(verbose: Annotated[str, Query(description="`true` gives the version.")] = "") -> Response:
    """What InfluxDB's clients ask before they write."""
    if verbose.lower() in ("", "0", "false"):
        return Response(status_code=204, headers=_INFLUX_HEADERS)
    return Json({"version": _INFLUX_VERSION}, headers=_INFLUX_HEADERS)


@router.api_route("/health", methods=["GET", "HEAD"], include_in_schema=False, dependencies=[needs("probe")])
async def influx_health() -> Response:
    health = {"name": "influxdb", "message": "ready for writes", "status": "pass", "checks": []}
    return Json(health | {"version": _INFLUX_VERSION}, headers=_INFLUX_HEADERS)


@router.get("/ready", include_in_schema=False, dependencies=[needs("probe")])
async def influx_ready() -> Response:
    return Json({"status": "ready"}, headers=_INFLUX_HEADERS)


@router.api_route("/query", methods=["GET", "POST"], include_in_schema=False, dependencies=[needs("write")])
async def influx_query(http: Request, request: CurrentRequest, q: str = "") -> Response:
    """Senders look for their database and create it when they start. There is none, and they need none."""
    if not q and http.method == "POST":
        q = unquote_plus((await request.body())[:_MAX_QUERY_BYTES].decode("latin-1"))
    if re.search(r"\bcreate\b", q, re.IGNORECASE):
        return Json({"results": [{"statement_id": 0}]})
    if re.search(r"\bshow\s+databases\b", q, re.IGNORECASE):
        databases = {"name": "databases", "columns": ["name"], "values": []}
        return Json({"results": [{"statement_id": 0, "series": [databases]}]})
    raise Problem("malformed_body", "shiftwatch takes writes, not queries: read /v1/streams/{name}/observations")


@router.post("/api/v1/write", status_code=204, **documented("write", None, _EMPTY_REQUEST, needed=True))
async def prometheus_write(request: CurrentRequest) -> Response:
    """Prometheus remote write 1.0: a WriteRequest in a snappy block, as `application/x-protobuf` or as bare bytes."""
    kind, encoding = request.header(b"content-type").replace(" ", ""), request.header(b"content-encoding")
    kinds = "", _UNTYPED, _PROTOBUF, f"{_PROTOBUF};proto=prometheus.WriteRequest"
    if kind not in kinds or encoding not in ("", "snappy"):
        given = quoted(f"{kind} {encoding}", 100)
        raise Problem("unsupported_media_type", f"{given} is not remote write 1.0, which is {_PROTOBUF} in snappy")
    block, worker = await request.raw_body(), request.worker
    request.hold(worker.buffers, size := decoded_size(block, worker.settings.max_body_bytes))
    return await _write(request, "remote_write", Payload(block), size)


async def _write(request: RequestContext, format_name: str, payload: Payload, size: int) -> Response:
    """What a resend cannot cure is a 400, which senders drop. After a 503 they resend, and timed points are known.

    A series beyond the key's prefix is one more bad line: after a 403, senders drop the batch or retry for ever.
    """
    ingester, permissions = request.worker.ingester, request.permissions
    await ingester.compiled.wait()  # or the event loop would compile the parser
    context = ingester.context(NO_TIME_OPTIONS.reader())
    if permissions.prefix:
        context = replace(context, check_name=permissions.require_stream)
    parsed = await in_thread_if_large(size, FORMATS[format_name].parse, payload, context)
    rejected = parsed.rejected
    try:
        ingest_reply(await ingester.ingest(parsed.batches, labels=parsed.labels))
    except Problem as problem:
        if problem.status != 422:
            raise
        rejected = problem.detail
    if rejected:
        raise Problem("partial_write", f"partial write: {rejected}")
    return Response(status_code=204)
