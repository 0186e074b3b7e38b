"""Alertmanager's API, version 2. Labels are an alert's identity, so whatever else is known goes into annotations."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import msgspec
from msgspec.structs import replace

from detectors.durations import microseconds
from service.alarms.formatting import alarm_sentence
from service.alarms.webhooks.formats.base import Format, Message, read_alarm
from service.client.results import Alarm

SILENCE = "ShiftwatchSilence"

_UNREPEATED = timedelta(days=7)
"""The alert outlasts an outage of shiftwatch, yet ends by itself once its webhook has been removed."""
_WITHOUT_INCIDENT = "15m"
"""How long a sample fires, or an alarm from before there were incidents."""
_CLOCK_SKEW = timedelta(seconds=30)
"""An end that Alertmanager's clock has not reached would lose against the later one that it has."""
_ANNOTATIONS = ("time", "change_time", "before", "after", "statistic", "threshold", "aspect", "title", "incident")


class Alert(msgspec.Struct, rename="camel", omit_defaults=True):
    labels: dict[str, str]
    annotations: dict[str, str]
    starts_at: datetime
    ends_at: datetime
    generator_url: str | None = msgspec.field(default=None, name="generatorURL")

    @property
    def identity(self) -> bytes:
        return msgspec.json.encode(self.labels, order="sorted")

    def extended(self, now: datetime) -> "Alert":
        return replace(self, ends_at=now + _UNREPEATED)

    def resolved(self, now: datetime) -> "Alert":
        return replace(self, ends_at=max(self.starts_at, min(self.ends_at, now - _CLOCK_SKEW)))


class Alertmanager(Format):
    most_alarms = 100

    def path(self, given: str) -> str:
        """What comes before the API's own path is a prefix."""
        base = given.rstrip("/")
        return base if re.search(r"/api/v[0-9]+/alerts$", base) else f"{base}/api/v2/alerts"

    def message(self, alarms: Sequence[bytes], now: datetime) -> Message:
        return Message(msgspec.json.encode([self._alert(alarm, now) for alarm in map(read_alarm, alarms)]))

    def _alert(self, alarm: Alarm, now: datetime) -> Alert:
        """Each change is an alert of its own. A silence is one alert, which the stream's return resolves.

        Any other all-clear is posted as an alert that is already over, of which Alertmanager tells nobody.
        """
        if alarm.kind == "silence":
            labels = {"alertname": SILENCE, "stream": alarm.stream}
            start, end = min(alarm.change_time, now), alarm.time
        else:
            labels = {"alertname": "ShiftwatchChange", "stream": alarm.stream, "alarm": alarm.id}
            labels |= {"detector": alarm.detector, "direction": alarm.direction}
            longest = self._webhook.firing_for or (None if alarm.incident else _WITHOUT_INCIDENT)
            start, end = now, now + (timedelta(microseconds=microseconds(longest)) if longest else _UNREPEATED)
            if alarm.all_clear:
                start = end = now - _CLOCK_SKEW
        for name, value in alarm.labels.items():
            labels[_free_name(name, labels)] = value
        fields = msgspec.to_builtins(alarm)
        annotations = {name: str(fields[name]) for name in _ANNOTATIONS if fields[name] is not None}
        alert = Alert(labels, {"summary": alarm_sentence(alarm)} | annotations, start, end, self._dashboard_url(alarm))
        if alarm.kind == "silence":
            return alert.extended(now) if alarm.direction == "down" else alert.resolved(now)
        return alert


def _free_name(name: str, taken: dict[str, str]) -> str:
    """A series' label under a name that every version of Alertmanager allows, and that hides no other."""
    name = "metric" if name == "__name__" else re.sub(r"[^A-Za-z0-9_]|^(?=[0-9])", "_", name)
    while name in taken or name.startswith("__"):
        name = f"exported_{name}"
    return name
