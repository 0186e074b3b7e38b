"""The work of `shiftwatch send`."""

import hashlib
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from msgspec.structs import replace

from detectors.arrays import Floats, Ints
from service.cli import pipe
from service.cli.files import STANDARD_INPUT, opened, shown, tell_how_read
from service.cli.spool import Spool
from service.cli.terminal import alarm_line, counted, note, plain, progress
from service.client import Alarm, Client, ClientError, Sent
from service.client.client import BATCH_SIZE
from service.core.problems import Problem, quoted
from service.core.times import SECOND, now
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.reader import Block, Table, read_table
from service.sources.formats.table.source import listed

_MAX_ALARMS_SHOWN = 50
_CLOCKS_DIFFER = 86_400 * SECOND
"""The server's clock is taken to be no further behind ours than this."""


class _Newest(NamedTuple):
    time: int
    stream: str
    file: str


class Upload:
    """Files are read to their ends before anything is sent, so one bad row stores nothing. A pipe goes as it comes."""

    def __init__(self, client: Client, stream: str | None, prefix: str, options: TableOptions, backfill: bool) -> None:
        self._client = client
        self._send = partial(client.send, backfill=backfill)
        self._stream = stream
        self._prefix = prefix
        self._options = options
        self._totals: defaultdict[str, Sent] = defaultdict(Sent)
        self._alarm_counts: defaultdict[str, int] = defaultdict(int)
        self._notice_counts: defaultdict[str, int] = defaultdict(int)
        self._alarms: list[Alarm] = []
        self._noted: set[int] = set()
        self._untold: list[tuple[str, Table]] = []
        """How files were read is told once something is stored, so that an early error stands alone."""
        self._spool = Spool()
        self._keys: dict[str, str | None] = {}
        """For each stream of points with no times: what tells its files from any others, or None for a pipe."""
        self._newest: _Newest | None = None
        self.is_timed = True
        self._unreadable: set[str] = set()
        """The streams for which the key does not let us tell a repeat from a first run."""

    @property
    def streams(self) -> list[str]:
        """Those that have been sent to and are kept."""
        return [stream for stream, sent in self._totals.items() if not sent.dropped]

    def send(self, names: Sequence[str]) -> None:
        try:
            for source, name in enumerate(names):
                with opened(name) as file:
                    if file.seekable():
                        self._read_file(file, name, source)
                    else:
                        self._read_pipe(file, name, source)
            self._flush(progress_bar=True)
        except sqlite3.OperationalError as error:
            raise Problem("too_large", f"cannot sort the rows on disk ({error}): make room, or set TMPDIR") from None
        finally:
            self._spool.close()

    def summarise(self) -> None:
        self._print_alarms()
        for stream, sent in self._totals.items():
            counts = {"of them late": sent.late, "sent before": sent.duplicates, "missing": sent.missing}
            counts["dropped by a rule of the server"] = sent.dropped
            others = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
            alarms = counted(self._alarm_counts[stream], "alarm")
            if notices := self._notice_counts[stream]:
                alarms += f", {counted(notices, 'notice')}"
            stored = "stored now or by an earlier run" if stream in self._unreadable else "stored"
            print(plain(f"{stream}: {counted(sent.accepted, 'point')} {stored}{others}; {alarms}"))
        if any(sent.late for sent in self._totals.values()):
            note("late points are older than their stream's newest: history has them, but live detectors skipped them")

    def _read_file(self, file: BinaryIO, name: str, source: int) -> None:
        with progress(f"Reading {shown(name)}"):
            content = hashlib.sha256(Path(name).name.encode(errors="replace"))
            while chunk := file.read(1 << 20):
                content.update(chunk)
            file.seek(0)
            table = read_table(file, self._options)
            self._take(table, table.blocks(), name, source, content.hexdigest())

    def _read_pipe(self, file: BinaryIO, name: str, source: int) -> None:
        for table, blocks, ended in pipe.tables(file, self._options):
            self._take(table, blocks, name, source, None)
            if not ended:
                self._flush(progress_bar=False)
                self._print_alarms()

    def _take(self, table: Table, blocks: Iterable[Block], name: str, source: int, key: str | None) -> None:
        streams = {series: self._prefix + stream for series, stream in self._streams(table, name).items()}
        self.is_timed &= table.timed
        if source not in self._noted:
            self._noted.add(source)
            self._untold.append((name, table))
        for series, stream in streams.items():
            if self._spool.sizes[stream] and table.timed == (stream in self._keys):
                raise Problem("invalid_time", f"only some files of {quoted(stream)} have times: send them one by one")
            if not table.timed:
                earlier = self._keys.get(stream, "")
                self._keys[stream] = None if key is None or earlier is None else f"{earlier}{key}{series}"
        for block in blocks:
            for series, (times, values) in block.items():
                stream = streams[series]
                if times is None:  # positions stand in for times, to keep the order
                    times = np.arange(len(values)) + self._spool.sizes[stream]
                elif len(times) and (not self._newest or times.max() > self._newest.time):
                    self._newest = _Newest(int(times.max()), stream, name)
                self._spool.add(stream, source, times, values)

    def _streams(self, table: Table, name: str) -> dict[str, str]:
        """The stream for each series."""
        if self._stream is not None:
            if len(table.series) > 1:
                remedy = "pick one with --column, or leave out --stream to make a stream of each"
                raise Problem(
                    "invalid_option", f"--stream names one series, but here are {listed(table.series)}: {remedy}"
                )
            return dict.fromkeys(table.series, self._stream)
        if table.named:
            return {series: series for series in table.series}
        if name == STANDARD_INPUT:
            raise Problem("invalid_option", "its series has no name: give one with --stream NAME")
        return dict.fromkeys(table.series, Path(name.removesuffix(".gz")).stem)

    def _check_newest(self, margin: int) -> None:
        """Only the server knows how far ahead a time may be. A missing value asks it, and stores no point."""
        newest, self._newest = self._newest, None
        if newest is None or newest.time <= now() - margin:
            return
        try:
            self._send(newest.stream, [np.nan], np.array([newest.time], "M8[us]"))
        except ClientError as error:
            if error.status == 422:
                place = f"{shown(newest.file)}: stream {quoted(newest.stream)}"
                error.detail = f"{place}: {error.detail.removeprefix('times[0]: ')}"
            raise

    def _flush(self, progress_bar: bool) -> None:
        with closing(self._spool) as spool:
            one_request = len(spool.sizes) == 1 and spool.sizes.total() <= BATCH_SIZE
            self._check_newest(_CLOCKS_DIFFER if progress_bar and not one_request else 0)
            if progress_bar:
                with progress("Sending", spool.sizes.total()) as advance:
                    self._send_all(spool, advance)
            else:
                self._send_all(spool, lambda _: None)
        self._spool, self._keys = Spool(), {}
        while self._untold:
            tell_how_read(*self._untold.pop(0))

    def _send_all(self, spool: Spool, advance: Callable[[int], None]) -> None:
        for stream in spool.sizes:
            for number, (times, values, overlap) in enumerate(spool.batches(stream, BATCH_SIZE)):
                try:
                    sent = self._send_batch(stream, number, times, values)
                except ClientError as error:
                    if error.status == 422:
                        error.detail = f"stream {quoted(stream)}: {error.detail}"
                    raise
                self._totals[stream] += replace(sent, duplicates=sent.duplicates + overlap, alarms=(), notices=())
                self._alarm_counts[stream] += len(sent.alarms)
                self._notice_counts[stream] += len(sent.notices)
                self._alarms += sent.alarms[: _MAX_ALARMS_SHOWN + 1 - len(self._alarms)]
                advance(len(values) + overlap)

    def _send_batch(self, stream: str, number: int, times: Ints, values: Floats) -> Sent:
        if stream not in self._keys:
            return self._send(stream, values, times.view("M8[us]"), batch_size=len(values))
        if (key := self._keys[stream]) is None:
            return self._send(stream, values)
        # A repeated key gets the first answer again, so only the stream can tell that nothing came this time.
        before = self._last_seen(stream)
        sent = self._send(stream, values, idempotency_key=f"{key}-{number}")
        repeated = before is not None and before == self._last_seen(stream)
        return Sent(duplicates=sent.accepted, missing=sent.missing) if repeated else sent

    def _last_seen(self, stream: str) -> str | None:
        try:
            return str(self._client.stream(stream)["last_seen"])
        except ClientError as error:
            if error.code == "forbidden":  # a key may be for writing only
                self._unreadable.add(stream)
            elif error.code != "unknown_stream":
                raise
            return None

    def _print_alarms(self) -> None:
        for alarm in self._alarms[:_MAX_ALARMS_SHOWN]:
            print(alarm_line(alarm), flush=True)
        if len(self._alarms) > _MAX_ALARMS_SHOWN:
            print("... and more: `shiftwatch watch --after 0` shows every alarm", flush=True)
        self._alarms.clear()
