"""One pass over all the rows, to learn what the first ones cannot tell."""

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells import words
from service.sources.formats.table.cells.numbers import Missing
from service.sources.formats.table.header.header import Header
from service.sources.formats.table.layout.layout import Layout
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.profile.body import Body
from service.sources.formats.table.profile.chunk import Chunk
from service.sources.formats.table.profile.keys import Keys
from service.sources.formats.table.profile.number_column import NumberColumn
from service.sources.formats.table.profile.time_column import TimeColumn
from service.sources.formats.table.profile.time_zones import TimeZones
from service.sources.formats.table.source import ReaderConfig, Source


class Profile:
    def __init__(
        self, source: Source, header: Header, layout: Layout, options: TableOptions, config: ReaderConfig
    ) -> None:
        self.layout = layout
        self.body = Body(source, header, layout)
        self.missing = Missing(options.missing)
        self.rows = 0
        self.labels: dict[str, None] = {}
        own_format = words.key(layout.title(*layout.stream)) == "stream"
        self.columns = {at: NumberColumn(layout.title(at), self.missing, own_format) for at in layout.others()}
        self.keys = Keys(layout, own_format or options.stream_column is not None)
        self.time = None
        if layout.time:
            if source.keyed and layout.title(*layout.time) == "time" and not options.time_numbers:  # as in a JSON body
                options = options.model_copy(update={"time_numbers": "unix"})
            self.time = TimeColumn(layout, TimeZones(layout, header, options.tz), options, config.json)
        for chunk in self.body.chunks():
            self.rows += len(chunk.lines)
            config.check_size(self.rows * len(layout.names), len(self.labels))
            self._observe(chunk)
        if not self.rows:
            raise Problem("invalid_file", "the file has no rows of numbers; check separator, header and time_column")

    def _observe(self, chunk: Chunk) -> None:
        times, labels = self.body.times(chunk) if self.time else None, self.body.labels(chunk)
        if self.time and times:
            self.time.observe(times)
        for column, (positions, _) in chunk.written.items():
            if numbers := self.columns.get(column):
                own = labels if chunk.is_full(column) else [labels[at] for at in positions]
                numbers.observe(chunk.cells(column), own)
        self.labels |= dict.fromkeys(labels)
        if self.layout.stream and "" in self.labels:
            line, title = chunk.lines[labels.index("")], self.layout.title(*self.layout.stream)
            cure = "give it one or, if all rows are of one stream, set stream_column to 'none'"
            raise Problem("invalid_name", f"line {line} has no name in column {quoted(title)}; {cure}")
        self.keys.observe(chunk, times, labels)


def profile_of(source: Source, header: Header, layout: Layout, options: TableOptions, config: ReaderConfig) -> Profile:
    """The pass is made again whenever it finds further keys, which join the layout's."""
    while True:
        profile = Profile(source, header, layout, options, config)
        if not (found := profile.keys.further(profile.columns, len(profile.labels), profile.time)):
            return profile
        layout.stream = sorted(layout.stream + found)
