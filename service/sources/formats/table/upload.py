"""A file in a request's body, as batches."""

import io
from collections import defaultdict

import numpy as np

from detectors.arrays import Floats, Ints
from service.core.points import Batch
from service.core.problems import quoted
from service.ingest.parse_context import ParseContext, too_many_points
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.reader import read_table
from service.sources.formats.table.source import ReaderConfig, ambiguous

_CELLS_A_POINT = 8


def read_upload(
    body: bytes, options: TableOptions, context: ParseContext, json: bool, stream: str | None
) -> tuple[dict[str, Batch], list[str]]:
    """The batch of each series, and the notes. A file for the one `stream` must have one series."""
    max_cells = _CELLS_A_POINT * context.most_points
    config = ReaderConfig(
        json, allow_compressed=False, names_matter=stream is None, max_cells=max_cells, max_series=context.most_streams
    )
    # A single line can hold it all, and takes far more memory parsed than as text, so count first.
    config.check_size(max(*map(body.count, b",;\t|\n"), 4 * (body.count(b"{") + body.count(b"["))))
    table = read_table(io.BytesIO(body), options, config)
    if stream is not None and len(table.series) > 1:
        cause = f"the file has {len(table.series)} series, and only /v1/observations takes several"
        raise ambiguous(cause, "column", table.series)
    parts: dict[str, list[tuple[Ints | None, Floats]]] = defaultdict(list)
    points = 0
    for block in table.blocks():
        for name, part in block.items():
            if (points := points + len(part[1])) > context.most_points:
                raise too_many_points(context.most_points)
            parts[name].append(part)
    return {stream or name: _batch(name, parts[name], context) for name in table.series}, table.notes


def _batch(name: str, parts: list[tuple[Ints | None, Floats]], context: ParseContext) -> Batch:
    def where(position: int) -> str:
        return f"row {position + 1} of {quoted(name)}"

    times, values = zip(*parts, strict=True)
    return context.batch(np.concatenate(values), None if times[0] is None else np.concatenate(times), where, where)
