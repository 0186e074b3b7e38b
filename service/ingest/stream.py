"""A stream in a worker's memory: its record, its detectors, and the changes not yet committed. No I/O happens here."""

import secrets
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from detectors.errors import InputError
from detectors.online.departures import End, Rules
from detectors.online.engine import Engine, State
from detectors.online.excursions import MARGIN, FalseAlarm, tolerated
from detectors.online.results import Alarm
from service.config.stream import StreamSettings, stored_settings
from service.core.points import NO_POINTS, Batch, Labels, Points
from service.core.problems import Problem
from service.core.times import NO_TIME, SECOND, format_time
from service.ingest.alarms import silence_fields
from service.ingest.detection import AlarmQuota, Detection, compiled_engines, slices
from service.ingest.incidents import SILENCE, Event, Fields, IncidentTracker
from service.ingest.placement import insert_late, seal_tail, stored_already
from service.ingest.step import LARGE_BATCH
from service.store.alarms import type_of
from service.store.chunks import TAIL_POINTS, Run, Summary
from service.store.incidents import Incident, Resolution
from service.store.keys import partition_of
from service.store.records import FORMAT, Edit, Record, StreamMetadata
from service.store.tail import Tail

SAVE_EVERY = 1024
"""The most points that a stream has in the log. Whoever loads it feeds them to its saved states."""

_NO_DETECTION = Detection([], [])


class Outcome(NamedTuple):
    """What became of a batch. `alarms` has its notices too, each as the feed holds it."""

    accepted: int
    duplicates: int
    late: int
    missing: int
    alarms: list[bytes]
    dropped: int = 0
    """By a rule."""


