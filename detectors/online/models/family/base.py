"""What the families' entries in the table of models share."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.online.false_alarm_rate import ARLS
from detectors.online.model import ChangeModel, Standing
from detectors.online.models.family import calibration, kernel
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, NORMAL, POISSON, TINY
from detectors.online.models.family.simulation import Case
from detectors.online.models.family.state import LOG_SIZES, WARM_UP, FamilyParameters, FamilyState
from detectors.online.options import DEFAULT_ARL, ChangeSettings
from detectors.online.state import DOWN, HULL_CAP, RELEARN, SIDES, UP
from detectors.online.structs import Buffer


class Family(ChangeModel[FamilyParameters, FamilyState]):
    """A subclass says what its settings mean, in the attributes and methods that come before `__init__`."""

    family: ClassVar[int]
    table: ClassVar[str]
    """Its name in the table of run lengths."""
    channels: ClassVar[int] = 1
    capacity: ClassVar[int] = HULL_CAP
    threshold_follows_baseline: ClassVar[bool] = True
    knows_normal = False

    def given_means(self) -> tuple[float, ...] | None:
        """The mean point of each channel, in working units, if the settings give the baseline."""
        return None if self.settings.mean is None else (max(self.settings.mean, TINY),)

    def dispersion(self) -> float:
        """0 if it is to be learnt."""
        return 1.0

    def shift(self) -> float:
        """In standard deviations of a point."""
        return self.settings.tuned_shift

    def set_units(self, state: FamilyState) -> None:
        state.unit = 1

    @abstractmethod
    def baseline(self, state: FamilyState, mean: float, dispersion: float) -> tuple[float, float | None]:
        """The mean and sd in the stream's units, from the first channel's mean point."""

    def __init__(self, settings: ChangeSettings) -> None:
        self.settings, capacity = settings, 1 if settings.tuned_shift else self.capacity
        super().__init__(settings.model, kernel.advance, FamilyParameters, FamilyState, 2 * self.channels, capacity)
        self.configure(settings, self.calibrate())
        parameters = self.parameters
        parameters.family, parameters.channels, parameters.capacity = self.family, self.channels, capacity
        parameters.dispersion, parameters.shift = self.dispersion(), self.shift()
        parameters.auto, parameters.dispersion_in_state = settings.noise == "auto", bool(settings.baseline_points)
        self._textbook = bool(self.given_means() and self.dispersion() and settings.noise == "iid")

    def calibrate(self) -> Callable[[float], float]:
        """The threshold as a function of the arl. This may take a simulation."""
        settings, given, dispersion = self.settings, self.given_means(), self.dispersion()
        signs = tuple(1 - 2 * side for side in sorted(set(SIDES[settings.direction])))
        table = np.resize(calibration.thresholds_by_size(self.table, self.shift(), signs), (len(LOG_SIZES), len(ARLS)))
        self.parameters.thresholds = list(table)
        size = 1.0  # of the baseline, as `LOG_SIZES` measures it
        if given and dispersion:
            size = given[0] / (1 - given[0]) if self.family == BERNOULLI else given[0] / dispersion
            size = min(max(size, 1e-12), 1e6)
        thresholds = [np.interp(math.log(size), LOG_SIZES, column) for column in table.T]

        def tabled(arl: float) -> float:
            return float(np.interp(math.log(arl), np.log(ARLS), thresholds))

        exact = None
        known = dispersion and not (settings.baseline_points and self.threshold_follows_baseline)
        if given and known and settings.threshold is None and (self.family != GAMMA or size > 0.02):
            means = (size,) if self.family == POISSON else given
            case = Case(self.family, means, 1 / size if self.family == GAMMA else 1.0, self.shift(), signs)
            wide = settings.false_alarm_every is not None
            exact = calibration.simulated(case, tabled(5000 if wide else settings.arl or DEFAULT_ARL), wide)
        self.parameters.tabled = exact is None
        return exact or tabled

    def initialise(self, state: FamilyState) -> None:
        self.set_units(state)
        state.learns, state.warming_up = self.given_means() is None, not self._textbook
        for channel, mean in enumerate(self.given_means() or ()):
            state.count = 1
            state.totals[channel] = state.nulls[2 * channel] = state.nulls[2 * channel + 1] = mean
        if self._textbook:
            state.noise.marginal = state.noise.dispersion = self.dispersion()

    def give_baseline(self, buffer: Buffer, mean: float, sd: float | None) -> None:
        super().give_baseline(buffer, mean, sd)
        self.state(buffer).from_history = 1  # so that the kernel sets the threshold
        self.run(buffer, np.zeros(0), np.zeros(0, np.int64))

    def learn(self, buffer: Buffer, values: Floats, times: Ints) -> None:
        studied, packed = self.start(0), self.packed.copy()
        state, learnt = self.state(buffer), self.state(studied)
        learner = FamilyParameters.view(packed)  # it follows every change, whatever the settings report
        learner.first_side, learner.last_side, learner.after_alarm, learner.min_change = UP, DOWN, RELEARN, 0
        learnt.learns, learnt.warming_up, learnt.count, learnt.totals = 1, 1, 0, [0.0] * len(learnt.totals)
        self.run(studied, values, times, packed)
        if not self.given_means():
            learnt.index, learnt.from_history = state.index, 1
            buffer[:] = studied
        elif not self._textbook and learnt.noise.marginal:
            state.seen, state.noise, state.resolution = learnt.seen, learnt.noise, learnt.resolution
            state.unit, state.from_history = learnt.unit if self.family == NORMAL else state.unit, 1
        self.run(buffer, values[:0], times[:0])

    def accept(self, buffer: Buffer) -> None:
        state = self.state(buffer)
        state.hold.count = 0
        state.learns = state.pending = state.from_history = 1  # the kernel relearns, as for a change under way
        self.run(buffer, np.zeros(0), np.zeros(0, np.int64))

    def standing(self, state: FamilyState) -> Standing:
        if state.warming_up:
            given = self.settings.mean if self.parameters.squares or not state.learns else None
            return Standing(state.seen + WARM_UP - state.pending, given)
        mean, sd = self.baseline(state, float(state.totals[0] / state.count), state.noise.marginal)
        return Standing(0 if self._textbook else WARM_UP, mean, sd, state.statistic, state.hold.count > 0)
