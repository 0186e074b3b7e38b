"""The backup file. It holds no key's name and nothing of Redis's own formats, so it fits any kind of store.

    magic | format | (length | block)... | SHA-256 of all before it

Numbers are four bytes, big-endian. A block is a list of items in MessagePack, compressed with zlib. A stream's chunks
and receipts come before the stream, the alarms follow the streams and groups in the feed's order, then the mutes, and
`End` is last. An `Alarm` is any entry of the feed. An open incident is in its stream's or its group's metadata.
"""

import hashlib
import os
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import msgspec

from service.core.problems import Problem
from service.store.records import FORMAT

MAGIC = b"shiftwatch backup\n"
_NUMBER = struct.Struct(">I")
_START = len(MAGIC) + _NUMBER.size
_DIGEST_BYTES = 32
_BLOCK_ITEMS, _BLOCK_BYTES = 500, 2**20


class _Item(msgspec.Struct, array_like=True, tag=str.lower):
    """The names of these classes and the order of their fields are part of the format."""


class Chunk(_Item):
    stream: str
    summary: bytes
    body: bytes


class Receipt(_Item):
    stream: str
    key: bytes
    time: int
    body: bytes


class Stream(_Item):
    stream: str
    settings: bytes
    metadata: bytes
    states: bytes
    last_seen: bytes | None
    tail: bytes | None
    deadline: int | None


class Group(_Item):
    name: str
    settings: bytes
    metadata: bytes
    progress: bytes
    checkpoint: bytes


class Alarm(_Item):
    cursor: str
    stream: str
    time: int
    body: bytes


class Mute(_Item):
    end: int
    body: bytes


class End(_Item):
    newest: str
    removed: str
    """The feed's newest cursor, and the newest that retention had removed."""
    streams: int
    alarms: int


Item = Chunk | Receipt | Stream | Group | Alarm | Mute | End
_BLOCK = msgspec.msgpack.Decoder(list[Item])


class _Writer:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._hash = file, hashlib.sha256()
        self._block: list[msgspec.Raw] = []
        self._size = 0
        self._write(MAGIC + _NUMBER.pack(FORMAT))

    def add(self, item: Item) -> None:
        if len(self._block) >= _BLOCK_ITEMS or self._size >= _BLOCK_BYTES:
            self._flush()
        self._block.append(msgspec.Raw(msgspec.msgpack.encode(item)))
        self._size += len(self._block[-1])

    def finish(self) -> None:
        self._flush()
        self._file.write(self._hash.digest())
        self._file.flush()
        os.fsync(self._file.fileno())

    def _flush(self) -> None:
        block = zlib.compress(msgspec.msgpack.encode(self._block), 1)
        self._write(_NUMBER.pack(len(block)) + block)
        self._block, self._size = [], 0

    def _write(self, data: bytes) -> None:
        self._hash.update(data)
        self._file.write(data)


@contextmanager
def writing(path: Path) -> Iterator[tuple[Callable[[Item], None], Path]]:
    """A way to add items, and a folder for scratch files. `path` changes only once the whole file is on disk."""
    path = path.resolve()
    if path.exists() and not (path.is_file() and _may_replace(path)):
        raise Problem("invalid_option", f"{path} exists and is no backup, so it is left alone: name another file")
    with tempfile.TemporaryDirectory(prefix=".shiftwatch-backup-", dir=path.parent) as folder:
        draft = Path(folder) / "draft"
        draft.touch(0o600)
        with draft.open("wb") as file:
            writer = _Writer(file)
            yield writer.add, draft.parent
            writer.finish()
        draft.replace(path)
    parent = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(parent)
    finally:
        os.close(parent)


def _may_replace(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) in (MAGIC, b"")


class Backup:
    """A backup file that has been checked from end to end."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        start = file.read(_START)
        if len(start) < _START or not start.startswith(MAGIC):
            raise Problem("invalid_input", f"{file.name} is no backup: give a file that `shiftwatch backup` wrote")
        if (found := _NUMBER.unpack_from(start, len(MAGIC))[0]) > FORMAT:
            detail = f"{file.name} has format {found}, and this shiftwatch reads up to {FORMAT}: upgrade shiftwatch"
            raise Problem("newer_format", detail)
        self.format: int = found
        self._end = file.seek(0, os.SEEK_END) - _DIGEST_BYTES
        self.digest = self._digest()
        damaged = Problem("invalid_input", f"{file.name} is damaged or cut short: restore another copy")
        if file.read() != self.digest:
            raise damaged
        last: list[Item] = []
        try:
            for block in self.blocks():
                last = block[-1:]
        except (zlib.error, struct.error, msgspec.DecodeError):
            raise damaged from None
        if not last or not isinstance(last[0], End):
            raise damaged
        self.end = last[0]

    def blocks(self) -> Iterator[list[Item]]:
        self._file.seek(_START)
        while self._file.tell() < self._end:
            [length] = _NUMBER.unpack(self._file.read(_NUMBER.size))
            yield _BLOCK.decode(zlib.decompress(self._file.read(length)))

    def _digest(self) -> bytes:
        found = hashlib.sha256()
        for start in range(self._file.seek(0), self._end, _BLOCK_BYTES):
            found.update(self._file.read(min(_BLOCK_BYTES, self._end - start)))
        return found.digest()
