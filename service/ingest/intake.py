"""Where every source of observations joins."""

import asyncio
from collections.abc import Mapping
from functools import partial

from detectors.durations import microseconds
from service.formats.context import Context
from service.ingest.detection import compile_detectors
from service.ingest.jobs import Configure, Take, TakeOnce
from service.ingest.stream import Outcome
from service.ingest.writer import Writer
from service.points import Batch
from service.settings import Settings
from service.stream_settings import StreamSettings
from service.times import TimeReader, now


class Intake:
    def __init__(self, writer: Writer, settings: Settings) -> None:
        self._writer = writer
        self._skew = microseconds(settings.max_clock_skew)
        self._defaults = StreamSettings()
        self.compiled = asyncio.Event()

    async def compile(self) -> None:
        try:
            await asyncio.to_thread(compile_detectors)
        finally:
            self.compiled.set()

    def context(self, times: TimeReader) -> Context:
        """The rules for reading a request that has just come."""
        return Context(times, now() + self._skew)

    async def take(self, batches: Mapping[str, Batch], key: str | None = None) -> dict[str, Outcome | Exception]:
        """Commit each stream's batch, whole or not at all, and give its outcome or what stopped it."""
        if not self.compiled.is_set():
            await self.compiled.wait()
        answers: dict[str, Outcome | Exception] = {}
        done = asyncio.get_running_loop().create_future()

        def reply(name: str, answer: Outcome | Exception) -> None:
            answers[name] = answer
            if len(answers) == len(batches) and not done.done():
                done.set_result(None)

        arrival = now()
        for name, batch in batches.items():
            job = Take(batch, self._defaults, arrival) if key is None else TakeOnce(batch, self._defaults, arrival, key)
            self._writer.submit(name, job, partial(reply, name))
        if batches:
            await done
        return answers

    async def configure(self, name: str, settings: StreamSettings) -> None:
        await self.compiled.wait()
        await self._writer.do(name, Configure(settings))
