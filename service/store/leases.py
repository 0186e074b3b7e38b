"""Jobs that one worker does for all: whoever holds the job's lease in Redis.

A holder that stalls, or a failover, can let two work at once for a moment, so a job must come to no harm by that.
"""

import asyncio
import logging
import math
import secrets
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from service.core.problems import Problem
from service.store.client import Mode, RedisClient, Script
from service.store.keys import FEED_SLOT, lease_key

log = logging.getLogger("shiftwatch")

_LEASE = Script("lease", flags="allow-oom")
_RENEWALS_PER_TERM = 4


class Lease:
    """It lapses `seconds` after its last renewal."""

    def __init__(self, client: RedisClient, job: str, seconds: float = 4.0) -> None:
        self._client = client
        self._job = job
        self._seconds = seconds
        self._pause = seconds / _RENEWALS_PER_TERM
        self._holder = secrets.token_hex(16)
        self._ends = -math.inf

    @property
    def held(self) -> bool:
        """Whether Redis has confirmed it so lately that it cannot have lapsed."""
        return time.monotonic() < self._ends

    async def run(self, work: Callable[[], Coroutine[Any, Any, None]], through_outages: bool = False) -> None:
        """Until cancelled: wait for the lease, run `work()`, and cancel that when the lease is lost.

        Work that ends or fails is started again, here or elsewhere. With `through_outages` it goes on while Redis is
        silent, until Redis names another holder; it should then look at `held` before it does what only one may.
        """
        while True:
            try:
                await self._acquire(through_outages)
                await self._renew_during(asyncio.create_task(work()), through_outages)
            finally:
                await self._request(0)
            await asyncio.sleep(self._pause)

    async def _acquire(self, through_outages: bool) -> None:
        while not (granted := await self._request(self._seconds)):
            if granted is None and through_outages:
                # A holder that has worked through this outage should keep the job, so it gets time to renew.
                while await self._request(0) is None:  # noqa: ASYNC110 (Redis does not say when it is back)
                    await asyncio.sleep(self._pause)
                await asyncio.sleep(self._pause)
            await asyncio.sleep(self._pause)

    async def _renew_during(self, task: asyncio.Task[None], through_outages: bool) -> None:
        try:
            while True:
                await asyncio.wait([task], timeout=self._pause)
                if task.done() or await self._request(self._seconds) is False:
                    return
                # Another round takes a pause, and as long again if Redis does not answer.
                if not through_outages and time.monotonic() + 2 * self._pause > self._ends:
                    return
        finally:
            task.cancel()
            await asyncio.wait([task])
            if not task.cancelled() and task.exception():
                log.error("the job %s failed, and will start again", self._job, exc_info=task.exception())

    async def _request(self, seconds: float) -> bool | None:
        """Ask to hold it for so long from now. None if Redis does not say."""
        asked, arguments = time.monotonic(), (self._holder, round(seconds * 1000))
        if not seconds:
            self._ends = -math.inf
        with suppress(Problem, TimeoutError):
            async with asyncio.timeout(self._pause):
                granted = await self._client.run(FEED_SLOT, _LEASE, [lease_key(self._job)], arguments, Mode.PIPELINED)
            self._ends = asked + seconds if granted else -math.inf
            return bool(granted)
        return None
