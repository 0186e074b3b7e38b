"""What the `limit` kind runs. Its statistic is how long the readings have been beyond a limit, in points or seconds."""

import math
from decimal import Decimal
from typing import Annotated

from detectors.arrays import Floats, Ints
from detectors.durations import microseconds
from detectors.jit import inline, kernel
from detectors.online.kinds.limit import LimitSettings
from detectors.online.model import Model, Standing
from detectors.online.state import CROSSING, DOWN, STATE_START, UP, Crossing, Parameters, State
from detectors.online.structs import Array, Buffer

INSIDE = -1
"""In place of a side."""


class LimitParameters(Parameters):
    limits: Annotated[Array[float], 2]  # by side; infinite where there is none
    clear_levels: Annotated[Array[float], 2]  # the limits, moved inside by the hysteresis
    hysteresis: float
    timed: int  # whether the statistic is in seconds


class LimitState(State):
    held_side: int  # of the alarm that awaits its all-clear
    side: int  # of the latest run of readings, which are all inside or all beyond the same limit
    count: int  # of that run
    since: int  # the time of its first reading
    before: float  # the reading before that one
    latest: float
    statistic: float


PARAMETERS, STATE = LimitParameters.dtype, LimitState.dtype


@kernel
def advance(packed: Buffer, buffer: Buffer, values: Floats, times: Ints, start: int) -> int:
    parameters: LimitParameters = packed.view(PARAMETERS)[0]
    state: LimitState = buffer[STATE_START:].view(STATE)[0]
    crossing: Crossing = buffer[:STATE_START].view(CROSSING)[0]
    for position in range(start, len(values)):
        value, time, previous, held = values[position], times[position], state.latest, state.held_side
        _extend_run(parameters, state, value, time)
        if state.side == INSIDE:
            if held == INSIDE or (1 - 2 * held) * (value - parameters.clear_levels[held]) > 0:
                continue
            crossing.side, crossing.expected, crossing.before = 1 - held, parameters.limits[held], previous
            crossing.change_index, crossing.change_time = state.index - 1, time
            crossing.threshold = parameters.hysteresis
            crossing.statistic = max(abs(value - crossing.expected), parameters.hysteresis)
        elif state.side != held and state.statistic >= parameters.target.threshold:
            crossing.side, crossing.expected, crossing.before = state.side, parameters.limits[state.side], state.before
            crossing.change_index, crossing.change_time = max(state.index - state.count, 0), state.since
            crossing.statistic, crossing.threshold = state.statistic, parameters.target.threshold
        else:
            continue
        crossing.index, crossing.after, crossing.observed, crossing.measured = state.index - 1, value, value, True
        crossing.all_clear, state.held_side = state.side == INSIDE, state.side
        return position
    return -1


@inline
def _extend_run(parameters: LimitParameters, state: LimitState, value: float, time: int) -> None:
    side = UP if value > parameters.limits[UP] else DOWN if value < parameters.limits[DOWN] else INSIDE
    if side != state.side:
        state.side, state.count, state.since = side, 0, time
        state.before = state.latest if state.seen else parameters.limits[side]
    state.index += 1
    state.seen += 1
    state.count += 1
    state.latest = value
    lasted = max(time - state.since, 0) / 1e6 if parameters.timed else state.count
    state.statistic = 0.0 if side == INSIDE else lasted


class LimitModel(Model[LimitParameters, LimitState]):
    aspects = ("limit",)

    def __init__(self, settings: LimitSettings) -> None:
        super().__init__("limit", advance, LimitParameters, LimitState)
        parameters, wait = self.parameters, settings.for_ or 1
        above = math.inf if settings.above is None else settings.above
        below = -math.inf if settings.below is None else settings.below
        margin = Decimal(str(settings.hysteresis))  # in decimals, or 0.2 would not be 0.1 inside a limit of 0.3
        parameters.limits, parameters.hysteresis = [above, below], settings.hysteresis
        parameters.clear_levels = [float(Decimal(str(above)) - margin), float(Decimal(str(below)) + margin)]
        parameters.timed = isinstance(wait, str)
        parameters.target.threshold = microseconds(wait) / 1e6 if isinstance(wait, str) else wait

    @property
    def timed_option(self) -> str | None:
        return "a duration in `for`" if self.parameters.timed else None

    def initialise(self, state: LimitState) -> None:
        state.held_side = state.side = INSIDE

    def learn(self, buffer: Buffer, values: Floats, times: Ints) -> None:
        """Nobody has been told of a breach that is under way, so it counts towards `for` and is yet to be raised."""
        state, silent = self.state(buffer), self.packed.copy()
        LimitParameters.view(silent).target.threshold = math.inf
        state.index -= len(values)
        self.run(buffer, values, times, silent)

    def standing(self, state: LimitState) -> Standing:
        return Standing(0, None, None, state.statistic, state.held_side != INSIDE)
