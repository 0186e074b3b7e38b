"""The store as the rest of the service sees it."""

import asyncio

from redis.exceptions import NoPermissionError

from detectors.durations import microseconds
from service.config.server import Settings
from service.core.problems import Problem
from service.store.alarms import Alarms
from service.store.client import Mode, RedisClient, Script, Unavailable
from service.store.commits import Committer
from service.store.diagnostics import memory_ratio, risky_settings
from service.store.groups import Groups
from service.store.history import History
from service.store.incidents import Incidents
from service.store.keys import ALL_PARTITIONS, FEED_SLOT, FORMAT_KEY
from service.store.log import Logs
from service.store.migrations import migrate
from service.store.mutes import Mutes
from service.store.records import check_format
from service.store.streams import Streams

_READY = Script("ready")


class Store:
    def __init__(self, settings: Settings) -> None:
        if settings.redis_url is None:
            raise ValueError("the store needs a Redis address")
        self.client = client = RedisClient(settings.redis_url, settings.wait_replicas)
        longest = microseconds(settings.alarm_retention) // 1000 if settings.alarm_retention else 0
        self.logs = Logs(client)
        self.streams = Streams(client, self.logs)
        self.groups = Groups(client)
        self.history = History(client, self.logs)
        self.alarms = Alarms(client, settings.max_alarms, longest)
        self.incidents = Incidents(client)
        self.mutes = Mutes(client)
        self.committer = Committer(client, self.alarms.feed)

    async def ping(self) -> None:
        """Raise unless every primary would take a write now, and lets this user run what serving needs."""
        await self._ping(FEED_SLOT, FORMAT_KEY)  # which also finds the primaries
        one_each = {self.client.topology.node_for(part.slot): part for part in ALL_PARTITIONS}
        one_each.pop(self.client.topology.node_for(FEED_SLOT), None)
        await asyncio.gather(*(self._ping(part.slot, part.names) for part in one_each.values()))

    async def check(self) -> None:
        """Follow a primary that was replaced without failing, migrate older data, and from now on refuse newer data."""
        if self.client.topology.can_fail_over:
            await self.client.topology.refresh()
        found = await migrate(self.client)
        try:
            check_format(found)
        except Problem as refusal:
            self.client.refusal = refusal
            raise

    async def risks(self) -> list[str]:
        """The settings of each primary by which acknowledged points can be lost. Call `check` first."""
        return [risk for node in dict.fromkeys(self.client.topology.primaries) for risk in await risky_settings(node)]

    async def memory_ratio(self) -> float:
        """The share of its maxmemory that the fullest primary uses. Call `check` first."""
        return max(await asyncio.gather(*map(memory_ratio, set(self.client.topology.primaries))))

    async def close(self) -> None:
        await self.client.topology.close()

    async def _ping(self, slot: int, key: bytes) -> None:
        if denied := await self.client.run(slot, _READY, [key], [], Mode.WRITE | Mode.NO_RETRY):
            raise Unavailable(NoPermissionError(f"this user may not run {b', '.join(denied).decode()}"))
