"""A file as named series.

    bytes -> text -> delimited | json_lines | workbook -> header -> layout -> body -> profile -> series

The whole file is surveyed before any of it is given out, so a fault on its last line stores nothing.
"""

import gzip
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, cast

import numpy as np

from detectors.arrays import Floats, Ints
from service.core.problems import Problem, quoted
from service.sources.formats.table.body import Body
from service.sources.formats.table.chunk import MAX_CELLS, Chunk
from service.sources.formats.table.delimited import delimited
from service.sources.formats.table.header import Header, find_header
from service.sources.formats.table.json_lines import is_json, json_lines
from service.sources.formats.table.layout import Layout, infer_layout
from service.sources.formats.table.names import naming_notes
from service.sources.formats.table.numbers import NumberColumn
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.profile import Profile, may_name_streams
from service.sources.formats.table.series import (
    Key,
    has_several_columns,
    means_a_stream,
    name_series,
    resolve_decimals,
    value_columns,
)
from service.sources.formats.table.source import ReaderConfig, Source
from service.sources.formats.table.text import Text, check_code_page
from service.sources.formats.table.time_column import TimeColumn

Block = dict[str, tuple[Ints | None, Floats]]

_NO_RULES = ReaderConfig()


@dataclass(frozen=True)
class Table:
    series: list[str]
    """Valid and distinct stream names: of a wide table's columns, or of the streams that a long one names."""
    named: bool
    """Whether those names tell the series apart from others in the file, or come from a column of names."""
    rows: int
    timed: bool
    notes: list[str]
    """How the file was read and what was left out, in sentences for the user."""
    _body: Body = field(repr=False)
    _time: TimeColumn | None = field(repr=False)
    _columns: dict[int, NumberColumn] = field(repr=False)
    _names: dict[Key, str] = field(repr=False)

    def blocks(self, rows: int = 50_000) -> Iterator[Block]:
        """Times in microseconds and values with NaN for missing, in file order, from at most `rows` rows at a time.

        A block of a long table has only the series that its rows name. The file must still be open.
        """
        for chunk in self._body.chunks(min(rows, MAX_CELLS // len(self._columns)), self.rows):
            times = self._time.read(self._body.times(chunk)) if self._time else None
            values = {column: _values(chunk, column, numbers) for column, numbers in self._columns.items()}
            groups = defaultdict(list)
            for position, label in enumerate(self._body.labels(chunk)):
                groups[label].append(position)
            block: Block = {}
            for label, positions in groups.items():
                own = np.array(positions)
                own_times = None if times is None else times[own]
                for column in values:
                    if name := self._names.get((label, column)):
                        block[name] = own_times, values[column][own]
            if block:
                yield block


def _values(chunk: Chunk, column: int, numbers: NumberColumn) -> Floats:
    if chunk.is_full(column):
        return numbers.read(chunk.column(column))
    values = np.full(len(chunk.lines), np.nan)
    if column in chunk.written:
        positions, texts = chunk.written[column]
        values[positions] = numbers.read(texts)
    return values


def read_table(file: BinaryIO, options: TableOptions, config: ReaderConfig = _NO_RULES) -> Table:
    """Profile a seekable file. Raises a Problem for any fault in it, and for anything that it leaves open."""
    source = _open(file, options, config)
    header = find_header(source, options.header)
    layout, body, profile = _by_stream(source, header, options, config) or _profiled(
        source, header, infer_layout(header, options, options.column), options, config
    )

    notes = source.notes + header.notes + body.notes
    if profile.time:
        notes += [f"Times are in column {quoted(layout.title(*layout.time))}.", *profile.time.resolve()]
        notes += profile.time.place_repeated_hours((body.times(each), body.labels(each)) for each in body.chunks())
    else:
        notes.append("There is no time column.")
    if layout.stream:
        notes.append(f"Streams are named in column {quoted(layout.title(*layout.stream))}.")
    columns = value_columns(profile, layout, options, notes)
    resolve_decimals(list(columns.values()), source, options.decimal, notes)

    series = name_series(profile, layout, list(columns), options, config)
    if source.code_page_unknown and config.names_matter:
        given = set(options.column)
        check_code_page(written for written, _ in series.values() if written not in given)
    names = {key: name for key, (_, name) in series.items()}
    notes += naming_notes([written for written, _ in series.values()], list(names.values()))
    named = bool(layout.stream) or has_several_columns(profile, layout, list(columns))
    return Table(
        list(names.values()), named, profile.rows, bool(profile.time), notes, body, profile.time, columns, names
    )


def _profiled(
    source: Source, header: Header, layout: Layout, options: TableOptions, config: ReaderConfig
) -> tuple[Layout, Body, Profile]:
    if source.keyed and layout.title(*layout.time) == "time" and not options.time_numbers:  # as in a JSON body
        options = options.model_copy(update={"time_numbers": "unix"})
    body = Body(source, header, layout)
    profile = Profile(body, layout, options, config)
    if (found := profile.stream_column_found()) is not None:
        layout.stream = [found]
        profile = Profile(body, layout, options, config)
    return layout, body, profile


def _by_stream(
    source: Source, header: Header, options: TableOptions, config: ReaderConfig
) -> tuple[Layout, Body, Profile] | None:
    """The file as a long table, if `column` names streams of it that might be taken for columns."""
    if not options.column:
        return None
    try:
        layout = infer_layout(header, options)
    except Problem:  # which the choice of columns may settle
        return None
    hidden = layout.whole + [column for column in layout.others() if may_name_streams(layout, column)]
    needed = {*layout.time, *layout.stream, *hidden}
    both = [given for given in options.column if layout.find(given) in needed]
    if not both or not (layout.stream or hidden):
        return None
    try:
        layout, body, profile = _profiled(source, header, layout, options, config)
    except Problem as problem:
        if layout.stream or (problem.extra.get("option") == "stream_column" and any(map(str.isdigit, both))):
            raise
        return None
    return (layout, body, profile) if any(means_a_stream(given, profile, layout) for given in both) else None


def _open(file: BinaryIO, options: TableOptions, config: ReaderConfig) -> Source:
    file.seek(0)
    start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise Problem("invalid_file", "the file is an old or encrypted Excel workbook: save it as CSV")
    if start == b"PK\x03\x04":
        if not config.allow_compressed:
            raise Problem("unsupported_media_type", "the file is a workbook: save it as CSV, or use `shiftwatch send`")
        from service.sources.formats.table.workbook import workbook  # openpyxl is slow to import

        return workbook(file, options)
    if start.startswith(b"\x1f\x8b"):
        if not config.allow_compressed:
            raise Problem("unsupported_media_type", "the body is gzip: send it with `Content-Encoding: gzip`")
        file = _unzipped(file)
    text = Text(file, options.encoding)
    if config.json or (options.separator is None and is_json(text, options.skip_lines)):
        return json_lines(text, options.skip_lines, config)
    return delimited(text, options)


def _unzipped(file: BinaryIO) -> BinaryIO:
    file.seek(0)
    unzipped = gzip.GzipFile(fileobj=file, mode="rb")
    try:
        while unzipped.read(1 << 20):
            pass
    except (OSError, EOFError, zlib.error) as error:
        raise Problem("invalid_file", f"the gzip file is damaged ({error}): get it again") from None
    return cast(BinaryIO, unzipped)
