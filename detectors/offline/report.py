"""From the indexes that a search found to the reply."""

import math

import numpy as np

from detectors.arrays import Ints
from detectors.offline.control import Control
from detectors.offline.costs.base import Cost, segment_costs, split_savings
from detectors.offline.intervals import change_intervals
from detectors.offline.results import Change, PathEntry, Segment, Segmentation, Settings
from detectors.offline.searches.base import SearchResult


def report(
    cost: Cost, found: SearchResult, n: int, present: Ints | None, min_size: int, settings: Settings, control: Control
) -> Segmentation:
    """Describe what was `found`. If some of the `n` points were missing, `present` has the positions of the others."""
    searched = n if present is None else len(present)

    def bounds_of(indexes: list[int]) -> Ints:
        return np.array([0, *indexes, searched], dtype=np.int64)

    def positions(indexes: list[int]) -> list[int]:
        return indexes if present is None else present[indexes].tolist()

    def path_entry(number: int, indexes: list[int]) -> PathEntry:
        bounds = bounds_of(indexes)
        total = math.fsum(segment_costs(cost.tables, bounds[:-1], bounds[1:]))
        span = None if found.spans is None else found.spans[number]
        return PathEntry(n_changes=len(indexes), cost=total, indexes=positions(indexes), penalty_range=span)

    bounds = bounds_of(found.indexes)
    costs = segment_costs(cost.tables, bounds[:-1], bounds[1:])
    gains = split_savings(cost.tables, bounds)
    columns = cost.fit(bounds)
    fitted = {name: column.tolist() for name, column in columns.items()}
    before, after = (side.tolist() for side in cost.levels(bounds, columns))
    intervals = change_intervals(cost, bounds, min_size, control)
    of_spread = np.zeros(len(gains), np.bool_)
    if found.spread:
        spread, places = found.spread
        of_spread = np.isin(found.indexes, places)
        gains[of_spread] = split_savings(spread.tables, bounds)[of_spread]
        intervals[of_spread] = change_intervals(spread, bounds, min_size, control)[of_spread]
    aspects = np.where(of_spread, "spread", "level").tolist() if settings["cost"] == "auto" else [None] * len(gains)
    if present is not None:
        intervals = np.column_stack([present[intervals[:, 0]], present[intervals[:, 1] - 1] + 1])
    lows, highs = intervals.T.tolist()
    edges = [0, *positions(found.indexes), n]

    warnings = []
    if searched < n:
        warnings.append(f"{n - searched} of {n} values are missing and were skipped; indexes still count them")
    if found.capped:
        warnings.append(f"max_changes ({settings['max_changes']}) left out changes that pay their penalty: raise it")
    return Segmentation(
        n=n,
        cost=math.fsum(costs),
        settings=settings,
        warnings=warnings,
        changes=[
            Change(
                index=edges[number + 1],
                before=before[number],
                after=after[number],
                gain=max(gain, 0.0),
                interval=(lows[number], highs[number]),
                aspect=aspects[number],
            )
            for number, gain in control.checked(enumerate(gains.tolist()))
        ],
        segments=[
            Segment(start=edges[number], end=edges[number + 1], **{name: fitted[name][number] for name in fitted})
            for number in control.checked(range(len(costs)))
        ],
        path=None if found.path is None else [path_entry(*entry) for entry in control.checked(enumerate(found.path))],
    )
