"""What a live detector reports. Times are microseconds since 1970, UTC, or items of a pandas Series' index."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple


@dataclass(frozen=True, slots=True)
class Alarm:
    """The point at `index` crossed the threshold; the mean went from `before` to `after` at `change_index`."""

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
