"""The entry in the table for the `auto` model, and for `mean` under `noise: auto`, which reports only the level."""

import math
from bisect import bisect_left
from datetime import UTC, datetime
from functools import lru_cache
from statistics import median
from zoneinfo import ZoneInfo

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.online.model import ChangeModel, Standing
from detectors.online.models.auto.feature import NORMAL_SD, Z
from detectors.online.models.auto.kernel import WARM_UP, advance
from detectors.online.models.auto.recent import BRIEF
from detectors.online.models.auto.runs import CYCLES, REGULAR
from detectors.online.models.auto.state import (
    ASPECTS,
    BASELINE,
    CLOCK_CHANGES,
    CYCLE,
    LEARNT_START,
    LEVEL,
    SPANS,
    SPREAD,
    STRAY,
    STUCK,
    AutoParameters,
    AutoState,
    Incident,
)
from detectors.online.options import DEFAULT_ARL, ChangeSettings
from detectors.online.settings import GlrSettings
from detectors.online.state import HOLD
from detectors.online.structs import Buffer

_GROWTH = 1.5
"""How the threshold grows with the logarithm of the arl. `python -m benchmarks.auto_noise` measures the result."""

_YEARS = (1970, 2150)
"""Outside these, a zone keeps the offset that it has at their nearer end."""


class Auto(ChangeModel[AutoParameters, AutoState]):
    aspects = ASPECTS

    def __init__(self, settings: ChangeSettings) -> None:
        super().__init__("auto", advance, AutoParameters, AutoState)
        scale = 0.5 if settings.tuned_shift else 1.0
        self.configure(settings, lambda arl: scale * Z**2 * (math.log(arl) / math.log(DEFAULT_ARL)) ** _GROWTH)
        parameters, findings = self.parameters, (*ASPECTS, "pattern")
        if settings.model == "auto":
            heard = settings.aspects or ASPECTS
            parameters.reports_as = [ASPECTS.index(aspect) if aspect in heard else -1 for aspect in findings]
        else:
            parameters.reports_as = [LEVEL if aspect in ("level", "trend", "pattern") else -1 for aspect in findings]
        parameters.least_shift = settings.tuned_shift / 4
        changes = _clock_changes(settings.timezone or "UTC")
        parameters.clock_change_count = len(changes)
        parameters.clock_changes[: len(changes)], parameters.utc_offsets[: len(changes)] = np.array(changes).T

    def initialise(self, state: AutoState) -> None:
        if (mean := self.settings.mean) is not None:
            state.reference, state.reference_count = mean, math.inf
            state.unit = state.unit or (mean and math.ldexp(1.0, max(math.frexp(mean)[1] - 20, -1000)))

    def learn(self, buffer: Buffer, values: Floats, times: Ints) -> None:
        learner = Auto(GlrSettings(model="auto", timezone=self.settings.timezone))
        state = self.state(buffer)
        studied = learner.run(learner.start(0), values, times)
        learner.state(studied).index, learner.state(studied).rate = state.index, state.rate
        buffer[:] = studied
        self.accept(buffer)
        self.initialise(state)

    def accept(self, buffer: Buffer) -> None:
        state = self.state(buffer)
        away, level, cycles, latest = state.incident.away, state.level, state.cycle.runs, _latest(state, BRIEF + 1)
        if away >> SPREAD & 1:  # every feature was learnt on other noise
            buffer[LEARNT_START:] = 0
        if away >> CYCLE & 1:
            cycles.count = cycles.recovering = 0
        is_cycling = cycles.count >= CYCLES and cycles.deviation < REGULAR * cycles.mean
        is_far = abs(latest - level.means[BASELINE]) > 2 * NORMAL_SD * state.extremes[STRAY].size
        if is_far and not is_cycling:  # a change is under way
            level.count, level.means = 0, [latest] * len(level.means)
        state.reference, state.reference_count = level.means[BASELINE] * state.unit, min(level.count, SPANS[3])
        onsets = [*level.onsets, *level.cusum_onsets, state.spread.onset, state.routine.onset, cycles.onset]
        if not away >> STUCK & 1:  # a reading that is stuck would be found anew
            onsets.append(state.stuck.onset)
        for onset in onsets:  # so that no change is placed in the past
            onset.position, onset.time = state.position, state.times[state.newest_time]
        state.incident = Incident(np.zeros((), Incident.dtype)[()])
        state.incident.latest = state.position

    def settle(self, buffer: Buffer) -> None:
        self.state(buffer).incident.normal_count = 0

    def standing(self, state: AutoState) -> Standing:
        level, incident = state.level, state.incident
        holding = bool(incident.reported) and self.parameters.after_alarm == HOLD
        mean: float | None = float(level.means[BASELINE]) * state.unit
        if state.reference_count == math.inf:
            mean = state.reference
        elif holding:
            mean = incident.normal * state.unit
        elif state.position <= WARM_UP:
            mean = _latest(state, WARM_UP) * state.unit if state.position else None
        elif not level.count:
            mean = _latest(state, BRIEF + 1) * state.unit
        needed = state.seen - state.position + WARM_UP if state.position < WARM_UP else WARM_UP
        return Standing(needed, mean, NORMAL_SD * state.extremes[STRAY].size * state.unit, state.statistic, holding)


def _latest(state: AutoState, count: int) -> float:
    """The median of the latest points, in working units."""
    return float(median(state.values[state.newest_value - back] for back in range(min(count, state.position))))


@lru_cache(maxsize=64)
def _clock_changes(timezone: str) -> list[tuple[int, int]]:
    """From when each offset from UTC holds, both in microseconds. Weeks are probed, and a change found by halving."""
    zone, week = ZoneInfo(timezone), 7 * 86_400

    def offset(second: int) -> int:
        return int(datetime.fromtimestamp(second, zone).utcoffset().total_seconds())  # type: ignore[union-attr]

    first, last = (int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) for year in _YEARS)
    changes = [(first, offset(first))]
    for second in range(first, last if timezone != "UTC" else first, week):
        if offset(second) != changes[-1][1]:
            within = range(second - week, second + 1)
            change = within[bisect_left(within, True, key=lambda moment: offset(moment) != changes[-1][1])]
            changes.append((change, offset(change)))
    return [(second * 10**6, seconds * 10**6) for second, seconds in changes[:CLOCK_CHANGES]]
