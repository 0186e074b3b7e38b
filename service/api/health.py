"""Liveness, readiness and metrics."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, Response

from service.api import schemas
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest
from service.api.replies import Json
from service.core import metrics
from service.core.problems import Problem

router = APIRouter(tags=["operations"])


@router.get("/healthz", **documented("probe", content(schemas.Health, {"status": "alive"})))
async def health() -> Response:
    """The process is alive."""
    return Json({"status": "alive"})


@router.get("/readyz", **documented("probe", content(schemas.Health, {"status": "ready"})))
async def readiness(request: CurrentRequest) -> Response:
    """Redis would take a write, and the ingest path is compiled."""
    if not request.worker.ingester.compiled.is_set():
        raise Problem("not_ready", "the detectors are still being compiled; try again shortly")
    await request.worker.ping()
    return Json({"status": "ready"})


_COUNT_SECONDS = 0.5
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


@router.get(
    "/metrics",
    response_class=Response,
    **documented("read", content(str, "shiftwatch_alarms_total 3.0\n", "text/plain")),
)
async def get_metrics(request: CurrentRequest) -> Response:
    """Prometheus metrics. They tell of all streams, so a key with a prefix cannot read them."""
    request.permissions.require_stream("")
    with suppress(Problem, TimeoutError):  # the other metrics are most wanted when Redis is away
        async with asyncio.timeout(_COUNT_SECONDS):
            metrics.OPEN_INCIDENTS.set(await request.worker.store.incidents.count_open())
    return Response(metrics.exposition(), media_type=_METRICS_TYPE)
