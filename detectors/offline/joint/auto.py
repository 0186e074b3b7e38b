"""The default search on many channels.

Each channel is searched alone, which learns its noise and finds a change in few channels. The sum of their costs is
searched too, which finds a small change in many. Changes that are one and the same are then merged.
"""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.auto.cost import AutoCost
from detectors.offline.auto.partition import partition, refine
from detectors.offline.auto.search import AutoSearch, quickest_good_search
from detectors.offline.auto.tables import AutoTables
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost, Tables, segment_cost, split_savings
from detectors.offline.costs.lines import build_lines
from detectors.offline.costs.moments import build_moments
from detectors.offline.filters import median_filter
from detectors.offline.joint.cost import Channel, JointCost
from detectors.offline.joint.penalty import joint_penalty
from detectors.offline.options import SegmentationOptions
from detectors.offline.penalties import DEFAULT_PENALTY, Penalty, resolve_penalty
from detectors.offline.searches.base import Search, SearchResult, Task, check_result_size

_SECONDS_PER_CHANNEL = 3e-3
_STRIDE = 8
"""The sum is first tried at every so many rows. Changes are then moved to their best places."""
_SPIKE_WINDOW = 7
_RIVALS = 8


class OwnChange(NamedTuple):
    """A change that one channel shows by itself."""

    gain: float
    row: int
    channel: Channel
    of_spread: bool
    cost: Cost
    """The one that measures it."""
    bounds: Ints
    """The change and its neighbours, as positions among the channel's values."""
    dispersion: float

    def loss_at(self, row: int) -> float:
        """How much of its gain it loses by moving to `row`."""
        start, _, end = self.bounds
        position = self.channel.positions(np.array([row]))[0]
        if not start < position < end:
            return math.inf
        return self.gain - float(split_savings(self.cost.tables, np.array([start, position, end]))[0]) / self.dispersion


@dataclass(frozen=True)
class JointResult(SearchResult):
    own: dict[int, list[OwnChange]] = field(default_factory=dict)
    """By index: the channels' own changes that were merged into it."""
    left_out: list[OwnChange] = field(default_factory=list)
    """Those for which a count or `min_size` left no room."""


class SharedTables(NamedTuple):
    """A sum of `AutoTables`, with the fields that `partition` needs."""

    channels: Tables
    slope_penalty: float
    tolerance: float = 1.0
    log_lengths: bool = False

    def cost(self, start: int, end: int) -> float:
        return segment_cost(self.channels, start, end)


