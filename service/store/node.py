"""Connections to one Redis server. A reply comes back as it is, and so does an error: nothing is sent twice here."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, cast

import hiredis
from redis import exceptions
from redis.asyncio import BlockingConnectionPool

from service.store.address import Endpoint

Argument = bytes | str | int
Command = tuple[Argument, ...]

_pack = cast(Callable[[Command], bytes], hiredis.pack_command)

_TIMEOUT_SECONDS = 5.0
_CONNECTIONS = 32
_SETTLE_SECONDS = 3.0  # longer than the pause between a worker's checks, each of which would meet READONLY
_STALE = (exceptions.ReadOnlyError, exceptions.MasterDownError, TimeoutError)


class Unreachable(exceptions.ConnectionError):
    """No connection could be made, so nothing was sent."""


class HandshakeRefused(exceptions.RedisError):
    """The server refused what the address asks of a new connection, such as its database."""


class Unreplicated(exceptions.RedisError):
    """The primary has the write, but too few replicas confirmed it."""


class Node:
    """With `replicas`, a write is not answered until that many have it."""

    def __init__(self, endpoint: Endpoint, options: dict[str, Any], replicas: int = 0) -> None:
        self.endpoint = endpoint
        place = {"host": endpoint[0], "port": endpoint[1]} if endpoint[1] else {"path": endpoint[0]}
        self._pool = BlockingConnectionPool(
            **{"max_connections": _CONNECTIONS, "socket_connect_timeout": _TIMEOUT_SECONDS / 2, **options, **place},
            protocol=2,
            timeout=_TIMEOUT_SECONDS,
            socket_timeout=None,
        )
        self._replicas = replicas
        self._waiting: list[tuple[Command, asyncio.Future[Any], bool]] = []
        self._sender: asyncio.Task[None] | None = None
        self._used: set[Any] = set()
        self._stale: set[Any] = set()
        """Connections that are made anew before their next use."""
        self._settles_at = math.inf

    def __str__(self) -> str:
        host, port = self.endpoint
        return f"{host}:{port}" if port else host

    async def send_dedicated(self, command: Command) -> Any:
        """Send a command that does not write, on a connection of its own."""
        return (await self._exchange([_pack(command)]))[0]

    def send_pipelined(self, command: Command, writes: bool) -> asyncio.Future[Any]:
        """Send a short command. Those that come while others are under way share the next round trip and its fsync."""
        reply = asyncio.get_running_loop().create_future()
        self._waiting.append((command, reply, writes))
        if self._sender is None or self._sender.done():
            self._sender = asyncio.create_task(self._send_waiting())
        return reply

    async def close(self) -> None:
        if self._sender:
            self._sender.cancel()
        await self._pool.disconnect()

    async def _send_waiting(self) -> None:
        while self._waiting:
            group, self._waiting = self._waiting, []
            commands, waiters, writes = zip(*group, strict=True)
            for waiter, reply in zip(waiters, await self._send_group(commands, writes), strict=True):
                if not waiter.done():
                    waiter.set_result(reply)
            await asyncio.sleep(0)  # let those who were just answered join the next group

    async def _send_group(self, commands: Sequence[Command], writes: Sequence[bool]) -> list[Any]:
        packed = list(map(_pack, commands))
        if confirm := self._replicas and any(writes):
            packed.append(_pack(("WAIT", self._replicas, 1000)))
        replies = await self._exchange(packed)
        confirmed = replies.pop() if confirm else None
        if isinstance(confirmed, int) and confirmed < self._replicas:
            confirmed = Unreplicated(f"{confirmed} of {self._replicas} replicas confirmed the write")
        if not isinstance(confirmed, Exception):
            return replies
        pairs = zip(replies, writes, strict=True)
        return [confirmed if write and not isinstance(reply, Exception) else reply for reply, write in pairs]

    async def _exchange(self, packed: list[bytes]) -> list[Any]:
        try:
            connection = await self._connection()
        except exceptions.AuthenticationError as error:
            return [error] * len(packed)
        except exceptions.ResponseError as error:
            return [error if str(error).startswith("BUSY") else HandshakeRefused(str(error))] * len(packed)
        except (exceptions.RedisError, OSError) as error:
            return [Unreachable(str(error))] * len(packed)
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                await connection.send_packed_command([b"".join(packed)])
                replies = [await _reply(connection) for _ in packed]
        except BaseException as error:
            await connection.disconnect(nowait=True)  # replies may still come: nobody else may read them
            if not isinstance(error, exceptions.RedisError | OSError):
                raise
            replies = [error] * len(packed)
        finally:
            await self._pool.release(connection)
        # After a failover behind one address, every old connection leads to a replica or to nothing.
        if any(isinstance(reply, _STALE) for reply in replies):
            self._stale |= self._used
            self._settles_at = time.monotonic() + _SETTLE_SECONDS
        return replies

    async def _connection(self) -> Any:
        # One made just before the address moved leads to the replica too, and would never find that out by reading.
        if time.monotonic() > self._settles_at:
            self._stale |= self._used
            self._settles_at = math.inf
        while True:
            connection = await self._pool.get_connection()  # type: ignore[no-untyped-call]
            if connection not in self._stale:
                self._used.add(connection)
                return connection
            self._stale.remove(connection)
            try:
                await connection.disconnect(nowait=True)
            finally:
                await self._pool.release(connection)


async def _reply(connection: Any) -> Any:
    try:
        return await connection.read_response()
    except exceptions.ResponseError as error:
        return error
