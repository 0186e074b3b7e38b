"""What the values and the settings `mean`, `sd` and `shift` mean to each family."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats
from detectors.online.models.family.base import Family
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, NORMAL, POISSON
from detectors.online.models.family.state import CHANNELS, QUANTILES, FamilyState
from detectors.online.options import ChangeSettings
from detectors.online.structs import Buffer
from detectors.online.thresholds import normal_threshold


def _dispersion(sd: float, own_sd: float) -> float:
    return min(max(sd / own_sd, 1e-10), 1e10) ** 2


def _counts(mean: float, size: int) -> Floats:
    """Whole numbers with this mean, spread as evenly as they can be."""
    return np.diff(np.floor(mean * np.arange(size + 1) + 0.5))


def _half_an_event(settings: ChangeSettings) -> float:
    """The rate of a baseline in which nothing happened. At zero, one event would be infinite evidence."""
    return 0.5 / (settings.baseline_points or 1)


class Poisson(Family):
    """The rate of counts. An `sd` other than the root of `mean` makes it quasi-Poisson."""

    family, table, domain = POISSON, "poisson", "whole numbers from 0 up"

    def allows(self, values: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.floor(values) == np.abs(values))

    def sample(self, mean: float, sd: float, size: int) -> Floats:
        return _counts(mean, size)

    def give_baseline(self, buffer: Buffer, mean: float, sd: float | None) -> None:
        super().give_baseline(buffer, max(mean, _half_an_event(self.settings)), None)

    def dispersion(self) -> float:
        mean, sd = self.settings.mean, self.settings.sd
        return _dispersion(sd, math.sqrt(mean)) if mean and sd else 1.0

    def baseline(self, state: FamilyState, mean: float, dispersion: float) -> tuple[float, float | None]:
        return mean, math.sqrt(dispersion) * math.sqrt(mean)


class Bernoulli(Family):
    """The share of ones."""

    family, table, domain = BERNOULLI, "bernoulli", "0 and 1"

    def allows(self, values: Floats) -> NDArray[np.bool_]:
        return np.asarray((values == 0) | (values == 1))

    def sample(self, mean: float, sd: float, size: int) -> Floats:
        return _counts(mean, size)

    def give_baseline(self, buffer: Buffer, mean: float, sd: float | None) -> None:
        least = _half_an_event(self.settings)
        super().give_baseline(buffer, min(max(mean, least), 1 - least), None)

    def baseline(self, state: FamilyState, mean: float, dispersion: float) -> tuple[float, float | None]:
        return mean, math.sqrt(mean * (1 - mean))


class Gamma(Family):
    """The scale of positive values. Their shape, which stays, is (mean / sd)²."""

    family, table, domain = GAMMA, "gamma", "numbers above 0"

    def allows(self, values: Floats) -> NDArray[np.bool_]:
        return values > 0

    def sample(self, mean: float, sd: float, size: int) -> Floats:
        values = np.random.default_rng(0).gamma(1 / _dispersion(sd, mean), size=size)
        return np.asarray(values * mean / values.mean())

    def given_means(self) -> tuple[float, ...] | None:
        return None if self.settings.mean is None else (1.0,)

    def dispersion(self) -> float:
        mean, sd = self.settings.mean, self.settings.sd
        return _dispersion(sd, mean) if mean and sd else 0.0

    def set_units(self, state: FamilyState) -> None:
        state.unit = self.settings.mean or 1.0

    def baseline(self, state: FamilyState, mean: float, dispersion: float) -> tuple[float, float | None]:
        mean *= state.unit
        return mean, mean * math.sqrt(dispersion)


class Variance(Family):
    """The spread around `mean`. Squared normal deviations are gamma with a shape of one half."""

    family, table, aspects = GAMMA, "gamma", ("spread",)
    threshold_follows_baseline = False

    def __init__(self, settings: ChangeSettings) -> None:
        super().__init__(settings)
        self.parameters.squares, self.parameters.learns_centre = True, settings.mean is None

    def given_means(self) -> tuple[float, ...] | None:
        return None if self.settings.sd is None else (1.0,)

    def dispersion(self) -> float:
        return 2.0

    def shift(self) -> float:
        """The setting is the rise of the sd, in sds."""
        return ((1 + super().shift()) ** 2 - 1) / math.sqrt(2)

    def set_units(self, state: FamilyState) -> None:
        state.origin, state.unit = self.settings.mean or 0.0, self.settings.sd or 1.0
        state.resolution.step = self.settings.sd or 0.0

    def give_baseline(self, buffer: Buffer, mean: float, sd: float | None) -> None:
        super().give_baseline(buffer, mean, sd)
        if not sd:  # all its spread is rounding, so to stay flat is no fall
            self.state(buffer).resolution.step *= math.sqrt(12)

    def baseline(self, state: FamilyState, mean: float, dispersion: float) -> tuple[float, float | None]:
        return state.origin, state.unit * math.sqrt(mean)


class Nonparametric(Family):
    """The share of values above each of the baseline's `QUANTILES`. A given baseline is a normal distribution."""

    family, table, channels = BERNOULLI, "nonparametric", CHANNELS
    threshold_follows_baseline = False
    capacity = 20
    """Keeps ten rows within 8 KB. A million points of noise leave about 14 blocks in each."""

    def given_means(self) -> tuple[float, ...] | None:
        return None if self.settings.mean is None else tuple(1 - quantile for quantile in QUANTILES)

    def set_units(self, state: FamilyState) -> None:
        if self.settings.mean is not None and self.settings.sd is not None:
            state.origin = self.settings.mean
            state.quantiles = [NormalDist(self.settings.mean, self.settings.sd).inv_cdf(share) for share in QUANTILES]

    def baseline(self, state: FamilyState, mean: float, dispersion: float) -> tuple[float, float | None]:
        """The median, and the sd of the normal distribution with the same quartiles."""
        return state.origin, float(state.quantiles[3] - state.quantiles[1]) / (2 * NormalDist().inv_cdf(0.75))


class TolerantMean(Family):
    """The `mean` model on independent noise, with `min_change`."""

    family = NORMAL

    def given_means(self) -> tuple[float, ...] | None:
        return None if self.settings.mean is None else (0.0,)

    def dispersion(self) -> float:
        return 0.0 if self.settings.sd is None else 1.0

    def set_units(self, state: FamilyState) -> None:
        state.origin, state.unit = self.settings.mean or 0.0, self.settings.sd or 0.0

    def calibrate(self) -> Callable[[float], float]:
        self.parameters.least_unit = self.settings.min_change or 0.0
        return lambda arl: normal_threshold(self.settings, arl)

    def baseline(self, state: FamilyState, mean: float, dispersion: float) -> tuple[float, float | None]:
        return float(state.origin + state.unit * mean), state.unit * math.sqrt(dispersion)
