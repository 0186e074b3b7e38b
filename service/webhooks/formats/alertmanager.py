"""Alertmanager's API, version 2. Labels are an alert's identity, so whatever else is known goes into annotations."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import msgspec

from detectors.durations import microseconds
from service.client.results import Alarm
from service.sentences import alarm_sentence
from service.webhooks.formats.base import Format, Message, read_alarm

_LONGEST_SILENCE = timedelta(days=7)
"""A stream that is deleted never returns, so its alert must end by itself."""
_CLOCK_SKEW = timedelta(seconds=30)
"""An end that Alertmanager's clock has not reached would lose against the later one that it has."""
_ANNOTATIONS = ("time", "change_time", "before", "after", "statistic", "threshold")


class Alertmanager(Format):
    most_alarms = 100
    path = "/api/v2/alerts"

    def message(self, alarms: Sequence[bytes], now: datetime) -> Message:
        return Message(msgspec.json.encode([self._alert(alarm, now) for alarm in map(read_alarm, alarms)]))

    def _alert(self, alarm: Alarm, now: datetime) -> dict[str, Any]:
        """Each change is an alert of its own. A silence is one alert, which the stream's return resolves."""
        if alarm.kind == "silence":
            labels = {"alertname": "ShiftwatchSilence", "stream": alarm.stream}
            start, returned = min(alarm.change_time, now), min(alarm.time, now - _CLOCK_SKEW)
            end = now + _LONGEST_SILENCE if alarm.direction == "down" else max(start, returned)
        else:
            labels = {"alertname": "ShiftwatchChange", "stream": alarm.stream, "alarm": alarm.id}
            labels |= {"detector": alarm.detector, "direction": alarm.direction}
            start, end = now, now + timedelta(microseconds=microseconds(self._webhook.firing_for))
        for name, value in alarm.labels.items():
            labels[_free_name(name, labels)] = value
        fields = msgspec.to_builtins(alarm)
        annotations = {name: str(fields[name]) for name in _ANNOTATIONS if fields[name] is not None}
        alert = {"labels": labels, "annotations": {"summary": alarm_sentence(alarm), **annotations}}
        return (
            alert | {"startsAt": start, "endsAt": end} | ({"generatorURL": url} if (url := self._link(alarm)) else {})
        )


def _free_name(name: str, taken: dict[str, str]) -> str:
    """A series' label under a name that every version of Alertmanager allows, and that hides no other."""
    name = "metric" if name == "__name__" else re.sub(r"[^A-Za-z0-9_]|^(?=[0-9])", "_", name)
    while name in taken or name.startswith("__"):
        name = f"exported_{name}"
    return name
