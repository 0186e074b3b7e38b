"""Bounds on what a worker holds at once."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from service.core.problems import Problem


class Quota:
    """A limit on something, named after its setting. Asking for more than is left is refused at once."""

    def __init__(self, setting: str, limit: int) -> None:
        self.setting = setting
        self.limit = limit
        self.used = 0

    def acquire(self, amount: int = 1) -> None:
        if self.used + amount > self.limit:
            raise Problem("overloaded", f"the server is at its limit ({self.setting}); try again shortly")
        self.used += amount

    def release(self, amount: int = 1) -> None:
        self.used -= amount


class ConcurrencyLimiter:
    """Lets `working` tasks run at once and `waiting` more queue, and refuses the rest."""

    def __init__(self, setting: str, working: int, waiting: int) -> None:
        self.quota = Quota(setting, working + waiting)
        self._working = asyncio.Semaphore(working)

    @asynccontextmanager
    async def slot(self) -> AsyncIterator[None]:
        self.quota.acquire()
        try:
            async with self._working:
                yield
        finally:
            self.quota.release()
