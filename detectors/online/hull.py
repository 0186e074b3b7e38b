"""The GLR's candidates for the change: the vertices of the convex hull of the cumulative sum.

No other point can have the greatest likelihood ratio (FOCuS: Romano, Eckley, Fearnhead and Rigaill, JMLR 2023), in any
one-parameter exponential family. The hull is kept as its edges, blocks of points with rising means, so that no sum is
the difference of two large ones.
"""

from detectors.jit import inline
from detectors.online.state import Block, Hull

ROUNDING_MARGIN = 1 - 1e-9
"""Keeps rounding in a bound on the gain from hiding a crossing."""


@inline
def extend(blocks: Hull, size: int, count: float, total: float, time: int, bound: float, known_mean: bool) -> int:
    """Append a block, absorb the vertices that it hides, and return the new size."""
    while size > 0 and blocks[size - 1].total * count >= total * blocks[size - 1].count:
        size -= 1
        count += blocks[size].count
        total += blocks[size].total
        time, bound = blocks[size].time, blocks[size].score
    if known_mean and total <= 0:  # a run that does not rise above the baseline can never start the best one
        return 0
    if size == len(blocks):
        _drop_flattest_vertex(blocks)
        size -= 1
    block = blocks[size]
    block.count, block.total, block.time, block.score = count, total, time, bound
    return size + 1


@inline
def _drop_flattest_vertex(blocks: Hull) -> None:
    """Make room by joining the two neighbours that differ least."""
    flattest, least = 1, _contrast(blocks[0], blocks[1])
    for position in range(2, len(blocks)):
        contrast = _contrast(blocks[position - 1], blocks[position])
        if contrast < least:
            flattest, least = position, contrast
    blocks[flattest - 1].count += blocks[flattest].count
    blocks[flattest - 1].total += blocks[flattest].total
    for position in range(flattest, len(blocks) - 1):
        blocks[position] = blocks[position + 1]


@inline
def _contrast(left: Block, right: Block) -> float:
    return two_sample(left.count, left.total, right.count, right.total)


@inline
def two_sample(left_count: float, left_total: float, right_count: float, right_total: float) -> float:
    """The fall in squared error from giving two runs a mean each."""
    difference = right_total * left_count - left_total * right_count
    return difference * (difference / (left_count * right_count * (left_count + right_count)))
