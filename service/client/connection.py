"""HTTP with retries. A request that is not safe to repeat has to turn them off."""

import random
import time
from contextlib import suppress
from typing import Any

import httpx
import msgspec

from service.client.results import ClientError

_RETRY_STATUSES = {429, 502, 503, 504}
_LOOPBACK = {"127.0.0.1", "::1", "localhost", "0.0.0.0", "::"}
_FIRST_BACKOFF, _MAX_BACKOFF = 0.05, 5.0
_CONNECT_SECONDS = 10


class Connection:
    def __init__(self, url: str, api_key: str | None, timeout: float, retry_for: float) -> None:
        address = _address(url)
        if api_key and not (api_key.isascii() and api_key.isprintable()):
            raise ClientError("invalid_option", "the API key has characters that no key has: copy it again")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._retry_for = retry_for
        self._reached = False
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {api_key}"} if api_key else {},
            timeout=httpx.Timeout(timeout, connect=min(timeout, _CONNECT_SECONDS)),
            trust_env=address.host not in _LOOPBACK,  # a proxy's loopback is not ours
        )

    def close(self) -> None:
        self._http.close()

    def call(
        self,
        method: str,
        path: str,
        query: dict[str, Any] | None = None,
        body: Any = None,
        key: str | None = None,
        retry: bool = True,
    ) -> Any:
        """The reply's JSON. Query parameters that are None are left out."""
        headers = {"Content-Type": "application/json"} | ({"Idempotency-Key": key} if key else {})
        content = None if body is None else msgspec.json.encode(body, enc_hook=lambda number: number.tolist())
        request = self._http.build_request(method, path, params=_without_none(query), content=content, headers=headers)
        reply = self._send(request, self._retry_for if retry else 0)
        try:
            return None if reply.status_code == 204 else msgspec.json.decode(reply.content)
        except msgspec.DecodeError:
            raise self.unexpected_reply(reply) from None

    def open(self, path: str, query: dict[str, Any], read_timeout: float, retry_for: float | None) -> httpx.Response:
        """A reply to read as it comes, which fails after `read_timeout` seconds without a byte."""
        timeout = httpx.Timeout(read_timeout, connect=_CONNECT_SECONDS)
        request = self._http.build_request("GET", path, params=_without_none(query), timeout=timeout)
        return self._send(request, self._retry_for if retry_for is None else retry_for, stream=True)

    def unexpected_reply(self, reply: httpx.Response) -> ClientError:
        detail = f"{self.url} answered {reply.status_code}, but not as shiftwatch does: check the address"
        return ClientError("unexpected_reply", detail, reply.status_code)

    def _send(self, request: httpx.Request, retry_for: float, stream: bool = False) -> httpx.Response:
        deadline, backoff = None, _FIRST_BACKOFF
        while True:
            retry_after = 0.0
            try:
                reply = self._http.send(request, stream=stream)
                self._reached = True
                if reply.is_success:
                    return reply
                reply.read()
            except httpx.RequestError as fault:
                cause = str(fault) or type(fault).__name__
                cure = "check the address, and that `shiftwatch serve` is running"
                error = ClientError("unreachable", f"no answer from {self.url} ({cause}): {cure}")
                # An address that has never taken a connection is more likely wrong than busy.
                self._reached |= not isinstance(fault, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError)
                if not self._reached:
                    raise error from fault
            else:
                error = self._error_from(reply)
                if reply.status_code not in _RETRY_STATUSES:
                    raise error
                with suppress(ValueError):
                    retry_after = int(reply.headers.get("Retry-After", ""))
            deadline = deadline or time.monotonic() + retry_for
            wait = max(retry_after, backoff) * random.uniform(1, 1.25)  # so that clients do not all come back at once
            if time.monotonic() + wait > deadline:
                raise error
            time.sleep(wait)
            backoff = min(2 * backoff, _MAX_BACKOFF)

    def _error_from(self, reply: httpx.Response) -> ClientError:
        try:
            problem = reply.json()
            return ClientError(problem["code"], problem["detail"], reply.status_code, problem)
        except (ValueError, KeyError, TypeError):
            return self.unexpected_reply(reply)


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, ValueError):
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    raise ClientError("invalid_option", "the server's address is no HTTP URL: give one like http://127.0.0.1:8000")


def _without_none(query: dict[str, Any] | None) -> dict[str, Any]:
    return {name: value for name, value in (query or {}).items() if value is not None}
