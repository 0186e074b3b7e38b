"""Windows of 16, 32, ... 1,024 points, each with two baselines made of the points before it.

A window is four blocks, and moves on a block at a time. Two of its blocks make one of the next window's, so all the
windows together move once in two points on average. Values are in working units.
"""

import numpy as np

from detectors.online.models.auto.compiling import Record, inline

WINDOWS = 7
BLOCKS = 4
SHORTEST = 4 * BLOCKS
RING = 2 * BLOCKS

NEAR, FAR = 0, 1
"""The baselines: as many points as the window has, which suits a stream that wanders, and a long fading mean."""

_FAR_WINDOWS, _FAR_POINTS = 32, 1024
"""The far baseline's memory is the longer of these. Its own error then adds at most 3% to a gap's variance."""

WINDOW = np.dtype(
    [
        ("filled", "<i8"),  # blocks since the last change
        ("far_mean", "<f8"),
        ("far_count", "<f8"),  # in points
        ("means", "<f8", (RING,)),  # of the blocks in the window and in its near baseline
        ("times", "<i8", (RING,)),  # of their first points
        ("variances", "<f8", (BLOCKS,)),  # within the window's blocks
        ("weights", "<f8", (BLOCKS,)),  # with which they will join the far baseline
    ]
)


@inline
def push(window: Record, length: int, mean: float, variance: float, time: int) -> None:
    """Move on by one block."""
    if window.filled >= BLOCKS:
        points = length // BLOCKS * window.weights[window.filled & (BLOCKS - 1)]
        window.far_count = min(window.far_count + points, max(_FAR_WINDOWS * length, _FAR_POINTS))
        window.far_mean += (block(window, BLOCKS - 1) - window.far_mean) * (points / window.far_count)
    window.means[window.filled & (RING - 1)], window.times[window.filled & (RING - 1)] = mean, time
    window.variances[window.filled & (BLOCKS - 1)], window.weights[window.filled & (BLOCKS - 1)] = variance, 1.0
    window.filled += 1


@inline
def discount(window: Record, weight: float) -> None:
    """Let no block that is now in the window join the far baseline with more than this weight."""
    for position in range(BLOCKS):
        window.weights[position] = min(window.weights[position], weight)


@inline
def block(window: Record, age: int) -> float:
    """The mean of the block `age` before the latest."""
    mean: float = window.means[(window.filled - 1 - age) & (RING - 1)]
    return mean


@inline
def block_time(window: Record, age: int) -> int:
    time: int = window.times[(window.filled - 1 - age) & (RING - 1)]
    return time


@inline
def latest_pair(window: Record) -> tuple[float, float, int]:
    """The mean, variance and first time of the last two blocks as one."""
    newer, older = block(window, 0), block(window, 1)
    within = window.variances[(window.filled - 1) & (BLOCKS - 1)] + window.variances[(window.filled - 2) & (BLOCKS - 1)]
    return (newer + older) / 2, within / 2 + (newer - older) ** 2 / 4, block_time(window, 1)


@inline
def moments_of(points: Record) -> tuple[float, float]:
    """The mean and variance of four points."""
    mean, squares = ((points[0] + points[1]) + (points[2] + points[3])) / 4, 0.0
    for position in range(4):
        squares += (points[position] - mean) ** 2
    return mean, squares / 4


@inline
def moments(window: Record) -> tuple[float, float]:
    """The mean and variance of the points in a full window."""
    mean, variance = _mean_of_four(window, 0), 0.0
    for age in range(BLOCKS):
        variance += window.variances[age] + (block(window, age) - mean) ** 2
    return mean, variance / BLOCKS


@inline
def baseline(window: Record, length: int, which: int) -> tuple[float, float]:
    """Its mean and its number of points, which is 0 while it is too short to use."""
    if which == FAR:
        return window.far_mean, window.far_count if 2 * window.far_count >= length else 0.0
    return _mean_of_four(window, BLOCKS), float(length) if window.filled >= RING else 0.0


@inline
def _mean_of_four(window: Record, age: int) -> float:
    return ((block(window, age) + block(window, age + 1)) + (block(window, age + 2) + block(window, age + 3))) / 4
