"""What a live model provides, and what all of them share: the start, the warm start and the status."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.online.false_alarm_rate import set_target
from detectors.online.options import ChangeSettings
from detectors.online.results import Aspect, Status
from detectors.online.state import AFTER_ALARM, RELEARN, SIDES, STATE_START, Layout, Parameters, State
from detectors.online.structs import Buffer

Kernel = Callable[[Buffer, Buffer, Floats, Ints, int], int]
P = TypeVar("P", bound=Parameters)
S = TypeVar("S", bound=State)

_FLAT, _FLAT_AT_ZERO = 1e-15, 1e-50
"""The sd of a flat baseline is this share of its mean, about the rounding of a double; at a mean of 0, that much."""


class Standing(NamedTuple):
    """Where a model stands. It is warming up until it has seen `needed` points."""

    needed: int
    mean: float | None
    sd: float | None = None
    statistic: float | None = None
    holding: bool = False


class Model(ABC, Generic[P, S]):
    """A kernel under one set of settings."""

    version = 1
    """Raise it when a field of the state changes its meaning. States of other versions are then rebuilt."""
    aspects: tuple[Aspect, ...] = ("level",)
    """What its alarms can be about."""
    domain: str | None = None
    """What `allows` accepts, in words. None for any finite number."""
    knows_normal = True
    """Whether it keeps both the present level and the one before an alarm, and so reports returns under any rule. If
    not, it reports only the end of a hold, and `accept` only forgets the baseline."""

    def __init__(
        self, name: str, advance: Kernel, parameters: type[P], state: type[S], hulls: int = 0, capacity: int = 0
    ) -> None:
        self.name = name
        self.advance = advance
        """`advance(parameters, buffer, values, times, start)` takes the values from `start` on. After one that raises
        an alarm it fills in the buffer's `Crossing` and returns that position. At the end it returns -1."""
        self.packed = np.zeros(parameters.dtype.itemsize, np.uint8)
        self.parameters = parameters.view(self.packed)
        self.layout = Layout(name, self.version, state.dtype, hulls, capacity)
        self.state_type = state

    @property
    def timed_option(self) -> str | None:
        return "false_alarm_every" if self.parameters.target.period else None

    @abstractmethod
    def standing(self, state: S) -> Standing: ...

    def initialise(self, state: S) -> None:
        """Set the fields of a new state that do not start at zero."""

    def learn(self, buffer: Buffer, values: Floats, times: Ints) -> None:
        """Teach a new state from history, as `Engine.warm` says. There is at least one value, and all are allowed."""

    def accept(self, buffer: Buffer) -> None:
        """Take the present behaviour as the baseline, and await no return."""

    def settle(self, buffer: Buffer) -> None:
        """The present behaviour has lasted, so it is the one to return to after the next alarm."""

    def retake(self, buffer: Buffer, values: Floats, times: Ints) -> None:
        """Learn again from the latest points, following any change among them."""
        state, packed = self.state(buffer), self.packed_under(RELEARN)
        Parameters.view(packed).target.period = 0  # the rate has counted them
        first = max(len(values) - state.seen, 0)
        state.index -= len(values) - first
        state.seen -= len(values) - first
        self.run(buffer, values[first:], times[first:], packed)

    def packed_under(self, after_alarm: int) -> Buffer:
        packed = self.packed.copy()
        Parameters.view(packed).after_alarm = after_alarm
        return packed

    def allows(self, values: Floats) -> NDArray[np.bool_]:
        return np.ones(len(values), np.bool_)

    def sample(self, mean: float, sd: float, size: int) -> Floats:
        """Values that the model takes for a steady stream with this baseline."""
        noise = np.random.default_rng(0).standard_normal(size)
        values: Floats = mean + sd * (noise - noise.mean()) / noise.std()
        return values

    def state(self, buffer: Buffer) -> S:
        return self.state_type.view(buffer, STATE_START)

    def start(self, index: int) -> Buffer:
        buffer = self._new.copy()
        self.state(buffer).index = index
        return buffer

    def warm(self, values: Floats, times: Ints, index: int) -> Buffer:
        buffer = self.start(index)
        if self.parameters.target.period:
            self.state(buffer).rate = self.state(self.run(self.start(0), values, times)).rate
        self.learn(buffer, values, times)
        return buffer

    def dump(self, buffer: Buffer) -> bytes:
        return self.layout.pack(buffer)

    def load(self, stored: bytes) -> Buffer:
        return self.layout.unpack(stored)

    def status(self, buffer: Buffer) -> Status:
        state = self.state(buffer)
        seen, threshold = state.seen, state.rate.threshold
        needed, mean, sd, statistic, holding = self.standing(state)
        if holding:
            return Status("holding", seen, min(needed, seen), mean, sd, None, threshold)
        if seen < needed:
            return Status("warming_up", seen, needed, mean, None, None, threshold)
        return Status("watching", seen, needed, mean, sd, statistic, threshold)

    def run(self, buffer: Buffer, values: Floats, times: Ints, packed: Buffer | None = None) -> Buffer:
        """Advance a state, with no word of the alarms."""
        packed = self.packed if packed is None else packed
        position = self.advance(packed, buffer, values, times, 0)
        while position >= 0:
            position = self.advance(packed, buffer, values, times, position + 1)
        return buffer

    @cached_property
    def _new(self) -> Buffer:
        buffer, target = self.layout.blank(), self.parameters.target
        state = self.state(buffer)
        state.rate.arl, state.rate.threshold = target.arl, target.threshold
        self.initialise(state)
        return buffer


class ChangeModel(Model[P, S]):
    """A model that a CUSUM or a GLR runs on."""

    settings: ChangeSettings

    def configure(self, settings: ChangeSettings, threshold_for: Callable[[float], float]) -> None:
        """Fill in the parameters that all such models have, given the threshold as a function of the arl."""
        self.settings, parameters = settings, self.parameters
        parameters.shift, parameters.min_change = settings.tuned_shift, settings.min_change or 0.0
        parameters.first_side, parameters.last_side = SIDES[settings.direction]
        parameters.after_alarm = AFTER_ALARM[settings.after_alarm]
        set_target(parameters.target, settings, threshold_for)

    def give_baseline(self, buffer: Buffer, mean: float, sd: float | None) -> None:
        """For `baseline_points`: initialise a blank state as if the settings had this baseline.

        The parameters stay as they are, so under `baseline_points` they must not depend on `mean` and `sd`.
        """
        given = copy(self)
        if sd is not None:
            sd = sd or abs(mean) * _FLAT or _FLAT_AT_ZERO
        given.settings = self.settings.model_copy(update={"mean": mean, "sd": sd})
        given.initialise(self.state(buffer))
