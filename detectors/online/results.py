"""What a live detector reports. Times are microseconds since 1970, UTC, or items of a pandas Series' index."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from detectors.online.sentences import summary

Aspect = Literal["level", "trend", "spread", "stuck", "pattern", "limit", "joint", "extreme"]


@dataclass(frozen=True, slots=True)
class Alarm:
    """The point at `index` crossed the threshold; the stream went from `before` to `after` at `change_index`.

    `aspect` says what changed, and `extreme` marks a notice. `all_clear` says that the stream is back to what it was.
    Where `before` and `after` do not tell it, `expected` and `observed` measure the aspect itself: the standard
    deviation for `spread`, the change a point for `trend`, the run of equal readings for `stuck`, the level at that
    time of day for `pattern`, and the limit and the reading for `limit`.
    """

    detector: str
    kind: str
    direction: Literal["up", "down"]
    index: int
    time: Any
    change_index: int
    change_time: Any
    before: float
    after: float
    statistic: float
    threshold: float
    aspect: Aspect = "level"
    all_clear: bool = False
    expected: float | None = None
    observed: float | None = None

    @property
    def summary(self) -> str:
        """What happened, in one sentence."""
        return summary(self)


@dataclass(frozen=True, slots=True)
class Status:
    """Where a detector stands. It has taken `seen` points, and warm-up ends when that reaches `needed`."""

    state: Literal["warming_up", "watching", "holding"]
    seen: int
    needed: int
    mean: float | None
    sd: float | None
    statistic: float | None
    threshold: float


class Summary(NamedTuple):
    """The index of a detector's next point, the points that it has seen, and its baseline if it has one."""

    index: int  # type: ignore[assignment]
    seen: int
    mean: float | None
    sd: float | None
