"""An hour in parts of five minutes, so that a short event can be left out of the hour's level.

A nightly job of ten minutes would otherwise be taken out of the whole hour, and leave a dip where there is none.
"""

import numpy as np

from detectors.online.models.auto.compiling import Record, inline

_PARTS = 12

FEWEST = 20
"""Points in an hour. With fewer, most short events are spikes, which are limited anyway."""

_REACH = 6.0
"""In median distances from the median: 4 sd of normal noise, and three times as far as a steady slope goes."""

PARTS = np.dtype([("totals", "<f8", (_PARTS,)), ("counts", "<f8", (_PARTS,))])


@inline
def note(parts: Record, phase: float, value: float) -> None:
    """`phase` is in hours from the middle of the hour."""
    part = min(int((phase + 0.5) * _PARTS), _PARTS - 1)
    parts.totals[part] += value
    parts.counts[part] += 1


@inline
def clear(parts: Record) -> None:
    for part in range(_PARTS):
        parts.totals[part] = parts.counts[part] = 0.0


@inline
def without_events(parts: Record, mean: float, phase: float) -> tuple[float, float]:
    """The hour's mean value and mean phase, without the parts that stand out. It uses the parts up."""
    for part in range(_PARTS):
        parts.totals[part] /= max(parts.counts[part], 1.0)
    middle = _median(parts, 0.0, False)
    reach = _REACH * _median(parts, middle, True)
    count = excess = place = dropped = 0.0
    for part in range(_PARTS):
        size, distance = parts.counts[part], parts.totals[part] - middle
        if abs(distance) > reach:
            dropped += size
        else:
            count, excess, place = count + size, excess + size * distance, place + size * (part + 0.5)
    return (middle + excess / count, place / count / _PARTS - 0.5) if dropped else (mean, phase)


@inline
def _median(parts: Record, centre: float, unsigned: bool) -> float:
    """The upper median of the parts' distances from `centre`."""
    median = -np.inf
    for part in range(_PARTS):
        own, lead = _distance(parts, part, centre, unsigned), 0
        for other in range(_PARTS):
            if parts.counts[other]:
                lead += 1 if _distance(parts, other, centre, unsigned) >= own else -1
        if parts.counts[part] and lead >= 0:
            median = max(median, own)
    return median


@inline
def _distance(parts: Record, part: int, centre: float, unsigned: bool) -> float:
    distance: float = parts.totals[part] - centre
    return abs(distance) if unsigned else distance
