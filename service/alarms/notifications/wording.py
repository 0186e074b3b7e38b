"""What a message says about its incidents."""

import re
from collections.abc import Callable
from datetime import datetime
from urllib.parse import quote
from zoneinfo import ZoneInfo

from service.alarms.notifications.message import Kind, Line, Message
from service.alarms.notifications.schedule import Tracked
from service.config.server import Settings

_HEADINGS = {"alert": "Incident", "reminder": "Still open", "all_clear": "All clear"}
_ENDINGS = {
    "returned": "Back to normal",
    "accepted": "Accepted as the new normal",
    "false_alarm": "Marked as a false alarm",
    "settled": "Settled into a new normal",
}
_PLAIN_NAME = re.compile(r"[^\W_]+(?:(?:[ _.,=|-]|:(?=\d))[^\W_]+)*")
"""No markup can be made of it."""
_LONGEST_SUBJECT = 60


class Wording:
    def __init__(self, settings: Settings) -> None:
        self._dashboard = settings.dashboard_url
        self._zone = ZoneInfo(settings.timezone or "UTC")

    def message(self, kind: Kind, streams: list[Tracked], is_over: Callable[[Tracked], bool]) -> Message:
        """The streams that are still in trouble come first, in the order in which it began."""
        streams = sorted(streams, key=lambda each: (is_over(each), datetime.fromisoformat(each.incident.began)))
        lines = [self._line(kind, each, is_over(each)) for each in streams]
        title = f"{_HEADINGS[kind]}: {_subject([line.name for line in lines])}"
        if len(lines) == 1:
            return Message(kind, title, lines, "See the chart", lines[0].link)
        return Message(kind, title, lines, "See the charts", f"{self._dashboard}/#/")

    def _line(self, kind: Kind, each: Tracked, over: bool) -> Line:
        incident = each.incident
        ending = _ENDINGS.get(incident.resolution or "", "Resolved")
        if kind == "all_clear":
            sentences = [f"{ending} at {self._time(incident.resolved or incident.opened)}", f"Was: {incident.summary}"]
            sentences += [f"Note: {incident.note.rstrip('.')}"] if incident.note else []
        else:
            sentences = [f"{incident.summary}, since {self._time(incident.began)}", *[ending] * over]
        if each.count > 1:
            sentences.append(f"It has happened {each.count:,} times")
        link = f"{self._dashboard}/#/incidents/{quote(incident.id, safe='')}"
        return Line(incident.title or incident.stream, ". ".join(sentences) + ".", link)

    def _time(self, text: str) -> str:
        time = datetime.fromisoformat(text)
        local = time.astimezone(self._zone) if time.year > 1 else time  # there is no year 0 to go back into
        return f"{local.date()} {local:%H:%M %Z}"


def _subject(names: list[str]) -> str:
    if all(map(_PLAIN_NAME.fullmatch, names)):
        if len(listed := ", ".join(names)) <= _LONGEST_SUBJECT:
            return listed
        if len(names) == 1:
            return listed[: _LONGEST_SUBJECT - 1] + "…"
    return "1 stream" if len(names) == 1 else f"{len(names):,} streams"