class Stream:
    """Its detectors can be used once `resume` has succeeded, or after `rebuild`."""

    __slots__ = ("detected_points", "detection", "edit", "input", "name", "partition", "record", "rules", "settings")

    def __init__(self, name: str, record: Record) -> None:
        self.name = name
        self.partition = partition_of(name)
        self.record = record
        self.edit = Edit()
        self.settings = stored_settings(record.settings)
        self.rules = Rules(self.settings.settling_time, record.metadata.false_alarms)
        self.input = self.settings.new_input()
        if record.metadata.input_state:
            self.input.state = record.metadata.input_state
        elif self.settings.input != "value":  # an earlier version kept none
            self.input.of(record.tail.points().take(slice(record.metadata.checkpoint_offset)))
        self.detection = _NO_DETECTION
        self.detected_points = record.metadata.detected_points
        """How many points have gone to live detection."""

    @staticmethod
    def new(name: str, settings: StreamSettings, now: int) -> "Stream":
        metadata = StreamMetadata(FORMAT, secrets.token_hex(8), expecting_since=now)
        stream = Stream(name, Record(b"", 0, settings.stored(), metadata, [], None, Tail()))
        stream.edit.settings_changed = stream.edit.states_saved = True
        stream._expect()
        return stream

    @property
    def state(self) -> str:
        """The first that applies to the stream or to any of its detectors."""
        if self.record.metadata.silent:
            return "silent"
        states = {status.state for status in self.detection.statuses()}
        return next((state for state in ("holding", "warming_up") if state in states), "watching")

    @property
    def is_steady(self) -> bool:
        """Whether a new point that raises no alarm only moves the detectors on, which the compiled step can do."""
        metadata, settings = self.record.metadata, self.settings
        return (
            self.detection is not _NO_DETECTION
            and self.detection.is_compiled
            and (settings.input == "value" or (settings.input == "rate" and bool(self.input.state)))
            and not (settings.missing_values or metadata.silent or (metadata.incident and metadata.incident.backfill))
            and not any(departure.excursions for departure in metadata.departures.values())
        )

    @property
    def silence_limit(self) -> int:
        """In microseconds, or 0 if it expects no points."""
        if not (self.settings.expect_every and (false_alarms := self.rules.false_alarms)):
            return self.settings.silence_limit
        return round(max(self.settings.silence_limit, SECOND * tolerated(false_alarms, ("silence", "down", None))))

    def resume(self) -> bool:
        """Start the detectors from their saved states, and feed them the points since.

        False, with nothing changed, if an engine has yet to be compiled or a state cannot be read.
        """
        if self.detection is not _NO_DETECTION:
            return True
        if (engines := compiled_engines(self.settings.zoned_detectors)) is None:
            return False
        if not self.record.states:
            self.detection = Detection.new(engines, self.detected_points)
        else:
            try:
                self.detection = Detection(engines, list(map(Engine.load, engines, self.record.states)))
            except InputError:
                return False
        # These points raised no alarm when they came. They can now only if an upgrade has retuned a detector.
        if self.record.tail.size > self.record.metadata.checkpoint_offset and (events := self._detect(self._unseen())):
            self._report(events)
            self.save()
        return True

    def rebuild(self, engines: list[Engine], recent: Points) -> None:
        """As `resume`, but a state that cannot be read is made again from the newest points. No alarm is raised."""
        unseen = self._unseen()
        self.detected_points += unseen.size
        recent = self.input.of_past(recent)

        def current(engine: Engine, stored: bytes) -> State:
            try:
                state = engine.load(stored)
            except InputError:
                return engine.rebuild(recent.values, recent.times, self.detected_points)
            engine.step(state, unseen.values, unseen.times)
            return state

        self.detection = Detection(engines, list(map(current, engines, self.record.states)))
        self.save()

    def append(
        self,
        batch: Batch,
        arrival: int,
        quota: AlarmQuota,
        labels: Labels | None,
        chunks: Mapping[Summary, Run],
        backfill: bool = False,
    ) -> Outcome:
        """Store a batch and feed it to the detectors. If it is refused, nothing has changed.

        `chunks` holds, in order, each sealed chunk that has one of the batch's times or would take a point with one.
        """
        if self.settings.missing_values:
            batch = batch.without(self.settings.missing_values)
        record, older, live, duplicates, late = self.record, NO_POINTS, batch.timed, 0, 0
        newest = record.newest()
        last_time = newest[0] if newest else NO_TIME
        if len(live.times) and live.times.item(0) <= last_time:
            fresh = live.take(~stored_already(live, [*chunks.values(), record.tail_run()]))
            duplicates, late = live.size - fresh.size, int(fresh.times.searchsorted(last_time))
            older, live = fresh.take(slice(late)), fresh.take(slice(late, None))
        if len(batch.untimed):
            time = max(arrival, int(live.times[-1]) if live.size else last_time)
            untimed = Points(np.array((time,)).repeat(len(batch.untimed)), batch.untimed)
            live = Points.join([live, untimed]) if live.size else untimed
        alarms: list[bytes] = []
        events: list[Event] = []
        if late and self.settings.input == "value":  # live detectors skip them, but a replay would not
            self.detection.check(older)
        watched = self._watched(live)
        if changed := labels is not None and labels != record.metadata.labels:
            record.metadata.labels = labels or {}
        if accepted := len(live.times) + late:
            if late:
                insert_late(record, self.edit, older, chunks)
            if backfill and live.size:
                record.metadata.backfilled_through, changed = live.times.item(-1), True
            now_live = None
            if (incident := record.metadata.incident) and incident.backfill and live.size and not backfill:
                now_live = record.metadata.incident = replace(incident, backfill=False)
            if record.metadata.silent:
                events.append(self._silence(arrival, float((live if live.size else older).values[0])))
            departures = len(record.metadata.departures)
            for part in slices(watched):
                if raised := self._detect(part):
                    events += raised
                    quota.record(self.name, sum(not isinstance(event, End) for event in events))
            changed |= len(record.metadata.departures) != departures  # a withheld alarm can change the stream's state
            if events:
                alarms = self._report(events, backfill)
            if now_live and record.metadata.incident is now_live:  # else the events have put it on the feed
                self._update_incident(arrival)
                changed = True
            record.last_seen = arrival
            record.tail.logged += (packed := live.pack())
            self.edit.appended += packed
            self._expect()
        is_due = accepted >= LARGE_BATCH or record.tail.logged_size >= SAVE_EVERY or not record.number
        if events or late or changed or is_due:
            self.save(is_unchanged=not (events or changed))
        return Outcome(accepted, duplicates, late, batch.missing, alarms)

    def configure(self, settings: StreamSettings, engines: list[Engine], recent: Points, now: int) -> None:
        """Take new settings. A detector whose own are the same carries on, and a new one learns from `recent`."""
        if settings == self.settings:
            return
        running = dict(zip(self.settings.zoned_detectors, self.detection.states, strict=True))
        if settings.same_input(self.settings):
            recent = self.input.of_past(recent)
        else:
            running, self.input = {}, settings.new_input()
            recent = self.input.of(recent)
        states = [
            running[engine.settings]
            if engine.settings in running
            else engine.warm(recent.values, recent.times, self.detected_points)
            for engine in engines
        ]
        if settings.expect_every != self.settings.expect_every:
            self.record.metadata.expecting_since, self.edit.deadline = now, 0
            self.record.metadata.silent &= settings.expect_every is not None
        self._forget_detectors({each.name for each in settings.zoned_detectors if each in running}, now)
        false_alarms = self.record.metadata.false_alarms if settings.same_input(self.settings) else []
        self.settings, self.record.settings, self.edit.settings_changed = settings, settings.stored(), True
        self.detection = Detection(engines, states)
        self.tolerate(false_alarms)

    def check_silence(self, now: int) -> None:
        if self.settings.expect_every and not self.record.metadata.silent and now >= self._deadline():
            self._report([self._silence(now, None)])
            self.save()

    def has_open(self, incident: str) -> bool:
        return self.record.metadata.incident is not None and self.record.metadata.incident.id == incident

    def acknowledge(self, note: str | None, now: int) -> Incident:
        """The open incident. It keeps the time of the first acknowledgement."""
        incident = self.record.metadata.incident
        assert incident
        if not incident.acknowledged or (note and note != incident.note):
            acknowledged = incident.acknowledged or format_time(now)
            incident = self._update_incident(now, acknowledged=acknowledged, note=note or incident.note)
            self.save()
        return incident

    def resolve(self, resolution: Resolution, note: str | None, recent: Points, now: int) -> Incident:
        """End the open incident on a person's word. To accept it, detectors learn from the `recent` points."""
        metadata, tracker = self.record.metadata, self._tracker()
        if resolution == "accepted":
            self.detection.accept(metadata.departures, self.input.of_past(recent))
        else:
            silence = FalseAlarm("silence", "down", MARGIN * (now - self._quiet_since()) / SECOND)
            dismissed = self.detection.dismiss(metadata.departures) + [silence] * (SILENCE in metadata.causes)
            self.tolerate(metadata.false_alarms + dismissed)
        incident = tracker.resolve(now, resolution, **({"note": note} if note else {}))
        self._publish(tracker)
        self.save()
        return incident

    def tolerate(self, false_alarms: list[FalseAlarm]) -> None:
        """Raise no alarm about these events, in place of those so far. The largest of each kind is kept."""
        largest = {each.kind: each for each in sorted(false_alarms, key=lambda each: each.size)}
        self.record.metadata.false_alarms = list(largest.values())
        self.rules = Rules(self.settings.settling_time, self.record.metadata.false_alarms)
        self._expect()
        self.save()

    def drop(self, summaries: list[Summary]) -> None:
        """Free sealed chunks."""
        if summaries:
            self.edit.chunks_removed += summaries
            self.record.metadata.sealed_points -= sum(summary.size for summary in summaries)
            self.save()

    def save(self, *, is_unchanged: bool = False) -> None:
        """Store the metadata and the states, and the points of the log in the tail.

        `is_unchanged` says that only points that raised no alarm have come since the last time.
        """
        record, edit, metadata = self.record, self.edit, self.record.metadata
        if record.tail.size > TAIL_POINTS:
            seal_tail(record, edit)
        edit.tail_changed |= bool(record.tail.logged)
        edit.appended, edit.states_saved = b"", True
        record.tail.fold()
        record.states = self.detection.saved()
        metadata.detected_points, metadata.checkpoint_offset = self.detected_points, record.tail.size
        metadata.input_state = self.input.state
        metadata.watching = (is_unchanged and metadata.watching) or self.state == "watching"

    def _deadline(self) -> int:
        return self._quiet_since() + self.silence_limit

    def _quiet_since(self) -> int:
        return max(self.record.last_seen or 0, self.record.metadata.expecting_since)

    def _expect(self) -> None:
        if self.settings.expect_every and not self.record.metadata.silent:
            self.edit.deadline = self._deadline()

    def _silence(self, now: int, new: float | None) -> Fields:
        """Points have stopped or, with a `new` value, have returned."""
        record, newest = self.record, self.record.newest()
        record.metadata.silent, self.edit.deadline = new is None, 0
        since, last = record.last_seen or record.metadata.expecting_since, newest[1] if newest else None
        return silence_fields(self.detected_points, since, now, self.silence_limit, last, new)

    def _watched(self, points: Points) -> Points:
        """What the detectors see of the next points. If they refuse it, nothing has changed."""
        before = self.input.state
        try:
            self.detection.check(watched := self.input.of(points))
        except Problem:
            self.input.state = before
            raise
        return watched

    def _unseen(self) -> Points:
        """What the detectors saw after their states were last saved. It moves the input on, so it is read once."""
        return self.input.of(self.record.tail.points(self.record.metadata.checkpoint_offset))

    def _detect(self, points: Points) -> list[Alarm | End]:
        self.detected_points += len(points.times)
        return self.detection.feed(points, self.record.metadata.departures, self.rules)

    def _forget_detectors(self, kept: set[str], now: int) -> None:
        """A person has changed or removed the others, so what they found is accepted."""
        metadata, tracker = self.record.metadata, self._tracker()
        metadata.departures = {name: each for name, each in metadata.departures.items() if name in kept}
        metadata.false_alarms = [each for each in metadata.false_alarms if each.detector in (None, *kept)]
        note = (metadata.incident and metadata.incident.note) or "The stream's settings were changed"
        for cause in metadata.causes:
            if not (metadata.silent if cause == SILENCE else cause in kept):
                tracker.end(cause, now, "accepted", note=note)
        self._publish(tracker)

    def _tracker(self, backfill: bool = False) -> IncidentTracker:
        return IncidentTracker(self.name, self.record.metadata, self.settings, backfill)

    def _report(self, events: Iterable[Event], backfill: bool = False) -> list[bytes]:
        """Gives the alarms and notices. The caller saves the states, which go with the incident."""
        tracker = self._tracker(backfill)
        tracker.take(events)
        return self._publish(tracker)

    def _update_incident(self, time: int, **changes: object) -> Incident:
        tracker = self._tracker()
        incident = tracker.update(time, **changes)
        self._publish(tracker)
        return incident

    def _publish(self, tracker: IncidentTracker) -> list[bytes]:
        self.edit.alarms += (entries := tracker.publish())
        return [entry for _, entry in entries if type_of(entry) != "incident"]
