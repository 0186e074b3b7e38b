"""The bounded pool in which retrospective work runs, outside the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from detectors.offline.control import Control
from service.config.server import Settings
from service.core.limits import ConcurrencyLimiter

Result = TypeVar("Result")

_BYTES_PER_POINT = 100
"""The times, the values and their copies, before any search's own tables."""


class AnalysisPool(ConcurrencyLimiter):
    """Hold a slot while reading history too, so that those who wait hold no data."""

    def __init__(self, settings: Settings) -> None:
        super().__init__("max_queued_analyses", settings.analysis_threads, settings.max_queued_analyses)
        self._settings = settings
        self._threads = ThreadPoolExecutor(settings.analysis_threads, "analysis")
        self.seconds = settings.analysis_seconds
        self.most_points = settings.analysis_bytes // _BYTES_PER_POINT

    async def run(self, work: Callable[[Control], Result]) -> Result:
        """Do `work` in a thread. Cancelling the caller stops it."""
        control = Control(self.seconds, self._settings.analysis_bytes)
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work, control)
        finally:
            control.cancel()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
