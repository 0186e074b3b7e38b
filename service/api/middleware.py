"""What every request passes: authentication, the quota for its body, and the metrics."""

import logging
import re
import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any
from urllib.parse import unquote_to_bytes

from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.authentication import Authenticator
from service.api.ingest import NO_OPTIONS, ingest
from service.api.replies import as_problem, problem_reply
from service.api.request_context import RequestContext
from service.config.stream import checked_name
from service.core import metrics
from service.core.problems import Problem
from service.runtime.worker import Worker

log = logging.getLogger("shiftwatch")

_INGEST = re.compile(r"/v1/(?:streams/([^/]+)/)?observations")


class LimitsMiddleware:
    def __init__(self, app: ASGIApp, worker: Worker, routes: Sequence[BaseRoute]) -> None:
        self._app = app
        self._worker = worker
        self._authenticator = Authenticator(worker.settings, routes)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        started, status, route = time.perf_counter(), 0, ""
        request = scope["request_context"] = RequestContext(self._worker, scope, receive)

        async def answer(message: Message) -> None:
            nonlocal status
            if not status:
                status = message.get("status", 101)
                name = route or getattr(scope.get("route"), "name", "none")
                _requests(name, status).observe(time.perf_counter() - started)
            await send(message)

        try:
            request.permissions = self._authenticator.authenticate(scope, request.headers)
            _check_path(scope["raw_path"])
            # Routing and dependency injection take longer than all the rest of a small ingest, so it goes without.
            if (
                scope.get("method") == "POST"
                and not scope["query_string"]
                and (match := _INGEST.fullmatch(scope["path"]))
            ):
                route = "post_observations" if match[1] else "post_many_streams"
                request.permissions.require_scope("write")
                name = match[1] and request.permissions.require_stream(checked_name(match[1]))
                await (await ingest(request, name, NO_OPTIONS))(scope, receive, answer)
            elif scope.get("method") in ("GET", "HEAD"):  # these change nothing, so they can stop at any point
                await request.cancel_on_disconnect(self._app(scope, receive, answer))
            else:
                await self._app(scope, receive, answer)
        except Exception as error:
            problem = as_problem(error)
            if problem.status == 500:
                log.exception("a request failed", extra={"fields": {"path": scope["path"]}})
            if not status:
                await problem_reply(problem, scope["path"])(scope, receive, answer)
        finally:
            request.end()


@lru_cache
def _requests(route: str, status: int) -> Any:
    return metrics.REQUESTS.labels(route, status)


def _check_path(raw: bytes) -> None:
    """Routing sees the decoded path, where an escaped slash or bad UTF-8 would turn one name into another.

    It also overlooks a line break at the end, which the rest of the server does not.
    """
    if b"%" not in raw:
        return
    try:
        unquote_to_bytes(raw).decode()
    except UnicodeDecodeError:
        raise Problem("invalid_name", "the address is not UTF-8: percent-encode a stream's name as UTF-8") from None
    if raw.lower().endswith(b"%0a"):
        raise Problem("invalid_name", "the address ends in a line break: take it out")
    if b"%2f" in raw.lower():
        raise Problem("invalid_name", "a stream's name cannot hold '/': use another separator, such as '.'")
