"""The live alarm feed, read as server-sent events."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Self

import httpx
import msgspec

from service.client.connection import Connection
from service.client.results import Alarm, Gap, Incident, Notice

_READ_TIMEOUT = 35
"""The server sends something every ten seconds, so a line that is quiet for this long is dead."""
_RECONNECT_SECONDS = 0.1
_EVENTS: dict[str, type[Alarm | Incident | Gap]] = {"alarm": Alarm, "notice": Notice, "incident": Incident, "gap": Gap}


class Subscription:
    """Yields each alarm once and in order, and a `Gap` where some are gone. It reconnects for as long as it takes.

    `cursor` is the place after the last alarm yielded: a later subscription can start from it.
    """

    cursor: str

    def __init__(
        self,
        connection: Connection,
        streams: Sequence[str],
        after: str | None,
        notices: bool = False,
        incidents: bool = False,
    ) -> None:
        self._connection = connection
        self._query = {"stream": list(streams), "notices": notices or None, "incidents": incidents or None}
        self._closed = False
        self._connect(after, None)
        # Without the opening message there is no cursor, and a reconnection could skip alarms.
        if (ready := next(self._messages, None)) is None:
            self.close()
            raise connection.unexpected_reply(self._reply)
        self.cursor = ready["cursor"]

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Alarm | Incident | Gap:
        while not self._closed:
            for message in self._messages:
                self.cursor = message.get("cursor", self.cursor)
                if event := _EVENTS.get(message["type"]):
                    return msgspec.convert(message, event)
            self._reply.close()
            time.sleep(_RECONNECT_SECONDS)
            if not self._closed:
                self._connect(self.cursor, math.inf)
        raise StopIteration

    def close(self) -> None:
        self._closed = True
        self._reply.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, after: str | None, retry_for: float | None) -> None:
        query = self._query | {"after": after}
        self._reply = self._connection.open("/v1/alarms/events", query, _READ_TIMEOUT, retry_for)
        self._messages = _messages(self._reply)


def _messages(reply: httpx.Response) -> Iterator[dict[str, Any]]:
    """The whole events of a reply, until it ends or breaks."""
    data, rest = None, b""
    with suppress(httpx.RequestError):
        for part in reply.iter_bytes():  # `iter_lines` also cuts at U+2028, which a label may hold
            *lines, rest = (rest + part).split(b"\n")
            for line in map(bytes.rstrip, lines):
                if line.startswith(b"data:"):
                    data = line.removeprefix(b"data:")
                elif not line and data:
                    yield msgspec.json.decode(data)
                    data = None
