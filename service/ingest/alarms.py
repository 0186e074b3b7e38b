"""An alarm as the service stores and sends it."""

import hashlib
from typing import Any

import msgspec

from detectors.online.results import Alarm
from service.core.times import SECOND, format_time
from service.store.records import StreamMetadata


def fields_of(alarm: Alarm) -> dict[str, Any]:
    return {name: getattr(alarm, name) for name in alarm.__dataclass_fields__}


def silence_fields(
    index: int, since: int, now: int, limit: int, last: float | None, new: float | None
) -> dict[str, Any]:
    """Points have stopped, or have returned with a `new` value. The statistic is the silence, in seconds."""
    return {
        "detector": "silence",
        "kind": "silence",
        "direction": "down" if new is None else "up",
        "index": index,
        "time": now,
        "change_index": index,
        "change_time": since,
        "before": last,
        "after": new,
        "statistic": (now - since) / SECOND,
        "threshold": limit / SECOND,
    }


def alarm_json(stream: str, metadata: StreamMetadata, fields: dict[str, Any]) -> bytes:
    """Its id follows from what it says, so it is the same whichever worker raises it."""
    told = ("index", "time", "direction", "kind", "detector", "change_index", "statistic", "threshold")
    seed = " ".join([metadata.identity, *(str(fields[name]) for name in told)])
    alarm_id = hashlib.blake2b(seed.encode(), digest_size=12).hexdigest()
    times = {name: format_time(fields[name]) for name in ("time", "change_time")}
    return msgspec.json.encode({"id": alarm_id, "stream": stream, **fields, **times, "labels": metadata.labels})
