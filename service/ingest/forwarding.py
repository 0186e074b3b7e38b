"""Hands a fleet's points to the worker of the same server that has their streams in memory.

Each worker has its own partitions, so that none repeats another's detection. This only saves work: any worker can
commit to any stream, and does so for a small request, or if the other is away.
"""

import asyncio
import fcntl
import logging
import pickle
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from service.core.background import BackgroundTasks
from service.core.columns import Columns
from service.core.points import Labels
from service.core.problems import Problem
from service.ingest.writes import Answers
from service.store.keys import partition_numbers

log = logging.getLogger("shiftwatch")

_LEAST_STREAMS_EACH = 32
_LENGTH_BYTES = 8
_READ_AHEAD_BYTES = 2**22
_GRACE_SECONDS = 3
_Connection = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class Delivery(NamedTuple):
    """A request's points, or those for one worker."""

    columns: Columns
    labels: Mapping[str, Labels] | None
    key: str | None
    backfill: bool
    arrival: int


class Forwarder:
    """The workers meet in a folder that only their user can enter, which is why they may send each other pickles."""

    def __init__(self, take: Callable[[Delivery, Answers], None], background: BackgroundTasks) -> None:
        self._take, self._background = take, background
        self._sockets: list[Path] = []
        self._own = 0
        self._idle: list[list[_Connection]] = []
        self._unanswered: set[asyncio.Future[None]] = set()
        self._held = ExitStack()

    async def listen(self, folder: Path, workers: int) -> None:
        """Take the first place that no living worker has."""
        sockets = [folder / f"{place}.sock" for place in range(workers)]
        for place, socket in enumerate(sockets):
            lock = self._held.enter_context(socket.with_suffix(".lock").open("w"))
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                socket.unlink(missing_ok=True)
                server = await asyncio.start_unix_server(self._accept, str(socket), limit=_READ_AHEAD_BYTES)
            except BlockingIOError:
                continue
            except OSError as error:
                log.warning("the workers cannot reach each other in %s, so fleets cost them more: %s", folder, error)
            else:
                self._held.callback(server.close)
                self._sockets, self._own, self._idle = sockets, place, [[] for _ in sockets]
            return

    async def close(self) -> None:
        """Other workers may still be answering their last requests."""
        self._held.close()
        if self._unanswered:
            await asyncio.wait(self._unanswered, timeout=_GRACE_SECONDS)
        for _, writer in (connection for idle in self._idle for connection in idle):
            writer.close()

    def route(self, delivery: Delivery, answers: Answers) -> None:
        columns, workers = delivery.columns, len(self._sockets)
        if not workers or len(columns.names) < _LEAST_STREAMS_EACH * workers:
            self._take(delivery, answers)
            return
        homes = partition_numbers(columns.checksums()) % workers
        shares = [delivery._replace(columns=columns.take(homes == place)) for place in range(workers)]
        for place, share in enumerate(shares):
            if place != self._own and share.columns.names:
                self._background.start(self._forward(place, share, answers))
        self._take(shares[self._own], answers)

    async def _forward(self, place: int, delivery: Delivery, answers: Answers) -> None:
        try:
            reader, writer = await self._connection(place)
        except OSError:
            self._take(delivery, answers)
            return
        try:
            _send(writer, delivery)
            by_job = await _receive(reader)
        except (OSError, EOFError):  # as when Redis does not answer, the points may or may not be stored
            writer.close()
            problem = Problem("not_ready", "a worker stopped while it had these points: send them again")
            by_job = dict.fromkeys(delivery.columns.names, problem)
        else:
            self._idle[place].append((reader, writer))
        answers.set_all(delivery.columns, by_job)

    async def _connection(self, place: int) -> _Connection:
        while self._idle[place]:
            reader, writer = self._idle[place].pop()
            if not (reader.at_eof() or writer.is_closing()):
                return reader, writer
            writer.close()
        return await asyncio.open_unix_connection(str(self._sockets[place]), limit=_READ_AHEAD_BYTES)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._background.start(self._serve(reader, writer))

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            with suppress(OSError, EOFError):
                while True:
                    _send(writer, await self._answer(await _receive(reader)))
        finally:
            writer.close()

    async def _answer(self, delivery: Delivery) -> dict[str, Any]:
        answers = Answers(len(delivery.columns.names), lambda _: None)  # the sender counts them against its own quota
        self._take(delivery, answers)
        self._unanswered.add(answers.done)
        await answers.done
        self._unanswered.remove(answers.done)
        failed = {name: _portable(error) for name, error in answers.failed.items()}
        return answers.outcomes | failed


def _portable(error: Exception) -> Exception:
    if isinstance(error, Problem):
        return error
    log.error("another worker's points could not be taken", exc_info=error)
    return RuntimeError(f"another worker failed with {error!r}")


def _send(writer: asyncio.StreamWriter, message: object) -> None:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    writer.writelines([len(body).to_bytes(_LENGTH_BYTES), body])


async def _receive(reader: asyncio.StreamReader) -> Any:
    size = int.from_bytes(await reader.readexactly(_LENGTH_BYTES))
    return pickle.loads(await reader.readexactly(size))
