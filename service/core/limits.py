"""Bounds on what a worker holds at once."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from service.core.problems import Problem


class Allowance:
    """So many of something, named after its setting. Asking for more than is left is refused at once."""

    def __init__(self, setting: str, most: int) -> None:
        self.setting = setting
        self.most = most
        self.used = 0

    def take(self, amount: int = 1) -> None:
        if self.used + amount > self.most:
            raise Problem("overloaded", f"the server is at its limit ({self.setting}); try again shortly")
        self.used += amount

    def give_back(self, amount: int = 1) -> None:
        self.used -= amount


class Places:
    """Room for so many at work, and so many more in line."""

    def __init__(self, setting: str, working: int, waiting: int) -> None:
        self.allowance = Allowance(setting, working + waiting)
        self._working = asyncio.Semaphore(working)

    @asynccontextmanager
    async def place(self) -> AsyncIterator[None]:
        self.allowance.take()
        try:
            async with self._working:
                yield
        finally:
            self.allowance.give_back()
