"""The plan and the head that the families share.

A lane is one series of points under watch: `nonparametric` has one for each quantile, and the other models have one.
Each lane has two rows, UP and DOWN. Points are in working units, so a stream's own units change nothing.
"""

import numpy as np

from detectors.online.false_alarm_rate import GOAL, PACE, RUNGS
from detectors.online.resolution import GRID
from detectors.online.state import HEAD_START

WARM_UP = 50
"""Points from which a baseline is first learnt. As many of the latest values are kept."""

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
LANES = len(QUANTILES)

SKEWS = np.arange(-5.0, 6.0)
"""Where thresholds are tabled: the logarithm of the Poisson rate, the Bernoulli odds or the gamma shape."""

PLAN = np.dtype(
    [
        ("goal", GOAL),
        ("ladders", "<f8", (len(SKEWS), RUNGS)),  # like the goal's ladder
        ("tabled", "<i8"),  # whether `ladders` set the threshold when the baseline is given
        ("family", "<i8"),
        ("lanes", "<i8"),
        ("squares", "<i8"),  # whether the points are squared deviations from the origin
        ("learns_centre", "<i8"),  # and whether that origin is learnt
        ("auto", "<i8"),
        ("dispersion", "<f8"),  # 0 to learn it
        ("shift", "<f8"),  # 0 for the GLR
        ("min_change", "<f8"),
        ("least_unit", "<f8"),  # for NORMAL, whose baseline may be flat
        ("first_side", "<i8"),
        ("last_side", "<i8"),
        ("after_alarm", "<i8"),
        ("capacity", "<i8"),  # blocks in each row
    ]
)

SUMS = np.dtype(
    [
        ("count", "<f8"),
        ("squares", "<f8"),  # of residuals
        ("products", "<f8"),  # of neighbouring residuals
        ("swings", "<f8"),  # half the squared differences between the sums of neighbouring stretches
    ]
)

NOISE = np.dtype(
    [
        ("marginal", "<f8"),  # the dispersion of one point; 0 until it is learnt
        ("dispersion", "<f8"),  # of long sums, which divides the statistic
        ("level", "<f8"),  # the mean of the recent points
        ("weight", "<f8"),  # and how many it stands for
        ("point", "<f8"),  # the previous one
        ("residual", "<f8"),  # and its residual
        ("pairs", "<f8"),  # of neighbouring points
        ("pair_deviance", "<f8"),  # summed over them
        ("filled", "<i8"),  # points in the current stretch
        ("stretch_sum", "<f8"),  # of their residuals
        ("previous_sum", "<f8"),
        ("fresh", SUMS),  # of the current stretch
        ("ageing", SUMS),  # of the one before
        ("kept", SUMS),  # of all earlier ones
    ]
)

HEAD = np.dtype(
    [
        ("index", "<i8"),  # of the next point
        ("seen", "<i8"),
        ("pace", PACE),
        ("noise", NOISE),
        ("origin", "<f8"),  # for `nonparametric`, the baseline's median
        ("origin_count", "<f8"),  # values in a learnt centre
        ("unit", "<f8"),
        ("grid", GRID),
        ("learns", "<i8"),  # 0 while the given baseline stands
        ("anchored", "<i8"),  # with `min_change`: the baseline is precise enough, and learns no more
        ("from_history", "<i8"),  # asks the kernel to end a warm start
        ("warming", "<i8"),
        ("waiting", "<i8"),  # how many of the latest values the lanes have yet to take
        ("count", "<f8"),  # points in the baseline; 1 when it is given
        ("totals", "<f8", (LANES,)),  # and their sums
        ("cuts", "<f8", (LANES,)),
        ("nulls", "<f8", (2 * LANES,)),  # the mean that each row tests against; NaN if there can be no change
        ("bounds", "<f8", (2 * LANES,)),  # on the best gain of each row of the GLR
        ("statistic", "<f8"),
        ("held_row", "<i8"),
        ("held_count", "<f8"),  # points since the change being held; 0 when not holding
        ("held_total", "<f8"),
        ("held_level", "<f8"),
        ("held_evidence", "<f8"),  # that the stream is back
        ("values", "<f8", (WARM_UP,)),  # a ring of the latest; NaN for a spike
        ("times", "<i8", (WARM_UP,)),
        ("sizes", "<i2", (2 * LANES + 2,)),  # blocks in use in each row, and padding
    ]
)

HEAD_END = HEAD_START + HEAD.itemsize
