"""Documents routes that read their own bodies and encode their own replies."""

from functools import cache
from typing import Any

from fastapi import FastAPI
from pydantic import TypeAdapter

from service.api.replies import PROBLEM_TYPE
from service.api.schemas import ProblemDocument
from service.api.scopes import RouteScope, needs
from service.core.problems import Problem

_schemas: list[tuple[Any, dict[str, Any]]] = []
"""Each shape and its schema, which stays empty until the document is asked for, so that a server starts sooner."""


def _list_schema(shape: Any) -> dict[str, Any]:
    """In a list, the shape itself is among the named parts."""
    return TypeAdapter(list[shape]).json_schema(ref_template="#/components/schemas/{model}")


@cache
def _fill_schemas() -> dict[str, Any]:
    """Gives their named parts, which are the document's components."""
    components = {}
    for shape, schema in _schemas:
        whole = _list_schema(shape)
        components.update(whole.get("$defs", {}))
        schema.update(whole["items"])
    return components


def content(shape: Any, example: Any, media_type: str = "application/json") -> dict[str, Any]:
    schema: dict[str, Any] = {}
    _schemas.append((shape, schema))
    return {media_type: {"schema": schema, "example": example}}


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
        components = _fill_schemas()
        document = generate()
        document.setdefault("components", {}).setdefault("schemas", {}).update(components)
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{}, {"key": []}]
        return document

    app.openapi = with_components  # type: ignore[method-assign]
