"""The step for one row, and the events that its scores amount to."""

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.joint.algebra import whiten
from detectors.joint.scores import AWAY, BEST, OVER, judge, set_bar, widening_of
from detectors.joint.series import forget, measure, note_resolution, slide, standardise, usual
from detectors.joint.state import (
    ALARM,
    BLOCK,
    MEAN_DISTANCE,
    NOTHING,
    NOTICE,
    RETURN,
    SCALES,
    SHORT,
    SPANS,
    STEP,
    VIEWS,
    WINDOW,
    Monitor,
    Progress,
)
from detectors.joint.steps import judge_steps
from detectors.online.models.auto import feature
from detectors.online.models.auto.feature import SEPARATION
from detectors.online.models.auto.recent import BRIEF

MOSTLY = 0.75

CALM, FAINT_CALM = 16, 48
"""The most rows of calm that an all-clear waits for: after a large fault, and after a faint or intermittent one."""


@kernel
def advance(monitor: Monitor, threshold: float, rows: Floats, times: Ints) -> tuple[int, int]:
    """Take rows until one has an event or a block is due to be learnt. Give their number, and the event."""
    progress, work = monitor.progress[0], np.empty((3, rows.shape[1]))
    series, standing = np.zeros(len(monitor.windows)), np.zeros((3, SCALES))
    for position in range(len(rows)):
        if progress.due:
            return position, NOTHING
        row, known = rows[position], 0
        note_resolution(monitor, row)
        for view in range(VIEWS):
            standardise(monitor, view, row, work[0], work[1])
            whiten(monitor.precision[view], work[1], work[2])
            known += measure(monitor, view, work[0], work[1], work[2], series)
        _keep(monitor, row, times[position])
        if known:
            slide(monitor, series)
            judge(monitor, threshold, series, standing)
            if progress.departure and _has_returned(progress, standing):
                return position + 1, RETURN
            is_watching = progress.age > progress.warm_up and progress.since_alarm > 3 * BRIEF
            has_step = not progress.departure and judge_steps(monitor) > threshold
            event = _watch(monitor, standing[BEST], threshold) if is_watching else NOTHING
            if is_watching and has_step and not event and not progress.extreme:
                event = STEP
            if event and (event == ALARM or _is_new_notice(progress)):
                return position + 1, event
    return len(rows), NOTHING


@kernel
def resume(monitor: Monitor) -> None:
    """End a departure. Its rows are not learnt, and it leaves one peak in each window."""
    progress, widening = monitor.progress[0], widening_of(monitor)
    progress.departure = progress.pending = progress.due = progress.extreme = progress.since_extreme = 0
    forget(monitor, 0, WINDOW)
    for series in range(len(monitor.windows)):
        for scale in range(SCALES):
            monitor.windows[series, scale].away = 0
            feature.end_excursion(monitor.windows[series, scale])
            set_bar(monitor, series, scale, widening)


@inline
def _keep(monitor: Monitor, row: Floats, time: int) -> None:
    """The newest rows are held back from learning, so that a change is not learnt before it is found."""
    progress = monitor.progress[0]
    for channel in range(len(row)):
        monitor.latest[channel] = monitor.rows[progress.pending, channel] = row[channel]
    monitor.times[progress.pending] = time
    progress.pending += 1
    progress.since_alarm += 1
    progress.since_notice += 1
    progress.age += not progress.departure
    block = min(max(progress.age // 8, SEPARATION), BLOCK)
    if progress.pending >= block + min(max(progress.age // 4, 1), WINDOW):
        progress.due = block


@inline
def _watch(monitor: Monitor, scores: Floats, threshold: float) -> int:
    """What may be a brief extreme raises a notice, and an alarm only if it lasts. If not, the windows forget it."""
    progress = monitor.progress[0]
    progress.since_extreme += 1
    if not progress.extreme:
        if progress.score <= threshold:
            return NOTHING
        is_new = progress.since_extreme > SEPARATION
        if max(scores[0], scores[1]) <= threshold and not (is_new and _is_sudden(monitor)):
            return ALARM
        progress.extreme, progress.since_extreme = 1, 0
        return NOTICE if is_new else NOTHING
    progress.extreme += 1
    after = progress.extreme - BRIEF - 1  # the row after an extreme still has the move back
    for scale in range(SHORT):
        if after >= SPANS[scale] and scores[scale] > threshold:
            return ALARM
    if after == BRIEF:
        forget(monitor, after, progress.extreme + BRIEF - 1)
        progress.extreme = 0
    return NOTHING


@inline
def _is_new_notice(progress: Progress) -> bool:
    """Notices that are close together are one event."""
    is_new, progress.since_notice = progress.since_notice > SEPARATION, 0
    return is_new


@inline
def _is_sudden(monitor: Monitor) -> bool:
    """Whether the long window with the highest score owes it mostly to the latest few rows."""
    series, scale = monitor.progress[0].series, monitor.progress[0].scale
    windows, level = monitor.windows[series], usual(monitor, series)
    part = (windows[SHORT - 1].sum - SPANS[SHORT - 1] * level) / (windows[scale].sum - SPANS[scale] * level)
    return bool(series != MEAN_DISTANCE and part > 0.6)


@inline
def _has_returned(progress: Progress, standing: Floats) -> bool:
    """No window may be away, up to the shortest span that mostly showed the departure, or the next if that is short.

    So a large fault is over soon after it ends, and a faint one does not seem to come and go. The longer it has
    lasted, the longer the calm must, and most of all if single rows did not show it.
    """
    longest = SCALES - 1
    for scale in range(SCALES - 1, -1, -1):
        progress.shown[scale] += standing[OVER, scale] > 0
        if progress.shown[scale] > max(MOSTLY * (progress.departure - progress.calm - SPANS[scale]), 0):
            longest = scale + (scale < SHORT)
    progress.departure += 1
    progress.calm += 1
    for scale in range(longest + 1):
        if standing[AWAY, scale]:
            progress.calm = 0
    return progress.calm >= min(max(progress.departure / 4, BRIEF), CALM if longest < SHORT else FAINT_CALM)
