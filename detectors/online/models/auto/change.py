"""Where a change began and how large it is, in the stream's own units."""

import math

from detectors.online.models.auto import edge, rhythm, spikes, windows
from detectors.online.models.auto.compiling import Record, inline
from detectors.online.models.auto.windows import BLOCKS, RING, SHORTEST
from detectors.online.state import DOWN, UP


@inline
def at_edge(head: Record, crossing: Record) -> None:
    """Describe the step that the edge test has found."""
    recent = head.recent
    crossing.side = UP if edge.sign_of(recent) > 0 else DOWN
    crossing.change_index, crossing.change_time = head.index - edge.SIDE, spikes.time_back(recent, edge.SIDE - 1)
    crossing.before = spikes.level(recent, edge.SIDE, edge.SIDE)
    crossing.after = spikes.level(recent, 0, edge.SIDE)


@inline
def at_stall(head: Record, crossing: Record) -> None:
    """Describe a stall. It begins with the stay that never ended."""
    stay = head.rhythm
    crossing.change_index, crossing.change_time = head.index - stay.length, stay.time
    crossing.before, crossing.after = head.origin + head.unit * stay.mean, spikes.level(head.recent, 0, rhythm.LASTING)
    crossing.side = UP if crossing.after > crossing.before else DOWN


@inline
def at_end_of_stall(head: Record, crossing: Record) -> None:
    crossing.side = UP if head.pause.mean > 0 else DOWN
    crossing.change_index, crossing.change_time = head.index - head.pause.length, head.pause.time
    crossing.before, crossing.after = head.origin, head.origin + head.unit * head.pause.level


@inline
def is_over(head: Record, crossing: Record) -> bool:
    """Whether the latest points have plainly left the new level for the old one, which makes the change a burst."""
    sign, latest = 1 - 2 * crossing.side, spikes.median_of_three(head.recent)
    fallen = sign * (crossing.after - latest)
    return bool(fallen > max(sign * (latest - crossing.before), spikes.reach(head.recent) / 2))


@inline
def in_window(head: Record, crossing: Record, level: int, before: float) -> None:
    """Describe the change that took a window from `before`, which is in working units.

    It begins where the GLR would put it: at any of the points kept, or further back at the start of a block.
    """
    window, length, recent = head.scales[level].window, SHORTEST << level, head.recent
    gap = head.unit * (windows.moments(window)[0] - before)
    sign, base, reach = 1 if gap > 0 else -1, head.origin + head.unit * before, spikes.reach(recent)
    highest = max(abs(gap), sign * (recent.median - base)) + reach
    best, count, rise, time, total = 0.0, length, abs(gap), windows.block_time(window, BLOCKS - 1), 0.0
    for age in range(min(2 * length, head.run, spikes.KEPT)):
        total += min(max(sign * (spikes.back(recent, age) - base), -reach), highest)
        score = total / math.sqrt(age + 1)
        if score > best:
            best, count, rise, time = score, age + 1, total / (age + 1), spikes.time_back(recent, age)
    total = 0.0
    for age in range(min(window.filled, RING)):
        points = (age + 1) * length // BLOCKS
        total += sign * (windows.block(window, age) - before) * head.unit * length / BLOCKS
        score = total / math.sqrt(points)
        if points > spikes.KEPT and score > best:
            best, count, rise, time = score, points, total / points, windows.block_time(window, age)
    crossing.side = UP if sign > 0 else DOWN
    crossing.change_index, crossing.change_time = head.index - count, time
    crossing.before, crossing.after = base, base + sign * rise
    if abs(crossing.after - recent.median) < 1e-12 * rise:  # a flat level is reported as it was read
        crossing.after = recent.median
