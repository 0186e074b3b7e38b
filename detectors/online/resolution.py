"""The step to which a stream's readings are rounded: the least move between neighbours, but for strays.

A stray lies off the grid between two readings that are on it, as an interpolated or averaged one does. If several in a
row get through, the step is too fine, until the moves show the true one again.
"""

import numpy as np

from detectors.jit import inline
from detectors.online.structs import Struct

_TOLERANCE = 1e-3
"""Of a step. It covers decimal readings that were stored in single precision."""

_JITTER = 1e-15
"""Of a reading. So small a move is the rounding of a double, as between 0.1 + 0.2 and 0.3."""

_LEAD = 8
"""Moves of one size, more than of all others and with none of the step's own between, that make it the step."""


class Resolution(Struct):
    step: float  # 0 until there is a move
    moves: int  # between unequal neighbours
    started: int
    latest: float  # reading, which is judged once the next has come
    earlier: float  # the last one before it that was no stray
    candidate: float  # the size of move that leads a majority vote
    lead: int


@inline
def update(resolution: Resolution, reading: float) -> None:
    if not resolution.started:
        resolution.started, resolution.earlier, resolution.latest = 1, reading, reading
    judged, resolution.latest = resolution.latest, reading
    resolution.moves += reading != judged
    move = abs(judged - resolution.earlier)
    if not resolution.step:
        resolution.step = abs(reading - judged)
    elif move > _JITTER * abs(judged):
        _vote(resolution, move)
        if _is_stray(resolution.step, move, abs(reading - resolution.earlier)):
            return
        resolution.step = min(resolution.step, move)
    resolution.earlier = judged


@inline
def _is_stray(step: float, move: float, across: float) -> bool:
    """Given the move to a reading, and that between its two neighbours."""
    if across * _TOLERANCE > step:  # too many steps to count, as in readings that are not rounded
        return False
    misfit = _misfit(step, across)
    return misfit <= _TOLERANCE and misfit < _misfit(step, move)


@inline
def _misfit(step: float, move: float) -> float:
    """How far a move is from a whole number of steps, in steps. Only no move at all passes for none."""
    steps = move / step
    return float(abs(steps - max(np.rint(steps), 1.0))) if move else 0.0


@inline
def _vote(resolution: Resolution, move: float) -> None:
    if abs(move - resolution.step) <= _TOLERANCE * move:
        resolution.lead = 0
    elif not resolution.lead or abs(move - resolution.candidate) <= _TOLERANCE * move:
        resolution.candidate, resolution.lead = move, resolution.lead + 1
        if resolution.lead == _LEAD:
            resolution.step, resolution.lead = move, 0
    else:
        resolution.lead -= 1
