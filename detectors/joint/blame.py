"""When a change began, and which channels explain it."""

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats
from detectors.joint.algebra import whiten
from detectors.joint.results import Member
from detectors.joint.scores import NEARING
from detectors.joint.series import FAR, QUANTUM
from detectors.joint.state import (
    DISTANCE,
    KINDS,
    LEVELS,
    MEAN_DISTANCE,
    MOVES,
    OWN,
    RESIDUAL,
    SHORT,
    WINDOW,
    Monitor,
    is_of_moves,
    progress_of,
)
from detectors.joint.steps import SPAN

TIE = 8
"""A channel that would explain the part r of what the best one does gets r to this power as much of that blame."""

LEAST = 0.05
"""Of the first member's share. A channel with less is not listed."""


def rows_since_change(monitor: Monitor) -> int:
    """The number of latest rows in which the series with the highest score is most clearly off its usual value."""
    progress = progress_of(monitor)
    lengths = np.arange(1, min(WINDOW, progress.pending) + 1)
    usual = monitor.windows["centre"][:, SHORT] ** 3
    sums = (monitor.history[progress.newest + 1 - lengths] - usual).cumsum(axis=0, dtype=float)
    if progress.series == MEAN_DISTANCE:
        own, residual = sums[:, KINDS + OWN :: KINDS], sums[:, KINDS + RESIDUAL :: KINDS]
        evidence = (own * residual * np.sqrt(monitor.precision[LEVELS].diagonal())).sum(axis=1)
    else:
        total = sums[:, progress.series]
        evidence = total * (np.abs(total) if progress.series < KINDS or is_of_moves(progress.series) else total)
    return int(np.argmax(evidence / lengths)) + 1


def rows_since_return(monitor: Monitor, first: Member) -> int:
    """The rows of calm, and those before them in which the first member's level was already back.

    The windows lag, so the calm begins late. If the level hardly moved, it is all that there is to go by.
    """
    progress, channel = progress_of(monitor), cast(int, first.stream)
    calm, usual = min(progress.calm, progress.pending), monitor.mean[LEVELS, channel]
    if abs(first.before - usual) < monitor.sd[LEVELS, channel]:
        return calm
    earlier = monitor.rows[: progress.pending, channel][::-1][calm : min(calm + WINDOW, progress.departure)]
    gains = np.nan_to_num(np.abs(earlier - first.before) - np.abs(earlier - usual))
    return calm + int(np.argmax(np.r_[0, gains.cumsum()]))


def members(monitor: Monitor, count: int) -> tuple[Member, ...]:
    """The channels to blame for the latest `count` rows, the likeliest first. Each `stream` is a position."""
    progress = progress_of(monitor)
    series, first = progress.series, progress.pending - count
    rows = monitor.rows[first : progress.pending]
    is_move = is_of_moves(series)
    view = MOVES if is_move else LEVELS
    values = np.diff(monitor.rows[max(first - 1, 0) : progress.pending], axis=0) if is_move else rows
    seen = (monitor.sd[view] > 0) & ~np.isnan(values).all(axis=0)
    _, weighted = _whitened(monitor, view, values)
    if series != DISTANCE and not is_move:
        weighted = weighted.sum(axis=0, keepdims=True) / np.sqrt(count)
    blame = _explain(weighted, monitor.precision[view].copy(), seen)
    before = monitor.mean[LEVELS]
    after = before + np.nansum(rows - before, axis=0) / np.maximum((~np.isnan(rows)).sum(axis=0), 1)
    return _ranked(blame, before, after)


