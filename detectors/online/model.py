"""What an entry of the table of models provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.online.results import Status
from detectors.online.settings import DetectorSettings, GlrSettings
from detectors.online.state import Layout, State

Kernel = Callable[[State, State, Floats, Ints, int], int]


class Model(ABC):
    """One `model` and `noise` under one set of settings. Its `__init__` sets `advance`, `plan` and `layout`."""

    advance: Kernel
    """`advance(plan, state, values, times, start)` takes the values from `start` on. After one that raises an alarm it
    fills in the state's CROSSING and returns that position. At the end it returns -1."""
    plan: State
    """The settings as the kernel reads them."""
    layout: Layout
    version = 1
    """Raise it when a field of the state changes its meaning. States of other versions are then rebuilt."""
    domain: str | None = None
    """What `allows` accepts, in words. None for any finite number."""

    def __init__(self, settings: DetectorSettings) -> None:
        self.settings = settings

    @abstractmethod
    def start(self, index: int) -> State:
        """A state that has seen nothing, and whose first point will have this index."""

    @abstractmethod
    def warm(self, values: Floats, times: Ints, index: int) -> State:
        """As `Engine.warm`, for at least one value, all of them allowed."""

    @abstractmethod
    def status(self, state: State) -> Status: ...

    def allows(self, values: Floats) -> NDArray[np.bool_]:
        return np.ones(len(values), np.bool_)

    def sample(self, mean: float, sd: float, size: int) -> Floats:
        """Values that the model takes for a steady stream with this baseline."""
        noise = np.random.default_rng(0).standard_normal(size)
        values: Floats = mean + sd * (noise - noise.mean()) / noise.std()
        return values

    def dump(self, state: State) -> bytes:
        return self.layout.pack(state)

    def load(self, stored: bytes) -> State:
        return self.layout.unpack(stored)

    def learner(self) -> GlrSettings:
        """The settings with which to study history: they follow every change, whatever these settings report."""
        return GlrSettings(model=self.settings.model, noise=self.settings.noise, sd=self.settings.sd)

    def run(self, state: State, values: Floats, times: Ints, plan: State | None = None) -> State:
        """Advance `state`, with no word of the alarms."""
        plan = self.plan if plan is None else plan
        position = self.advance(plan, state, values, times, 0)
        while position >= 0:
            position = self.advance(plan, state, values, times, position + 1)
        return state
