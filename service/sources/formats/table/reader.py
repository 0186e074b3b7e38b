"""A file as named series, in five stages. Each is a package, and uses only those before it.

    rows      bytes to rows of text: the format, the encoding and the separator
    header    where the table starts, and what its columns are called
    layout    which columns hold the times, from the first rows
    profile   a pass over all rows: how times and numbers are written, and which columns name streams
    series    which columns are series, which numbers are codes for missing, and the series' names

The whole file is profiled before any of it is given out, so a fault on its last line stores nothing. Whatever a stage
decides goes into the notes, and what it cannot decide is asked.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from detectors.arrays import Floats, Ints
from service.core.problems import Problem, quoted
from service.sources.formats.table.header.across import by_point
from service.sources.formats.table.header.header import Header, find_header
from service.sources.formats.table.layout.layout import infer_layout
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.profile.chunk import MAX_CELLS, Chunk
from service.sources.formats.table.profile.profile import Profile, profile_of
from service.sources.formats.table.rows.formats import open_rows
from service.sources.formats.table.series.columns import Key, means_a_stream, name_series, value_columns
from service.sources.formats.table.series.missing_codes import missing_codes
from service.sources.formats.table.source import EXPORTED, ReaderConfig, Source, positions_of

Block = dict[str, tuple[Ints | None, Floats]]
_Parts = dict[Key, tuple[Ints, Floats]]
"""Each series in a chunk: the positions of its rows, and its values."""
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
    _profile: Profile = field(repr=False)
    _names: dict[Key, str] = field(repr=False)
    _codes: dict[Key, list[float]] = field(repr=False)

    def blocks(self, rows: int = 50_000) -> Iterator[Block]:
        """Times in microseconds and values with NaN for missing, in file order, from at most `rows` rows at a time.

        A block of a long table has only the series that its rows name. The file must still be open.
        """
        time, body = self._profile.time, self._profile.body
        for chunk, parts in _parts(self._profile, self._names, rows):
            times = time.read(body.times(chunk)) if time else None
            block: Block = {}
            for key, (own, values) in parts.items():
                if codes := self._codes.get(key):
                    values[np.isin(values, codes)] = np.nan
                block[self._names[key]] = None if times is None else times[own], values
            if block:
                yield block


def read_table(file: BinaryIO, options: TableOptions, config: ReaderConfig = _NO_RULES) -> Table:
    """Profile a seekable file. Raises a Problem for any fault in it, and for anything that it leaves open."""
    source = by_point(open_rows(file, options, config), options)
    header = find_header(source, options.header)
    profile = _by_stream(source, header, options, config)
    profile = profile or profile_of(source, header, infer_layout(header, options, options.column), options, config)
    layout, body = profile.layout, profile.body

    notes = source.notes + header.notes + body.notes
    if profile.time:
        notes.append(f"Times are in column {quoted(layout.title(*layout.time))}.")
        notes += profile.time.resolve((body.times(chunk), body.labels(chunk)) for chunk in body.chunks())
        if options.stream_column is None:
            body.check_one_table(profile.time.read)
    else:
        notes.append("There is no time column.")
    if layout.stream:
        notes.append(f"Streams are named in column {quoted(layout.title(*layout.stream))}.")
    if profile.keys.repeats_times():
        notes.append("Many rows share a time; if they are of several series, set stream_column to what parts them.")
    columns = value_columns(profile, options, source.decimal, notes)
    names, several = name_series(profile, list(columns), options, config, source.encodings, notes)

    # Our own export and the API's own JSON hold what was stored or meant, bit for bit.
    exact = config.json or header.row == EXPORTED
    doubted = {at for at, cells in columns.items() if not exact and (layout.stream or cells.extremes.suspects())}
    wanted = dict.fromkeys(key for key in names if key[1] in doubted)
    parts = ((key, values) for _, found in _parts(profile, wanted) for key, (_, values) in found.items())
    codes = missing_codes(profile, parts, names, not config.live, notes)

    named = bool(layout.stream) or several
    return Table(list(names.values()), named, profile.rows, bool(profile.time), notes, profile, names, codes)


def _parts(profile: Profile, wanted: Collection[Key], rows: int = 50_000) -> Iterator[tuple[Chunk, _Parts]]:
    columns = dict.fromkeys(column for _, column in wanted)
    for chunk in profile.body.chunks(min(rows, MAX_CELLS // len(columns)), profile.rows) if columns else ():
        values = {column: chunk.numbers(column, profile.columns[column].read) for column in columns}
        own = {label: np.array(at) for label, at in positions_of(profile.body.labels(chunk)).items()}
        keys = ((label, column) for label in own for column in columns if (label, column) in wanted)
        yield chunk, {(label, column): (own[label], values[column][own[label]]) for label, column in keys}


def _by_stream(source: Source, header: Header, options: TableOptions, config: ReaderConfig) -> Profile | None:
    """The file as a long table, if `column` names streams of it that might be taken for columns."""
    if not options.column:
        return None
    try:
        layout = infer_layout(header, options)
    except Problem:  # which the choice of columns may settle
        return None
    hidden = layout.possible_keys()
    needed = {*layout.time, *layout.stream, *hidden}
    both = [given for given in options.column if layout.find(given) in needed]
    if not both or not (layout.stream or hidden):
        return None
    try:
        profile = profile_of(source, header, layout, options, config)
    except Problem as problem:
        if layout.stream or (problem.extra.get("option") == "stream_column" and any(map(str.isdigit, both))):
            raise
        return None
    return profile if any(means_a_stream(given, profile) for given in both) else None
