"""The plan and the head of the `auto` noise model. Working units are (value - origin) / unit."""

import numpy as np

from detectors.online.after_alarm import Hold
from detectors.online.models.auto.compiling import Record, inline
from detectors.online.models.auto.cycle import CYCLE
from detectors.online.models.auto.pause import PAUSE
from detectors.online.models.auto.rhythm import RHYTHM
from detectors.online.models.auto.scatter import SCATTER
from detectors.online.models.auto.spikes import RECENT
from detectors.online.models.auto.spread import SPREAD
from detectors.online.models.auto.windows import WINDOW, WINDOWS
from detectors.online.state import STATE_START, Parameters, Rate, State

WARM_UP = 70
"""Points: enough to prime the limit on spikes, and then to fill both sides of an edge."""

FARTHEST = 1e60
"""In working units, and in ratios to the noise. It keeps every square and statistic finite."""


class AutoParameters(Parameters):
    usual_threshold: float  # at the default arl


PLAN = AutoParameters.dtype

SCALE = np.dtype(
    [
        ("window", WINDOW),
        ("spreads", SPREAD, (2,)),  # from the near baseline and from the far one
        ("moves", "<f8"),  # of the window, behind `roughness`
        ("roughness", "<f8"),  # the usual variance within the window
        ("statistic", "<f8"),  # when it last moved
    ]
)

HEAD = np.dtype(
    [
        ("index", "<i8"),  # of the next point
        ("seen", "<i8"),
        ("rate", Rate.dtype),
        ("held_sign", "<i8"),
        ("hold", Hold.dtype),
        ("anchored", "<i8"),  # whether the reference is a given mean
        ("reference", "<f8"),  # the level from which a change is measured, with a given mean or with `min_change`
        ("support", "<f8"),  # points behind it
        ("fixed", "<i8"),  # whether it has stopped learning
        ("origin", "<f8"),  # this and the rest are learnt, and start at 0
        ("unit", "<f8"),  # the first deviation; 0 until there is one
        ("primed", "<i8"),  # whether the origin has been set
        ("run", "<i8"),  # points since the windows were cleared
        ("since", "<i8"),  # points since the last change
        ("last_change", "<f8"),  # its size, in working units
        ("reported", "<f8"),  # points behind the origin, if that is the level after the last change
        ("record", "<f8"),  # the highest edge that raised no alarm, in the stream's units
        ("block", "<f8", (4,)),  # the points of the shortest window's next block
        ("scatter", SCATTER),
        ("rhythm", RHYTHM),
        ("pause", PAUSE),
        ("scales", SCALE, (WINDOWS,)),
        ("recent", RECENT),
        ("cycle", CYCLE),
    ]
)


class AutoState(State):
    pass


AutoState.dtype = HEAD
LEARNT_START = STATE_START + HEAD.fields["origin"][1]  # type: ignore[index]


@inline
def scaled(head: Record, distance: float) -> float:
    """A distance in working units."""
    ratio: float = min(max(distance / head.unit, -FARTHEST), FARTHEST) if head.unit else 0.0
    return ratio
