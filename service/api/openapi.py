"""Documents routes that read their own bodies and encode their own replies."""

from typing import Any

from fastapi import FastAPI
from pydantic import TypeAdapter

from service.api.replies import PROBLEM_TYPE
from service.api.schemas import ProblemDocument
from service.api.scopes import RouteScope, needs
from service.core.problems import Problem

_components: dict[str, Any] = {}


def _schema(shape: Any) -> dict[str, Any]:
    """A schema whose named parts go into the document's components."""
    schema = TypeAdapter(list[shape]).json_schema(ref_template="#/components/schemas/{model}")
    _components.update(schema.get("$defs", {}))
    return dict(schema["items"])


def content(shape: Any, example: Any, media_type: str = "application/json") -> dict[str, Any]:
    return {media_type: {"schema": _schema(shape), "example": example}}


_PROBLEM = content(
    ProblemDocument,
    Problem("invalid_value", "values[3]: 'n/a' is not a number; send a number without quotes, or null").document(),
    PROBLEM_TYPE,
)
_RETRY = {"Retry-After": {"description": "Seconds to wait.", "required": True, "schema": {"type": "integer"}}}


def documented(
    scope: RouteScope, reply: dict[str, Any] | None, body: dict[str, Any] | None = None, needed: bool = False
) -> Any:
    """The arguments of a route's decorator, from who may use it and the `content` of its reply and of its body."""
    success = {200: {"description": "Done.", "content": reply}} if reply else {}
    return {
        "dependencies": [needs(scope)],
        "response_model": None,
        "responses": success
        | {
            "4XX": {"description": "The request was refused.", "content": _PROBLEM},
            503: {"description": "Overloaded, or Redis cannot be used.", "headers": _RETRY, "content": _PROBLEM},
        },
        "openapi_extra": body and {"requestBody": {"required": needed, "content": body}},
    }


def add_components(app: FastAPI) -> None:
    generate = app.openapi

    def with_components() -> dict[str, Any]:
        document = generate()
        document.setdefault("components", {}).setdefault("schemas", {}).update(_components)
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{}, {"key": []}]
        return document

    app.openapi = with_components  # type: ignore[method-assign]
