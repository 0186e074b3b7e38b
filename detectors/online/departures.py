"""Follows a detector's stream from an alarm until it has returned, or has settled.

Most detectors report a return themselves. One that does not (a textbook detector under `restart` or `relearn`) gets a
shadow at its first alarm: a copy of itself under `hold`, whose hold ends when the stream is back. Under `relearn` the
way back raises an alarm too, and that alarm becomes the all-clear.

How the points are batched changes nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from detectors.arrays import Floats, Ints
from detectors.errors import InputError
from detectors.online.engine import Engine, State
from detectors.online.excursions import Excursion, FalseAlarm, is_about_baseline, tolerated
from detectors.online.results import Alarm

_NEVER = 2**63 - 1
_OVERSHOOT = 0.15
_GRACE = 64
"""Under `relearn`, the points for which a shadow's return waits for the alarm about it."""


class End(NamedTuple):
    """A departure of which an alarm has told is over, and no alarm says so."""

    detector: str
    index: int  # type: ignore[assignment]
    time: int
    resolution: Literal["returned", "settled"]


@dataclass(slots=True)
class Departure:
    """With no excursions it is over, and is kept only in case the alarm about the way back is yet to come."""

    normal: float
    """The baseline before it."""
    sd: float | None = None
    judges_alarms: bool = False
    """Whether an alarm that leads back to `normal` is an all-clear, though the detector does not say so."""
    excursions: list[Excursion] = field(default_factory=list)
    since: int = 0
    """The time of the alarm that told of the present behaviour."""
    change_index: int = 0
    """Where that behaviour began."""
    shadow: bytes = b""
    back_at: int | None = None
    """The index at which the shadow saw the stream back."""

    @property
    def is_open(self) -> bool:
        """Whether an alarm has told of it."""
        return not all(excursion.withheld for excursion in self.excursions)

    def is_return(self, alarm: Alarm, reading: float) -> bool:
        """It must come more than halfway, and within the noise of its few points.

        After a large step, a CUSUM's `after` may still include points from before it, and the reading says more.
        """
        alarms = alarm, *(excursion.alarm for excursion in self.excursions)
        if not self.judges_alarms or not all(map(is_about_baseline, alarms)) or alarm.before == self.normal:
            return False
        away = alarm.before - self.normal
        left = (alarm.after - self.normal) / away
        if not self.sd:
            return abs(left) <= 1 / 3
        is_large = alarm.aspect == "level" and abs(away) >= 5 * self.sd
        if is_large and abs(reading - self.normal) <= min(abs(away) / 3, 3 * self.sd):
            return True
        noise = self.sd * (0.5 + 3 / math.sqrt(alarm.index - alarm.change_index + 1))
        return -1 < left <= 0.5 and abs(alarm.after - self.normal) <= noise

    def dismiss(self, engine: Engine, state: State) -> list[FalseAlarm]:
        """Take back its alarms, and give the sizes that are to raise no more."""
        sd, told = self.sd or engine.status(state).sd or 0.0, [each for each in self.excursions if not each.withheld]
        for excursion in told:
            excursion.withheld = True
        return [excursion.as_false_alarm(sd, _model(engine)) for excursion in told]


class Rules(NamedTuple):
    """What a stream has to say about the departures of all its detectors."""

    settling_time: int
    false_alarms: Sequence[FalseAlarm]


def step(
    engine: Engine, state: State, departures: dict[str, Departure], rules: Rules, values: Floats, times: Ints
) -> Sequence[Alarm | End]:
    """As `Engine.step`, and keep the detector's departure, which is under its name. Notices may be out of order."""
    if len(values) < 2 or times.item(-1) < _earliest_settling(departures, engine, rules, times.item(0)):
        return _step(engine, state, departures, rules, values, times)
    events: list[Alarm | End] = []
    while len(values):  # the detector is told of a settling before its next point
        end = int(times.searchsorted(_earliest_settling(departures, engine, rules, times.item(0)))) + 1
        events += _step(engine, state, departures, rules, values[:end], times[:end])
        values, times = values[end:], times[end:]
    return events


def _earliest_settling(departures: dict[str, Departure], engine: Engine, rules: Rules, now: int) -> int:
    departure = departures.get(engine.settings.name)
    if engine.settings.kind == "limit":
        return _NEVER
    return rules.settling_time + (departure.since if departure and departure.is_open else now)


def _step(
    engine: Engine, state: State, departures: dict[str, Departure], rules: Rules, values: Floats, times: Ints
) -> Sequence[Alarm | End]:
    earlier = None if engine.reports_returns else state.copy()
    alarms = engine.step(state, values, times, returns=True)
    if not alarms and not (departures and (own := departures.get(engine.settings.name)) and own.excursions):
        return ()
    events = _Batch(engine, earlier, departures, rules, values, times, engine.index(state) - len(values)).follow(alarms)
    if events and isinstance(events[-1], End) and events[-1].resolution == "settled":
        engine.settle(state)
    return events


def _model(engine: Engine) -> str:
    return getattr(engine.settings, "model", "")


