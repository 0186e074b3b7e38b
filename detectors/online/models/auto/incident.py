"""One event, one alarm: which findings are reported, what the stream was before them, and when it is back."""

import math

from detectors.jit import inline
from detectors.online.models.auto import level, recent, runs
from detectors.online.models.auto.feature import NORMAL_SD, SEPARATION
from detectors.online.models.auto.state import CYCLE, LEVEL, SCALES, SPANS, STRAY, AutoParameters, AutoState, Incident
from detectors.online.state import RELEARN, RESTART, Crossing

LEAST = 0.3
"""In sd. A smaller change of level is nothing that a person would see in a chart."""

NEAR = 3.0
"""A mean is back within this many of its former sd, and within this part of how far away it was."""


@inline
def is_away(incident: Incident, finding: int) -> bool:
    return bool(incident.away >> finding & 1)


@inline
def end(incident: Incident, finding: int) -> None:
    incident.away &= ~(1 << finding)


@inline
def is_wanted(parameters: AutoParameters, crossing: Crossing, finding: int) -> bool:
    """Whether the settings listen for this finding and its direction."""
    crossing.aspect = parameters.reports_as[finding]
    return crossing.aspect >= 0 and parameters.first_side <= crossing.side <= parameters.last_side


@inline
def admit(
    parameters: AutoParameters, state: AutoState, crossing: Crossing, finding: int, is_new: bool, settle: int
) -> bool:
    """Take a wanted finding, and tell whether it raises an alarm. It does not if it is part of the last event."""
    incident = state.incident
    calm = crossing.change_index - incident.latest
    if not incident.reported:
        raises = calm >= 0
    elif parameters.after_alarm == RESTART:
        raises = finding == LEVEL or state.position - incident.latest >= SEPARATION
    else:
        raises = is_new and calm >= settle
    if raises and (not incident.reported or (calm > incident.normal_count and parameters.after_alarm == RELEARN)):
        _open(state, crossing)
        incident.aspect = crossing.aspect
    if raises:
        incident.reported |= 1 << finding
    if raises or finding == LEVEL:
        incident.latest = state.position
    if raises or abs(recent.bounded(crossing.after) - incident.normal) > incident.departure / 2:
        incident.level = crossing.after
    return raises


@inline
def _open(state: AutoState, crossing: Crossing) -> None:
    """The stream was itself until now, or has been at its present level for longer than at the one before."""
    incident = state.incident
    incident.reported, incident.began, incident.normal = 0, crossing.change_index, recent.bounded(crossing.before)
    incident.normal_count = crossing.change_index - incident.latest
    incident.departure = incident.furthest = 0.0
    incident.normal_sd[0] = NORMAL_SD * state.extremes[STRAY].size
    for span in range(SCALES):
        contrast = state.level.contrasts[span]
        incident.normal_sd[span + 1] = NORMAL_SD * contrast.size if contrast.looks else incident.normal_sd[span] / 2


@inline
def move(incident: Incident, distance: float) -> None:
    """Note that the level has moved, to this distance from what it should be."""
    incident.away |= 1 << LEVEL
    incident.reported |= 1 << LEVEL
    incident.back = incident.returned.position = 0
    incident.furthest = max(incident.furthest, distance)
    incident.departure = incident.departure or distance


@inline
def is_return(incident: Incident, after: float, points: int, is_sharp: bool) -> bool:
    """A sharp step must land near the normal level. A slower change need only be well on its way there."""
    near = incident.normal_sd[0] * (1 + 2 / math.sqrt(points) if is_sharp else 2 * NEAR)
    return abs(after - incident.normal) <= min(near, incident.departure / 2)


@inline
def was_first_cycles(state: AutoState) -> bool:
    """Whether the incident has turned out to be a machine's first runs, before its cycle was known."""
    incident = state.incident
    length = state.cycle.runs.mean**2
    is_early = incident.normal_count < 2 * length and incident.began < 2 * runs.CYCLES * length
    return is_early and incident.reported < 1 << CYCLE and runs.is_in_cycle(state, incident.normal)


@inline
def watch_level(parameters: AutoParameters, state: AutoState) -> None:
    """End the level's absence once it has stayed back, by the shortest mean that can tell the two apart."""
    incident, means, points = state.incident, state.level.means, state.position - state.incident.began
    scale = 0
    while scale < SCALES and (NEAR + 1) * incident.normal_sd[scale] > incident.departure:
        scale += 1
    present = means[scale - 1] if scale else recent.median5(state, 0)
    near = max(min(NEAR * incident.normal_sd[scale], incident.departure / NEAR), LEAST / 2 * incident.normal_sd[0])
    near = max(near, recent.working(state, parameters.min_change) if parameters.after_alarm != RELEARN else 0.0)
    is_ready = not scale or state.level.count >= SPANS[scale - 1]
    if (is_ready and abs(present - incident.normal) <= near) or was_first_cycles(state):
        incident.back += 1
    else:
        incident.back = max(incident.back - recent.BRIEF, 0)
        if is_ready:
            incident.departure += (abs(present - incident.normal) - incident.departure) / points
    if incident.back >= recent.LASTING:
        end(incident, LEVEL)
        size = math.copysign(max(incident.furthest, incident.departure), incident.level - incident.normal)
        level.learn_excursion(state.level, size, points)
        level.relearn(state)
