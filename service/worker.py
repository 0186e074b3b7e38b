"""The parts of one serving process, put together."""

from service.analysis import Analyses
from service.background import Background
from service.feed import Feed
from service.ingest.intake import Intake
from service.ingest.relay import Relay
from service.ingest.silence import watch_for_silence
from service.ingest.writer import Writer
from service.settings import Settings
from service.store.keys import partition_of
from service.store.store import Store
from service.store.streams import UnknownStream


class Worker:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._background = background = Background()
        self.store = store = Store(settings)
        self._relay = Relay(store.alarms, background)
        self._writer = Writer(store, self._relay, background, settings.cache_bytes)
        self.intake = Intake(self._writer, settings)
        self.feed = Feed(store.alarms)
        self.analyses = Analyses(settings)

    def start(self) -> None:
        self._background.start(self.intake.compile())
        self._background.start(self._relay.sweep_for_ever())
        self._background.start(watch_for_silence(self.store.streams, self._writer))
        self._background.start(self.feed.read_for_ever())

    async def delete(self, name: str) -> None:
        """Remove a stream with its history and its alarms."""
        if not await self.store.streams.delete(name):
            raise UnknownStream(name)
        await self._relay.deliver(partition_of(name))

    async def close(self) -> None:
        self.feed.close()
        self.analyses.close()
        await self._background.close()
        await self.store.close()
