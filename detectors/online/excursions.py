"""How large an event is, and the sizes that a person has called false alarms.

An alarm comes early in its event, so its own figures say little of the event's size. The size is therefore measured on
for as long as the event lasts, in blocks of points. An alarm about a size that was called false is withheld, and is
raised after all if the event outgrows that size.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from detectors.arrays import Floats
from detectors.online.results import Alarm

MARGIN = 1.25
"""An event up to this many times as large as a false alarm counts as the same size."""
_STANDARD_ERRORS = 4.0
"""Of a block's measure. They are added to the margin, so that noise does not make the same event look larger."""


@dataclass(frozen=True, slots=True)
class FalseAlarm:
    """Events of this aspect and direction raise no alarm up to this size."""

    aspect: str
    direction: Literal["up", "down"]
    size: float
    detector: str | None = None
    """For a limit, as the size is a distance from it."""

    @property
    def kind(self) -> tuple[str, str, str | None]:
        return self.aspect, self.direction, self.detector


def tolerated(false_alarms: Iterable[FalseAlarm], kind: tuple[str, str, str | None]) -> float:
    return max((each.size for each in false_alarms if each.kind == kind), default=-math.inf)


class _Measure(NamedTuple):
    points: int
    of_blocks: Callable[[Floats], Floats]


_LEVEL = _Measure(8, lambda blocks: np.median(blocks, axis=1))
_SHARE = _Measure(32, lambda blocks: blocks.mean(axis=1))
_SPREAD = _Measure(32, lambda blocks: np.abs(np.diff(blocks)).mean(axis=1) * math.sqrt(math.pi) / 2)
_READING = _Measure(1, lambda blocks: blocks[:, 0])
_IS_FLAT = _Measure(8, lambda blocks: np.where(np.ptp(blocks, axis=1), 0.0, 1.0))
_MEASURES = {"level": _LEVEL, "trend": _LEVEL, "spread": _SPREAD, "limit": _READING, "stuck": _IS_FLAT}
"""A broken routine has none: what it should be moves, so only its alarms tell its size."""


def is_about_baseline(alarm: Alarm) -> bool:
    """Whether its `before` and `after` are in terms of the detector's baseline."""
    return alarm.aspect in ("level", "trend") or (alarm.aspect == "spread" and alarm.observed is None)


@dataclass(slots=True)
class Excursion:
    """One aspect of a stream is away from normal, to one side."""

    alarm: Alarm
    """The latest about it."""
    normal: float
    direction: Literal["up", "down"]
    size: float
    """The furthest that it has been. For `stuck`, in readings."""
    withheld: bool = True
    pending: list[float] = field(default_factory=list)
    """The points of an unfinished block."""

    @staticmethod
    def of(alarm: Alarm, baseline: float) -> "Excursion":
        if is_about_baseline(alarm):
            return Excursion(alarm, baseline, "up" if alarm.after > baseline else "down", abs(alarm.after - baseline))
        if alarm.expected is None or alarm.observed is None:
            return Excursion(alarm, alarm.before, alarm.direction, abs(alarm.after - alarm.before))
        normal = 0.0 if alarm.aspect == "stuck" else alarm.expected
        return Excursion(alarm, normal, alarm.direction, abs(alarm.observed - normal))

    @property
    def kind(self) -> tuple[str, str, str | None]:
        """A trend counts as the level, since one event can look like either."""
        aspect = "level" if self.alarm.aspect == "trend" else self.alarm.aspect
        return aspect, self.direction, self.alarm.detector if aspect == "limit" else None

    def as_false_alarm(self, sd: float, model: str) -> FalseAlarm:
        aspect, _, detector = self.kind
        noise = 0.0 if aspect == "stuck" else sd / math.sqrt((self._measure(model) or _LEVEL).points)
        return FalseAlarm(aspect, self.direction, MARGIN * self.size + _STANDARD_ERRORS * noise, detector)

    def exceeds(self, bound: float, model: str) -> bool:
        """By its alarm alone. Fewer points than a block can overstate the size, so they must show twice as much."""
        points, measure = self.alarm.index - self.alarm.change_index + 1, self._measure(model)
        return self.size > (2 * bound if measure and points < measure.points else bound)

    def grow(self, values: Floats, index: int, model: str, bound: float) -> Alarm | None:
        """Measure points, of which the first has this index. Gives the withheld alarm if they pass `bound`."""
        if (measure := self._measure(model)) is None:
            return None
        if len(self.pending) + len(values) < measure.points:
            self.pending += values.tolist()
            return None
        index -= len(self.pending)
        values = np.concatenate([self.pending, values])
        whole = len(values) - len(values) % measure.points
        self.pending = values[whole:].tolist()
        observed = measure.of_blocks(values[:whole].reshape(-1, measure.points))
        ends = index - 1 + measure.points * np.arange(1, len(observed) + 1)
        if self.alarm.aspect == "stuck":
            sizes = observed = observed * (ends + 1 - self.alarm.change_index)
        else:
            sizes = observed - self.normal if self.direction == "up" else self.normal - observed
        self.size = max(self.size, float(sizes.max()))
        if not self.withheld or sizes.max() <= bound:
            return None
        block = int((sizes > bound).argmax())
        return self._restated(int(ends[block]), float(observed[block]))

    def _measure(self, model: str) -> _Measure | None:
        return _SHARE if model == "bernoulli" else _MEASURES.get(self.alarm.aspect)

    def _restated(self, index: int, observed: float) -> Alarm:
        alarm = replace(self.alarm, index=index, direction=self.direction)
        if is_about_baseline(alarm):
            return replace(alarm, before=self.normal, after=observed)
        return replace(alarm, observed=observed, after=observed if alarm.aspect == "limit" else alarm.after)
