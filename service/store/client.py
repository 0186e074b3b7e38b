"""Commands to Redis: routed by slot, and tried again for a while when the cause of a failure may pass."""

import asyncio
import hashlib
import logging
import time
from collections.abc import Sequence
from enum import Flag, auto
from importlib.resources import files
from typing import Any

import msgpack
from redis import exceptions

from service.core import metrics
from service.core.problems import Problem
from service.store.address import Address
from service.store.keys import barrier_key
from service.store.node import Argument, Command, HandshakeRefused, Node, Unreachable, Unreplicated
from service.store.topology import Topology

log = logging.getLogger("shiftwatch")

_RETRY_SECONDS = 3.0
_LOG_EVERY_SECONDS = 10.0
_NOT_RUN = (
    Unreachable,
    exceptions.BusyLoadingError,
    exceptions.ReadOnlyError,
    exceptions.AskError,  # and MOVED. A script cannot follow part of a slot, so a migration is waited out.
    exceptions.TryAgainError,
    exceptions.ClusterDownError,
)
_MAY_HAVE_RUN = (exceptions.ConnectionError, exceptions.TimeoutError, OSError, Unreplicated)
_DENIED_IN_SCRIPT = ("ACL failure in script", "The user executing the script")


class Mode(Flag):
    DEDICATED = 0
    """On a connection of its own, as a long read must be."""
    PIPELINED = auto()
    WRITE = auto()
    """Pipelined, and answered once the replicas have it."""
    REPLICATED = auto()
    """What it has read is on the replicas too, so no failover can take it back."""
    AT_MOST_ONCE = auto()
    """Not to be sent again if it may have run."""
    NO_RETRY = auto()
    """Not to be sent again at all."""


class Unavailable(Problem):
    """Redis did not do what was asked, or did not say so. `permanent` if the way it is set up must be at fault."""

    def __init__(self, cause: Exception) -> None:
        message, remedy = str(cause).strip() or "it did not reply", _remedy_if_permanent(cause)
        self.permanent = remedy is not None
        if isinstance(cause, exceptions.OutOfMemoryError):
            remedy = "raise maxmemory, or delete streams"
        detail = f"{message.rstrip('.')}: {remedy}" if remedy else message
        super().__init__("store_unavailable", f"Redis cannot be used: {detail}")


def _remedy_if_permanent(cause: Exception) -> str | None:
    message = str(cause)
    if isinstance(cause, exceptions.AuthenticationError):
        return "check the user and the password in redis_url"
    if isinstance(cause, exceptions.NoPermissionError) or any(words in message for words in _DENIED_IN_SCRIPT):
        return "give the user the least ACL, which is in docs/operations.md"
    if isinstance(cause, HandshakeRefused):
        return "check the database and the options in redis_url"
    if "CERTIFICATE_VERIFY_FAILED" in message:
        return "in redis_url, name a host that the certificate is for, and give its authority as ssl_ca_certs"
    if "unexpected symbol near '#'" in message:  # a script's line of flags
        return "shiftwatch needs Redis 7.0 or later, or Valkey"
    return None


class Script:
    """A file of `lua/`, after the files that it builds on. With these flags Redis refuses it whole or runs it whole."""

    def __init__(self, *names: str, flags: str = "") -> None:
        texts = [(files(__package__) / "lua" / f"{name}.lua").read_text() for name in names]
        self.source = "\n".join([f"#!lua flags={flags}", *texts]).encode()
        self.digest = hashlib.sha1(self.source, usedforsecurity=False).hexdigest().encode()


def for_lua(data: Any) -> bytes:
    """MessagePack as Redis's Lua reads it: of the first specification, in which bytes are strings."""
    packed: bytes = msgpack.packb(data, use_bin_type=False)
    return packed


_BARRIER = Script("barrier", flags="allow-oom")


class RedisClient:
    def __init__(self, url: str, replicas: int) -> None:
        self.topology = Topology(Address.parse(url), replicas)
        self.refusal: Problem | None = None
        """While it is set, every command raises it."""
        self._replicas = replicas
        self._logged = -_LOG_EVERY_SECONDS

    async def call(self, slot: int, *command: Argument, mode: Mode = Mode.PIPELINED) -> Any:
        return await self._send_with_retries(slot, command, None, mode)

    async def run(
        self, slot: int, script: Script, keys: Sequence[bytes], arguments: Sequence[Argument], mode: Mode
    ) -> Any:
        command = b"EVALSHA", script.digest, len(keys), *keys, *arguments
        return await self._send_with_retries(slot, command, script, mode)

    async def _send_with_retries(self, slot: int, command: Command, script: Script | None, mode: Mode) -> Any:
        deadline, pause, topology = None, 0.005, self.topology
        while True:
            if self.refusal:
                raise self.refusal.with_traceback(None)
            reply: Any = None if topology.primaries else await topology.refresh()
            if reply is None:
                node = topology.node_for(slot)
                reply = await _send(node, command, script, mode)
                if self._replicas and Mode.REPLICATED in mode and reply and not isinstance(reply, Exception):
                    # Replication is in order: replicas that have a later write have all that was read.
                    barrier = b"EVALSHA", _BARRIER.digest, 1, barrier_key(slot)
                    settled = await _send(node, barrier, _BARRIER, Mode.WRITE)
                    reply = settled if isinstance(settled, Exception) else reply
            if not isinstance(reply, Exception):
                return reply
            metrics.STORE_ERRORS.inc()
            if isinstance(reply, exceptions.ClusterCrossSlotError):  # a proxy that hides a cluster
                topology.allows_cross_slot = False
            deadline = deadline or time.monotonic() + _RETRY_SECONDS
            if topology.can_fail_over and topology.primaries:
                await topology.refresh()
            if not _may_repeat(reply, mode) or time.monotonic() + pause > deadline:
                raise self._unavailable(reply)
            await asyncio.sleep(pause)
            pause = min(2 * pause, 0.2)

    def _unavailable(self, cause: Exception) -> Unavailable:
        problem = Unavailable(cause)
        if time.monotonic() - self._logged > _LOG_EVERY_SECONDS and not problem.permanent:
            self._logged = time.monotonic()
            log.warning("%s", problem.detail)
        return problem


async def _send(node: Node, command: Command, script: Script | None, mode: Mode) -> Any:
    writes, pipelined = Mode.WRITE in mode, Mode.WRITE in mode or Mode.PIPELINED in mode
    reply = await (node.send_pipelined(command, writes) if pipelined else node.send_dedicated(command))
    if script and isinstance(reply, exceptions.NoScriptError):
        return await _send(node, (b"EVAL", script.source, *command[2:]), None, mode)
    return reply


def _may_repeat(error: Exception, mode: Mode) -> bool:
    if Mode.NO_RETRY in mode or isinstance(error, exceptions.AuthenticationError):
        return False
    if isinstance(error, _NOT_RUN) or str(error).startswith(("BUSY", "UNBLOCKED", "NOREPLICAS", "Can not run script")):
        return True
    return isinstance(error, _MAY_HAVE_RUN) and Mode.AT_MOST_ONCE not in mode
