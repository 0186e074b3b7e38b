"""From what a stream's detectors report to the entries of the feed: alarms, notices, and changes to its incident.

A detector that has raised an alarm is a cause of the incident until it reports an end. The incident is open as long as
it has a cause. All of this follows from the order of the events, so how the points were batched changes nothing.
"""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from detectors.online.departures import End
from detectors.online.results import Alarm
from service.config.stream import StreamSettings
from service.core.times import format_time
from service.ingest.alarms import alarm_id, alarm_json, fields_of
from service.store.alarms import type_of
from service.store.incidents import Incident, Resolution, incident_id
from service.store.records import StreamMetadata

SILENCE = ""
"""As a cause. No detector can have this name."""

MAX_LISTED_ALARMS = 200
"""Under `restart` an incident can have any number, and each entry of the feed lists them again."""

Fields = dict[str, Any]
"""Those of an alarm or a notice."""


Event = Alarm | End | Fields


class IncidentTracker:
    """Changes the incident in a stream's metadata, and collects the entries that tell of it."""

    def __init__(self, name: str, metadata: StreamMetadata, settings: StreamSettings, backfill: bool = False) -> None:
        self._name, self._metadata, self._settings, self._backfill = name, metadata, settings, backfill
        self._entries: list[tuple[int, Fields | Incident]] = []
        self._opened: set[str] = set()
        self._already_over: set[str] = set()

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, End):
                self.end(event.detector, event.time, event.resolution)
            else:
                self._alarm(fields_of(event, self._settings) if isinstance(event, Alarm) else event)

    def end(self, cause: str, time: int, resolution: Resolution, **changes: Any) -> None:
        """A cause ends with no alarm. The last to end says how the incident did."""
        if self._metadata.incident and self._remove(cause):
            self.resolve(time, resolution, **changes)

    def update(self, time: int, **changes: Any) -> Incident:
        """Change the open incident."""
        assert self._metadata.incident
        return self._set(time, replace(self._metadata.incident, **changes))

    def resolve(self, time: int, resolution: Resolution, **changes: Any) -> Incident:
        incident = self.update(time, state="resolved", resolved=format_time(time), resolution=resolution, **changes)
        self._metadata.incident, self._metadata.causes = None, []
        if incident.is_history and incident.id in self._opened:
            self._already_over.add(incident.id)
        return incident

    def entries(self, *, incidents: bool = True) -> list[tuple[int, bytes]]:
        """The time and the stored form of each, but for the incidents that began and ended within a backfill."""
        entries = []
        for time, each in self._entries:
            if not isinstance(each, Incident):
                fields = each | {"incident": None} if each["incident"] in self._already_over else each
                entries.append((time, alarm_json(self._name, self._metadata, self._settings.title, fields)))
            elif incidents and each.id not in self._already_over:
                entries.append((time, each.entry()))
        return entries

    def publish(self) -> list[tuple[int, bytes]]:
        """The entries, of which the metadata now names the last."""
        metadata, entries = self._metadata, self.entries()
        for _, entry in entries:
            if type_of(entry) == "alarm":
                metadata.last_alarm, metadata.last_entry = entry, b""
            else:
                metadata.last_entry = entry
        return entries

    def _alarm(self, given: Fields) -> None:
        metadata, time, incident = self._metadata, given["time"], self._metadata.incident
        fields = {"id": alarm_id(metadata.identity, given), **given, "incident": None, "backfill": self._backfill}
        self._entries.append((time, fields))
        cause = SILENCE if fields["kind"] == "silence" else fields["detector"]
        if fields["aspect"] == "extreme" or (fields["all_clear"] and not incident):
            return
        if not fields["all_clear"] and cause not in metadata.causes:
            metadata.causes = [*metadata.causes, cause]
        if incident is None:
            fields["incident"] = self._open(fields).id
            return
        fields["incident"], alarms = incident.id, (*incident.alarms, fields["id"])
        if fields["all_clear"] and self._remove(cause):
            self.resolve(time, "returned", alarms=alarms)
        elif len(alarms) <= MAX_LISTED_ALARMS:
            self.update(time, alarms=alarms)

    def _remove(self, cause: str) -> bool:
        """Whether no cause is left."""
        self._metadata.causes = [each for each in self._metadata.causes if each != cause]
        return not self._metadata.causes

    def _open(self, alarm: Fields) -> Incident:
        incident = Incident(
            id=incident_id(alarm["time"], alarm["index"], alarm["id"]),
            stream=self._name,
            title=self._settings.title,
            unit=self._settings.unit,
            began=format_time(alarm["change_time"]),
            opened=format_time(alarm["time"]),
            alarms=(alarm["id"],),
            labels=self._metadata.labels,
            **{name: alarm[name] for name in ("summary", "aspect", "direction", "before", "after", "backfill")},
        )
        if "group" in alarm:
            incident = replace(incident, group=alarm["group"], members=alarm["members"])
        self._opened.add(incident.id)
        return self._set(alarm["time"], incident)

    def _set(self, time: int, incident: Incident) -> Incident:
        self._metadata.incident = incident
        self._entries.append((time, incident))
        return incident
