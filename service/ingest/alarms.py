"""An alarm as the service stores and sends it."""

import hashlib
from typing import Any

import msgspec

from detectors.online.results import Alarm
from service.times import format_time


def alarm_json(stream: str, identity: str, alarm: Alarm) -> bytes:
    """Its id follows from what it says, so it is the same whichever worker raises it."""
    fields: dict[str, Any] = {name: getattr(alarm, name) for name in alarm.__dataclass_fields__}
    for name in ("time", "change_time"):
        fields[name] = None if fields[name] is None else format_time(fields[name])
    seed = f"{identity} {alarm.index} {alarm.time} {alarm.direction} {alarm.kind} {alarm.detector}".encode()
    return msgspec.json.encode({"id": hashlib.blake2b(seed, digest_size=12).hexdigest(), "stream": stream, **fields})
