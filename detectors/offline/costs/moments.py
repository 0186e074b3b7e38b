"""The mean and the squared error of any segment, accurate whatever else the series holds.

Centred running sums answer in constant time, but they subtract large numbers when a quiet segment follows a huge step
or spike. Where that could cost digits, the answer is merged from a tree of blocks instead, which only ever adds
squares, and measures each mean from a point of its own block.
"""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel

_BLOCK = 16
_TRUSTED = 1e-6
"""A difference this small, against the sums that it came from, still has about nine digits."""


class Moments(NamedTuple):
    """Tables of z = (values - centre) * scale. Callers scale so that an error far below 1 does not matter."""

    values: Floats
    centre: float
    scale: float
    running: Floats
    """Row t: the sum of z, and of its square, over the first t points."""
    tree: Floats
    """Row i merges rows 2i and 2i + 1, and the second half are the blocks: first value, mean from it, squared error."""


def build_moments(values: Floats, scale: float, centre: float | None = None) -> Moments:
    if centre is None:
        centre = float(np.median(values[:: len(values) // 1000 + 1]))
    moments = Moments(values, centre, scale, np.empty((len(values) + 1, 2)), np.zeros((len(values) // _BLOCK * 2, 3)))
    _fill(moments)
    return moments


def fit_moments(moments: Moments, bounds: Ints) -> tuple[Floats, Floats]:
    """The mean and the standard deviation between neighbouring `bounds`, in the values' own units."""
    offsets, errors = np.empty((2, len(bounds) - 1))
    _fit(moments, bounds, offsets, errors)
    return moments.values[bounds[:-1]] + offsets / moments.scale, np.sqrt(errors / np.diff(bounds)) / moments.scale


@inline
def merge(
    count: float, mean: float, error: float, other_count: float, other_mean: float, other_error: float
) -> tuple[float, float, float]:
    """The count, mean and squared error of two groups together (Chan's update)."""
    gap = other_mean - mean
    share = other_count / (count + other_count)
    return count + other_count, mean + gap * share, error + other_error + gap * gap * (count * share)


@inline
def _direct(values: Floats, start: int, end: int, anchor: float, scale: float) -> tuple[float, float]:
    """The mean, measured from `anchor`, and the squared error of a few points. Both are 0 for none."""
    total = error = 0.0
    for index in range(start, end):
        total += (values[np.uint64(index)] - anchor) * scale
    mean = total / max(end - start, 1)
    for index in range(start, end):
        deviation = (values[np.uint64(index)] - anchor) * scale - mean
        error += deviation * deviation
    return mean, error


@inline
def add_compensated(total: float, lost: float, term: float) -> tuple[float, float]:
    """Add to a sum, and collect what rounding takes from it (Knuth's two-sum)."""
    new = total + term
    taken = new - total
    return new, lost + ((total - (new - taken)) + (term - taken))


@kernel
def _fill(moments: Moments) -> None:
    values, centre, scale, running, tree = moments
    total = total_lost = squares = squares_lost = 0.0
    running[0, 0] = running[0, 1] = 0.0
    for index in range(len(values)):
        z = (values[index] - centre) * scale
        total, total_lost = add_compensated(total, total_lost, z)
        squares, squares_lost = add_compensated(squares, squares_lost, z * z)
        running[index + 1, 0] = total + total_lost
        running[index + 1, 1] = squares + squares_lost
    blocks = len(tree) // 2
    for node in range(len(tree) - 1, 0, -1):
        if node >= blocks:
            start = (node - blocks) * _BLOCK
            anchor = values[start]
            mean, error = _direct(values, start, start + _BLOCK, anchor, scale)
        else:
            # Queries read only nodes whose halves are equally large, so the size follows from the left edge.
            left, right, size = 2 * node, 2 * node + 1, float(_BLOCK)
            edge = left
            while edge < blocks:
                edge, size = 2 * edge, 2 * size
            anchor = tree[left, 0]
            right_mean = (tree[right, 0] - anchor) * scale + tree[right, 1]
            _, mean, error = merge(size, tree[left, 1], tree[left, 2], size, right_mean, tree[right, 2])
        tree[node, 0], tree[node, 1], tree[node, 2] = anchor, mean, error


@kernel
def merged_moments(values: Floats, tree: Floats, scale: float, start: int, end: int) -> tuple[float, float]:
    """A segment's mean, measured from its first value, and its squared error, in logarithmic time."""
    anchor = values[start]
    low, high = start // _BLOCK + 1, end // _BLOCK
    head_end = end if low >= high else low * _BLOCK
    mean, error = _direct(values, start, head_end, anchor, scale)
    if low >= high:
        return mean, error
    tail_mean, tail_error = _direct(values, high * _BLOCK, end, anchor, scale)
    count, mean, error = merge(float(head_end - start), mean, error, float(end % _BLOCK), tail_mean, tail_error)
    low, high, size = low + len(tree) // 2, high + len(tree) // 2, float(_BLOCK)
    while low < high:
        if low & 1:
            node, low = low, low + 1
        elif high & 1:
            node = high = high - 1
        else:
            low, high, size = low // 2, high // 2, 2 * size
            continue
        node_mean = (tree[node, 0] - anchor) * scale + tree[node, 1]
        count, mean, error = merge(count, mean, error, size, node_mean, tree[node, 2])
    return mean, error


@inline
def segment_moments(moments: Moments, start: int, end: int, tolerance: float = 1.0) -> tuple[float, float]:
    """The mean of z over a segment, and its squared error, to about nine digits of itself plus `tolerance`."""
    running = moments.running
    first, last = np.uint64(start), np.uint64(end)  # unsigned indexes need no test for wrapping around
    total = running[last, 0] - running[first, 0]
    mean = total / (end - start)
    error = running[last, 1] - running[first, 1] - total * mean
    if error + tolerance > _TRUSTED * (running[last, 1] + abs(mean * running[last, 0])):
        return mean, error if error > 0.0 else 0.0
    mean, error = merged_moments(moments.values, moments.tree, moments.scale, start, end)
    return (moments.values[first] - moments.centre) * moments.scale + mean, error


@kernel
def _fit(moments: Moments, bounds: Ints, means: Floats, errors: Floats) -> None:
    for index in range(len(means)):
        start, end = bounds[index], bounds[index + 1]
        means[index], errors[index] = merged_moments(moments.values, moments.tree, moments.scale, start, end)
