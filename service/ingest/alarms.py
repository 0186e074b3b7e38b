"""An alarm as the service stores and sends it."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import msgspec

from detectors.online.results import Alarm
from detectors.online.sentences import figures, summary
from service.config.stream import StreamSettings
from service.core.inputs import INPUTS, Angle
from service.core.times import SECOND, format_time
from service.store.alarms import type_of, with_type, without_type
from service.store.records import StreamMetadata

_UNITS_OF_TIME = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))


def watched_unit(settings: StreamSettings) -> str:
    """The unit of what detectors see."""
    unit = settings.unit or ""
    return f"{unit}/s" if INPUTS[settings.input].per_second and unit and not unit.endswith("/s") else unit


def fields_of(alarm: Alarm, settings: StreamSettings) -> dict[str, Any]:
    kind, unit = INPUTS[settings.input], watched_unit(settings)
    alarm, sentence = _in_bearings(alarm, unit) if kind.circular else (alarm, summary(alarm, unit))
    return {name: getattr(alarm, name) for name in alarm.__dataclass_fields__} | {"summary": sentence}


def _in_bearings(alarm: Alarm, unit: str) -> tuple[Alarm, str]:
    names = ["before", "after", *(("expected", "observed") if alarm.aspect in ("pattern", "limit") else ())]
    bearings = {name: Angle().reported(getattr(alarm, name)) for name in names}
    rounded: dict[str, Any] = {name: 0.0 if (each or 0) >= 359.5 else each for name, each in bearings.items()}
    told = replace(alarm, **rounded)  # so that no sentence says 360
    sentence = summary(told, unit)
    if alarm.aspect == "level" and not alarm.all_clear:  # from 350 to 20 is no fall, and does not read as a rise
        sentence = "Turned from {} to {} {}".format(*figures(told.before, told.after), unit).rstrip()
    return replace(alarm, **bearings), sentence


def silence_fields(
    index: int, since: int, now: int, limit: int, last: float | None, new: float | None
) -> dict[str, Any]:
    """Points have stopped, or have returned with a `new` value. The statistic is the silence, in seconds."""
    seconds = (now - since) / SECOND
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
        "statistic": seconds,
        "threshold": limit / SECOND,
        **_silence_described(seconds, ended=new is not None),
    }


def _silence_described(seconds: float, *, ended: bool) -> dict[str, Any]:
    unit, size = next(((unit, size) for unit, size in _UNITS_OF_TIME if seconds >= 2 * size), _UNITS_OF_TIME[-1])
    length = f"{round(seconds / size, 1):g} {unit}"
    sentence = f"Is back, after a silence of {length}" if ended else f"Fell silent: no reading for {length}"
    return {"aspect": "silence", "all_clear": ended, "expected": None, "observed": None, "summary": sentence}


def alarm_id(identity: str, fields: dict[str, Any]) -> str:
    """It follows from the stream's identity and from what the alarm says, whichever worker raises it."""
    told = ("index", "time", "direction", "kind", "detector", "change_index", "statistic", "threshold")
    seed = " ".join([identity, *(str(fields[name]) for name in told)])
    return hashlib.blake2b(seed.encode(), digest_size=12).hexdigest()


def alarm_json(stream: str, metadata: StreamMetadata, title: str | None, fields: dict[str, Any]) -> bytes:
    """An alarm or a notice, as the feed holds it."""
    times = {name: format_time(fields[name]) for name in ("time", "change_time")}
    alarm = {"id": fields["id"], "stream": stream, "title": title, **fields, **times, "labels": metadata.labels}
    return with_type("notice" if fields["aspect"] == "extreme" else "alarm", msgspec.json.encode(alarm))


def as_sent(stored: bytes) -> bytes:
    """The JSON of an entry of the feed. An alarm that an earlier version stored is given the newer fields here."""
    if type_of(stored) != "alarm":
        return without_type(stored)
    if b'"backfill":false' in stored or b'"backfill":true' in stored:  # in a text, the quotes would be escaped
        return stored
    old = msgspec.json.decode(stored)
    if old["kind"] == "silence":
        added = _silence_described(old["statistic"], ended=old["direction"] == "up")
    else:
        alarm = Alarm(**{name: old[name] for name in old.keys() & Alarm.__dataclass_fields__.keys()})
        added = fields_of(alarm, StreamSettings())
    return msgspec.json.encode({**old, "title": None, **added, "incident": None, "backfill": False} | old)


def listed(entries: Iterable[bytes]) -> dict[str, list[msgspec.Raw]]:
    """A reply's `alarms`, and its `notices` if there are any."""
    lists: dict[str, list[msgspec.Raw]] = {"alarms": []}
    for entry in entries:
        lists.setdefault(f"{type_of(entry)}s", []).append(msgspec.Raw(as_sent(entry)))
    return lists
