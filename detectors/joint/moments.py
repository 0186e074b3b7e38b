"""Learning the mean and the covariance of the values and of the moves, a block of rows at a time."""

import numpy as np

from detectors.arrays import Floats
from detectors.joint.algebra import gram, invert, whiten
from detectors.joint.series import CLIP
from detectors.joint.state import LEVELS, MOVES, VIEWS, Monitor, progress_of
from detectors.online.models.auto.feature import MEMORY, ROUNDING
from detectors.online.models.auto.recent import BRIEF

KNOWN = 24
"""Readings of a channel that are learnt before it is judged."""

RIDGE = 0.01
"""Added to each variance, as a share of it, so that equal channels can be told apart. Few rows add more."""

LEAST_MOVE = 0.1
"""A channel's moves are measured against at least this part of its sd. A bend in an interpolated line is no jump."""

SLOWEST = 0.98
"""The most persistence that one channel counts for, so that a counter does not keep the group cautious for ever."""


def learn(monitor: Monitor, count: int) -> None:
    """Learn the oldest `count` pending rows. At least one more must be pending, for the last of their moves."""
    rows = monitor.rows
    for view, block in enumerate((rows[:count], rows[1 : count + 1] - rows[:count])):
        _learn_view(monitor, view, block)
    drop(monitor, count)
    fit(monitor)


def drop(monitor: Monitor, count: int) -> None:
    progress = progress_of(monitor)
    progress.pending, progress.due = progress.pending - count, 0
    monitor.rows[:-count], monitor.times[:-count] = monitor.rows[count:], monitor.times[count:]


def merge(monitor: Monitor, other: Monitor) -> None:
    """Learn all that another monitor has."""
    for view in range(VIEWS):
        _pool(monitor, view, other.readings[view], other.mean[view] - monitor.mean[view], other.covariance[view])
    fit(monitor)


def _learn_view(monitor: Monitor, view: int, block: Floats) -> None:
    mean, sd, precision = monitor.mean[view], monitor.sd[view], monitor.precision[view]
    missing = np.isnan(block)
    counts = len(block) - missing.sum(axis=0)
    ordered, channels = np.sort(block, axis=0), np.arange(len(mean))
    np.copyto(mean, ordered[counts // 2, channels], where=(monitor.readings[view] == 0) & (counts > 0))
    # A brief extreme is cut back, so that a glitch does not widen the model. One that lasts is learnt in full.
    brief = np.minimum(BRIEF, counts // 8)
    low, high = ordered[brief, channels] - mean, ordered[counts - 1 - brief, channels] - mean
    reach = np.maximum(CLIP * sd, 2 * np.maximum(-low, high))
    deviations, unseen = np.clip(block - mean, -reach, reach), np.zeros(len(mean))
    if missing.any():  # a step of the EM algorithm; a channel that is not yet known takes the moments of its readings
        known, weighted = sd > 0, np.empty(len(mean))
        standard = np.divide(deviations, sd, out=np.zeros(block.shape), where=known).clip(-CLIP, CLIP)
        for row in np.flatnonzero(np.isnan(standard).any(axis=1)):
            whiten(precision, standard[row], weighted)
        centre = np.nansum(deviations, axis=0) / np.maximum(counts, 1)
        stretched = centre + np.nan_to_num(deviations - centre) * np.sqrt(len(block) / np.maximum(counts, 1))
        deviations = np.where(known, np.where(missing, standard * sd, deviations), stretched)
        unseen = missing.mean(axis=0) * sd**2 / precision.diagonal().clip(1)
    shift = deviations.mean(axis=0)
    _pool(monitor, view, counts, shift, gram(deviations - shift) / len(block) + np.diag(unseen))


def _pool(monitor: Monitor, view: int, counts: Floats, shift: Floats, covariance: Floats) -> None:
    """Take in the moments of further readings, whose mean is `shift` from the present one.

    Each channel has its own rate, so one that joins late catches up. Earlier readings count half, which lets a start-up
    fade. Every term is positive semi-definite, so the sum is too.
    """
    rate = counts / np.maximum(np.minimum(monitor.readings[view] / 2, MEMORY / 2) + counts, 1)
    old, new = np.sqrt(1 - rate), np.sqrt(rate)
    between = old * new * shift
    monitor.covariance[view] *= np.outer(old, old)
    monitor.covariance[view] += np.outer(new, new) * covariance + np.outer(between, between)
    monitor.mean[view] += rate * shift
    monitor.readings[view] += counts


def fit(monitor: Monitor) -> None:
    """Set all that follows from the moments. A channel that is not yet known gets an `sd` of 0."""
    progress, variances = progress_of(monitor), monitor.covariance.diagonal(axis1=1, axis2=2)
    known, floor = monitor.readings >= KNOWN, np.maximum(ROUNDING * np.abs(monitor.mean[LEVELS]), 1e-150)
    monitor.sd[:] = known * np.maximum(np.sqrt(variances), floor)
    monitor.sd[MOVES] = known[MOVES] * np.maximum(monitor.sd[MOVES], LEAST_MOVE * monitor.sd[LEVELS])
    lag_one = 1 - variances[MOVES] / np.maximum(2 * variances[LEVELS], np.maximum(variances[MOVES], 1e-300))
    for view in range(VIEWS):
        matrix, channels = monitor.precision[view], max(known[view].sum(), 1)
        scale = np.divide(1, monitor.sd[view], out=np.zeros(len(matrix)), where=known[view])
        matrix[:] = monitor.covariance[view] * scale * scale[:, None]
        varies = matrix.diagonal() > 0.5
        rows, persistence = 0.75 * min(monitor.readings[view].max(), MEMORY), lag_one**2 * varies * (view == LEVELS)
        looks = _looks(rows, persistence.sum(keepdims=True) / channels)
        ridge = RIDGE + (channels / (channels + looks)) ** 2
        np.fill_diagonal(matrix, 1 + ridge)
        invert(matrix)
        # New rows lie further out than those that were learnt, by the factor of generalised cross-validation.
        freedom = np.sum(varies * (1 - ridge * matrix.diagonal()))
        inflation = 1 / max(1 - freedom / looks, 0.2)
        matrix /= inflation
        progress.expected[view] = max(freedom, 1) / channels
        # The ridge suits the typical channel, but it is the slowest that surprise a young model.
        progress.looks[view] = min(looks, _looks(rows, np.minimum(persistence, SLOWEST)))


def _looks(rows: float, persistence: Floats) -> float:
    """How many independent rows these are worth for a variance, given the squared autocorrelations at lag one."""
    return max(rows / float(np.mean((1 + persistence) / np.maximum(1 - persistence, 1e-9))), 1)
