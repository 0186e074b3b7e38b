"""The alarm feed: as a list, on a WebSocket, and as server-sent events."""

import asyncio
import time
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, suppress
from functools import lru_cache
from typing import Annotated

import msgspec
from fastapi import APIRouter, Header, Query, Response, WebSocket, WebSocketDisconnect
from fastapi.responses import StreamingResponse
from pydantic import Field

from service.alarms.feed import FeedBatch, Filter
from service.api import schemas
from service.api.authentication import SUBPROTOCOL
from service.api.openapi import content, documented
from service.api.parameters import CurrentRequest, Options, SpanOptions
from service.api.replies import Json
from service.api.request_context import RequestContext
from service.api.scopes import needs
from service.core.patterns import NamePatterns
from service.core.problems import Problem
from service.ingest.alarms import as_sent
from service.store.alarms import Cursor, Entry
from service.store.incidents import Incident
from service.store.mutes import Mutes, MuteSet

router = APIRouter(prefix="/v1/alarms", tags=["alarms"])

_KEEP_ALIVE_SECONDS = 10
_RETRY_MILLISECONDS = 1000
_MUTES_RETRY_SECONDS = 0.2
_GOING_AWAY = 1001
_LIST_EXAMPLE = {"alarms": [schemas.ALARM_EXAMPLE], "cursor": "1769859120311-0", "gap": False}
_EVENTS_EXAMPLE = 'id: 1769859120311-0\nevent: ready\ndata: {"type":"ready","cursor":"1769859120311-0"}\n\n'

Message = tuple[str, Cursor | None, str]
"""Its type, the cursor to resume after it, and its JSON."""
_GAP: Message = "gap", None, '{"type":"gap"}'


class FeedOptions(Options):
    stream: list[str] = Field([], max_length=1000, description="Only these streams; `*` stands for any text.")
    after: str | None = Field(None, description="Only alarms after this cursor. `0` is before the oldest.")
    notices: bool = Field(False, description="Include notices, whose `aspect` is `extreme`.")

    def types(self) -> dict[str, bool]:
        return {"alarm": True, "notice": self.notices}

    def filter(self, request: RequestContext) -> Filter:
        types = self.types()
        return Filter(NamePatterns(self.stream, request.permissions.prefix), frozenset(filter(types.get, types)))


class SubscriptionOptions(FeedOptions):
    access_token: str | None = Field(None, description="The API key, for a client that cannot send headers.")
    incidents: bool = Field(False, description="Include each change to an incident, as the whole incident.")

    def types(self) -> dict[str, bool]:
        return super().types() | {"incident": self.incidents}


class ListOptions(FeedOptions, SpanOptions):
    limit: int = Field(1000, ge=1, le=100_000)
    newest: bool = Field(False, description="Give the last `limit` alarms instead of the first, still oldest first.")
    backfill: bool = Field(True, description="Include alarms that backfilled points raised.")


@router.get("", **documented("read", content(schemas.AlarmList, _LIST_EXAMPLE)))
async def list_alarms(request: CurrentRequest, options: Annotated[ListOptions, Query()]) -> Response:
    """Alarms, oldest first. `from` and `to` select by an alarm's `time`."""
    start, end = options.positions()
    after, wanted = (
        Cursor.parse(options.after or "0"),
        options.filter(request)._replace(span=range(start.time, end.time), backfill=options.backfill),
    )
    search = request.worker.feed.search_back if options.newest else request.worker.feed.search
    async with request.worker.readers.slot():
        entries, cursor, gap = await search(after, wanted, options.limit)
    return Json({"alarms": [msgspec.Raw(as_sent(entry.alarm)) for entry in entries], "cursor": str(cursor), "gap": gap})


