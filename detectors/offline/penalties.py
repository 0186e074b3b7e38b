"""What a change must save to be reported, on the scale of -2 log-likelihood, as in R's changepoint."""

import math
from typing import NamedTuple

from detectors.offline.options import PenaltyName

DEFAULT_PENALTY: PenaltyName = "bic"


class Penalty(NamedTuple):
    """Each change pays `per_change`. With `log_lengths`, each segment also pays the logarithm of its length."""

    per_change: float = 0.0
    log_lengths: bool = False
    multiplicity: float = 0.0
    """Under the default: the part of `per_change` that is for being one of many channels. A slope pays it too."""


def resolve_penalty(penalty: PenaltyName | float, n: int, parameters: int) -> Penalty:
    """The penalty for `n` points, when a change moves this many `parameters`."""
    if not isinstance(penalty, str):
        return Penalty(float(penalty))
    log_n = math.log(n)
    per_change = {
        "aic": 2.0 * (parameters + 1),
        "bic": (parameters + 1) * log_n,
        "mbic": (parameters + 2) * log_n,
        "hq": 2.0 * (parameters + 1) * math.log(max(log_n, 1.0)),  # ln ln n is negative below 3 points
    }
    return Penalty(per_change[penalty], log_lengths=penalty == "mbic")
