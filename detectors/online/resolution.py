"""The step to which a stream's readings are rounded: the least move between neighbours, but for strays.

A stray lies off the grid between two readings that are on it, as an interpolated or averaged one does. If several in a
row get through, the step is too fine, until the moves show the true one again.
"""

import numpy as np

from detectors.jit import inline
from detectors.online.state import Record

_TOLERANCE = 1e-3
"""Of a step. It covers decimal readings that were stored in single precision."""

_JITTER = 1e-15
"""Of a reading. So small a move is the rounding of a double, as between 0.1 + 0.2 and 0.3."""

_LEAD = 8
"""Moves of one size, more than of all others and with none of the step's own between, that make it the step."""

GRID = np.dtype(
    [
        ("step", "<f8"),  # 0 until there is a move
        ("moves", "<i8"),  # between unequal neighbours
        ("started", "<i8"),
        ("latest", "<f8"),  # reading, which is judged once the next has come
        ("earlier", "<f8"),  # the last one before it that was no stray
        ("rival", "<f8"),  # the size of move that leads a majority vote
        ("lead", "<i8"),
    ]
)


@inline
def take(grid: Record, reading: float) -> None:
    if not grid.started:
        grid.started, grid.earlier, grid.latest = 1, reading, reading
    judged, grid.latest = grid.latest, reading
    grid.moves += reading != judged
    move = abs(judged - grid.earlier)
    if not grid.step:
        grid.step = abs(reading - judged)
    elif move > _JITTER * abs(judged):
        _vote(grid, move)
        if _is_stray(grid.step, move, abs(reading - grid.earlier)):
            return
        grid.step = min(grid.step, move)
    grid.earlier = judged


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
def _vote(grid: Record, move: float) -> None:
    if abs(move - grid.step) <= _TOLERANCE * move:
        grid.lead = 0
    elif not grid.lead or abs(move - grid.rival) <= _TOLERANCE * move:
        grid.rival, grid.lead = move, grid.lead + 1
        if grid.lead == _LEAD:
            grid.step, grid.lead = move, 0
    else:
        grid.lead -= 1
