"""Commands to Redis. Every failure to reach it becomes `Unavailable`, and nothing is sent twice unasked."""

import asyncio
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from redis import exceptions
from redis.asyncio import BlockingConnectionPool, ConnectionPool

from service.problems import Problem

Argument = bytes | str | int
Command = Sequence[Argument]

TIMEOUT_SECONDS = 5.0
_CONNECTIONS = 32
_PASSING = (exceptions.ConnectionError, exceptions.TimeoutError, exceptions.ReadOnlyError, OSError)


class Unavailable(Problem):
    """Redis did not do what was asked, or did not say so. Where `passing`, trying again soon may work."""

    def __init__(self, cause: object, passing: bool = True) -> None:
        super().__init__("store_unavailable", f"Redis cannot be used ({str(cause) or 'no reply'}); try again shortly")
        self.passing = passing


class Script:
    """A file of `lua/`, after the files that it builds on. With these flags Redis refuses it whole or runs it whole."""

    def __init__(self, *names: str, flags: str = "") -> None:
        texts = [(files(__package__) / "lua" / f"{name}.lua").read_text() for name in names]
        self.source = "\n".join([f"#!lua flags={flags}", *texts]).encode()
        self.digest = hashlib.sha1(self.source, usedforsecurity=False).hexdigest().encode()


class Node:
    """One Redis server."""

    def __init__(self, pool: ConnectionPool) -> None:
        self._pool = pool
        self._waiting: list[tuple[Command, asyncio.Future[Any]]] = []
        self._sender: asyncio.Task[None] | None = None

    async def alone(self, command: Command) -> Any:
        """The reply to a command on a connection of its own, or its error."""
        return (await self._exchange([command]))[0]

    def together(self, command: Command) -> asyncio.Future[Any]:
        """The same, but commands that come while others are under way share the next round trip and its fsync."""
        reply = asyncio.get_running_loop().create_future()
        self._waiting.append((command, reply))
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
            replies = await self._exchange([command for command, _ in group])
            for (_, waiter), reply in zip(group, replies, strict=True):
                if not waiter.done():
                    waiter.set_result(reply)
            await asyncio.sleep(0)  # let those who were just answered join the next group

    async def _exchange(self, commands: list[Command]) -> list[Any]:
        try:
            connection = await self._pool.get_connection()  # type: ignore[no-untyped-call]
            try:
                async with asyncio.timeout(TIMEOUT_SECONDS):
                    await connection.send_packed_command([b"".join(map(_packed, commands))])
                    return [await _reply(connection) for _ in commands]
            except BaseException:
                await connection.disconnect(nowait=True)  # replies may still come: nobody else may read them
                raise
            finally:
                await self._pool.release(connection)
        except (exceptions.RedisError, OSError) as error:
            return [error] * len(commands)


def _packed(command: Command) -> bytes:
    parts = [part if type(part) is bytes else str(part).encode() for part in command]
    return b"*%d\r\n" % len(parts) + b"".join([b"$%d\r\n%b\r\n" % (len(part), part) for part in parts])


async def _reply(connection: Any) -> Any:
    try:
        return await connection.read_response()
    except exceptions.ResponseError as error:
        return error


class Link:
    """The way to Redis. A command names the slot of its keys; `together` says that it is short."""

    def __init__(self, url: str) -> None:
        self._node = Node(
            BlockingConnectionPool.from_url(
                url,
                protocol=2,
                max_connections=_CONNECTIONS,
                timeout=TIMEOUT_SECONDS,
                socket_timeout=None,
                socket_connect_timeout=TIMEOUT_SECONDS / 2,
            )
        )

    async def call(self, slot: int, *command: Argument, together: bool = False) -> Any:
        return _checked(await self._send(slot, command, together))

    async def run(self, slot: int, script: Script, keys: Command, arguments: Command, together: bool = False) -> Any:
        reply = await self._send(slot, (b"EVALSHA", script.digest, len(keys), *keys, *arguments), together)
        if isinstance(reply, exceptions.NoScriptError):
            reply = await self._send(slot, (b"EVAL", script.source, len(keys), *keys, *arguments), together)
        return _checked(reply)

    async def close(self) -> None:
        await self._node.close()

    async def _send(self, slot: int, command: Command, together: bool) -> Any:
        return await (self._node.together(command) if together else self._node.alone(command))


def _checked(reply: Any) -> Any:
    if isinstance(reply, Exception):
        raise Unavailable(reply, isinstance(reply, _PASSING) or str(reply).startswith("BUSY"))
    return reply
