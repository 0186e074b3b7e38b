"""Liveness and readiness."""

from fastapi import APIRouter, Response

from service.api import schemas
from service.api.openapi import content, documented
from service.api.parameters import ThisWorker
from service.api.replies import Json
from service.problems import Problem

router = APIRouter(tags=["operations"])


@router.get("/healthz", **documented(content(schemas.Health, {"status": "alive"})))
async def health() -> Response:
    """The process is alive."""
    return Json({"status": "alive"})


@router.get("/readyz", **documented(content(schemas.Health, {"status": "ready"})))
async def readiness(worker: ThisWorker) -> Response:
    """Redis answers, and the ingest path is compiled."""
    if not worker.intake.compiled.is_set():
        raise Problem("not_ready", "the detectors are still being compiled; try again shortly")
    await worker.store.ping()
    return Json({"status": "ready"})
