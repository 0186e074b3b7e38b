"""From the indexes that a search found to the reply."""

import math
from typing import NamedTuple

import numpy as np

from detectors.arrays import Ints
from detectors.offline.control import Control
from detectors.offline.costs.base import Cost, segment_costs, split_savings
from detectors.offline.intervals import change_intervals
from detectors.offline.results import Change, PathEntry, Segment, Segmentation, Settings
from detectors.offline.searches.base import SearchResult


class Positions(NamedTuple):
    """If some of the `n` points were missing, `present` has the positions of the others, which alone were searched."""

    n: int
    present: Ints | None

    @property
    def searched(self) -> int:
        return self.n if self.present is None else len(self.present)

    def bounds(self, indexes: list[int]) -> Ints:
        return np.array([0, *indexes, self.searched], dtype=np.int64)

    def of(self, indexes: list[int]) -> list[int]:
        return indexes if self.present is None else self.present[indexes].tolist()

    def intervals(self, intervals: Ints) -> list[tuple[int, int]]:
        if self.present is not None:
            intervals = np.column_stack([self.present[intervals[:, 0]], self.present[intervals[:, 1] - 1] + 1])
        return [(low, high) for low, high in intervals.tolist()]


def path_entries(cost: Cost, found: SearchResult, positions: Positions, control: Control) -> list[PathEntry] | None:
    def entry(number: int, indexes: list[int]) -> PathEntry:
        bounds = positions.bounds(indexes)
        total = math.fsum(segment_costs(cost.tables, bounds[:-1], bounds[1:]))
        span = None if found.spans is None else found.spans[number]
        return PathEntry(n_changes=len(indexes), cost=total, indexes=positions.of(indexes), penalty_range=span)

    return None if found.path is None else [entry(*each) for each in control.checked(enumerate(found.path))]


def capped_warnings(found: SearchResult, settings: Settings) -> list[str]:
    if not found.capped:
        return []
    return [f"max_changes ({settings['max_changes']}) left out changes that pay their penalty: raise it"]


def report(
    cost: Cost, found: SearchResult, positions: Positions, min_size: int, settings: Settings, control: Control
) -> Segmentation:
    """Describe what was `found`."""
    n, searched = positions.n, positions.searched
    bounds = positions.bounds(found.indexes)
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
    spans = positions.intervals(intervals)
    edges = [0, *positions.of(found.indexes), n]

    warnings = []
    if searched < n:
        warnings.append(f"{n - searched} of {n} values are missing and were skipped; indexes still count them")
    return Segmentation(
        n=n,
        cost=math.fsum(costs),
        settings=settings,
        warnings=warnings + capped_warnings(found, settings),
        changes=[
            Change(
                index=edges[number + 1],
                before=before[number],
                after=after[number],
                gain=max(gain, 0.0),
                interval=spans[number],
                aspect=aspects[number],
            )
            for number, gain in control.checked(enumerate(gains.tolist()))
        ],
        segments=[
            Segment(start=edges[number], end=edges[number + 1], **{name: fitted[name][number] for name in fitted})
            for number in control.checked(range(len(costs)))
        ],
        path=path_entries(cost, found, positions, control),
    )
