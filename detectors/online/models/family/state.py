"""The parameters and the state that the families share.

A channel is one series of points under watch: `nonparametric` has one for each quantile, and the other models have one.
Each channel has two rows, UP and DOWN. Points are in working units, so a stream's own units change nothing.
"""

from typing import Annotated

import numpy as np

from detectors.online.after_alarm import Hold
from detectors.online.resolution import Resolution
from detectors.online.state import STATE_START, TABLED_ARLS, Parameters, State
from detectors.online.structs import Array, Int16, Struct

WARM_UP = 50
"""Points from which a baseline is first learnt. As many of the latest values are kept."""

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
CHANNELS = len(QUANTILES)

LOG_SIZES = np.arange(-5.0, 6.0)
"""Where thresholds are tabled: the logarithm of the Poisson rate, the Bernoulli odds or the gamma shape."""


class FamilyParameters(Parameters):
    thresholds: Annotated[Array[Annotated[Array[float], TABLED_ARLS]], len(LOG_SIZES)]
    tabled: int  # whether `thresholds` apply when the baseline is given
    family: int
    channels: int
    squares: int  # whether the points are squared deviations from the origin
    learns_centre: int  # and whether that origin is learnt
    auto: int
    dispersion: float  # 0 to learn it
    dispersion_in_state: int  # it was given by `baseline_points`, so each stream has its own
    least_unit: float  # for NORMAL, whose baseline may be flat
    capacity: int  # blocks in each row


class Sums(Struct):
    count: float
    squares: float  # of residuals
    products: float  # of neighbouring residuals
    batch_differences: float  # half the squared differences between the sums of neighbouring batches


class Noise(Struct):
    marginal: float  # the dispersion of one point; 0 until it is learnt
    dispersion: float  # of long sums, which divides the statistic
    level: float  # the mean of the recent points
    weight: float  # and how many it stands for
    point: float  # the previous one
    residual: float  # and its residual
    pairs: float  # of neighbouring points
    pair_deviance: float  # summed over them
    filled: int  # points in the current batch
    batch_sum: float  # of their residuals
    previous_sum: float
    current: Sums  # of the current batch
    previous: Sums
    pooled: Sums  # of all earlier ones


class FamilyState(State):
    noise: Noise
    origin: float  # for `nonparametric`, the baseline's median
    origin_count: float  # values in a learnt centre
    unit: float
    resolution: Resolution
    learns: int  # 0 while the given baseline stands
    baseline_fixed: int  # with `min_change`: the baseline is precise enough, and learns no more
    from_history: int  # asks the kernel to end a warm start
    warming_up: int
    pending: int  # how many of the latest values the channels have yet to take
    count: float  # points in the baseline; 1 when it is given
    totals: Annotated[Array[float], CHANNELS]  # and their sums
    quantiles: Annotated[Array[float], CHANNELS]
    nulls: Annotated[Array[float], 2 * CHANNELS]  # the mean that each row tests against; NaN if there can be no change
    bounds: Annotated[Array[float], 2 * CHANNELS]  # on the best gain of each row of the GLR
    statistic: float
    held_row: int
    hold: Hold
    values: Annotated[Array[float], WARM_UP]  # a ring of the latest; NaN for a spike
    times: Annotated[Array[int], WARM_UP]
    sizes: Annotated[Array[Int16], 2 * CHANNELS + 2]  # blocks in use in each row, and padding


PARAMETERS, STATE = FamilyParameters.dtype, FamilyState.dtype
STATE_END = STATE_START + STATE.itemsize
