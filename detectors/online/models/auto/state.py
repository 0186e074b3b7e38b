"""The parameters and the state of the `auto` model. Levels are in working units: a reading over `unit`."""

from typing import Annotated

from detectors.online.models.auto.feature import Feature
from detectors.online.options import AutoAspect
from detectors.online.state import STATE_START, Parameters, State
from detectors.online.structs import Array, Float32, Int16, Int32, Struct

ASPECTS: tuple[AutoAspect, ...] = ("level", "trend", "spread", "stuck", "pattern", "extreme")
LEVEL, TREND, SPREAD, STUCK, PATTERN, EXTREME, CYCLE = range(7)
"""What can be found. A `CYCLE` that has stalled is reported as a pattern."""

SPANS = (4.0, 16.0, 64.0, 256.0, 1024.0, 4096.0)
"""Points that each moving mean spans. The last is the baseline."""
BASELINE = len(SPANS) - 1

CONTRASTS = ((0, BASELINE), (1, BASELINE), (2, BASELINE), (3, BASELINE), (0, 2))
"""The level features: one moving mean less another. The last, against a recent mean, suits a level that wanders."""
SCALES = 4
"""The first so many are against the baseline."""

STRAY, MOVE = 0, 1
"""Places among the features of extremes: a point less the baseline, and less the point before it."""

VALUES, TIMES = 54, 24
DAILY_SLOTS, WEEKLY_SLOTS = 96, 168
CLOCK_CHANGES = 512


class AutoParameters(Parameters):
    reports_as: Annotated[Array[int], CYCLE + 1]  # the aspect of each finding, or -1 if it is not listened for
    least_shift: float  # in sd: a CUSUM passes over smaller changes of level
    clock_change_count: int
    clock_changes: Annotated[Array[int], CLOCK_CHANGES]  # the times from which the offsets hold, in order
    utc_offsets: Annotated[Array[int], CLOCK_CHANGES]


class Onset(Struct):
    """The first point of something."""

    position: int
    time: int


class Level(Struct):
    """What has been learnt since the last change of level, and the features that find the next."""

    count: float
    means: Annotated[Array[float], len(SPANS)]
    ages: Annotated[Array[float], len(SPANS)]  # the mean age of the points in each mean
    age_variance: float  # this and the next two fit a line to the baseline's points
    covariance: float
    variance: float
    slope: float  # 0 unless that line explains most of the variance
    clipped: Float32  # the mean of what clipping took off
    outside: Int32  # points in a row that were clipped
    contrasts: Annotated[Array[Feature], len(CONTRASTS)]
    onsets: Annotated[Array[Onset], 2]  # when each of the two longest contrasts was last near 0
    cusums: Annotated[Array[Float32], 2]  # Page's, up and down. They only serve to tell when a change began
    cusum_onsets: Annotated[Array[Onset], 2]
    jump: Feature
    jump_median: float  # of five points, where a jump would have to be


class Spread(Struct):
    means: Annotated[Array[Float32], 2]  # of the roughness, over the second and third span
    usual: float
    count: Float32
    move: Float32  # the mean roughness of the moves that are not 0
    moves: Float32
    contrasts: Annotated[Array[Feature], 2]
    onset: Onset


class Runs(Struct):
    """Runs of equal readings, or cycles. Lengths are learnt as square roots, whose tail is then close to normal."""

    onset: Onset
    count: Float32
    mean: Float32
    deviation: Float32
    longest: Float32
    recovering: Int16  # usual runs that are still to come, after one that was overdue


class Cycle(Struct):
    runs: Runs
    low: float  # a cycle begins when the stream has been below this, and goes above `low + swing`
    swing: Float32
    learnt_swing: Float32
    mean: Float32  # less `low`
    was_low: Int16


class Period(Struct):
    """A day or a week."""

    slot: Int32  # the one under way, counted from 1970
    place: Int32  # and from the start of the period
    count: Float32
    total: float
    judged: Float32  # slots
    error: Float32  # the mean distance of a slot from its profile
    typical_error: Float32  # the same, with outliers clipped
    mean: Float32  # of all slots
    flat_error: Float32  # the mean distance of a slot from that mean
    expected: Float32
    tolerance: Float32  # 0 until this slot has been seen twice


class Routine(Struct):
    origin: float
    periods: Annotated[Array[Period], 2]
    profile: Annotated[Array[Float32], DAILY_SLOTS + WEEKLY_SLOTS]  # each slot's mean, less the origin
    errors: Annotated[Array[Int16], DAILY_SLOTS + WEEKLY_SLOTS]  # each slot's mean error, in half the bytes
    residual: Float32  # its mean over the first span, in tolerances
    offset: Float32  # and over the third, in working units
    features: Annotated[Array[Feature], 3]  # of those two, and of whole slots
    onset: Onset
    missed: float  # the level that was expected when the routine broke
    miss: Float32  # and how far from it the stream was


class Incident(Struct):
    away: Int16  # a bit for each finding that has yet to end
    reported: Int16  # and for those that the all-clear waits for
    back: Int32  # points for which the level has been back
    began: int  # a position
    latest: int  # the position of the latest finding or all-clear
    returned: Onset  # of a change of level back towards normal; its position is 0 if there has been none
    normal: float  # the level before
    normal_count: Float32
    normal_sd: Annotated[Array[Float32], SCALES + 1]  # of a reading, and of each moving mean
    level: float  # after the latest finding
    aspect: Int32  # of the first alarm
    departure: Float32  # the mean distance from normal
    furthest: Float32


class AutoState(State):
    position: int  # the number of points taken
    unit: float
    newest_value: Int16  # places in the two rings
    newest_time: Int16
    stands_for: Float32  # the number of points that the latest stands for, as features learn from a sample
    statistic: Float32
    values: Annotated[Array[float], VALUES]  # the latest, in a ring
    times: Annotated[Array[int], TIMES]
    generation: Onset
    reference: float  # what a given `mean`, `min_change` or `restart` measures from, as a reading
    reference_count: Float32  # the points behind it: infinite when it is fixed
    stuck: Runs
    routine: Routine
    last_extreme: int
    incident: Incident
    level: Level  # this and the rest are cleared when learning starts again
    spread: Spread
    cycle: Cycle
    extremes: Annotated[Array[Feature], 4]  # of the stray, the move, and the next two
    burst: float  # a short moving mean of the stray
    jitter: float  # and one of how much larger the moves are than usual


PARAMETERS, STATE = AutoParameters.dtype, AutoState.dtype
STATE_END = STATE_START + STATE.itemsize
LEARNT_START = STATE_START + STATE.fields["level"][1]  # type: ignore[index]
