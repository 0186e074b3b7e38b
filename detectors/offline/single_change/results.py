"""What a test for one change reports. Every number is a plain, finite Python number."""

from dataclasses import dataclass
from typing import Any

from detectors.offline.results import Settings


@dataclass(frozen=True, kw_only=True)
class ChangeTest:
    """The likeliest change in `n` points, at `index`, and whether it is `significant`.

    It is significant exactly when `statistic` is above `critical_value`, and exactly when `p_value` is at most alpha.
    `before` and `after` are the parameter that `settings["level"]` names. `curve[i]` is the evidence for a change at
    index i, or None. `time` is None unless times were given, and `warnings` say what to beware of.

    >>> from shiftwatch import change_test
    >>> result = change_test([2, 1, 3, 2, 1, 2, 8, 9, 7, 9, 8, 8])
    >>> result.before, result.after
    (2.0, 8.0)
    """

    n: int
    index: int
    time: Any = None
    statistic: float
    critical_value: float
    p_value: float
    significant: bool
    before: float
    after: float
    settings: Settings
    warnings: list[str]
    curve: list[float | None] | None = None
