"""When a change began, and the levels before and after it. These fill in a crossing, in working units and positions."""

from detectors.jit import inline
from detectors.online.models.auto import level, recent
from detectors.online.models.auto.level import Contrast
from detectors.online.models.auto.recent import BRIEF, LASTING
from detectors.online.models.auto.state import (
    BASELINE,
    CONTRASTS,
    LEVEL,
    MOVE,
    SPANS,
    STRAY,
    TIMES,
    TREND,
    VALUES,
    AutoState,
    Onset,
)
from detectors.online.state import DOWN, UP, Crossing

NOTHING = -1


@inline
def describe(crossing: Crossing, before: float, after: float, score: float) -> None:
    crossing.before, crossing.after, crossing.statistic = before, after, score
    crossing.side = UP if after > before else DOWN
    crossing.all_clear = crossing.measured = 0


@inline
def began_at(crossing: Crossing, onset: Onset) -> None:
    crossing.change_index, crossing.change_time = onset.position, onset.time


@inline
def began_lately(state: AutoState, crossing: Crossing, count: int) -> None:
    crossing.change_index, crossing.change_time = state.position - count, recent.time_at(state, count - 1)


@inline
def measure(crossing: Crossing, expected: float, observed: float) -> None:
    crossing.measured, crossing.expected, crossing.observed = 1, expected, observed
    crossing.side = UP if observed > expected else DOWN


@inline
def describe_step(state: AutoState, crossing: Crossing, score: float) -> int:
    """Give `LEVEL`."""
    levels = state.level
    most = int(min(levels.count, LASTING + BRIEF))
    count = max(recent.locate(state, recent.median5(state, LASTING), 0.0, most)[0], BRIEF + 1)
    before = recent.bounded(recent.median(state, 2 * BRIEF + 1, count))
    if abs(before - levels.means[BASELINE]) < 2 * state.extremes[MOVE].size:  # the same level, from more points
        before = levels.means[BASELINE]
    describe(crossing, before, recent.median(state, count), score)
    began_lately(state, crossing, count)
    return LEVEL


@inline
def describe_since(state: AutoState, crossing: Crossing, before: float, score: float, count: int, onset: Onset) -> None:
    """The change began `count` points ago, unless the points from this earlier onset on are more like its own."""
    after, since = recent.median(state, max(count, BRIEF + 1)), min(state.position - onset.position, VALUES)
    began_lately(state, crossing, count)
    if since > count:
        earlier = recent.bounded(recent.median(state, since - count, count))
        if count == TIMES or (earlier - before) / (recent.bounded(after) - before) > 1 / 2:
            began_at(crossing, onset)
            after = recent.median(state, since) if count < TIMES else after
    describe(crossing, before, after, score)


@inline
def describe_contrast(
    state: AutoState, crossing: Crossing, contrast: Contrast, is_from_reference: bool, bar: float
) -> int:
    """Give `LEVEL`, `TREND`, or `NOTHING` if the latest points do not bear it out."""
    levels, (score, value, place) = state.level, contrast
    fast, slow = CONTRASTS[place]
    before = level.mean(levels, slow)
    if not is_from_reference:  # take out what the change has added to the slow mean
        before -= value * min(SPANS[fast] / min(levels.count, SPANS[slow]), 0.5)
    count, is_ramp = recent.locate(state, before, levels.slope, int(levels.count))
    origin = level.reference(state) if is_from_reference else before
    is_trusted = place > 0 or count >= LASTING or is_from_reference
    if not is_trusted or not level.is_confirmed(
        state, origin, value, fast, TIMES if fast or is_from_reference else count, bar
    ):
        return NOTHING
    onset, slower = levels.cusum_onsets[int(value < 0)], levels.onsets[max(fast - 2, 0)]
    is_small = abs(value) < state.extremes[STRAY].size / 2  # too small for the CUSUM to stay above 0
    if is_small or onset.position < slower.position - SPANS[2] or not levels.cusums[int(value < 0)]:
        onset = slower
    describe_since(state, crossing, before, score, count, onset)
    if is_from_reference and fast > 1:
        crossing.after = level.mean(levels, fast)
    crossing.side = UP if value > 0 else DOWN
    return TREND if is_ramp else LEVEL
