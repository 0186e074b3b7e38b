"""The joint detector's numbers, written the slow and obvious way."""

import numpy as np


def distance(covariance, row, channels):
    """The squared Mahalanobis distance of some of the channels."""
    return row[channels] @ np.linalg.inv(covariance[np.ix_(channels, channels)]) @ row[channels]


def residuals(covariance, row):
    """What is left of each reading by regression on the others that are present, as a weight: over its variance."""
    left = np.full(len(row), np.nan)
    present = np.flatnonzero(~np.isnan(row))
    for channel in present:
        others = present[present != channel]
        slopes = np.linalg.solve(covariance[np.ix_(others, others)], covariance[others, channel])
        variance = covariance[channel, channel] - slopes @ covariance[others, channel]
        left[channel] = (row[channel] - slopes @ row[others]) / variance
    return left


def series(monitor, row):
    """What a row adds to each series, by the monitor's model. The distance of the mean has no number of its own."""
    group, channels = [], []
    for view, values in enumerate((row, row - monitor.latest)):
        covariance, standard = np.linalg.inv(monitor.precision[view]), (values - monitor.mean[view]) / monitor.sd[view]
        present = np.flatnonzero(~np.isnan(values))
        group.append(distance(covariance, standard, present) / (len(present) * monitor.progress["expected"][0, view]))
        residual = residuals(covariance, standard) / np.sqrt(monitor.precision[view].diagonal())
        channels += [residual**2] if view else [standard, residual]
    return np.r_[group, 0, np.column_stack(channels).ravel()]


def moments(blocks):
    """The weighted mean and covariance, where the rows before a block weigh as much as half their number.

    The first block is cut back to twice as far from its median as its fifth most extreme readings.
    """
    ordered = np.sort(blocks[0], axis=0)
    median = ordered[len(ordered) // 2]
    reach = 2 * np.maximum(median - ordered[4], ordered[-5] - median)
    blocks = [blocks[0].clip(median - reach, median + reach), *blocks[1:]]
    weights = np.zeros(0)
    for block in blocks:
        weights = np.r_[weights * (len(weights) / 2 / weights.sum() if len(weights) else 0), np.ones(len(block))]
    rows = np.vstack(blocks)
    return np.average(rows, axis=0, weights=weights), np.cov(rows.T, aweights=weights, bias=True)


def most_to_blame(covariance, row):
    """The channel without which the distance is least."""
    channels = np.arange(len(row))
    return min(channels, key=lambda channel: distance(covariance, row, channels[channels != channel]))
