"""`baseline_points`: measure the first points, then run a model as if their mean and sd had been given.

All streams share the model's parameters, which do not depend on the baseline. Each stream's own baseline is in its
state. The buffer and the stored form are the model's, followed by the `Moments`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.jit import kernel
from detectors.online import false_alarm_rate
from detectors.online.model import ChangeModel, Model, Standing
from detectors.online.options import ChangeSettings
from detectors.online.results import Status
from detectors.online.state import STATE_START, TAG_BYTES, Parameters, State
from detectors.online.structs import Buffer, Struct


class Moments(Struct):
    count: int
    mean: float
    norm: float  # the root of the sum of squared deviations, which itself could overflow or vanish


MOMENTS, PARAMETERS, STATE = Moments.dtype, Parameters.dtype, State.dtype
_MOMENTS_BYTES, _PARAMETERS_END, _STATE_END = MOMENTS.itemsize, PARAMETERS.itemsize, STATE_START + STATE.itemsize


@kernel
def _measure(packed: Buffer, buffer: Buffer, values: Floats, times: Ints, start: int, needed: int) -> int:
    """Take values from `start` on until `needed` have been seen, by Welford's method. Return how many it took."""
    parameters: Parameters = packed[:_PARAMETERS_END].view(PARAMETERS)[0]
    state: State = buffer[STATE_START:_STATE_END].view(STATE)[0]
    moments: Moments = buffer[-_MOMENTS_BYTES:].view(MOMENTS)[0]
    taken = min(len(values) - start, needed - moments.count)
    for position in range(start, start + taken):
        false_alarm_rate.update(parameters.target, state.rate, times[position])
        state.index += 1
        state.seen += 1
        moments.count += 1
        deviation = values[position] - moments.mean
        moments.mean += deviation / moments.count
        moments.norm = math.hypot(moments.norm, deviation * math.sqrt(1 - 1 / moments.count))
    return taken


class FirstPoints(Model[Parameters, State]):
    def __init__(self, settings: ChangeSettings, build: Callable[[ChangeSettings], ChangeModel[Any, Any]]) -> None:
        model = build(settings.model_copy(update={"mean": 0.5, "sd": 0.5}))  # any would do
        super().__init__(model.name, self._advance, Parameters, model.state_type)
        self.packed, self.parameters = model.packed, model.parameters
        self.aspects, self.domain, self.knows_normal = model.aspects, model.domain, model.knows_normal
        self._model, self._settings, self._needed = model, settings, settings.baseline_points or 0

    def _advance(self, packed: Buffer, buffer: Buffer, values: Floats, times: Ints, start: int) -> int:
        taken = _measure(packed, buffer, values, times, start, self._needed)
        if taken and (moments := _moments(buffer)).count == self._needed:
            mean = moments.mean if self._settings.mean is None else self._settings.mean
            sd = self._settings.sd or moments.norm / math.sqrt(moments.count - 1)
            self._model.give_baseline(buffer[:-_MOMENTS_BYTES], mean, sd)
        if start + taken == len(values):
            return -1
        return self._model.advance(packed, buffer[:-_MOMENTS_BYTES], values, times, start + taken)

    def accept(self, buffer: Buffer) -> None:
        self._model.accept(buffer[:-_MOMENTS_BYTES])

    def allows(self, values: Floats) -> NDArray[np.bool_]:
        return self._model.allows(values)

    def sample(self, mean: float, sd: float, size: int) -> Floats:
        return self._model.sample(mean, sd * math.sqrt(1 - 1 / self._needed), self._needed)

    def start(self, index: int) -> Buffer:
        buffer = np.concatenate([self._model.layout.blank(), np.zeros(_MOMENTS_BYTES, np.uint8)])
        state, target = self.state(buffer), self.parameters.target
        state.index, state.rate.arl, state.rate.threshold = index, target.arl, target.threshold
        return buffer

    def warm(self, values: Floats, times: Ints, index: int) -> Buffer:
        """The baseline comes from the first points of the history. A change since then is found in the next ones."""
        first = values[: self._needed]
        return self.run(self.start(index - len(first)), first, times)

    def dump(self, buffer: Buffer) -> bytes:
        return self._model.dump(buffer) + buffer[-_MOMENTS_BYTES:].tobytes()

    def load(self, stored: bytes) -> Buffer:
        buffer = self._model.load(stored[: max(len(stored) - _MOMENTS_BYTES, TAG_BYTES)])
        return np.concatenate([buffer, np.frombuffer(stored[-_MOMENTS_BYTES:], np.uint8)])

    def status(self, buffer: Buffer) -> Status:
        state, left = self.state(buffer), self._needed - _moments(buffer).count
        if left:
            return Status("warming_up", state.seen, state.seen + left, None, None, None, state.rate.threshold)
        return super().status(buffer)

    def standing(self, state: State) -> Standing:
        standing = self._model.standing(state)
        return standing._replace(needed=max(standing.needed, self._needed))


def _moments(buffer: Buffer) -> Moments:
    return Moments.view(buffer, len(buffer) - _MOMENTS_BYTES)