@dataclass(slots=True)
class _Batch:
    """One detector's way through a batch whose alarms are known. A position counts from the batch's start."""

    engine: Engine
    earlier: State | None
    """The detector's state at `earlier_position`, if it may need a shadow."""
    departures: dict[str, Departure]
    rules: Rules
    values: Floats
    times: Ints
    first_index: int
    earlier_position: int = 0
    events: list[Alarm | End] = field(default_factory=list)

    def follow(self, alarms: list[Alarm]) -> list[Alarm | End]:
        start = 0
        for alarm in alarms:
            if alarm.aspect == "extreme":
                self.events.append(alarm)
                continue
            self._watch(start, alarm.index - self.first_index)
            start = alarm.index - self.first_index
            self._take(alarm, start)
        self._watch(start, len(self.values))
        return self.events

    @property
    def _policy(self) -> str:
        return getattr(self.engine.settings, "after_alarm", "relearn")

    def _take(self, alarm: Alarm, position: int) -> None:
        name = self.engine.settings.name
        departure = self.departures.get(name)
        if alarm.all_clear:
            self.departures.pop(name, None)
        elif departure and departure.is_return(alarm, self.values.item(position)):
            alarm = replace(alarm, all_clear=True)
            del self.departures[name]
        else:
            if not departure or not departure.excursions:
                departure = self.departures[name] = self._begin(alarm, position)
            self._join(departure, alarm)
            return
        if self._policy != "relearn":
            if departure and departure.is_open:
                self.events.append(End(name, alarm.index, alarm.time, "returned"))
        elif not departure or not departure.excursions or departure.is_open:
            self.events.append(alarm)

    def _begin(self, alarm: Alarm, position: int) -> Departure:
        if self.earlier is None:
            return Departure(alarm.before)
        span, self.earlier_position = slice(self.earlier_position, position), position
        self.engine.step(self.earlier, self.values[span], self.times[span])
        sd = self.engine.status(self.earlier).sd
        return Departure(alarm.before, sd, self._policy == "relearn", shadow=self.engine.dump(self.earlier))

    def _join(self, departure: Departure, alarm: Alarm) -> None:
        new = Excursion.of(alarm, departure.normal)
        if (excursion := next((each for each in departure.excursions if each.kind == new.kind), None)) is None:
            departure.excursions.append(excursion := new)
        is_repeat = self._policy == "restart" and not excursion.withheld
        excursion.alarm, excursion.normal, excursion.size = alarm, new.normal, max(excursion.size, new.size)
        excursion.withheld &= not new.exceeds(self._bound(departure, new), _model(self.engine))
        if departure.back_at is not None:
            departure.back_at = alarm.index
        if not excursion.withheld:
            self.events.append(alarm)
            if not is_repeat:
                departure.since, departure.change_index = alarm.time, alarm.change_index

    def _bound(self, departure: Departure, excursion: Excursion) -> float:
        """The size up to which it raises no alarm. The way back from a false alarm may end a little beyond normal."""
        bound = tolerated(self.rules.false_alarms, excursion.kind)
        for other in departure.excursions:
            if other.kind[0] == excursion.kind[0] == "level":
                bound = max(bound, _OVERSHOOT * tolerated(self.rules.false_alarms, other.kind))
        return bound

    def _watch(self, start: int, end: int) -> None:
        """Take points at which the detector raised no alarm, but for the first."""
        name = self.engine.settings.name
        if start == end or not (departure := self.departures.get(name)) or not departure.excursions:
            return
        returned = self._shadow_return(departure, start, end) if departure.shadow else end
        outgrown = self._outgrown(departure, start, returned)
        if outgrown and not departure.is_open:
            departure.since, departure.change_index = outgrown[0][0].time, outgrown[0][0].change_index
        settled = returned
        if (outgrown or departure.is_open) and self.engine.settings.kind != "limit":
            settled = start + int(self.times[start:returned].searchsorted(departure.since + self.rules.settling_time))
        for alarm, excursion in outgrown:
            if alarm.index - self.first_index <= settled:
                excursion.withheld = False
                self.events.append(alarm)
        if settled < end:
            if departure.is_open:
                resolution: Literal["returned", "settled"] = "settled" if settled < returned else "returned"
                self.events.append(End(name, self.first_index + settled, self.times.item(settled), resolution))
            del self.departures[name]
            if departure.judges_alarms and settled == returned:
                self.departures[name] = Departure(departure.normal, departure.sd, judges_alarms=True)

    def _outgrown(self, departure: Departure, start: int, end: int) -> list[tuple[Alarm, Excursion]]:
        """The withheld alarms that are due within these points, in order."""
        due = []
        for excursion in departure.excursions:
            bound = self._bound(departure, excursion)
            if alarm := excursion.grow(self.values[start:end], self.first_index + start, _model(self.engine), bound):
                due.append((replace(alarm, time=self.times.item(alarm.index - self.first_index)), excursion))
        return sorted(due, key=lambda each: each[0].index)

    def _shadow_return(self, departure: Departure, start: int, end: int) -> int:
        """The position at which the shadow has the stream back, or else `end`."""
        try:
            shadow = self.engine.load(departure.shadow)
        except InputError:  # an upgrade has changed the model
            departure.shadow = b""
            return end
        grace = _GRACE if self._policy == "relearn" else 0
        for alarm in self.engine.under_hold().step(shadow, self.values[start:end], self.times[start:end], returns=True):
            if departure.back_at is not None and departure.back_at + grace < alarm.index:
                break
            departure.back_at = alarm.index if alarm.all_clear else None
        departure.shadow = self.engine.dump(shadow)
        if departure.back_at is None:
            return end
        return min(max(departure.back_at + grace - self.first_index, start), end)
