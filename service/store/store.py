"""The store as the rest of the service sees it."""

import asyncio

from detectors.durations import microseconds
from service.problems import Problem
from service.settings import Settings
from service.store.alarms import Alarms
from service.store.commits import Committer
from service.store.history import History
from service.store.keys import ALL_PARTITIONS, FEED_SLOT, FORMAT_KEY
from service.store.link import Link, Mode, Script
from service.store.node import Node
from service.store.records import FORMAT, check_format
from service.store.streams import Streams

_FORMAT = Script("format", flags="allow-oom")


class Store:
    def __init__(self, settings: Settings) -> None:
        if settings.redis_url is None:
            raise ValueError("the store needs a Redis address")
        self.link = link = Link(settings.redis_url, settings.wait_replicas)
        longest = microseconds(settings.alarm_retention) // 1000 if settings.alarm_retention else 0
        self.streams = Streams(link)
        self.history = History(link)
        self.alarms = Alarms(link, settings.max_alarms, longest)
        self.committer = Committer(link, self.alarms.feed)

    async def ping(self) -> None:
        """Raise unless every primary answers for its keys."""
        await self.link.call(FEED_SLOT, "EXISTS", FORMAT_KEY, mode=Mode.HASTY)
        one_each = {self.link.topology.node_for(part.slot): part for part in ALL_PARTITIONS}.values()
        await asyncio.gather(*(self.link.call(part.slot, "EXISTS", part.names, mode=Mode.HASTY) for part in one_each))

    async def check(self) -> None:
        """Follow a primary that was replaced without failing, and from now on refuse data of a newer format."""
        if self.link.topology.moves:
            await self.link.topology.look()
        found = await self.link.run(FEED_SLOT, _FORMAT, [FORMAT_KEY], [FORMAT], Mode.TOGETHER | Mode.HASTY)
        try:
            check_format(found)
        except Problem as refusal:
            self.link.refusal = refusal
            raise

    async def risks(self) -> list[str]:
        """The settings of each primary by which acknowledged points can be lost. Call `check` first."""
        return [risk for node in dict.fromkeys(self.link.topology.primaries) for risk in await _risks(node)]

    async def close(self) -> None:
        await self.link.topology.close()


async def _risks(node: Node) -> list[str]:
    # A managed Redis may refuse CONFIG, so it is asked only what INFO does not tell.
    info, sync = await node.alone(("INFO",)), await node.alone(("CONFIG", "GET", "appendfsync"))
    if not isinstance(info, bytes):
        return []
    facts = dict(line.split(":", 1) for line in info.decode(errors="replace").splitlines() if ":" in line)
    server, risks = "Redis at {}:{}".format(*node.endpoint), []
    if (policy := facts.get("maxmemory_policy", "noeviction")) != "noeviction":
        risks.append(f"{server} may evict keys (maxmemory-policy {policy}), and so lose streams: set noeviction")
    if facts.get("aof_enabled") == "0":
        risks.append(f"{server} does not persist each write, so a restart loses points: set appendonly yes")
    elif isinstance(sync, list) and sync[1:] not in ([], [b"always"]):
        risks.append(f"{server} may not persist its last writes in a crash: set appendfsync always")
    return risks
