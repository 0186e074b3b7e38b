"""What a segmentation reports. Every number is a plain, finite Python number. `segment` names the paper."""

from dataclasses import dataclass
from typing import Any, Literal

Settings = dict[str, str | int | float | list[float | None] | None]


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


@dataclass(frozen=True, kw_only=True)
class ChannelChange:
    """One channel's part in a change of many.

    `channel` counts columns from 0, and `name` is the column's, if it has one. `before`, `after`, `gain` and `aspect`
    are as in `Change`, for this channel alone.

    >>> from shiftwatch import segment
    >>> [change] = segment([[5, 2], [5, 2], [5, 9], [5, 9]], method="segneigh", n_changes=1).changes
    >>> [(each.channel, each.before, each.after) for each in change.channels]
    [(1, 2.0, 9.0)]
    """

    channel: int
    name: str | None = None
    before: float
    after: float
    gain: float
    aspect: Literal["level", "spread"] | None = None


@dataclass(frozen=True, kw_only=True)
class JointChange(Change):
    """A change in many channels. `channels` has those that changed, the greatest gain first.

    `before`, `after` and `aspect` are those of the first of them. `index`, `time`, `gain` and `interval` are as in
    `Change`.
    """

    channels: list[ChannelChange]


@dataclass(frozen=True, kw_only=True)
class JointSegment:
    """The rows from `start` up to but not including `end`.

    `mean`, `sd`, `slope`, `median`, `rate`, `shape` and `scale` are as in `Segment`, but are lists with an item for
    each channel. The item is None if the channel has no values in these rows.
    """

    start: int
    end: int
    mean: list[float | None]
    sd: list[float | None]
    slope: list[float | None] | None = None
    median: list[float | None] | None = None
    rate: list[float | None] | None = None
    shape: list[float | None] | None = None
    scale: list[float | None] | None = None

    def of_channel(self, channel: int) -> Segment | None:
        """The segment of the channel in this column, or None if it has no values here."""
        fitted = {name: each[channel] for name, each in vars(self).items() if isinstance(each, list)}
        return None if fitted["mean"] is None else Segment(start=self.start, end=self.end, **fitted)


@dataclass(frozen=True, kw_only=True)
class JointSegmentation(Segmentation):
    """The `changes` in `n` rows of `n_channels` channels, and the `segments` between them.

    `names` has the columns' names, if they have any. `cost`, `settings`, `warnings` and `path` are as in
    `Segmentation`, except that what is estimated for each channel, such as `sd`, is a list.
    """

    n_channels: int
    names: list[str] | None = None
    changes: list[JointChange]  # type: ignore[assignment]
    segments: list[JointSegment]  # type: ignore[assignment]
