"""A group's incident, which also names the group's members and lists their incidents."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from service.config.group import GroupSettings
from service.config.stream import StreamSettings
from service.ingest.incidents import IncidentTracker
from service.store.groups import GroupMetadata
from service.store.incidents import Incident

MAX_LISTED_INCIDENTS = 500


class GroupIncidentTracker(IncidentTracker):
    def __init__(self, name: str, metadata: GroupMetadata, settings: GroupSettings, backfill: bool = False) -> None:
        super().__init__(name, metadata, StreamSettings(title=settings.title), backfill)
        self._members: Sequence[str] = metadata.members

    def list_under(self, time: int, incidents: Iterable[str]) -> None:
        """Add the members' open incidents to the group's, if it has one."""
        if incident := self._metadata.incident:
            listed = tuple(dict.fromkeys([*(incident.member_incidents or ()), *incidents]))[:MAX_LISTED_INCIDENTS]
            if (listed, tuple(self._members)) != (incident.member_incidents, incident.streams):
                self.update(time, member_incidents=listed)

    def _set(self, time: int, incident: Incident) -> Incident:
        listed = incident.member_incidents or ()
        incident = replace(incident, streams=tuple(self._members), member_incidents=listed)
        return super()._set(time, incident)
