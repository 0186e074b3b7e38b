"""The `after_alarm` policy of every model: relearn the baseline, keep it, or keep it and hold.

A hold is silence until the stream is back at its baseline. The return is itself a change, from the held level to the
baseline. A CUSUM finds it, and asks for as much evidence as the alarm did, so noise around the held level does not end
the hold. The model supplies each point's evidence, by its own likelihood.
"""

from detectors.jit import inline
from detectors.online.state import HOLD, RELEARN, SILENT_RETURN, Crossing, Parameters
from detectors.online.structs import Struct

LOWEST_LEVEL = 0.5
"""In sd. Telling a lower level from the baseline takes so long that a false alarm would leave the detector blind."""

HIGHEST_LEVEL = 3.0
"""In sd. A stream counts as back below half the level, so after a large change it must come near, not just halfway."""


class Hold(Struct):
    count: float  # points since the change; 0 when not holding
    total: float  # their sum
    level: float  # the model estimates it anew whenever there is no evidence
    evidence: float  # that the stream is back, as a log-likelihood ratio


@inline
def apply(parameters: Parameters, hold: Hold, count: float, total: float) -> bool:
    """Take an alarm about the last `count` points, and tell whether the model must relearn its baseline."""
    if parameters.after_alarm == HOLD:
        hold.count, hold.total, hold.evidence = count, total, 0.0
    return parameters.after_alarm == RELEARN


@inline
def evidence_needed(parameters: Parameters, threshold: float) -> float:
    """The GLR's statistic is twice a log-likelihood ratio."""
    return threshold if parameters.shift else threshold / 2


@inline
def is_back(hold: Hold, point: float, evidence: float, needed: float) -> bool:
    """Take one point of a hold, and end the hold if that completes the evidence."""
    hold.count += 1
    hold.total += point
    hold.evidence = max(0.0, hold.evidence + evidence)
    if hold.evidence >= needed:
        hold.count = 0.0
    return hold.count == 0


@inline
def report_return(crossing: Crossing, held_side: int, index: int, time: int, value: float) -> None:
    """A hold has ended at this point, which raised no new alarm."""
    crossing.side, crossing.all_clear, crossing.statistic = 1 - held_side, SILENT_RETURN, 0.0
    crossing.index, crossing.change_index, crossing.change_time = index, index, time
    crossing.before = crossing.after = value


@inline
def normal_is_back(parameters: Parameters, hold: Hold, threshold: float, score: float) -> bool:
    """As `is_back`, for a normal point that lies `score` sd from the baseline, towards the change."""
    if hold.evidence == 0:
        # The points that raise an alarm overstate the change, so take three standard errors off their mean.
        mean = hold.total / hold.count
        cautious = max(mean - 3 / hold.count**0.5, mean / 2)
        hold.level = min(max(cautious, parameters.shift, LOWEST_LEVEL), HIGHEST_LEVEL)
    return is_back(hold, score, hold.level * (hold.level / 2 - score), evidence_needed(parameters, threshold))
