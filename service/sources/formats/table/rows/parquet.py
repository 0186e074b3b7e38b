"""A Parquet file. It needs the extra `parquet`."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import chain, count
from typing import Any, BinaryIO

from service.core.problems import Problem, quoted
from service.sources.formats.table.cells.numbers import unmistakable
from service.sources.formats.table.source import Row, Source, as_problem

_CELLS_A_BATCH = 200_000
_as_problem = partial(as_problem, "the Parquet file is damaged", "get it again")


def parquet(file: BinaryIO) -> Source:
    if find_spec("pyarrow") is None:
        raise Problem("invalid_file", "Parquet needs the extra `parquet`: run `pip install pyarrow`")
    import pyarrow.parquet

    with _as_problem():
        opened = pyarrow.parquet.ParquetFile(file)
        names = opened.schema_arrow.empty_table().flatten().column_names

    def records() -> Iterator[Row]:
        numbers = count(1)
        batches = opened.iter_batches(max(1, _CELLS_A_BATCH // max(1, len(names))))
        while True:
            with _as_problem():
                if (batch := next(batches, None)) is None:
                    return
                columns = list(map(_texts, pyarrow.Table.from_batches([batch]).flatten().columns))
            yield from ((next(numbers), list(row)) for row in zip(*columns, strict=True))

    return Source(lambda: chain([(0, names)], records()), ["Read as Parquet."], records)


def _texts(column: Any) -> list[str]:
    """Cells as text, for the one reader of numbers and dates. Arrow writes a float with the digits that restore it."""
    import pyarrow
    from pyarrow import types

    kind = column.type
    if types.is_nested(kind) or types.is_binary(kind) or types.is_duration(kind):
        return ["" if cell is None else quoted(str(cell)) for cell in column.to_pylist()]
    if types.is_timestamp(kind) and kind.tz:
        column = column.cast(pyarrow.timestamp(kind.unit, "UTC"))
    texts: list[str] = column.cast(pyarrow.string()).fill_null("").to_pylist()
    return list(map(unmistakable, texts)) if types.is_floating(kind) or types.is_decimal(kind) else texts
