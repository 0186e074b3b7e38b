"""What has gone on too long: a run of equal readings, or the wait for a machine's next cycle."""

import math

from detectors.jit import inline
from detectors.online.models.auto import feature, recent
from detectors.online.models.auto.feature import SEPARATION, Z
from detectors.online.models.auto.state import BASELINE, SPANS, STRAY, AutoState, Cycle, Runs

SHORTEST = 36
"""No shorter run is overdue: counts that are mostly zero have lulls of two dozen points."""

CYCLES = 6
"""Cycles that must have been seen before one can be overdue."""

SWING = 3.8
"""A stream switches between levels only if they are this many times further apart than its noise takes it."""

REGULAR = 0.22
"""Cycles can be overdue only if the roots of their lengths deviate by less than this share. Random ones do by 0.4."""

DEVIATIONS = 20.0
"""A run is overdue when its root is this many mean deviations over the mean, and twice the longest of late."""


@inline
def stuck(state: AutoState) -> float:
    if recent.exact(state, 0) != recent.exact(state, 1):
        _end(state, state.stuck, SPANS[BASELINE])
    return _score(state, state.stuck) if state.stuck.count >= SEPARATION else 0.0


@inline
def stalled(state: AutoState) -> float:
    """A cycle begins when the stream crosses the middle third of its recurring range upwards."""
    cycle, strays, value = state.cycle, state.extremes[STRAY], recent.at(state, 0)
    runs = cycle.runs
    if not runs.recovering and (runs.count < CYCLES or state.position - runs.onset.position < runs.mean**2):
        cycle.swing = (feature.recurring(strays, 0) + feature.recurring(strays, 1)) / 3
        cycle.low = state.level.means[BASELINE] - feature.recurring(strays, 1) + cycle.swing
        cycle.mean = state.level.means[BASELINE] + state.level.clipped - cycle.low
    if value < cycle.low:
        cycle.was_low = 1
    elif cycle.was_low and value > cycle.low + cycle.swing:
        _end(state, runs, SPANS[1])
        cycle.was_low = 0
        if not _has_same_swing(cycle) and not runs.recovering:
            runs.count, cycle.learnt_swing = 0, cycle.swing
    return _score(state, runs) if switches(state) else 0.0


@inline
def switches(state: AutoState) -> bool:
    """Whether the stream goes between two levels at a regular pace."""
    runs = state.cycle.runs
    is_regular = runs.count >= CYCLES and runs.deviation < REGULAR * runs.mean
    return is_regular and _has_same_swing(state.cycle) and state.cycle.swing > SWING * state.spread.usual**2


@inline
def _has_same_swing(cycle: Cycle) -> bool:
    """Lengths that were timed between other levels say nothing about these."""
    return cycle.learnt_swing / 2 <= cycle.swing <= 2 * cycle.learnt_swing


@inline
def forget_cycle(state: AutoState) -> None:
    state.cycle.runs.count = state.cycle.runs.recovering = 0


@inline
def is_pause(state: AutoState, level: float) -> bool:
    """Whether a stream that has come to this level is a machine that has stopped in the course of its cycle."""
    cycle = state.cycle
    is_late = cycle.runs.recovering or state.position - cycle.runs.onset.position > cycle.runs.longest**2
    return bool(is_late) and is_in_cycle(state, level)


@inline
def is_in_cycle(state: AutoState, level: float) -> bool:
    return switches(state) and abs(level - state.cycle.low - state.cycle.swing / 2) < 2 * state.cycle.swing


@inline
def _end(state: AutoState, runs: Runs, memory: float) -> None:
    length = state.position - 1 - runs.onset.position
    recent.mark(state, runs.onset, 0)
    if length == runs.longest == 1 and runs.count >= memory:  # as in readings that are not rounded: nothing to learn
        return
    root = math.sqrt(length)
    if runs.recovering and root > runs.longest * 1.25:
        runs.recovering, runs.longest = 2, runs.longest * 1.05  # so that a slower pace is accepted in the end
        return
    runs.recovering = max(runs.recovering - 1, 0)
    if runs.count >= CYCLES and root > _bar(runs):
        recurs = runs.longest > 0.4 * _bar(runs)  # the first such run leaves the bar where it is
        root, runs.recovering = _bar(runs) / (1 if recurs else 2), 2
    runs.count += 1
    weight = 1 / min(runs.count, memory)
    runs.deviation += weight * (abs(root - runs.mean) * (runs.count > 1) - runs.deviation)
    runs.mean += weight * (root - runs.mean)
    runs.longest = max(root, runs.longest + (runs.mean - runs.longest) / memory) if runs.count > 1 else 0.0


@inline
def _bar(runs: Runs) -> float:
    return max(runs.mean + DEVIATIONS * runs.deviation, 2 * runs.longest, math.sqrt(SHORTEST))


@inline
def _score(state: AutoState, runs: Runs) -> float:
    length = state.position - runs.onset.position
    return Z * math.sqrt(length) / _bar(runs) if length >= SEPARATION else 0.0
