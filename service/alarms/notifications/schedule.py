"""Which incidents one address is owed a message about, and when. Times are Unix seconds, given by the caller.

What is tracked is the stream, not the incident. So a stream that flaps, whose every turn is an incident of its own,
is one story: an alert, and an all-clear once it has stayed well for longer than it did between its turns.

While a group's incident is open, its members' make no message. One that ends meanwhile, or soon after, never does.
"""

from collections.abc import Callable

import msgspec

from service.alarms.notifications.message import Kind
from service.store.incidents import Incident

FLAPPING_SECONDS = 1800.0
"""A stream that fails again within this time of its return is flapping."""
_URGENT = ("limit", "silence")


class Tracked(msgspec.Struct, omit_defaults=True):
    incident: Incident
    """The stream's latest."""
    count: int = 1
    """Its incidents since it began to flap."""
    longest_calm: float = 0.0
    """The longest time between two of those."""
    resolved_at: float | None = None
    owed_since: float | None = None
    """When it became worth an alert, until that is sent."""
    told: set[str] = set()
    """What kinds of trouble people have been told of, until the all-clear."""
    told_at: float = 0.0
    acknowledged: bool = False
    is_under_group: bool = False
    """Whether its group has had an open incident during this one."""

    @property
    def trouble(self) -> str:
        return f"{self.incident.aspect} {self.incident.direction}"


class Schedule:
    def __init__(self, wait: float, remind: float | None) -> None:
        self._wait = wait
        self._remind = remind
        self.streams: dict[str, Tracked] = {}
        self.changed: set[str] = set()
        """The streams whose entries have been changed or removed, for the caller to save."""

    def observe(self, incident: Incident, now: float, muted: bool = False) -> None:
        """Take in a change to an incident. Seeing one again does no harm."""
        known = self.streams.get(incident.stream)
        if incident.backfill:
            return
        if known is None or known.incident.id != incident.id:
            if incident.state == "resolved" and (known is None or known.resolved_at is not None):
                return  # it was open only in backfill
            known = self.streams[incident.stream] = self._begin(incident, known, now)
        elif known.resolved_at is not None:
            return
        known.incident = msgspec.structs.replace(incident, alarms=())
        known.acknowledged |= incident.acknowledged is not None
        if incident.state == "resolved":
            known.resolved_at = now
            if muted or known.is_under_group:
                known.owed_since = None
        self.changed.add(incident.stream)
        for member in self._members(incident):
            self._put_under_group(member)
            is_owed = member.owed_since is not None
            if incident.state == "resolved" and is_owed and member.incident.aspect not in _URGENT:
                member.owed_since = now + FLAPPING_SECONDS  # its own detector may be slower to see the return
                self.changed.add(member.incident.stream)

    def forget(self, stream: str) -> None:
        del self.streams[stream]
        self.changed.add(stream)

    def due(self, now: float, muted: Callable[[str], bool]) -> tuple[Kind, list[Tracked]] | None:
        """The next message. It goes `wait` after the first of its streams is ready, and takes all that are by then."""
        alerts, all_clears, unacknowledged = [], [], []
        open_incidents = [each.incident for each in self.streams.values() if each.resolved_at is None]
        grouped = {member.incident.stream for incident in open_incidents for member in self._members(incident)}
        for stream, each in list(self.streams.items()):
            if stream in grouped:
                self._put_under_group(each)
            elif each.owed_since is not None:
                alerts.append((each.owed_since, each))
            elif each.resolved_at is None:
                unacknowledged += [] if each.acknowledged else [(each.told_at + (self._remind or 0), each)]
            elif each.told:
                all_clears.append((self._calm_at(each, each.resolved_at), each))
            elif now > each.resolved_at + FLAPPING_SECONDS:
                self.forget(stream)
        queues: dict[Kind, list[tuple[float, Tracked]]] = {"alert": alerts, "all_clear": all_clears}
        for kind, queue in queues.items():
            ready = [(at, each) for at, each in queue if at <= now and not muted(each.incident.stream)]
            if any(at + self._wait <= now for at, _ in ready):
                return kind, [each for _, each in ready]
        ready = [(at, each) for at, each in unacknowledged if not muted(each.incident.stream)] if self._remind else []
        return ("reminder", [each for _, each in ready]) if any(at <= now for at, _ in ready) else None

    def is_over(self, each: Tracked, now: float) -> bool:
        """Whether a message may say that the stream is well."""
        return each.resolved_at is not None and self._calm_at(each, each.resolved_at) <= now

    def sent(self, streams: list[Tracked], written: float, now: float) -> None:
        """A message that was `written` about these streams has been taken."""
        for each in streams:
            each.told = set() if self.is_over(each, written) else each.told | {each.trouble}
            each.owed_since, each.told_at = None, now
            self.changed.add(each.incident.stream)

    def _members(self, incident: Incident) -> list[Tracked]:
        return [self.streams[stream] for stream in incident.streams or () if stream in self.streams]

    def _put_under_group(self, member: Tracked) -> None:
        if not member.is_under_group:
            member.is_under_group = True
            member.owed_since = None if member.resolved_at is not None else member.owed_since
            self.changed.add(member.incident.stream)

    def _calm_at(self, each: Tracked, resolved_at: float) -> float:
        returned = each.incident.resolution == "returned"
        return resolved_at + (max(self._wait, 2 * each.longest_calm) if returned else 0)

    def _begin(self, incident: Incident, known: Tracked | None, now: float) -> Tracked:
        if known is None or known.resolved_at is None or known.incident.resolution != "returned":
            return Tracked(incident, owed_since=now)
        known.incident, known.count = incident, known.count + 1
        known.longest_calm = max(known.longest_calm, min(now - known.resolved_at, FLAPPING_SECONDS))
        known.resolved_at, known.is_under_group = None, False
        if known.trouble not in known.told:
            known.owed_since, known.acknowledged = known.owed_since or now, False
        return known
