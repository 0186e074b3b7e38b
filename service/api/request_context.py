"""One request: what it may do, and its body, read within the limits."""

import asyncio
import zlib
from collections.abc import Awaitable
from typing import Any

from starlette.types import Message, Receive, Scope

from service.api.bodies import Result, in_thread_if_large
from service.config.keys import Permissions
from service.core.limits import Quota
from service.core.problems import Problem, quoted
from service.runtime.worker import Worker
from service.sources.formats.json_body import parse_json

_STALL_SECONDS = 60


class RequestContext:
    """A body is held against the worker's quota until the request ends, and so while its points wait."""

    __slots__ = ("_has_whole_body", "_held", "headers", "permissions", "receive", "worker")

    def __init__(self, worker: Worker, scope: Scope, receive: Receive) -> None:
        self.worker = worker
        self.headers: dict[bytes, bytes] = dict(scope["headers"])
        self._has_whole_body = "has_whole_body" in scope
        self.receive = receive
        self.permissions = Permissions(frozenset())
        self._held: dict[Quota, int] = {}

    def header(self, name: bytes) -> str:
        return self.headers.get(name, b"").decode("latin-1")

    def hold(self, quota: Quota, amount: int = 1) -> None:
        """Take from a quota until the request ends."""
        quota.acquire(amount)
        self._held[quota] = self._held.get(quota, 0) + amount

    def end(self) -> None:
        for quota, amount in self._held.items():
            quota.release(amount)

    async def cancel_on_disconnect(self, work: Awaitable[Result]) -> Result:
        """The result of work that reads no more of the body. It is cancelled if the client leaves first."""
        working, leaving = asyncio.ensure_future(work), asyncio.create_task(self._wait_for_disconnect())
        try:
            await asyncio.wait((working, leaving), return_when=asyncio.FIRST_COMPLETED)
            if working.done():
                return working.result()
            raise Problem("client_left", "the connection closed before the reply was ready")
        finally:
            working.cancel()
            leaving.cancel()

    async def _wait_for_disconnect(self) -> None:
        while (await self.receive())["type"] != "http.disconnect":
            pass

    async def raw_body(self) -> bytes:
        limit, declared = self.worker.settings.max_body_bytes, self.headers.get(b"content-length", b"")
        if declared.isdigit() and int(declared) > limit:
            raise body_too_large(limit)
        parts, size = [], 0
        while (message := await self._next_message())["type"] == "http.request":
            parts.append(message.get("body", b""))
            if (size := size + len(parts[-1])) > limit:
                raise body_too_large(limit)
            self.hold(self.worker.buffers, len(parts[-1]))
            if not message.get("more_body"):
                return b"".join(parts)
        raise Problem("client_left", "the connection closed before the request was whole")

    async def _next_message(self) -> Message:
        if self._has_whole_body:  # as a small one mostly is, which spares it the timer
            return await self.receive()
        try:
            async with asyncio.timeout(_STALL_SECONDS):
                return await self.receive()
        except TimeoutError:
            raise Problem("body_stalled", f"no more of the body came for {_STALL_SECONDS} seconds") from None

    async def body(self) -> bytes:
        """Decompressed."""
        body = await self.raw_body()
        match encoding := self.headers.get(b"content-encoding", b"identity").lower():
            case b"identity":
                return body
            case b"gzip" | b"x-gzip":
                limit = self.worker.settings.max_body_bytes
                body = await in_thread_if_large(len(body) * 30, _gunzip, body, limit)
                self.hold(self.worker.buffers, len(body))
                return body
        raise Problem("unsupported_media_type", f"Content-Encoding {quoted(encoding)} is not taken: use gzip, or none")

    async def object(self) -> dict[str, Any]:
        """A JSON object, whatever the content type: `curl -d` says that it is a form. An empty body is an empty one."""
        body, most = await self.body(), self.worker.settings.max_points
        document = await in_thread_if_large(len(body), parse_json, body, most) if body.strip() else {}
        if not isinstance(document, dict):
            raise Problem("invalid_option", f"the body must be a JSON object, but is {quoted(document)}")
        return document


def body_too_large(limit: int) -> Problem:
    return Problem("too_large", f"the body has over {limit} bytes (max_body_bytes): send it in smaller parts")


def _gunzip(body: bytes, limit: int) -> bytes:
    parts, room = [], limit
    while body:  # a gzip file may have several members
        stream = zlib.decompressobj(16 + zlib.MAX_WBITS)
        try:
            parts.append(stream.decompress(body, room + 1))
        except zlib.error as error:
            raise Problem("malformed_body", f"the body is not the gzip that its header says: {error}") from None
        if (room := room - len(parts[-1])) < 0:
            raise body_too_large(limit)
        if not stream.eof or len(parts) > 1000:
            raise Problem("malformed_body", "the gzip body is cut short, or has over 1000 members: send it as one")
        body = stream.unused_data
    return b"".join(parts)
