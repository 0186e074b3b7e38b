"""The least-squares line through any segment, accurate whatever else the series holds.

As in `moments`, running sums answer where they can be trusted, and otherwise a tree of blocks that only adds squares.
"""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats
from detectors.jit import inline, kernel
from detectors.offline.costs.moments import add_compensated

_BLOCK = 16
_TRUSTED = 1e-7


class Line(NamedTuple):
    """A fit to `length` neighbouring points. `mean` is measured from the first of them."""

    length: float
    mean: float
    slope: float
    error: float


class Lines(NamedTuple):
    """Tables of z = (values - centre) * scale."""

    values: Floats
    scale: float
    running: Floats
    """Row t: the sum of z, of its square, and of z times its position, over the first t points."""
    tree: Floats
    """Row i joins rows 2i and 2i + 1, and the second half are the blocks. Each is a `Line`."""


def build_lines(values: Floats, scale: float) -> Lines:
    lines = Lines(values, scale, np.empty((len(values) + 1, 3)), np.zeros((len(values) // _BLOCK * 2, 4)))
    _fill(lines, float(np.median(values[:: len(values) // 1000 + 1])))
    return lines


@inline
def position_error(length: float) -> float:
    """The squared error of `length` neighbouring positions about their middle; 1 for one, so that it can divide."""
    return length * (length * length - 1.0) * (1 / 12) if length > 1.0 else 1.0


@inline
def _direct(values: Floats, scale: float, start: int, end: int) -> Line:
    anchor, length, middle = values[start], float(end - start), (start + end - 1) / 2
    total = cross = error = 0.0
    for index in range(start, end):
        z = (values[np.uint64(index)] - anchor) * scale
        total += z
        cross += (index - middle) * z
    mean, slope = total / length, cross / position_error(length)
    for index in range(start, end):
        residual = (values[np.uint64(index)] - anchor) * scale - mean - slope * (index - middle)
        error += residual * residual
    return Line(length, mean, slope, error if length > 2.0 else 0.0)


@inline
def _join(values: Floats, scale: float, split: int, left: Line, right: Line) -> Line:
    """The line through two segments that meet at `split`.

    Its slope is a weighted mean of three: that of each part, and that from one's middle to the other's. The error
    grows by their weighted squared differences.
    """
    length = left.length + right.length
    gap = (values[split] - values[split - int(left.length)]) * scale + right.mean - left.mean
    between = 2.0 * gap / length
    per_weight = 1.0 / (length * (length * length - 1.0))
    left_share = left.length * (left.length * left.length - 1.0) * per_weight
    right_share = right.length * (right.length * right.length - 1.0) * per_weight
    between_share = 3.0 * left.length * right.length * length * per_weight
    slope = left_share * left.slope + right_share * right.slope + between_share * between
    spread = (
        left_share * between_share * (left.slope - between) ** 2
        + right_share * between_share * (right.slope - between) ** 2
        + left_share * right_share * (left.slope - right.slope) ** 2
    )
    error = left.error + right.error + spread * position_error(length)
    return Line(length, left.mean + gap * (right.length / length), slope, error)


@inline
def _node(tree: Floats, node: int) -> Line:
    return Line(tree[node, 0], tree[node, 1], tree[node, 2], tree[node, 3])


@kernel
def _fill(lines: Lines, centre: float) -> None:
    values, scale, running, tree = lines
    total = total_lost = squares = squares_lost = cross = cross_lost = 0.0
    running[0, 0] = running[0, 1] = running[0, 2] = 0.0
    for index in range(len(values)):
        z = (values[index] - centre) * scale
        total, total_lost = add_compensated(total, total_lost, z)
        squares, squares_lost = add_compensated(squares, squares_lost, z * z)
        cross, cross_lost = add_compensated(cross, cross_lost, z * index)
        running[index + 1, 0] = total + total_lost
        running[index + 1, 1] = squares + squares_lost
        running[index + 1, 2] = cross + cross_lost
    blocks = len(tree) // 2
    for node in range(len(tree) - 1, 0, -1):
        edge = node
        while edge < blocks:
            edge *= 2
        start = (edge - blocks) * _BLOCK
        if node >= blocks:
            line = _direct(values, scale, start, start + _BLOCK)
        else:
            left, right = _node(tree, 2 * node), _node(tree, 2 * node + 1)
            if left.length != right.length or left.length == 0.0 or start + 2 * left.length > len(values):
                continue  # its halves are not neighbours, so no query reads it
            line = _join(values, scale, start + int(left.length), left, right)
        tree[node, 0], tree[node, 1], tree[node, 2], tree[node, 3] = line.length, line.mean, line.slope, line.error


@kernel
def merged_line(values: Floats, tree: Floats, scale: float, start: int, end: int) -> Line:
    """A segment's line, in logarithmic time."""
    block, high = start // _BLOCK + 1, end // _BLOCK
    if block >= high:
        return _direct(values, scale, start, end)
    line = _direct(values, scale, start, block * _BLOCK)
    while block < high:
        node, size = block + len(tree) // 2, 1
        while node & 1 == 0 and block + 2 * size <= high:
            node, size = node // 2, 2 * size
        line = _join(values, scale, block * _BLOCK, line, _node(tree, node))
        block += size
    if end > high * _BLOCK:
        line = _join(values, scale, high * _BLOCK, line, _direct(values, scale, high * _BLOCK, end))
    return line


@inline
def line_error(lines: Lines, start: int, end: int, tolerance: float = 1.0) -> float:
    """The sum of the squared residuals of z about a segment's line, to about nine digits of itself plus `tolerance`."""
    running, first, last, length = lines.running, np.uint64(start), np.uint64(end), float(end - start)
    total = running[last, 0] - running[first, 0]
    cross = running[last, 2] - running[first, 2] - total * (0.5 * (start + end - 1))
    mean, per_position = total / length, 1.0 / position_error(length)
    error = running[last, 1] - running[first, 1] - total * mean - cross * per_position * cross
    cross_terms = abs(running[last, 2]) + end * (abs(running[last, 0]) + abs(total))
    steepest = (abs(cross) + 1e-15 * cross_terms) * per_position
    if error + tolerance > _TRUSTED * (running[last, 1] + abs(mean * running[last, 0]) + steepest * cross_terms):
        return error if error > 0.0 else 0.0
    return merged_line(lines.values, lines.tree, lines.scale, start, end).error
