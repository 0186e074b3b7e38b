"""The rows of data, without the empty rows, comments, repeated headers and footers among them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise

from detectors.arrays import Ints
from service.core.problems import Problem, quoted
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.words import TYPED, CellType, kind_of
from service.sources.formats.table.header.header import Header
from service.sources.formats.table.layout.layout import Layout
from service.sources.formats.table.profile.chunk import Chunk
from service.sources.formats.table.source import EXPORTED, Cells, Row, Source

_LONGEST_FOOTER = _MOST_SECTIONS = 100
_STARTS = frozenset("0123456789-")
_TOTALS = {form(word) + end for word in words.TOTALS for form in (str, str.title, str.upper) for end in ("", ":")}


class Body:
    def __init__(self, source: Source, header: Header, layout: Layout) -> None:
        self._source, self._header, self._layout = source, header, layout
        self._width = len(header.names)
        self._exact = source.keyed or header.row == EXPORTED
        numeric = [column for column, kind in enumerate(layout.kinds) if kind is CellType.NUMBER]
        self._key = (layout.time or numeric or [0])[0]
        """The column that tells data from other rows."""
        self.notes: list[str] = []
        self._titles = {words.key(" ".join(row)) for row in (*header.above, header.row)}
        self._other_title = 0
        """The line of a comment like `# sensor: B` where the table has `# sensor: A`."""
        self._sections: list[Row] = []
        """The first and the last row of each run of rows between comments, empty rows or headers."""

    def chunks(self, most_rows: int = 20_000, total: int | None = None) -> Iterator[Chunk]:
        """`total` keeps a later pass to the rows that an earlier one saw, in a file that is still growing."""
        rows = islice((self._source.records or self._rows)(), total)
        while (chunk := Chunk(islice(rows, most_rows), self._width)).lines:
            yield chunk

    def times(self, chunk: Chunk) -> Cells:
        """The time columns as one."""
        columns = [chunk.column(column) for column in self._layout.time]
        zones = () if self._layout.zone is None else chunk.column(self._layout.zone)
        counts = columns.pop() if self._layout.step else ()
        join = self._layout.composite_time.join
        texts = columns[0] if len(columns) == 1 else list(map(join, zip(*columns, strict=True)))
        return Cells(chunk.lines, texts, zones, counts)

    def labels(self, chunk: Chunk) -> Sequence[str]:
        """What each row calls its stream. In JSON and in our own export, spaces around a name belong to it."""
        columns = [chunk.column(column) for column in self._layout.stream]
        if not self._exact:
            columns = [[cell.replace("\xa0", " ") for cell in cells] for cells in columns]
        if len(columns) == 1:
            return columns[0] if self._exact else list(map(str.strip, columns[0]))
        joined = [".".join(filter(None, map(str.strip, parts))) for parts in zip(*columns, strict=True)]
        return joined or [""] * len(chunk.lines)

    def check_one_table(self, read_times: Callable[[Cells], Ints]) -> None:
        ends = Chunk(self._sections, self._width)
        at, labels = len(ends.lines) > 2 and overlap(read_times(self.times(ends)).tolist()), self.labels(ends)
        if line := self._other_title or (at and labels[at] == labels[at - 2] and ends.lines[at]):
            cause = f"line {line}: the times or the titles start again, so another table starts here"
            cure = "put each in a file of its own or, if all rows are of one stream, set stream_column to 'none'"
            raise Problem("invalid_file", f"{cause}; {cure}")

    def _rows(self) -> Iterator[Row]:
        width, key, start = self._width, self._key, self._header.start
        footer: list[Row] = []
        events: list[int] = []
        comments, unusual = 0, _TOTALS.union(self._header.row[:1])
        last_name, parted = self._header.row[-1:], False
        sections: list[Row] = []
        for item in self._source.rows():
            line, row = item
            if line < start:
                continue
            plain = len(row) == width and row[key][:1] in _STARTS and row[-1] and row[0][:1] not in "#/"
            if not plain or row[0] in unusual or row[-1] in last_name:
                if not any(map(str.strip, row)) or self._is_header(row):
                    parted = True
                    continue
                if self._is_event(row):
                    events.append(line)
                    continue
                named = 0 in self._layout.stream and len(row) == width and kind_of(row[key]) in TYPED
                if words.is_comment(row) and not named:
                    comments, parted = comments + 1, True
                    self._other_title = self._other_title or line * self._is_other_title(row)
                    continue
                if self._may_be_footer(row) and len(footer) < _LONGEST_FOOTER:
                    footer.append(item)
                    continue
                item = self._fitted(item)
            if footer:  # data follows, so these were data too, and will be refused by name
                yield from map(self._fitted, footer)
                footer = []
            if not sections or (parted and len(sections) < _MOST_SECTIONS):
                sections += [item, item]
            sections[-1], parted = item, False
            yield item
        self._sections = sections
        self.notes = [f"Passed over {comments} comment line(s)."] if comments else []
        if events:
            self.notes.append(f"Passed over {len(events)} row(s) with a message for values, from line {events[0]}.")
        if footer:
            text = quoted(" ".join(footer[0][1]).strip())
            self.notes.append(f"Passed over a footer of {len(footer)} line(s), from line {footer[0][0]}: {text}.")

    def _is_header(self, row: list[str]) -> bool:
        """The header again. `sar` puts the time in its first cell."""
        header = self._header.row
        timed = len(header) > 2 and kind_of(header[0]) is CellType.CLOCK
        return row == header or (timed and row[2:] == header[2:])

    def _is_other_title(self, row: list[str]) -> bool:
        first, _, rest = (key := words.key(" ".join(row))).partition(" ")
        heading = words.STREAM.fullmatch(first) or (len(row) == self._width > 1 and words.TIME.fullmatch(first))
        alike = heading and not self._layout.stream and any(title.startswith(f"{first} ") for title in self._titles)
        return bool(alike and rest and key not in self._titles)

    def _is_event(self, row: list[str]) -> bool:
        """A time and then a message, as `LINUX-RESTART` is, in a row that is far too short to be data."""
        time = self._layout.time
        if not time or not max(time) + 1 < len(row) < self._width - 1 or kind_of(row[time[0]]) not in TYPED:
            return False
        first = max(time) + 1
        worded = kind_of(row[first]) is CellType.TEXT and not words.has_number(row[first:])
        return worded and self._layout.kinds[first] is CellType.NUMBER

    def _may_be_footer(self, row: list[str]) -> bool:
        first = next(filter(None, map(str.strip, row)))
        keyed = self._key < len(row) and kind_of(row[self._key]) in TYPED
        if keyed and (self._layout.time or self._layout.stream):
            return False
        if words.key(first) in words.TOTALS:
            return True
        if kind_of(first) is not CellType.TEXT or words.has_number(row):
            return False
        if self._layout.time:
            return not first[0].isdigit() or first.split()[0].isdigit()
        # With no times to go by, a single word may as well be a value that is wrong.
        return " " in first and not any(map(str.strip, row[1:]))

    def _fitted(self, item: Row) -> Row:
        line, row = item
        if extra := next(filter(None, map(str.strip, row[self._width :])), None):
            cause = f"line {line}: {quoted(extra)} is past the table's {self._width} column(s)"
            cure = "put quotes around cells that hold the separator, or give the header a name for each column"
            raise Problem("invalid_file", f"{cause}; {cure}")
        return line, row[: self._width]


def overlap(ends: Sequence[int]) -> int | None:
    """Of the first and last times of runs of rows: where a run starts that is mostly at the times of the one before."""
    spans = [sorted(ends[at : at + 2]) for at in range(0, len(ends), 2)]
    for number, (one, other) in enumerate(pairwise(spans), 1):
        if 2 * (min(one[1], other[1]) - max(one[0], other[0])) > min(one[1] - one[0], other[1] - other[0]) > 0:
            return 2 * number
    return None