def beside_the_others(monitor: Monitor, count: int, blamed: tuple[Member, ...]) -> tuple[Member, ...]:
    """Where a member is further from what the others imply than from its usual level, that becomes its `before`."""
    pending, sd, precision = progress_of(monitor).pending, monitor.sd[LEVELS], monitor.precision[LEVELS].diagonal()
    weighted = _whitened(monitor, LEVELS, monitor.rows[pending - count : pending])[1].mean(axis=0)

    def compared(member: Member) -> Member:
        at = cast(int, member.stream)
        if not abs(weighted[at]) * sd[at] > abs(member.after - member.before) * np.sqrt(precision[at]):
            return member
        residual = float(weighted[at] * sd[at] / precision[at])
        return replace(member, before=member.after - residual, direction="up" if residual > 0 else "down")

    return tuple(map(compared, blamed))


def latest_step(monitor: Monitor, threshold: float) -> tuple[int, tuple[Member, ...]]:
    """The number of rows since the step that raised a notice, and the channels whose steps near the threshold."""
    pending, scores = progress_of(monitor).pending, monitor.steps["score"].astype(float)
    rows = monitor.rows[pending - 2 * SPAN : pending]
    first = rows[:, scores.argmax()]
    sign = np.sign(np.median(first[SPAN:]) - np.median(first[:SPAN]))
    count = SPAN - int(np.argmax(sign * np.diff(first)[-SPAN:]))
    before, after = np.median(rows[:-count], axis=0), np.median(rows[-count:], axis=0)
    return count, _ranked(scores**2 * (scores > NEARING * threshold), before, after)


def _ranked(blame: Floats, before: Floats, after: Floats) -> tuple[Member, ...]:
    order = np.argsort(-blame, kind="stable")[: np.sum(blame >= LEAST * blame.max())]
    total = blame[order].sum()
    facts = zip(*(each.tolist() for each in (order, blame[order] / total, before[order], after[order])), strict=True)
    return tuple(Member(each, share, "up" if new > old else "down", old, new) for each, share, old, new in facts)


def is_on_the_way_back(normal: Monitor, present: Monitor) -> bool:
    """Whether the rows that made `present` raise an alarm are closer to the normal behaviour than to its own."""
    pending = progress_of(present).pending
    rows = present.rows[pending - rows_since_change(present) : pending]
    to_normal, to_present = (np.multiply(*_whitened(monitor, LEVELS, rows)).sum() for monitor in (normal, present))
    return bool(to_normal < to_present)


def _whitened(monitor: Monitor, view: int, values: Floats) -> tuple[Floats, Floats]:
    """The rows in sd, with what is missing filled in, and those times the precision."""
    sd = np.where(monitor.sd[view] > 0, np.maximum(monitor.sd[view], QUANTUM * monitor.resolution), np.nan)
    standard, weighted = np.clip((values - monitor.mean[view]) / sd, -FAR, FAR), np.empty(values.shape)
    for row, target in zip(standard, weighted, strict=True):
        whiten(monitor.precision[view], row, target)
    return standard, weighted


def _explain(weighted: Floats, precision: Floats, seen: NDArray[np.bool_]) -> Floats:
    """Split the rows' squared distance among the channels, by forward selection.

    Each step leaves out the channel without which the distance falls most. That fall, less what noise would give, is
    its blame, which it shares with channels that would have explained the same.
    """
    blame, left = np.zeros(len(precision)), seen.copy()

    def falls() -> Floats:
        fall = np.zeros(len(left))
        np.divide((weighted**2).sum(axis=0), precision.diagonal(), out=fall, where=left)
        return fall

    fall = falls()
    while fall.max() > 0:
        best = int(fall.argmax())
        excess = fall[best] - len(weighted) - 3 * np.sqrt(2 * len(weighted))
        if excess <= 0 and blame.any():
            break
        column = precision[best] / precision[best, best]
        weighted -= np.outer(weighted[:, best], column)
        precision -= np.outer(precision[best], column)
        left[best] = False
        earlier, fall = fall, falls()
        ties = (np.maximum(earlier - fall, 0) / earlier[best]) ** TIE
        blame += (excess if excess > 0 else earlier[best]) * ties / ties.sum()
    return blame if blame.any() else seen.astype(float) + 1e-9
