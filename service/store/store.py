"""The store as the rest of the service sees it."""

from detectors.durations import microseconds
from service.settings import Settings
from service.store.alarms import Alarms
from service.store.commits import Committer
from service.store.history import History
from service.store.keys import FEED_SLOT
from service.store.link import Link
from service.store.streams import Streams


class Store:
    def __init__(self, settings: Settings) -> None:
        if settings.redis_url is None:
            raise ValueError("the store needs a Redis address")
        self._link = link = Link(settings.redis_url)
        longest = microseconds(settings.alarm_retention) // 1000 if settings.alarm_retention else 0
        self.streams = Streams(link)
        self.history = History(link)
        self.committer = Committer(link)
        self.alarms = Alarms(link, settings.max_alarms, longest)

    async def ping(self) -> None:
        await self._link.call(FEED_SLOT, "PING")

    async def close(self) -> None:
        await self._link.close()
