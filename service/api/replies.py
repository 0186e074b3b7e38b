"""JSON replies, and every error as a problem document."""

from typing import Any

import msgspec
from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError, WebSocketRequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.routing import Match

from detectors.errors import InputError
from service.core.problems import Problem, describe_errors, quoted

PROBLEM_TYPE = "application/problem+json"
INFLUX_PATHS = frozenset({"/write", "/api/v2/write", "/query"})
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}
_METHODS = ("GET", "PUT", "PATCH", "POST", "DELETE")


class Json(Response):
    """Floats keep every bit, and `msgspec.Raw` passes stored JSON through."""

    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return msgspec.json.encode(content)


def problem_reply(problem: Problem, path: str) -> Response:
    document = problem.document()
    if path in INFLUX_PATHS:  # where the clients of its two versions look for the cause
        document["error"] = document["message"] = document["detail"]
    return Json(document, problem.status, _HEADERS.get(problem.status), PROBLEM_TYPE)


def as_problem(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case InputError():
            return Problem.from_input_error(error)
        case RequestValidationError() | WebSocketRequestValidationError():
            return Problem("invalid_option", describe_errors([{**e, "loc": e["loc"][1:]} for e in error.errors()]))
    return Problem("internal_error", "the server failed; its log has the cause")


async def _on_error(connection: HTTPConnection, error: Exception) -> Response:
    return problem_reply(as_problem(error), connection.scope["path"])


async def _on_no_route(connection: HTTPConnection, error: Exception) -> Response:
    allowed = ", ".join(
        method
        for method in _METHODS
        if any(
            route.matches({**connection.scope, "method": method})[0] == Match.FULL for route in connection.app.routes
        )
    )
    path = connection.scope["path"]
    if not allowed or getattr(error, "status_code", None) != 405:
        return problem_reply(Problem("not_found", f"{quoted(path)} is no route; /docs lists them"), path)
    reply = problem_reply(Problem("method_not_allowed", f"this route takes {allowed}"), path)
    reply.headers["Allow"] = allowed
    return reply


def answer_errors_with_problems(app: FastAPI) -> None:
    expected = Problem, InputError, RequestValidationError, WebSocketRequestValidationError
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _on_error)
    app.add_exception_handler(HTTPException, _on_no_route)
