"""Reads a Redis address. Beyond what redis-py takes, it may list several hosts, or name Sentinels."""

from dataclasses import dataclass
from inspect import signature
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from redis.asyncio.connection import URL_QUERY_ARGUMENT_PARSERS, SSLConnection, parse_url
from redis.exceptions import RedisError

from service.core.problems import Problem, quoted
from service.store.tls import TlsConnection

Endpoint = tuple[str, int]
"""A host and a port, or a socket's path and 0."""

_FORMS = "use redis://[:PASSWORD@]HOST:PORT, rediss:// for TLS, unix://PATH, or redis+sentinel://HOST:PORT,.../NAME"

# Not the timeouts of commands, the protocol or the decoding of replies, which the store sets itself.
_ANY_OPTIONS = {
    *("db", "username", "password", "client_name", "lib_name", "lib_version", "encoding", "encoding_errors"),
    *("max_connections", "socket_connect_timeout", "socket_read_size", "health_check_interval"),
    *("retry_on_timeout", "retry_on_error", "legacy_responses"),
}
_TCP_OPTIONS = _ANY_OPTIONS | {"socket_keepalive"}
_TLS_OPTIONS = _TCP_OPTIONS | {name for name in signature(SSLConnection).parameters if name.startswith("ssl_")}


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
        if not parts.path:
            raise ValueError
        options = _options(url, _ANY_OPTIONS)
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
    known = _TLS_OPTIONS if scheme == "rediss" else _TCP_OPTIONS
    options = _options(f"{scheme}://{login}{at}host{path}?{urlencode(query)}", known)
    del options["host"]
    if scheme == "rediss":
        _check_tls(options)
        options |= {"connection_class": TlsConnection, "hostnames": [host for host, _ in seeds]}
    return Address(seeds, options, service, options | sentinel_login | {"db": 0})


def _options(url: str, known: set[str]) -> dict[str, Any]:
    """Refusals name an option and never its value, which may be secret."""
    for name, value in parse_qsl(urlsplit(url).query):
        if name not in known:
            remedy = "use rediss:// for TLS" if name in _TLS_OPTIONS - _TCP_OPTIONS else "leave it out"
            raise Problem("invalid_option", f"redis_url cannot have the option {quoted(name)}: {remedy}")
        if not _is_valid(name, value):
            raise Problem("invalid_option", f"{name} in redis_url cannot have that value: correct it, or leave it out")
    return dict(parse_url(url))


def _is_valid(name: str, text: str) -> bool:
    try:
        value = URL_QUERY_ARGUMENT_PARSERS.get(name, str)(text)
    except (TypeError, ValueError):
        return False
    return not (isinstance(value, int | float) and value < 0)


def _check_tls(options: dict[str, Any]) -> None:
    try:
        SSLConnection(**{name: options[name] for name in options if name.startswith("ssl_")}).ssl_context.get()
    except (RedisError, OSError, TypeError, ValueError) as error:
        given = ", ".join(name for name in options if name.startswith("ssl_"))
        raise Problem("invalid_option", f"TLS cannot be set up ({error}): check {given} in redis_url") from None
