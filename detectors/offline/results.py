"""What a segmentation reports. Every number is a plain, finite Python number."""

from dataclasses import dataclass
from typing import Any

Settings = dict[str, str | int | float | list[float] | None]


@dataclass(frozen=True, kw_only=True)
class Change:
    """A change at `index`, the position of the first point of the new segment.

    `before` and `after` are the parameter that changes: the standard deviation for `var`, the median for `rank` and
    `nonparametric`, the fitted lines at the points on either side for `linear`, otherwise the mean.
    `gain` is how much the total cost would rise without this change. `interval` is a half-open 95% range for `index`.
    `time` is None unless times were given.
    """

    index: int
    time: Any = None
    before: float
    after: float
    gain: float
    interval: tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class Segment:
    """The points from `start` up to but not including `end`, with the parameters fitted to them.

    A parameter that the cost does not have is None. `slope` is per point.
    """

    start: int
    end: int
    mean: float
    sd: float
    slope: float | None = None
    median: float | None = None
    rate: float | None = None
    shape: float | None = None
    scale: float | None = None


@dataclass(frozen=True, kw_only=True)
class PathEntry:
    """The best segmentation that has `n_changes` changes.

    Under `penalty_range`, an entry's own `penalty_range` is the span of penalties at which it is the optimum.
    """

    n_changes: int
    cost: float
    indexes: list[int]
    penalty_range: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Segmentation:
    """The changes in `n` points. `cost` is the total without penalties, and `settings` are the options as resolved."""

    n: int
    cost: float
    settings: Settings
    warnings: list[str]
    changes: list[Change]
    segments: list[Segment]
    path: list[PathEntry] | None = None

    @property
    def indexes(self) -> list[int]:
        return [change.index for change in self.changes]
