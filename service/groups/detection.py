"""The joint detector on a group's rows, with its alarms in the members' own names and units."""

from dataclasses import asdict, replace
from typing import cast

import numpy as np

from detectors.durations import microseconds
from detectors.joint.engine import JointEngine, JointState
from detectors.joint.results import JointAlarm, summary
from detectors.joint.settings import MIN_CHANNELS, JointSettings
from detectors.online.departures import End
from service.config.group import GroupSettings
from service.core.inputs import INPUTS
from service.groups.members import RowReader
from service.groups.rows import Rows
from service.ingest.alarms import watched_unit
from service.ingest.incidents import Event, Fields

DETECTOR = "joint"


class GroupDetection:
    """A member becomes a channel at its first value. So a replay, which knows of it sooner, finds the same."""

    def __init__(self, name: str, settings: GroupSettings, reader: RowReader) -> None:
        self._name, self._reader = name, reader
        self._settling_time = microseconds(settings.close_after)
        self.engine = JointEngine(JointSettings(arl=settings.arl))
        self.channels: list[tuple[str, str]] = []
        """The members' keys."""
        self.state: JointState | None = None
        """None while there are too few channels."""
        self.index = 0
        self.alarm_time: int | None = None
        """That of the latest alarm, until the group is back, has settled, or a person has answered."""

    def feed(self, rows: Rows) -> list[Event]:
        """Take the rows that the reader has just made."""
        columns = {member.key: place for place, member in enumerate(self._reader.members)}
        self._set_channels([key for key in self.channels if key in columns])
        joins: dict[int, list[tuple[str, str]]] = {}
        for key in sorted(columns.keys() - set(self.channels)):
            if len(present := np.flatnonzero(~np.isnan(rows.values[:, columns[key]]))):
                joins.setdefault(int(present[0]), []).append(key)
        events: list[Event] = []
        start = 0
        while start < len(rows.times):
            self._set_channels(self.channels + joins.pop(start, []))
            since = rows.times.item(start) if self.alarm_time is None else self.alarm_time
            settling = start + int(rows.times[start:].searchsorted(since + self._settling_time))
            end = min([settling + 1, len(rows.times), *joins])
            places = [columns[key] for key in self.channels]
            events += self._step(Rows(rows.times[start:end], rows.values[start:end, places]), places)
            start = end
        return events

    def accept(self) -> None:
        self.alarm_time = None
        if self.state:
            self.engine.accept(self.state)

    def dismiss(self) -> None:
        self.alarm_time = None
        if self.state:
            self.engine.dismiss(self.state)

    def count_from(self, index: int) -> None:
        """Give the next row this index."""
        self.index = index
        if self.state:
            self.state.index = index

    def _set_channels(self, keys: list[tuple[str, str]]) -> None:
        if len(keys) < MIN_CHANNELS:
            self.state = None
        elif self.state is None:
            self.state = self.engine.start(len(keys), self.index)
        elif keys != self.channels:
            places = {key: place for place, key in enumerate(self.channels)}
            self.engine.rearrange(self.state, [places.get(key) for key in keys])
        self.channels = keys

    def _step(self, rows: Rows, places: list[int]) -> list[Event]:
        """Only the last of these rows can be one at which the group settles."""
        alarms = self.engine.step(self.state, rows.values, rows.times) if self.state else []
        self.index += len(rows.times)
        events: list[Event] = [self._fields(alarm, places) for alarm in alarms]
        for alarm in alarms:
            if alarm.aspect != "extreme":
                self.alarm_time = None if alarm.all_clear else alarm.time
        if self.alarm_time is not None and (time := rows.times.item(-1)) >= self.alarm_time + self._settling_time:
            self.accept()
            events.append(End(DETECTOR, self.index - 1, time, "settled"))
        return events

    def _fields(self, alarm: JointAlarm, places: list[int]) -> Fields:
        named, titled, words = [], [], []
        for blamed in alarm.members:
            member = self._reader.members[places[cast(int, blamed.stream)]]
            settings = self._reader.settings_of(member)
            reported = INPUTS[settings.input]().reported
            blamed = replace(blamed, stream=member.name, before=reported(blamed.before), after=reported(blamed.after))
            named.append(blamed)
            titled.append(replace(blamed, stream=settings.title or member.name))
            words.append((watched_unit(settings), "turned" if INPUTS[settings.input].circular else ""))
        alarm = replace(alarm, members=tuple(named), before=named[0].before, after=named[0].after)
        sentence = summary(replace(alarm, members=tuple(titled)), *words[0])
        return {"group": self._name, **asdict(alarm), "summary": sentence}
