"""What a segmentation reports. Every number is a plain, finite Python number. `segment` names the paper."""

from dataclasses import dataclass
from typing import Any, Literal

Settings = dict[str, str | int | float | list[float] | None]


@dataclass(frozen=True, kw_only=True)
class Change:
    """One change in a series.

    Attributes:
        index: The position of the first point of the new segment.
        time: That point's time, if times were given.
        before: The parameter that changes: the standard deviation for `var`, the median for `rank` and
            `nonparametric`, the fitted line beside the change for `linear`, otherwise the mean.
        after: The same parameter in the new segment.
        gain: How much the total cost would rise without this change.
        interval: A half-open 95% range for `index`.
        aspect: Under the default method: `level` for a step or a turn, or `spread` if only the size of the noise
            changes, which the segments' `sd` then shows. None with a named method or cost.

    >>> from shiftwatch import segment
    >>> [change] = segment([2, 2, 2, 9, 9, 9], method="segneigh", n_changes=1).changes
    >>> change.index, round(change.after - change.before)
    (3, 7)
    """

    index: int
    time: Any = None
    before: float
    after: float
    gain: float
    interval: tuple[int, int]
    aspect: Literal["level", "spread"] | None = None


@dataclass(frozen=True, kw_only=True)
class Segment:
    """The points from `start` up to but not including `end`, with their fitted `mean` and `sd`.

    `slope` (per point), `median`, `rate`, `shape` and `scale` are None unless the cost has that parameter.

    >>> from shiftwatch import segment
    >>> [(part.start, part.end) for part in segment([2, 2, 2, 9, 9, 9], method="segneigh", n_changes=1).segments]
    [(0, 3), (3, 6)]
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
    """The best segmentation that has `n_changes` changes: their `indexes`, and its `cost` without penalties.

    Under `penalty_range`, an entry's own `penalty_range` is the span of penalties at which it is the optimum.

    >>> from shiftwatch import segment
    >>> segment([2, 2, 2, 9, 9, 9], method="segneigh", n_changes=1).path[-1].indexes
    [3]
    """

    n_changes: int
    cost: float
    indexes: list[int]
    penalty_range: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Segmentation:
    """The `changes` in `n` points, and the `segments` between them.

    `cost` is the total without penalties, `settings` are the options as resolved, and `warnings` say what to beware of.
    `path` has the best segmentations with other numbers of changes, if the search finds them.

    >>> from shiftwatch import segment
    >>> segment([2, 2, 2, 9, 9, 9], method="segneigh", n_changes=1).indexes
    [3]
    """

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