@router.get(
    "/events",
    response_class=StreamingResponse,
    **documented("read", content(str, _EVENTS_EXAMPLE, "text/event-stream")),
)
async def alarm_events(
    request: CurrentRequest,
    options: Annotated[SubscriptionOptions, Query()],
    last_event_id: Annotated[str | None, Header(description="A cursor. It wins over `after`.")] = None,
) -> Response:
    """Alarms as they come: a `ready` event, then an `alarm`, `notice` or `incident` event for each.

    A `gap` event says that some are gone.

    The WebSocket at `/v1/alarms/ws` takes the same query and sends the same JSON.
    """
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    try:
        request.hold(request.worker.subscribers)
        start = await request.worker.feed.start(last_event_id or options.after)
    except Problem as problem:
        if problem.status != 503 or "text/event-stream" not in request.header(b"accept"):
            raise
        # An EventSource comes back after a stream has ended, but never after a status other than 200.
        body = b"retry: %d\n: %b\n\n" % (_RETRY_MILLISECONDS, msgspec.json.encode(problem.document()))
        return Response(body, 200, headers, "text/event-stream")
    return StreamingResponse(_events(_messages(request, start, options)), 200, headers, "text/event-stream")


@router.websocket("/ws", dependencies=[needs("read")])
async def alarm_socket(
    socket: WebSocket, request: CurrentRequest, options: Annotated[SubscriptionOptions, Query()]
) -> None:
    request.hold(request.worker.subscribers)
    start = await request.worker.feed.start(options.after)
    await socket.accept(SUBPROTOCOL if SUBPROTOCOL in socket.scope["subprotocols"] else None)
    sending = asyncio.create_task(_send_all(socket, _messages(request, start, options)))
    try:
        while (await socket.receive())["type"] != "websocket.disconnect":
            pass
    finally:
        sending.cancel()


async def _send_all(socket: WebSocket, groups: AsyncGenerator[list[Message]]) -> None:
    with suppress(WebSocketDisconnect, RuntimeError):  # the client has left
        async with aclosing(groups):
            async for group in groups:
                for _, _, text in group:
                    await socket.send_text(text)
        await socket.close(_GOING_AWAY)


async def _events(groups: AsyncGenerator[list[Message]]) -> AsyncIterator[str]:
    last_sent = time.monotonic()
    async with aclosing(groups):
        async for group in groups:
            if group or time.monotonic() - last_sent > _KEEP_ALIVE_SECONDS:
                last_sent = time.monotonic()
                yield "".join(map(_event, group)) or ": keep-alive\n\n"


def _event(message: Message) -> str:
    kind, cursor, text = message
    return (f"id: {cursor}\n" if cursor else "") + f"event: {kind}\ndata: {text}\n\n"


async def _messages(request: RequestContext, start: FeedBatch, options: FeedOptions) -> AsyncGenerator[list[Message]]:
    yield [("ready", start.cursor, f'{{"type":"ready","cursor":"{start.cursor}"}}'), *_of_batch(start, MuteSet())]
    feed, mutes = request.worker.feed, request.worker.store.mutes
    async with aclosing(feed.follow(start.cursor, options.filter(request))) as batches:
        async for batch in batches:
            while (muted := await _mutes_for(batch, mutes)) is None:
                if feed.closed:
                    return
                await asyncio.sleep(_MUTES_RETRY_SECONDS)
            yield _of_batch(batch, muted)


async def _mutes_for(batch: FeedBatch, mutes: Mutes) -> MuteSet | None:
    """None while Redis is away."""
    with suppress(Problem):
        return await mutes.read() if any(entry.type == "incident" for entry in batch.entries) else MuteSet()
    return None


def _of_batch(batch: FeedBatch, mutes: MuteSet) -> list[Message]:
    """An incident is `muted` as of its change."""
    return [
        *([_GAP] if batch.gap else []),
        *(_message(entry, mutes.covers(entry.stream, entry.cursor.time * 1000)) for entry in batch.entries),
    ]


@lru_cache(maxsize=1024)
def _message(entry: Entry, muted: bool) -> Message:
    """Made once for all the subscribers that keep up."""
    json = as_sent(entry.alarm)
    if muted and entry.type == "incident":
        json = msgspec.json.encode(msgspec.structs.replace(Incident.of(json), muted=True))
    return entry.type, entry.cursor, f'{{"type":"{entry.type}","cursor":"{entry.cursor}",{json[1:].decode()}'
