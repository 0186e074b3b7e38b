"""Choosing streams by name, title and state, a batch at a time, so that their number does not matter."""

import asyncio
import heapq
from collections.abc import AsyncIterator
from typing import Literal, get_args

from pydantic import Field

from service.api.parameters import Options
from service.api.request_context import RequestContext
from service.api.stream_report import loaded
from service.config.stream import MAX_NAME_LENGTH, NamePattern
from service.core.patterns import NamePatterns
from service.core.problems import Problem, quoted
from service.runtime.worker import Worker
from service.store.records import Header, StreamMetadata
from service.store.streams import UnknownStream

StateName = Literal["incident", "silent", "holding", "warming_up", "watching"]
_STATES: tuple[str, ...] = get_args(StateName)
"""In the order of `sort=state`."""
_BATCH = 1000
_LOADS_AT_ONCE = 100
MAX_PATTERNS = 1000

Page = tuple[list[str], str | None]
"""Names, and the cursor of the next page if there is one."""


class Selection(Options):
    """A stream has to meet every option that is given."""

    match: list[NamePattern] = Field(
        [], max_length=MAX_PATTERNS, description="Only names that fit one of these; `*` stands for any text."
    )
    prefix: str = Field("", description="Only names that start with this.")
    search: str = Field(
        "", max_length=MAX_NAME_LENGTH, description="Only streams with these words, in any case, in the name or title."
    )
    state: list[StateName] = Field(
        [], description="Only streams in one of these states; `incident` is having an open one."
    )


async def selected(
    request: RequestContext, selection: Selection, after: str | None = None, size: int = _BATCH
) -> AsyncIterator[list[str]]:
    """The names in order, at most `size` at a time."""
    async for names in _named(request, selection, after, size, set(selection.state) == {"incident"}):
        if selection.search or selection.state:
            headers = await _searched(request.worker, names, selection.search)
            names = list(await _ranked(request.worker, headers, selection.state) if selection.state else headers)
        yield names


async def page_by_name(request: RequestContext, selection: Selection, cursor: str | None, limit: int) -> Page:
    found: list[str] = []
    filtered = selection.match or selection.search or selection.state
    async for names in selected(request, selection, cursor, _BATCH if filtered else limit + 1):
        if len(found := found + names) > limit:
            return found[:limit], found[limit - 1]
    return found, None


async def page_by_state(request: RequestContext, selection: Selection, cursor: str | None, limit: int) -> Page:
    """A cursor is a state and a name, with a slash between them."""
    state, slash, name = (cursor or f"{_STATES[0]}/").partition("/")
    if state not in _STATES or not slash:
        raise Problem("invalid_cursor", f"cursor: {quoted(cursor)} is not the `next` of a page with sort=state")
    after = _STATES.index(state), name
    for only_open in (True, False):  # the others are read only if those with an open incident do not fill the page
        first: list[tuple[int, str]] = []
        async for names in _named(request, selection, None, _BATCH, only_open):
            headers = await _searched(request.worker, names, selection.search)
            ranks = await _ranked(request.worker, headers, selection.state)
            first = heapq.nsmallest(limit + 1, first + [key for each in ranks if (key := (ranks[each], each)) > after])
        if (len(first) > limit and first[-1][0] == 0) or set(selection.state) == {"incident"}:
            break
    if len(first) <= limit:
        return [name for _, name in first], None
    rank, name = first[limit - 1]
    return [name for _, name in first[:limit]], f"{_STATES[rank]}/{name}"


async def _named(
    request: RequestContext, selection: Selection, after: str | None, size: int, only_open: bool
) -> AsyncIterator[list[str]]:
    """The names that fit the patterns, the prefix and the key's prefix.

    They come from the ranges of names that can hold one or, with `only_open`, from the index of open incidents.
    """
    shorter, prefix = sorted((selection.prefix, request.permissions.prefix), key=len)
    if not prefix.startswith(shorter):
        return
    store, patterns = request.worker.store, NamePatterns(selection.match, prefix)
    if only_open:
        names = sorted(
            {name for name in await store.incidents.open_streams() if name > (after or "") and patterns.match(name)}
        )
        for place in range(0, len(names), size):
            yield names[place : place + size]
        return
    for start in NamePatterns([f"{pattern}*" for pattern in selection.match], prefix).prefixes:
        last, more = after, True
        while more and (names := await store.streams.names(start, last, size)):
            last, more = names[-1], len(names) == size
            yield list(filter(patterns.match, names))


async def _searched(worker: Worker, names: list[str], search: str) -> dict[str, Header]:
    words = search.casefold().split()

    def found(name: str, header: Header) -> bool:
        text = f"{name} {header.title or ''}".casefold()
        return all(word in text for word in words)

    return {name: header for name, header in (await worker.store.streams.headers(names)).items() if found(name, header)}


async def _ranked(worker: Worker, headers: dict[str, Header], wanted: list[StateName]) -> dict[str, int]:
    """The place in `_STATES` of each stream that is in a wanted state, or in any if none is named.

    The metadata tells most streams' state. The others' detectors are loaded, if the answer depends on them.
    """
    allowed = set(wanted or _STATES)
    states = {name: _stored_state(header.metadata, allowed) for name, header in headers.items()}
    unknown = [name for name, state in states.items() if state is None] if allowed - {"incident", "silent"} else []
    for start in range(0, len(unknown), _LOADS_AT_ONCE):
        names = unknown[start : start + _LOADS_AT_ONCE]
        states.update(zip(names, await asyncio.gather(*(_loaded_state(worker, name) for name in names)), strict=True))
    return {
        name: _STATES.index("incident" if headers[name].metadata.incident else state)
        for name, state in states.items()
        if state in allowed
    }


def _stored_state(metadata: StreamMetadata, allowed: set[str]) -> str | None:
    if metadata.incident and "incident" in allowed:
        return "incident"
    return "silent" if metadata.silent else "watching" if metadata.watching else None


async def _loaded_state(worker: Worker, name: str) -> str | None:
    try:
        return (await loaded(worker, name)).state
    except UnknownStream:
        return None
