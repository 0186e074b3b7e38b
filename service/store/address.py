"""Reads a Redis address. Beyond what redis-py takes, it may list several hosts, or name Sentinels."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from redis.asyncio.connection import parse_url

from service.problems import Problem

Endpoint = tuple[str, int]
"""A host and a port, or a socket's path and 0."""

_FORMS = "use redis://[:PASSWORD@]HOST:PORT, rediss:// for TLS, unix://PATH, or redis+sentinel://HOST:PORT,.../NAME"


@dataclass(frozen=True, repr=False)
class Address:
    seeds: list[Endpoint]
    options: dict[str, Any]
    """For each connection, without its endpoint."""
    service: str | None = None
    """If the seeds are Sentinels, their name for the primary."""
    sentinel_options: dict[str, Any] | None = None

    @staticmethod
    def parse(url: str) -> "Address":
        try:
            return _parse(url)
        except ValueError:  # its message may quote the password
            raise Problem("invalid_option", f"redis_url cannot be read: {_FORMS}") from None


def _parse(url: str) -> Address:
    parts = urlsplit(url)
    scheme, _, kind = parts.scheme.replace("valkey", "redis").partition("+")
    if scheme == "unix":
        options: dict[str, Any] = dict(parse_url(url))
        return Address([(options.pop("path"), 0)], options)
    if kind not in ("", "cluster", "sentinel"):
        raise ValueError
    login, at, hosts = parts.netloc.rpartition("@")
    places = [urlsplit(f"//{host}") for host in hosts.split(",")]
    seeds = [(place.hostname or "localhost", place.port or (26379 if kind == "sentinel" else 6379)) for place in places]
    query, path, service = dict(parse_qsl(parts.query)), parts.path, None
    sentinel_login = {name: query.pop(f"sentinel_{name}", None) for name in ("username", "password")}
    if kind == "sentinel":
        name, _, database = path.lstrip("/").partition("/")
        if not name:
            raise ValueError
        service, path = unquote(name), f"/{database}"
    options = dict(parse_url(f"{scheme}://{login}{at}host{path}?{urlencode(query)}"))
    del options["host"]
    return Address(seeds, options, service, options | sentinel_login | {"db": 0})