class JointAutoSearch(Search):
    """It leaves each channel's cost as it has learnt it."""

    budget_advice = "use method binseg with cost mean, fewer channels, or a shorter range"

    def estimate(self) -> Estimate:
        channels = self.task.cost_type.parameters // AutoCost.parameters
        return Estimate(channels * (2e-6 * self.task.n + _SECONDS_PER_CHANNEL), (100 + 60 * channels) * self.task.n)

    def run(self, cost: Cost, control: Control) -> JointResult:
        assert isinstance(cost, JointCost)
        task, options = self.task, self.task.options
        chosen = DEFAULT_PENALTY if options.penalty is None else options.penalty
        single = resolve_penalty(chosen, task.n, AutoCost.parameters)
        varying = [channel for channel in cost.channels if np.ptp(_learnt(channel).given)]
        choice = 2 * math.log(max(len(varying), 1))  # slopes pay it too, or they would take the place of steps
        alone = single._replace(per_change=single.per_change + choice, multiplicity=choice)
        together = joint_penalty(cost.eigenvalues, 1, single.per_change)

        own = [change for channel in control.checked(varying) for change in self._own(channel, alone, control)]
        cost.tables = cost.summed(lambda channel: channel.cost.tables)
        calm = _without_wild_rows(cost, together, control)
        shared = self._shared(cost, calm, own, together, control)
        found = self._merged(shared, own, alone.per_change, True, control)
        found = self._centred(found, set(shared), control)

        count, cap = options.n_changes, options.max_changes
        capped = cap is not None and len(found) > cap
        if (wanted := cap if capped else count) not in (None, len(found)):
            places = self._with_n_changes(wanted, cost, calm, control)
            found = self._merged(places, own, alone.per_change, False, control)
        check_result_size(len(found), control)
        penalties = {"penalty_value": together, "channel_penalty_value": alone.per_change} if count is None else {}
        kept = {id(change) for changes in found.values() for change in changes}
        left_out = [change for change in own if id(change) not in kept]
        return JointResult(sorted(found), capped, settings={**penalties}, own=found, left_out=left_out)

    def _own(self, channel: Channel, penalty: Penalty, control: Control) -> Iterator[OwnChange]:
        cost = _learnt(channel)
        n = len(cost.given)
        task = Task(n, min(self.task.min_size, n), penalty, AutoCost, SegmentationOptions())
        found = AutoSearch(task).run(cost, control)
        bounds = np.array([0, *found.indexes, n])
        spread, places = found.spread or (cost, bounds[:0])
        of_spread = np.isin(found.indexes, places).tolist()
        gains = np.where(of_spread, split_savings(spread.tables, bounds), split_savings(cost.tables, bounds))
        for number, row in enumerate(channel.rows_at(bounds[1:-1]).tolist()):
            around = bounds[number : number + 3]
            measure = spread if of_spread[number] else cost
            dispersion = spread.dispersion(around) if of_spread[number] else cost.spells.variance_ratio[around[1]]
            gain = max(float(gains[number] / dispersion), 0.0)
            yield OwnChange(gain, row, channel, of_spread[number], measure, around, dispersion)

    def _shared(
        self, cost: JointCost, calm: dict[int, AutoTables], own: list[OwnChange], penalty: float, control: Control
    ) -> list[int]:
        """The changes that pay in the sum of all channels."""
        n = self.task.n
        summed = cost.summed(lambda channel: calm[channel.column]._replace(tolerance=1e6))
        tables = cast(AutoTables, SharedTables(summed, sum(each.slope_penalty for each in calm.values())))
        candidates = np.union1d(np.arange(0, n, _STRIDE if n > _STRIDE**2 else 1), [0, *(each.row for each in own)])
        bounds = partition(tables, candidates[1:], np.ones(n), self.task.min_size, penalty, control)
        return list(bounds[1:-1].tolist())

    def _merged(
        self, places: list[int], own: list[OwnChange], penalty: float, may_add: bool, control: Control
    ) -> dict[int, list[OwnChange]]:
        """Each own change, the greatest first, joins a neighbour, unless it saves the `penalty` by standing apart."""
        merged: dict[int, list[OwnChange]] = {place: [] for place in places}
        places = list(places)
        for change in control.checked(sorted(own, key=lambda each: -each.gain)):
            at = bisect.bisect(places, change.row)
            near = places[max(at - 1, 0) : at + 1]
            crowded = any(abs(place - change.row) < self.task.min_size for place in near)
            loss, place = min(((change.loss_at(place), place) for place in near), default=(math.inf, 0))
            if loss < (math.inf if crowded else penalty):
                merged[place].append(change)
            elif may_add and not crowded:
                places.insert(at, change.row)
                merged[change.row] = [change]
        return merged

    def _centred(
        self, found: dict[int, list[OwnChange]], fixed: set[int], control: Control
    ) -> dict[int, list[OwnChange]]:
        """Move each change that is not `fixed` to the row of one of its own changes, where they lose least."""
        bounds, gap = [0, *sorted(found), self.task.n], self.task.min_size
        centred = {}
        for number, place in control.checked(enumerate(bounds[1:-1], 1)):
            own = found[place]
            first, last = bounds[number - 1] + gap, bounds[number + 1] - gap
            rows = {each.row for each in own[:_RIVALS] if first <= each.row <= last}
            if place not in fixed and rows - {place}:
                bounds[number] = min((sum(each.loss_at(row) for each in own), row) for row in rows | {place})[1]
            centred[bounds[number]] = own
        return centred

    def _with_n_changes(self, count: int, cost: JointCost, calm: dict[int, AutoTables], control: Control) -> list[int]:
        task, reported = self.task, cost.tables
        options = task.options.model_copy(update={"n_changes": count, "max_changes": None, "penalty": None})
        search = quickest_good_search(replace(task, options=options, penalty=Penalty()))[1]
        offset = {column: each._replace(segment_offset=each.slope_penalty) for column, each in calm.items()}
        cost.tables = cost.summed(lambda channel: offset[channel.column])
        bounds = np.array([0, *search.run(cost, control).indexes, task.n])
        refine(cost.tables, bounds, task.min_size, control)
        cost.tables = reported
        return list(bounds[1:-1].tolist())


def _learnt(channel: Channel) -> AutoCost:
    return cast(AutoCost, channel.cost)


def _without_wild_rows(cost: JointCost, limit: float, control: Control) -> dict[int, AutoTables]:
    """Each column's tables for the sum, weighed against its loudest noise.

    Spikes that are harmless in one channel add up where many have them at once, so such a row becomes its neighbours'
    median.
    """
    distances, medians, weights = np.zeros(len(cost.values)), [], []
    for channel in control.checked(cost.channels):
        learnt = _learnt(channel)
        medians.append(median_filter(learnt.values, _SPIKE_WINDOW, "reflect"))
        weights.append(learnt.tables.weight / float(learnt.spells.variance_ratio.max()))
        rows = channel.rows_at(np.arange(len(learnt.values)))
        distances[rows] += ((learnt.values - medians[-1]) / learnt.unit) ** 2 * weights[-1]
    calm = {}
    for channel, median, weight in control.checked(zip(cost.channels, medians, weights, strict=True)):
        learnt = _learnt(channel)
        tables = learnt.tables._replace(weight=weight)
        if (wild := distances[channel.rows_at(np.arange(len(median)))] > limit).any():
            values: Floats = np.where(wild, median, learnt.values)
            scale = 1 / learnt.unit
            tables = tables._replace(moments=build_moments(values, scale), lines=build_lines(values, scale))
        calm[channel.column] = tables
    return calm
