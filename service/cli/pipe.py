"""A pipe as a succession of tables: one if its data comes in a rush, and one after another if readings trickle in."""

import os
import queue
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import BinaryIO

import numpy as np

from service.core.problems import Problem
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.reader import Block, Table, read_table
from service.sources.formats.table.source import ReaderConfig

_LINGER_SECONDS = 0.25
"""How long a reading waits for others."""
_RUSH_BYTES_PER_SECOND = 50_000
_RUSH_PAUSE_SECONDS = 2
_LONGEST_RUSH_SECONDS = 60
_CONTEXT_LINES = 100
_NOT_LINES = (b"PK\x03\x04", b"PAR1\x15", b"\x1f\x8b", b"\xff\xfe", b"\xfe\xff")
"""How a workbook, Parquet, gzip and UTF-16 start. They cannot be cut at a newline byte."""


def tables(pipe: BinaryIO, options: TableOptions) -> Iterator[tuple[Table, Iterator[Block], bool]]:
    """For each piece of the pipe: its table, the blocks of its new rows, and whether the pipe ended with it.

    A later piece is read behind the pipe's first lines, which hold the header and show how the rest is written.
    """
    arrivals = _Arrivals(pipe)
    known: Counter[str] | None = None
    filled: set[str] = set()
    context, timed = b"", False
    while not arrivals.ended:
        with tempfile.TemporaryFile() as piece:
            piece.write(context)
            if not arrivals.gather(piece) and known is not None:
                continue
            piece.seek(0)
            lines = [piece.readline() for _ in range(_CONTEXT_LINES)]
            context = b"".join(lines)
            piece.seek(0)
            try:
                table = read_table(piece, options, ReaderConfig(live=not (known is None and arrivals.ended)))
            except Problem as problem:
                if known is None and not (arrivals.ended or problem.extra) and _could_be_a_heading(lines):
                    continue
                if known is not None:
                    problem.detail += " (what came before was sent, and row numbers leave most of it out)"
                raise
            if known and (table.timed != timed or not filled <= set(table.series)):
                remedy = "start it with a header, or set separator and time_column"
                raise Problem("ambiguous_file", f"its later lines read differently from the first, now sent: {remedy}")
            timed = table.timed
            yield table, _after(table, known or Counter()), arrivals.ended
            if not arrivals.ended:
                known = Counter()
                for block in read_table(BytesIO(context), options, ReaderConfig(live=True)).blocks():
                    known.update({name: len(values) for name, (_, values) in block.items()})
                    filled.update(name for name, (_, values) in block.items() if not np.isnan(values).all())


def _could_be_a_heading(lines: list[bytes]) -> bool:
    """Titles and a header cannot be read until a row follows. Two lines with digits are taken for more than that."""
    return not lines[-1] and sum(any(digit in line for digit in b"0123456789") for line in lines) < 2


def _after(table: Table, known: Counter[str]) -> Iterator[Block]:
    for block in table.blocks():
        yield {
            name: (None if times is None else times[known[name] :], values[known[name] :])
            for name, (times, values) in block.items()
        }
        known = known - Counter({name: len(values) for name, (_, values) in block.items()})


class _Arrivals:
    """Reads in a thread, which is the one way to wait on a pipe with a time limit on every system."""

    def __init__(self, pipe: BinaryIO) -> None:
        self.ended = False
        self._chunks: queue.Queue[bytes | OSError] = queue.Queue(16)
        self._unfinished = b""
        self._in_lines: bool | None = None
        threading.Thread(target=self._read, args=(pipe.fileno(),), daemon=True).start()

    def gather(self, piece: BinaryIO) -> int:
        """Write whole lines until they have lingered enough, and count the bytes. A rush earns more time as it goes."""
        size, start, deadline = 0, 0.0, None
        with suppress(queue.Empty):
            while not self.ended:
                chunk = self._chunks.get(timeout=None if deadline is None else max(deadline - time.monotonic(), 0))
                if isinstance(chunk, OSError):
                    raise chunk
                size += piece.write(self._whole_lines(chunk))
                if size and self._in_lines:
                    now = time.monotonic()
                    start = start or now
                    deadline = min(start + _LINGER_SECONDS + size / _RUSH_BYTES_PER_SECOND, now + _RUSH_PAUSE_SECONDS)
                    if now > start + _LONGEST_RUSH_SECONDS:
                        break
        return size

    def _whole_lines(self, chunk: bytes) -> bytes:
        self.ended = not chunk
        if self._in_lines is None:
            self._in_lines = not (chunk.startswith(_NOT_LINES) or b"\0" in chunk)
        text = self._unfinished + chunk
        cut = text.rfind(b"\n") + 1 if self._in_lines and chunk else len(text)
        self._unfinished = text[cut:]
        return text[:cut]

    def _read(self, descriptor: int) -> None:
        try:
            while chunk := os.read(descriptor, 1 << 16):
                self._chunks.put(chunk)
            self._chunks.put(b"")
        except OSError as error:
            self._chunks.put(error)
