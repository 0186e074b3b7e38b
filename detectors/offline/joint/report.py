"""From the indexes that a search found in many channels to the reply."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from detectors.arrays import Floats
from detectors.offline.control import Control
from detectors.offline.costs.base import segment_costs, split_savings
from detectors.offline.intervals import change_intervals
from detectors.offline.joint.attribution import changed_channels
from detectors.offline.joint.auto import JointResult, OwnChange
from detectors.offline.joint.cost import JointCost
from detectors.offline.joint.rows import channel_label
from detectors.offline.report import Positions, capped_warnings, path_entries
from detectors.offline.results import JointChange, JointSegment, JointSegmentation, Settings
from detectors.offline.searches.base import SearchResult, check_result_size

_MOST_LISTED = 8


def joint_report(
    cost: JointCost, found: SearchResult, positions: Positions, min_size: int, settings: Settings, control: Control
) -> JointSegmentation:
    width = cost.values.shape[1]
    check_result_size(len(found.indexes), control, width)
    bounds = positions.bounds(found.indexes)
    channels = changed_channels(cost, bounds, found, control)
    intervals = change_intervals(cost, bounds, min_size, control)
    gains = split_savings(cost.tables, bounds).clip(0).tolist()
    if isinstance(found, JointResult):
        gains = [math.fsum(each.gain for each in changed) for changed in channels]
        for number, changed in control.checked(enumerate(channels)):
            if changed[0].aspect == "spread":
                intervals[number] = _spread_interval(found.own[found.indexes[number]], bounds[number + 1], control)
    spans = positions.intervals(intervals)
    edges = [0, *positions.of(found.indexes), positions.n]
    fitted = cost.fit(bounds)
    return JointSegmentation(
        n=positions.n,
        n_channels=width,
        names=None if cost.names is None else list(cost.names),
        cost=math.fsum(segment_costs(cost.tables, bounds[:-1], bounds[1:])),
        settings=settings | _channel_settings(cost),
        warnings=[*_warnings(cost, positions.n), *capped_warnings(found, settings)],
        changes=[
            JointChange(
                index=edges[number + 1],
                before=changed[0].before,
                after=changed[0].after,
                gain=gains[number],
                interval=spans[number],
                aspect=changed[0].aspect,
                channels=changed,
            )
            for number, changed in control.checked(enumerate(channels))
        ],
        segments=[
            JointSegment(
                start=edges[number], end=edges[number + 1], **{name: _listed(fitted[name][number]) for name in fitted}
            )
            for number in control.checked(range(len(bounds) - 1))
        ],
        path=path_entries(cost, found, positions, control),
    )


def _spread_interval(own: list[OwnChange], index: int, control: Control) -> tuple[int, int]:
    """The sum of the channels knows only levels, so this is the greatest change's own interval, with `index` in it."""
    change = next(each for each in own if each.of_spread)
    low, high = change.channel.rows_at(change_intervals(change.cost, change.bounds, 1, control)[0] - [0, 1]).tolist()
    return min(low, index), max(high, index) + 1


def _listed(row: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in row.tolist()]


def _channel_settings(cost: JointCost) -> Settings:
    """What each channel was given or has estimated, as a list by column."""
    lists: dict[str, list[float | None]] = defaultdict(lambda: [None] * cost.values.shape[1])
    for channel in cost.channels:
        for name, value in channel.cost.settings.items():
            assert isinstance(value, int | float)
            lists[name][channel.column] = value
    return dict(lists)


def _warnings(cost: JointCost, n: int) -> list[str]:
    width, warnings = cost.values.shape[1], []
    if missing := n * width - int(np.count_nonzero(~np.isnan(cost.values))):
        warnings.append(f"{missing} of {n * width} values are missing and were skipped; indexes still count every row")
    if width > n:
        warnings.append(f"there are {width} channels but only {n} rows: check that each row is one time")
    columns = defaultdict(list)
    for channel in cost.channels:
        for warning in channel.cost.warnings:
            columns[warning].append(channel.column)
    if empty := sorted(set(range(width)) - {channel.column for channel in cost.channels}):
        columns["there are no values"] = empty
    return warnings + [f"{_labels(each, cost.names)}: {warning}" for warning, each in columns.items()]


def _labels(columns: list[int], names: Sequence[str] | None) -> str:
    labels = ", ".join(channel_label(column, names) for column in columns[:_MOST_LISTED])
    more = f" and {len(columns) - _MOST_LISTED} more" if len(columns) > _MOST_LISTED else ""
    return f"channel{'s' * (len(columns) > 1)} {labels}{more}"
