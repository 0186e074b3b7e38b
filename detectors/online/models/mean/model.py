"""The `mean` model's entry in the table."""

import math
from pkgutil import resolve_name
from typing import Any

from detectors.arrays import Floats, Ints
from detectors.online.model import ChangeModel, Standing
from detectors.online.models.mean.baseline import WARM_UP
from detectors.online.models.mean.kernel import advance
from detectors.online.models.mean.state import STATE_END, MeanParameters, MeanState
from detectors.online.options import ChangeSettings
from detectors.online.settings import GlrSettings
from detectors.online.state import BLOCK, HULL_CAP
from detectors.online.structs import Buffer
from detectors.online.thresholds import UNDER_WAY, normal_threshold


def mean_model(settings: ChangeSettings) -> Any:
    """The textbook kernel is kept bare, for its speed, so other kernels take real noise and `min_change`."""
    if settings.noise == "auto":
        return resolve_name("detectors.online.models.auto.model:Auto")(settings)
    if settings.min_change:
        return resolve_name("detectors.online.models.family.models:TolerantMean")(settings)
    return Mean(settings)


class Mean(ChangeModel[MeanParameters, MeanState]):
    knows_normal = False

    def __init__(self, settings: ChangeSettings) -> None:
        capacity = 1 if settings.tuned_shift else HULL_CAP
        super().__init__("mean", advance, MeanParameters, MeanState, 2, capacity)
        self.configure(settings, lambda arl: normal_threshold(settings, arl))
        self.parameters.capacity, self.parameters.learns_sd = capacity, settings.sd is None

    def initialise(self, state: MeanState) -> None:
        state.learns_mean = self.settings.mean is None
        state.origin, state.unit = self.settings.mean or 0.0, self.settings.sd or 0.0

    def load(self, stored: bytes) -> Buffer:
        buffer = super().load(stored)
        if not (state := self.state(buffer)).held_sign:  # the first release ended a hold by its sign alone
            state.hold.count = 0
        return buffer

    def learn(self, buffer: Buffer, values: Floats, times: Ints) -> None:
        if self.settings.mean is not None and self.settings.sd is not None:
            return
        learner = Mean(GlrSettings(noise="iid", sd=self.settings.sd))  # it follows every change
        state, learnt = self.state(buffer), learner.state(learner.run(learner.start(0), values, times))
        state.seen, state.unit = len(values), learnt.unit
        state.squares, state.degrees_of_freedom = learnt.squares, learnt.degrees_of_freedom
        if self.settings.mean is None:
            state.origin = learner.standing(learnt).mean or 0.0
            state.count = 0 if learnt.statistic > UNDER_WAY else learnt.count  # then the level is learnt afresh
            if state.count and not self.parameters.shift:  # the baseline, with no candidate inside it
                state.sizes = [1, 1]
                buffer[STATE_END:].view(BLOCK)["count"][::HULL_CAP] = state.count

    def accept(self, buffer: Buffer) -> None:
        state = self.state(buffer)
        state.learns_mean, state.sizes, state.bounds = 1, [0, 0], [0.0, 0.0]
        state.hold.count = state.count = state.total = state.statistic = 0.0

    def standing(self, state: MeanState) -> Standing:
        seen, count, freedom, sd = state.seen, state.count, int(state.degrees_of_freedom), state.unit
        mean: float | None = state.origin
        if state.learns_mean and count:
            mean = state.origin + state.unit * (state.total / count)
        elif state.learns_mean and not seen:
            mean = None
        needed = 0
        if self.parameters.learns_sd:
            if freedom < WARM_UP:
                return Standing(seen + WARM_UP - freedom + bool(state.learns_mean and not count), mean)
            needed, sd = WARM_UP + (self.settings.mean is None), state.unit * math.sqrt(state.squares / freedom)
        return Standing(needed, mean, sd, state.statistic, state.hold.count > 0)
