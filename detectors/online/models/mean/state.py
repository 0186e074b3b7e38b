"""The parameters and the state of the `mean` model. Sums are in working units: (value - origin) / unit."""

from typing import Annotated

from detectors.online.after_alarm import Hold
from detectors.online.state import STATE_START, Parameters, State
from detectors.online.structs import Array, Int16, Int32


class MeanParameters(Parameters):
    learns_sd: int
    capacity: int  # blocks on each side


class MeanState(State):
    held_sign: int  # 1 after a rise, and -1 after a fall
    hold: Hold
    origin: float
    unit: float  # the given sd, or else the first deviation from the origin; 0 until there is one
    count: float  # points in the baseline's mean
    total: float  # and their sum
    squares: float  # residual sum of squares, pooled over the segments between alarms
    degrees_of_freedom: float
    statistic: float
    bounds: Annotated[Array[float], 2]  # on the best gain of each side of the GLR
    learns_mean: Int32
    sizes: Annotated[Array[Int16], 2]  # blocks in use on each side


PARAMETERS, STATE = MeanParameters.dtype, MeanState.dtype
STATE_END = STATE_START + STATE.itemsize
