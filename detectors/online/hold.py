"""The `hold` rule: after an alarm, stay silent until the stream is back at its baseline.

The return is itself a change, from the held level to the baseline. A CUSUM finds it, and asks for as much evidence as
the alarm did, so noise around the held level does not end the hold. Everything here is in standard deviations.
"""

from detectors.jit import inline
from detectors.online.layout import Record

_LOWEST_LEVEL = 0.5
"""Telling a lower level from the baseline takes so long that a false alarm would leave the detector blind."""

_HIGHEST_LEVEL = 3.0
"""A stream counts as back below half the level, so after a large change it must come near, not just halfway."""


@inline
def begin(plan: Record, head: Record, sign: int, count: float, total: float) -> None:
    head.held_sign, head.held_count, head.held_total, head.held_evidence = sign, count, total, 0.0
    _estimate_level(plan, head)


@inline
def is_back(plan: Record, head: Record, score: float) -> bool:
    """Take one point, and end the hold if it completes the evidence."""
    score *= head.held_sign
    head.held_count += 1
    head.held_total += score
    head.held_evidence = max(0.0, head.held_evidence + head.held_level * (head.held_level / 2 - score))
    if head.held_evidence == 0:
        _estimate_level(plan, head)
    elif head.held_evidence >= (plan.threshold if plan.shift else plan.threshold / 2):  # as a log-likelihood ratio
        head.held_sign = 0
        return True
    return False


@inline
def _estimate_level(plan: Record, head: Record) -> None:
    # The points that raise an alarm overstate the change, so take three standard errors off their mean.
    mean = head.held_total / head.held_count
    cautious = max(mean - 3 / head.held_count**0.5, mean / 2)
    head.held_level = min(max(cautious, plan.shift, _LOWEST_LEVEL), _HIGHEST_LEVEL)
