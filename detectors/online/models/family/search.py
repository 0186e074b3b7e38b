"""The best change on one side of one series. Blocks hold their sums times `sign`, so both sides look for a rise."""

from detectors.jit import inline
from detectors.online import hull
from detectors.online.models.family import distributions
from detectors.online.state import Block, Hull

Found = tuple[float, float, float, int]
"""A statistic, with the count, sum and first time of the points after the change."""


@inline
def cusum(run: Block, alive: int, point: float, time: int, evidence: float) -> Found:
    """The run goes on while the statistic is above zero."""
    if not alive:
        run.count, run.total, run.score, run.time = 0.0, 0.0, 0.0, time
    run.count += 1
    run.total += point
    run.score += evidence
    return run.score, run.count, run.total, run.time


@inline
def extend(blocks: Hull, size: int, sign: int, point: float, time: int, bound: float, null: float) -> int:
    """Add a point to the hull, and return its size. `null` is NaN when the baseline is estimated with the change."""
    size = hull.extend(blocks, size, 1.0, sign * point, time, bound, False)
    return 0 if blocks[size - 1].total <= sign * null * blocks[size - 1].count else size


@inline
def glr(
    family: int, blocks: Hull, sign: int, null: float, all_count: float, all_total: float, exact_from: float
) -> tuple[Found, float]:
    """The greatest fall in deviance, exact from `exact_from` up, and a bound on it for the next `extend`.

    It is measured against `null`, or if that is NaN against the points before the change. An older candidate's gain is
    at most its gain when a newer one began plus the newer one's gain now, so the scan usually stops at once.
    """
    learnt = null != null
    best = (0.0, 0.0, 0.0, 0)
    count = total = 0.0
    for position in range(len(blocks) - 1, learnt - 1, -1):
        block = blocks[position]
        count += block.count
        total += sign * block.total
        if learnt:
            gain = distributions.two_sample(family, all_count - count, all_total - total, count, total)
        else:
            gain = (
                count * distributions.deviance(family, total / count, null)
                if sign * (total - null * count) > 0
                else 0.0
            )
        if gain > best[0]:
            best = (gain, count, total, block.time)
        if gain + block.score < exact_from:
            return best, max(best[0], gain + block.score)
    return best, best[0]
