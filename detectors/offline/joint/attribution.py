"""Which channels changed at each change."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from detectors.arrays import Floats, Ints
from detectors.offline.auto.cost import AutoCost
from detectors.offline.control import Control
from detectors.offline.costs.base import split_savings
from detectors.offline.joint.auto import JointResult
from detectors.offline.joint.cost import Channel, JointCost
from detectors.offline.joint.penalty import joint_penalty
from detectors.offline.results import ChannelChange
from detectors.offline.searches.base import SearchResult

_FAMILY_LEVEL = 0.001
"""The chance that a change names any channel that stayed as it was."""
_SINGLE_LEVEL = 0.05
"""The same for each channel, where a change is spread thinly over channels that do not stand out."""


class _Evidence(NamedTuple):
    """One channel at each change."""

    gain: Floats
    before: Floats
    after: Floats


def changed_channels(cost: JointCost, bounds: Ints, found: SearchResult, control: Control) -> list[list[ChannelChange]]:
    """For each change, at least one channel, the greatest gain first. One with its own change there is named."""
    if len(bounds) == 2:
        return []
    own, left_out = (found.own, found.left_out) if isinstance(found, JointResult) else ({}, [])
    others = defaultdict(list)
    for change in left_out:
        others[change.channel.column].append(int(change.bounds[1]))
    evidence = np.array([_evidence(each, bounds, others[each.column]) for each in control.checked(cost.channels)])
    numbers = {channel.column: number for number, channel in enumerate(cost.channels)}
    is_default = cost.each is AutoCost
    degrees = 1 if is_default else cost.each.parameters
    strict = chdtri(degrees, _FAMILY_LEVEL / len(cost.channels))
    loose = chdtri(degrees, _SINGLE_LEVEL)
    changed = []
    for index, (gains, before, after) in control.checked(zip(bounds[1:-1].tolist(), evidence.T, strict=True)):
        named, aspects = gains > strict, {}
        for change in own.get(index, ()):
            number = numbers[change.channel.column]
            named[number], gains[number] = True, max(change.gain, gains[number])
            aspects[number] = change.of_spread
        if not named.any() or _exceeds_noise(gains[~named].clip(0), cost, degrees):
            named |= (gains > loose) | (np.arange(len(gains)) == gains.argmax())
        changed.append(
            [
                ChannelChange(
                    channel=(column := cost.channels[number].column),
                    name=None if cost.names is None else cost.names[column],
                    before=float(before[number]),
                    after=float(after[number]),
                    gain=max(float(gains[number]), 0.0),
                    aspect="spread" if aspects.get(number) else "level" if is_default else None,
                )
                for number in sorted(np.flatnonzero(named).tolist(), key=lambda number: -gains[number])
            ]
        )
    return changed


def _exceeds_noise(gains: Floats, cost: JointCost, degrees: int) -> bool:
    """Whether channels that do not stand out have changed together. Independent noise gives the lowest bound."""
    single, total = -2 * math.log(_FAMILY_LEVEL), float(gains.sum())
    if not len(gains) or total <= joint_penalty(np.ones(len(gains)), degrees, single):
        return False
    return total > joint_penalty(cost.eigenvalues, degrees, single)


def _default_gains(cost: AutoCost, bounds: Ints) -> Floats:
    """A line would explain three quarters of a step. Where the step fits better, it is measured against no change."""
    gains, flat = split_savings(cost.tables, bounds), ~cost.sloped(cost.tables, bounds)
    steps = flat[:-1] & flat[1:] & (gains > cost.tables.slope_penalty)
    gains[steps] = split_savings(cost.tables._replace(slope_penalty=math.inf), bounds)[steps]
    return gains / cost.spells.variance_ratio[bounds[1:-1]]


def _evidence(channel: Channel, bounds: Ints, others: list[int]) -> _Evidence:
    """`others` are the positions of the channel's changes that are not reported, but must not be blamed on these.

    Where several changes fall in a gap of the channel, the last has its gain, and the rest have a gain below 0.
    """
    cost, positions = channel.cost, channel.positions(bounds)
    distinct = np.union1d(positions, np.array(others, np.int64))
    fitted = cost.fit(distinct)
    following = distinct.searchsorted(positions[1:-1])
    level = fitted[cost.level][following.clip(max=len(distinct) - 2)]
    evidence = _Evidence(np.full(len(level), -1.0), level, level.copy())
    seen = (positions[1:-1] > 0) & (positions[1:-1] < positions[2:])
    gains = _default_gains(cost, distinct) if isinstance(cost, AutoCost) else split_savings(cost.tables, distinct)
    for into, values in zip(evidence, (gains.clip(0), *cost.levels(distinct, fitted)), strict=True):
        into[seen] = values[following[seen] - 1]
    return evidence
