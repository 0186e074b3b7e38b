"""A stream's detectors, run together."""

import asyncio
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from detectors.errors import InputError
from detectors.online.departures import Departure, End, Rules, step
from detectors.online.engine import Engine, State
from detectors.online.excursions import FalseAlarm
from detectors.online.results import Alarm, Status
from detectors.online.settings import CusumSettings, DetectorSettings, GlrSettings
from service.config.stream import DEFAULT_DETECTORS
from service.core.addresses import Call, kernel_address
from service.core.points import Points
from service.core.problems import Problem
from service.core.times import format_time

MAX_ALARMS = 100_000
_SLICE = 20_000
ACCEPTED_POINTS = 1000
"""The most from which a detector learns a baseline that a person has accepted."""
_USUAL = (*DEFAULT_DETECTORS, GlrSettings(), CusumSettings())

_engines: WeakValueDictionary[DetectorSettings, Engine] = WeakValueDictionary()
"""An engine lives as long as a stream in memory has it, so the table of streams bounds their number too."""
_calls: WeakKeyDictionary[Engine, tuple[int, int, int]] = WeakKeyDictionary()
_compiling = ThreadPoolExecutor(2, "compile")
"""Apart from other threads, so that thousands of new settings at once delay no other work."""


class TooManyAlarms(Problem):
    """The detectors are left part of the way through the points, and so cannot be used again."""

    def __init__(self) -> None:
        remedy = "send it in smaller parts, or raise the thresholds"
        super().__init__("too_large", f"the request raises over {MAX_ALARMS} alarms: {remedy}")


class AlarmQuota:
    """The alarms that the streams of one request may raise between them."""

    def __init__(self) -> None:
        self._raised: dict[str, int] = {}
        self._total = 0
        self._lock = threading.Lock()

    def record(self, name: str, count: int) -> None:
        """Take a stream's count so far, in place of any earlier one: its batch may be applied more than once."""
        with self._lock:
            self._total -= self._raised.pop(name, 0)
            if self._total + count > MAX_ALARMS:
                raise TooManyAlarms
            self._raised[name] = count
            self._total += count


def slices(points: Points) -> Iterator[Points]:
    """Parts that each raise a bounded number of alarms."""
    if len(points.times) <= _SLICE:
        return iter((points,))
    return (points.take(slice(start, start + _SLICE)) for start in range(0, points.size, _SLICE))


@lru_cache(maxsize=256)  # keeps the latest alive for streams that are only read
def engine_for(detector: DetectorSettings) -> Engine:
    """An engine that has done the slow work of a first use: its kernel and its threshold. This can take seconds."""
    if (engine := _engines.get(detector)) is None:
        engine = Engine(detector)
        engine.step(engine.start(), np.ones(1), np.zeros(1, np.int64))
        engine = _engines.setdefault(detector, engine)
    return engine


def compile_detectors(detectors: Sequence[DetectorSettings] = _USUAL) -> list[Engine]:
    return list(map(engine_for, detectors))


async def compile_in_thread(detectors: Sequence[DetectorSettings]) -> list[Engine]:
    if (engines := compiled_engines(detectors)) is not None:
        return engines
    return await asyncio.get_running_loop().run_in_executor(_compiling, compile_detectors, detectors)


def compiled_engines(detectors: Sequence[DetectorSettings]) -> list[Engine] | None:
    """The engines, if all are at hand."""
    engines = [engine for detector in detectors if (engine := _engines.get(detector))]
    return engines if len(engines) == len(detectors) else None


def _call(engine: Engine) -> tuple[int, int, int]:
    """Where an engine's kernel and parameters are, and the size of those. Zeros if only Python can run it."""
    if (call := _calls.get(engine)) is None:
        advance, parameters = engine.kernel or (None, np.empty(0))
        call = _calls[engine] = kernel_address(advance), parameters.ctypes.data, parameters.nbytes
    return call


class Detection:
    """Some detectors' engines, and their states."""

    __slots__ = ("_calls", "calls_address", "engines", "is_compiled", "memory", "states")

    def __init__(self, engines: list[Engine], states: list[State]) -> None:
        self.engines = engines
        self.states = states
        self.memory = sum(state.nbytes for state in states)
        calls = [
            (*_call(engine), state.ctypes.data, state.nbytes) for engine, state in zip(engines, states, strict=True)
        ]
        self._calls = np.array(calls, Call.dtype)
        self.calls_address = self._calls.ctypes.data
        """For the compiled step. It holds as long as this object lives."""
        self.is_compiled = all(call[0] for call in calls)

    @staticmethod
    def new(engines: list[Engine], index: int = 0) -> "Detection":
        return Detection(engines, [engine.start(index) for engine in engines])

    def check(self, points: Points) -> None:
        """A point is named by its time, since its place in the request is lost to sorting."""
        try:
            for engine in self.engines:
                engine.check(points.values, lambda at: f"the value at {format_time(points.times.item(at))}")
        except InputError as error:
            raise Problem.from_input_error(error) from None

    def feed(self, points: Points, departures: dict[str, Departure], rules: Rules) -> list[Alarm | End]:
        """In the order of their points. For one point, the alarms in the order of the detectors, and then the ends."""
        events: list[Alarm | End] = []
        for place, engine in enumerate(self.engines):
            events += step(engine, self.states[place], departures, rules, points.values, points.times)
        if len(events) > 1:
            events.sort(key=lambda event: (event.index, isinstance(event, End)))
        return events

    def accept(self, departures: dict[str, Departure], recent: Points) -> None:
        """If any detector has told of a change, all take the new behaviour as their baseline. A limit has none."""
        changes = []
        for engine in self.engines:
            if (departure := departures.get(engine.settings.name)) and departure.is_open:
                del departures[engine.settings.name]
                changes += [] if engine.settings.kind == "limit" else [departure.change_index]
        for engine, state in zip(self.engines, self.states, strict=True):
            if changes and engine.settings.kind != "limit":
                since = recent.take(slice(max(recent.size - engine.index(state) + max(changes), 0), None))
                since = since.take(engine.allows(since.values))
                engine.accept(state, since.values, since.times)
                departures.pop(engine.settings.name, None)

    def dismiss(self, departures: dict[str, Departure]) -> list[FalseAlarm]:
        """Call the alarms about these departures false."""
        return [
            false_alarm
            for engine, state in zip(self.engines, self.states, strict=True)
            if (departure := departures.get(engine.settings.name))
            for false_alarm in departure.dismiss(engine, state)
        ]

    def saved(self) -> list[bytes]:
        return [engine.dump(state) for engine, state in zip(self.engines, self.states, strict=True)]

    def statuses(self) -> list[Status]:
        return [engine.status(state) for engine, state in zip(self.engines, self.states, strict=True)]
