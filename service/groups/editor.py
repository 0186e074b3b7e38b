"""What requests and rules do to a group. Any worker may: each change is tried again until its version check passes."""

import secrets
from collections.abc import Iterator

from detectors.joint.settings import MAX_CHANNELS
from service.config.group import GroupSettings
from service.core import metrics
from service.core.problems import Problem, quoted
from service.core.times import format_time, now
from service.groups.group import Group
from service.groups.incidents import GroupIncidentTracker
from service.groups.members import load_members, matching, newest_time
from service.ingest.relay import OutboxRelay
from service.store.alarms import type_of
from service.store.groups import GroupMetadata, GroupRecord, Progress
from service.store.incidents import Incident, Resolution
from service.store.keys import partition_of
from service.store.records import FORMAT
from service.store.store import Store

_TRIES = 50


def _tries(name: str) -> Iterator[int]:
    yield from range(_TRIES)
    raise Problem("overloaded", f"the group {quoted(name)} changes too fast: try again")


class GroupEditor:
    def __init__(self, store: Store, relay: OutboxRelay, most_groups: int) -> None:
        self._store, self._groups, self._relay = store, store.groups, relay
        self._most_groups = most_groups

    async def configure(
        self, name: str, settings: GroupSettings, *, by_rule: bool = False, has_history: bool = True
    ) -> None:
        """Create a group or change it, unless a rule would change one that a person has set.

        With `has_history`, the points that a new group's members already have count as backfill.
        """
        for _ in _tries(name):
            record = await self._groups.load(name) or await self._new(by_rule)
            metadata, entries = record.metadata, []
            is_same = record.settings == settings.stored() and metadata.by_rule == by_rule
            if is_same or (by_rule and not metadata.by_rule):
                return
            if len(names := await matching(self._store, settings, metadata.members)) > MAX_CHANNELS:
                raise Problem("invalid_option", f"streams: over {MAX_CHANNELS} streams match: narrow the patterns")
            metadata.members, records = await load_members(self._store, settings, names)
            if name in metadata.members:
                raise Problem("name_in_use", f"{quoted(name)} is among the group's own streams: give it another name")
            if not record.version:
                newest = max(map(newest_time, records.values()), default=None)
                metadata.backfilled_through = newest if has_history else None
            elif GroupSettings.from_stored(record.settings).step_length != settings.step_length:
                record.checkpoint = b""
                if metadata.incident:
                    tracker = GroupIncidentTracker(name, metadata, settings)
                    tracker.resolve(now(), "accepted")
                    entries = tracker.publish()
            record.settings, metadata.by_rule = settings.stored(), by_rule
            if await self._groups.commit(name, record, entries):
                await self._deliver(name, entries)
                return

    async def delete(self, name: str) -> None:
        """Remove a group with its alarms and incidents. Its members stay."""
        for _ in _tries(name):
            if await self._groups.delete(name, (await self._groups.require(name)).version):
                await self._relay.deliver(partition_of(name))
                return

    async def acknowledge(self, name: str, incident_id: str, note: str | None) -> Incident | None:
        """The incident, or None if it is not the group's open one. It keeps the time of the first acknowledgement."""
        for _ in _tries(name):
            record = await self._groups.load(name)
            if not (record and (incident := record.metadata.incident) and incident.id == incident_id):
                break
            if incident.acknowledged and note in (None, "", incident.note):
                return incident
            tracker = GroupIncidentTracker(name, record.metadata, GroupSettings.from_stored(record.settings))
            time = now()
            changes = {"acknowledged": incident.acknowledged or format_time(time), "note": note or incident.note}
            incident = tracker.update(time, **changes)
            if await self._groups.commit(name, record, entries := tracker.publish()):
                await self._deliver(name, entries)
                return incident
        return None

    async def resolve(self, name: str, incident_id: str, resolution: Resolution, note: str | None) -> Incident | None:
        """The incident, or None if it is not the group's open one."""
        for _ in _tries(name):
            record = await self._groups.load(name, checkpoint=True)
            if not (record and record.metadata.incident and record.metadata.incident.id == incident_id):
                break
            group = await Group.of(self._store, name, record)
            incident = await group.resolve(incident_id, resolution, note)
            if await self.commit(group):
                return incident
        return None

    async def commit(self, group: Group) -> bool:
        """Store what a group has done, and move its alarms to the feed. False if someone else has changed it."""
        entries = group.entries
        if is_stored := await group.commit():
            await self._deliver(group.name, entries)
        return is_stored

    async def _new(self, by_rule: bool) -> GroupRecord:
        if await self._groups.count() >= self._most_groups:
            detail = f"there are {self._most_groups} groups (max_groups): delete some, or raise it"
            raise Problem("too_many_groups", detail)
        return GroupRecord(b"", b"", GroupMetadata(FORMAT, secrets.token_hex(8), by_rule=by_rule), Progress(), b"")

    async def _deliver(self, name: str, entries: list[tuple[int, bytes]]) -> None:
        if entries:
            metrics.ALARMS.inc(sum(type_of(entry) == "alarm" for _, entry in entries))
            await self._relay.deliver(partition_of(name))
