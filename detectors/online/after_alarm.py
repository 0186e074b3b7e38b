"""The `hold` rule: after an alarm, stay silent until the stream is back at its baseline.

The return is itself a change, from the held level to the baseline. A CUSUM finds it, and asks for as much evidence as
the alarm did, so noise around the held level does not end the hold. Everything here is in standard deviations.
"""

import numpy as np

from detectors.jit import inline
from detectors.online.state import Record

HELD = np.dtype(
    [
        ("sign", "<i8"),  # 0 when not holding
        ("count", "<f8"),  # points since the change
        ("total", "<f8"),  # and their sum, towards the change
        ("level", "<f8"),
        ("evidence", "<f8"),  # that the stream is back
    ]
)

LOWEST_LEVEL = 0.5
"""Telling a lower level from the baseline takes so long that a false alarm would leave the detector blind."""

HIGHEST_LEVEL = 3.0
"""A stream counts as back below half the level, so after a large change it must come near, not just halfway."""


@inline
def begin(held: Record, shift: float, sign: int, count: float, total: float) -> None:
    held.sign, held.count, held.total, held.evidence = sign, count, total, 0.0
    _estimate_level(held, shift)


@inline
def is_back(held: Record, shift: float, threshold: float, score: float) -> bool:
    """Take one point, and end the hold if it completes the evidence. `shift` is 0 for the GLR."""
    score *= held.sign
    held.count += 1
    held.total += score
    held.evidence = max(0.0, held.evidence + held.level * (held.level / 2 - score))
    if held.evidence == 0:
        _estimate_level(held, shift)
    elif held.evidence >= (threshold if shift else threshold / 2):  # as a log-likelihood ratio
        held.sign = 0
        return True
    return False


@inline
def _estimate_level(held: Record, shift: float) -> None:
    # The points that raise an alarm overstate the change, so take three standard errors off their mean.
    mean = held.total / held.count
    cautious = max(mean - 3 / held.count**0.5, mean / 2)
    held.level = min(max(cautious, shift, LOWEST_LEVEL), HIGHEST_LEVEL)
