"""A stream's detectors, run together."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from detectors.errors import InputError
from detectors.online.engine import Engine, State
from detectors.online.results import Alarm, Status
from detectors.online.settings import CusumSettings, DetectorSettings, GlrSettings
from service.points import Points
from service.problems import Problem
from service.stream_settings import stored_settings
from service.times import format_time

MOST_ALARMS = 100_000
_SLICE = 20_000


class AlarmFlood(Problem):
    """The detectors are left part of the way through the points, and so cannot be used again."""

    def __init__(self) -> None:
        super().__init__("too_large", f"these points raise over {MOST_ALARMS} alarms: raise the detectors' thresholds")


def _slices(points: Points) -> Iterator[Points]:
    return (points.take(slice(start, start + _SLICE)) for start in range(0, points.size, _SLICE))


engine_for = lru_cache(maxsize=1024)(Engine)


@lru_cache(maxsize=1024)
def _engines(settings: bytes) -> list[Engine]:
    return [engine_for(detector) for detector in stored_settings(settings).detectors]


def compile_detectors(detectors: Sequence[DetectorSettings] = (GlrSettings(), CusumSettings())) -> None:
    """Do the slow work of a first use, so that ingest need not."""
    for engine in map(engine_for, detectors):
        engine.step(engine.start(), np.ones(1), np.zeros(1, np.int64))


def warm_state(detector: DetectorSettings, history: Points, index: int) -> bytes:
    """The saved state of a new detector that has learnt from what it can take of a stream's history."""
    engine = engine_for(detector)
    times, values = history.take(engine.allows(history.values))
    return engine.dump(engine.warm(values, times, index))


class Detection:
    """The detectors of some stored settings, and their states."""

    __slots__ = ("_compiled", "engines", "memory", "states")

    def __init__(self, settings: bytes) -> None:
        self.engines = _engines(settings)
        self.states: list[State] = []
        self.memory = 0
        self._compiled = False

    def start(self, saved: Sequence[bytes] = (), index: int = 0) -> None:
        """With no saved states they start afresh, at `index`. Until `compiled`, this can take seconds."""
        self.states = [
            engine.load(state) if state else engine.start(index)
            for engine, state in zip(self.engines, saved or [b""] * len(self.engines), strict=True)
        ]
        self.memory = sum(state.nbytes for state in self.states)

    @property
    def compiled(self) -> bool:
        self._compiled = self._compiled or all(engine.compiled for engine in self.engines)
        return self._compiled

    def check(self, points: Points) -> None:
        """A point is named by its time, since its place in the request is lost to sorting."""
        try:
            for engine in self.engines:
                engine.check(points.values, lambda at: f"the value at {format_time(points.times.item(at))}")
        except InputError as error:
            raise Problem.from_input_error(error) from None

    def feed(self, points: Points) -> list[Alarm]:
        """The alarms in the order of their points, and of the detectors for one point."""
        alarms: list[Alarm] = []
        for times, values in (points,) if len(points.times) <= _SLICE else _slices(points):
            for place, engine in enumerate(self.engines):
                alarms += engine.step(self.states[place], values, times)
            if len(alarms) > MOST_ALARMS:
                raise AlarmFlood
        if len(alarms) > 1:
            alarms.sort(key=lambda alarm: alarm.index)
        return alarms

    def saved(self) -> list[bytes]:
        return [engine.dump(state) for engine, state in zip(self.engines, self.states, strict=True)]

    def statuses(self) -> list[Status]:
        return [engine.status(state) for engine, state in zip(self.engines, self.states, strict=True)]
