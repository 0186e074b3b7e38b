"""The plan and the head of the `mean` model. Sums are in working units: (value - origin) / unit."""

import numpy as np

from detectors.online.after_alarm import HELD
from detectors.online.false_alarm_rate import GOAL, PACE
from detectors.online.state import HEAD_START

PLAN = np.dtype(
    [
        ("goal", GOAL),
        ("shift", "<f8"),  # 0 for the GLR
        ("first_side", "<i8"),
        ("last_side", "<i8"),
        ("after_alarm", "<i8"),
        ("learns_sd", "<i8"),
        ("capacity", "<i8"),  # blocks on each side
    ]
)

HEAD = np.dtype(
    [
        ("index", "<i8"),  # of the next point
        ("seen", "<i8"),
        ("pace", PACE),
        ("held", HELD),
        ("origin", "<f8"),
        ("unit", "<f8"),  # the given sd, or else the first deviation from the origin; 0 until there is one
        ("count", "<f8"),  # points in the baseline's mean
        ("total", "<f8"),  # and their sum
        ("squares", "<f8"),  # residual sum of squares, pooled over the segments between alarms
        ("freedom", "<f8"),  # and its degrees of freedom
        ("statistic", "<f8"),
        ("bounds", "<f8", (2,)),  # on the best gain of each side of the GLR
        ("learns_mean", "<i4"),
        ("sizes", "<i2", (2,)),  # blocks in use on each side
    ]
)

HEAD_END = HEAD_START + HEAD.itemsize
