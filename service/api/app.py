"""The application of one worker process."""

import asyncio
import gc
import multiprocessing
import signal
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path
from types import FrameType

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from service.api import (
    alarms,
    change_test,
    dashboard,
    groups,
    health,
    history,
    incidents,
    ingest,
    mutes,
    protocols,
    replay,
    segmentation,
    streams,
)
from service.api.middleware import LimitsMiddleware
from service.api.openapi import add_components
from service.api.replies import answer_errors_with_problems
from service.config.server import Settings
from service.runtime.worker import Worker

_RESOURCES = (
    streams,
    groups,
    ingest,
    history,
    alarms,
    incidents,
    mutes,
    replay,
    segmentation,
    change_test,
    protocols,
    health,
    dashboard,
)
ROUTES = [route for resource in _RESOURCES for route in resource.router.routes]


def create_app(settings: Settings, folder: Path | None = None) -> ASGIApp:
    worker = Worker(settings, folder)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        worker.start()
        gc.freeze()  # what is loaded by now lives for ever, so the collector need not keep walking it
        gc.set_threshold(20_000)  # nor the thousands of objects of each large request
        _before_shutdown(worker.feed.close)
        _end_with_parent()
        yield
        await worker.close()

    app = FastAPI(
        title="shiftwatch",
        summary="Change-point detection: live alarms, and retrospective analysis of the stored history.",
        version=version("shiftwatch"),
        lifespan=lifespan,
        openapi_url=None,  # the dashboard's routes serve it, and /docs
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for resource in _RESOURCES:
        app.include_router(resource.router)
    answer_errors_with_problems(app)
    add_components(app)
    middleware = LimitsMiddleware(app, worker, ROUTES)
    if not settings.allowed_origins:
        return middleware
    origins = [origin.rstrip("/") for origin in settings.allowed_origins]
    return CORSMiddleware(middleware, origins, allow_methods=["*"], allow_headers=["*"], expose_headers=["Retry-After"])


def _before_shutdown(callback: Callable[[], None]) -> None:
    """The server waits for open replies before it ends the lifespan, so endless ones must hear of the signal itself."""
    if threading.current_thread() is not threading.main_thread():
        return
    loop = asyncio.get_running_loop()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def on_signal(number: int, frame: FrameType | None) -> None:
        loop.call_soon_threadsafe(callback)
        if callable(handler := handlers[signal.Signals(number)]):
            handler(number, frame)

    for number in handlers:
        signal.signal(number, on_signal)


def _end_with_parent() -> None:
    """A worker that outlived a killed supervisor would keep the port."""
    if parent := multiprocessing.parent_process():
        loop = asyncio.get_running_loop()

        def stop() -> None:
            loop.remove_reader(parent.sentinel)
            signal.raise_signal(signal.SIGTERM)

        loop.add_reader(parent.sentinel, stop)
