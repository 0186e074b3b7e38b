"""What the API says of a stream: its settings, its newest point, and where each detector stands."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import msgspec

from service.config.stream import StreamSettings
from service.core.problems import Problem, quoted
from service.core.times import format_time
from service.ingest.alarms import as_sent
from service.ingest.jobs import resume_detectors
from service.ingest.stream import Stream
from service.runtime.worker import Worker
from service.store.log import Stale
from service.store.mutes import MuteSet
from service.store.streams import UnknownStream

_READINGS = 20


async def report(worker: Worker, name: str, mutes: MuteSet | None = None) -> dict[str, Any]:
    stream = await loaded(worker, name)
    record, newest = stream.record, stream.record.newest()
    status = {
        detector.name: replace(each, mean=stream.input.reported(each.mean))
        for detector, each in zip(stream.settings.detectors, stream.detection.statuses(), strict=True)
    }
    if incident := record.metadata.incident:
        mutes = mutes or await worker.store.mutes.read()
        incident = msgspec.structs.replace(incident, muted=mutes.covers(name))
    return {
        "name": name,
        **dict.fromkeys(StreamSettings.model_fields),
        **stream.settings.model_dump(exclude_none=True),
        "labels": record.metadata.labels,
        "count": (await worker.store.history.kept(name, record)).size,
        "last_time": format_time(newest[0]) if newest else None,
        "last_value": newest[1] if newest else None,
        "last_seen": format_time(record.last_seen) if record.last_seen else None,
        "last_alarm": msgspec.Raw(as_sent(record.metadata.last_alarm)) if record.metadata.last_alarm else None,
        "incident": incident,
        "false_alarms": record.metadata.false_alarms,
        "state": stream.state,
        "status": status,
    }


async def reports(worker: Worker, names: Iterable[str]) -> list[dict[str, Any]]:
    """Those of the streams that have not been deleted meanwhile."""
    mutes = await worker.store.mutes.read()

    async def unless_deleted(name: str) -> dict[str, Any] | None:
        try:
            return await report(worker, name, mutes)
        except UnknownStream:
            return None

    return list(filter(None, await asyncio.gather(*map(unless_deleted, names))))


async def loaded(worker: Worker, name: str) -> Stream:
    """A stream with its detectors up to date. A state that has to be rebuilt is saved only by the next write."""
    for _ in range(_READINGS):
        if (record := await worker.store.streams.load(name)) is None:
            raise UnknownStream(name)
        stream = Stream(name, record)
        with suppress(Stale):
            await resume_detectors(stream, worker.store.history)
            return stream
    raise Problem("store_unavailable", f"the history of {quoted(name)} changes too fast to read, or is damaged")
