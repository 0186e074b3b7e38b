"""`shiftwatch segment`."""

import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detectors.errors import InputError
from service.cli.flags import in_flags, options_from
from service.cli.terminal import note, status
from service.core.problems import Problem

if TYPE_CHECKING:
    from detectors.arrays import Floats, Ints
    from service.sources.formats.table.options import TableOptions
    from service.sources.formats.table.reader import Table


def segment(
    file: Annotated[str, typer.Argument(metavar="FILE", help="CSV, TSV, JSON, xlsx or Parquet; - is standard input.")],
    json: Annotated[bool, typer.Option("--json", help="Print JSON, as the API's segmentation does.")] = False,
    joint: Annotated[bool, typer.Option("--joint", help="Take the file's series together, as channels.")] = False,
    plot: Annotated[
        Path | None, typer.Option(readable=False, metavar="FILE", help="Also draw it, as .png, .svg or .pdf.")
    ] = None,
    **flags: Any,
) -> None:
    """Find the changes in a file's series. It needs no server."""
    import msgspec

    from detectors.offline.control import Control
    from detectors.offline.options import SegmentationOptions
    from service.cli import drawing
    from service.cli.files import tell_how_read
    from service.cli.segment_table import describe
    from service.core.times import format_time
    from service.sources.formats.table.options import TableOptions

    options, table_options = options_from(SegmentationOptions, flags), options_from(TableOptions, flags)
    if plot:
        drawing.check(plot)
    with status("Reading the file"):
        table, times, values = _read(file, table_options, joint)
    name = table.series[0] if len(table.series) == 1 else f"{len(table.series):,} channels"

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler would wait for a compiled search to end
    try:
        with status("Looking for changes"):
            from detectors.offline.segmentation import run_segmentation

            result = run_segmentation(values, options, Control(), table.series)
    except InputError as error:
        raise Problem(error.code, in_flags(str(error), SegmentationOptions)) from None
    if times is not None:
        changes = [replace(change, time=format_time(int(times[change.index]))) for change in result.changes]
        result = replace(result, changes=changes)
    if plot:
        with status("Drawing"):
            drawing.draw(plot, name, times, values, result)
    tell_how_read(file, table)  # only now, so that an error is the one line on standard error
    if json:
        sys.stdout.buffer.write(msgspec.json.encode(result) + b"\n")
        return
    print(describe(name, times, result), flush=True)
    for warning in result.warnings:
        note(in_flags(warning, SegmentationOptions))


def _read(name: str, options: "TableOptions", joint: bool) -> tuple["Table", "Ints | None", "Floats"]:
    """The file's table, its times in order, and a row of values for each."""
    from service.cli.files import opened, seekable
    from service.cli.table_rows import table_rows
    from service.sources.formats.table.reader import read_table
    from service.sources.formats.table.source import listed

    with opened(name) as given, seekable(given) as file:
        table = read_table(file, options)
        if len(table.series) > 1 and not joint:
            cure = "pick one with --column NAME, or take them together with --joint"
            raise Problem("invalid_option", f"it has the series {listed(table.series)}: {cure}")
        return table, *table_rows(table.series, table.blocks())
