"""The guarantee, as checks on what a run left behind."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase

from tests.service.calls import bare

_EXPECTED_STATUSES = {101, 200, 503, None}


@dataclass
class Evidence:
    """No two points have the same value, so a value names its point."""

    acknowledged: list  # for each writer, its points by stream
    replied_alarm_ids: list
    histories: dict  # (time, value) by stream
    unbroken: dict  # alarms by stream
    listed: list
    unbroken_incidents: dict  # by stream
    incidents: list
    open_incidents: list  # as each stream's own record has it, or None
    followed: list  # for each subscriber that asked for incidents, its messages
    received: list  # for each subscriber, its pattern and its messages
    statuses: Counter
    log: str
    recoveries: list  # for each fault, its name and the seconds until every writer went on


def breaches(evidence):
    """A line for each way in which the guarantee was broken."""
    return [*_of_histories(evidence), *_of_alarms(evidence), *_of_incidents(evidence), *_of_replies(evidence)]


def _of_histories(evidence):
    for name, history in evidence.histories.items():
        writers = [points[name] for points in evidence.acknowledged if name in points]
        sent = Counter(point.value for points in writers for point in points)
        stored = Counter(value for _, value in history)
        if lost := (sent - stored).total():
            yield f"{name}: {lost} acknowledged points are lost"
        if surplus := (stored - sent).total():
            yield f"{name}: {surplus} points are stored twice, or were never sent"
        if sent == stored and not all(_in_place(points, history) for points in writers):
            yield f"{name}: points are out of place"


def _in_place(points, history):
    if points[0].time is None:
        own = {point.value for point in points}
        return [value for _, value in history if value in own] == [point.value for point in points]
    stored = [(datetime.fromisoformat(time).timestamp(), value) for time, value in history]
    return stored == [(point.time, point.value) for point in sorted(points, key=lambda point: point.time)]


def _of_alarms(evidence):
    for name, unbroken in evidence.unbroken.items():
        listed = [alarm for alarm in evidence.listed if alarm["stream"] == name]
        if list(map(_content, listed)) != list(map(_content, unbroken)):
            yield f"{name}: the {len(listed)} listed alarms differ from the {len(unbroken)} of an unbroken run"
    ids = {alarm["id"] for alarm in evidence.listed}
    if len(ids) < len(evidence.listed):
        yield "listed alarms share an id"
    if unlisted := set(evidence.replied_alarm_ids) - ids:
        yield f"{len(unlisted)} alarms of replies are not listed"
    for pattern, messages in evidence.received:
        wanted = [alarm for alarm in evidence.listed if fnmatchcase(alarm["stream"], pattern)]
        if list(map(bare, messages)) != wanted:
            yield f"the {len(messages)} messages to a subscriber of {pattern} differ from the {len(wanted)} listed"


def _content(item):
    """All but the ids and the name, in which two streams differ."""
    return {field: value for field, value in item.items() if field not in ("id", "stream", "incident", "alarms")}


def _outline(incidents, alarms):
    """With each id replaced by its place in its list."""
    places = {each["id"]: place for items in (incidents, alarms) for place, each in enumerate(items)}
    told = [(_content(each), list(map(places.get, each["alarms"]))) for each in incidents]
    return told, [places.get(alarm["incident"]) for alarm in alarms]


def _of_incidents(evidence):
    for name, unbroken in evidence.unbroken_incidents.items():
        listed, alarms = (
            [each for each in items if each["stream"] == name] for items in (evidence.incidents, evidence.listed)
        )
        if _outline(listed, alarms) != _outline(unbroken, evidence.unbroken[name]):
            yield f"{name}: the {len(listed)} listed incidents differ from the {len(unbroken)} of an unbroken run"
    by_id = {each["id"]: each for each in evidence.incidents}
    held = {each["id"]: each for each in evidence.open_incidents if each}
    if held != {key: each for key, each in by_id.items() if each["state"] == "open"}:
        yield "the open incidents are not those of the streams"
    for messages in evidence.followed:
        changes = [bare(each) for each in messages if each["type"] == "incident"]
        if {each["id"]: each for each in changes} != by_id or len(set(map(repr, changes))) < len(changes):
            yield f"the {len(changes)} changes that a subscriber got do not lead once to the listed incidents"


def _of_replies(evidence):
    for status in evidence.statuses.keys() - _EXPECTED_STATUSES:
        yield f"{evidence.statuses[status]} replies were {status}"
    if "Traceback" in evidence.log:
        yield f"the server logged a failure: {evidence.log[evidence.log.index('Traceback') :][:3000]}"
