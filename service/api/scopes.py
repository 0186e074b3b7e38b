"""Who may use a route. Each route declares it, with `needs(scope)` among its dependencies."""

from dataclasses import dataclass
from typing import Any, Literal

from fastapi import Depends
from starlette.requests import HTTPConnection
from starlette.routing import BaseRoute

from service.config.keys import Scope

RouteScope = Literal[Scope, "public", "probe"]
"""A key's scope; `public`, which needs no key; or `probe`, which is answered whatever the Host and Origin too."""


@dataclass(frozen=True)
class _ScopeCheck:
    scope: RouteScope

    async def __call__(self, connection: HTTPConnection) -> None:
        if self.scope not in ("public", "probe"):
            connection.scope["request_context"].permissions.require_scope(self.scope)


def needs(scope: RouteScope) -> Any:
    return Depends(_ScopeCheck(scope))


def declared_scope(route: BaseRoute) -> RouteScope | None:
    checks = (each.dependency for each in getattr(route, "dependencies", ()))
    return next((check.scope for check in checks if isinstance(check, _ScopeCheck)), None)
