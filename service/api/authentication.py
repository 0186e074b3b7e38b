"""Who may make a request: the holder of a key or, where there are no keys, anyone but a foreign web page."""

import base64
import ipaddress
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from urllib.parse import parse_qs

from starlette.routing import BaseRoute, Route
from starlette.types import Scope

from service.api.replies import INFLUX_PATHS
from service.api.scopes import RouteScope, declared_scope
from service.config.keys import EVERYTHING, Keyring, Permissions
from service.config.server import Settings
from service.core.problems import Problem, quoted

Headers = dict[bytes, bytes]

SUBPROTOCOL = "shiftwatch"
_KEY_SUBPROTOCOL = "bearer."
_FEEDS = frozenset({"/v1/alarms/ws", "/v1/alarms/events"})
_NOTHING = Permissions(frozenset())


class Authenticator:
    """It asks for a key everywhere but on the routes that declare otherwise. The route then checks the key's scope."""

    def __init__(self, settings: Settings, routes: Sequence[BaseRoute]) -> None:
        self._probes, self._public = _paths(routes, "probe"), _paths(routes, "public")
        self._keyring = Keyring(settings.api_keys) if settings.api_keys else None
        self._hosts = frozenset(host.lower() for host in (settings.host, *settings.allowed_hosts))
        self._origins = frozenset(origin.lower().rstrip("/") for origin in settings.allowed_origins)

    def authenticate(self, scope: Scope, headers: Headers) -> Permissions:
        path = scope["path"]
        if self._probes.match(path):
            return _NOTHING
        public = bool(self._public.match(path))
        if self._keyring is None:
            self._refuse_foreign_pages(headers, public)
            return EVERYTHING
        return _NOTHING if public else self._keyring.permissions(_offered_key(scope, headers))

    def _refuse_foreign_pages(self, headers: Headers, public: bool) -> None:
        """A page elsewhere shows in Origin. One whose own name was pointed at this machine shows in Host."""
        host = headers.get(b"host", b"localhost").decode("latin-1").lower()
        if not _is_own(host, self._hosts):
            raise Problem("foreign_origin", f"the Host {quoted(host)} is not trusted: set allowed_hosts, or api_keys")
        if (origin := headers.get(b"origin")) is not None:
            page = origin.decode("latin-1").lower()
            foreign = page.partition("://")[2] != host and page not in self._origins
        else:
            foreign = not public and headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site")
        if foreign:
            raise Problem("foreign_origin", "a page of another origin may not use this server: set allowed_origins")


def _paths(routes: Sequence[BaseRoute], scope: RouteScope) -> re.Pattern[str]:
    """Matches the paths of the routes that declare a scope."""
    patterns = {each.path_regex.pattern for each in routes if isinstance(each, Route) and declared_scope(each) == scope}
    return re.compile("|".join(patterns) or "(?!)")


@lru_cache(maxsize=64)
def _is_own(host: str, allowed: frozenset[str]) -> bool:
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    with suppress(ValueError):
        ipaddress.ip_address(name)
        return True
    return name == "localhost" or name in allowed or host in allowed


def _offered_key(scope: Scope, headers: Headers) -> bytes | None:
    scheme, _, credentials = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"bearer":
        return credentials.strip()
    if scope["path"] in INFLUX_PATHS or scope["path"] == "/api/v1/write":
        return _password(scheme.lower(), credentials.strip()) or _from_query(scope, "p")
    if scope["path"] not in _FEEDS:
        return None
    # A browser cannot set headers on a WebSocket or an EventSource.
    for subprotocol in scope.get("subprotocols", ()):
        if subprotocol.startswith(_KEY_SUBPROTOCOL):
            with suppress(ValueError):
                return base64.urlsafe_b64decode(subprotocol.removeprefix(_KEY_SUBPROTOCOL) + "==")
    return _from_query(scope, "access_token")


def _password(scheme: bytes, credentials: bytes) -> bytes | None:
    """The key as other tools send it. Any user's name before it is ignored."""
    if scheme == b"basic":
        with suppress(ValueError):
            return base64.b64decode(credentials).rpartition(b":")[2]
    return credentials.rpartition(b":")[2] if scheme == b"token" else None


def _from_query(scope: Scope, name: str) -> bytes | None:
    given = parse_qs(scope["query_string"].decode("latin-1")).get(name)
    return given[0].encode() if given else None
