"""`shiftwatch send`."""

from typing import Annotated, Any

import typer

from service.cli.flags import options_from
from service.cli.remote import ApiKey, Url, connected


def send(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="CSV, TSV, JSON, xlsx or Parquet; - is standard input.")
    ],
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="The stream of a single series. Default: the file's name.")
    ] = None,
    prefix: Annotated[str, typer.Option(metavar="TEXT", help="Goes before the name of each stream.")] = "",
    group: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also watch the streams together, in this group.")
    ] = None,
    backfill: Annotated[
        bool, typer.Option("--backfill", help="The points are history: keep their alarms, and notify nobody.")
    ] = False,
    url: Url = None,
    api_key: ApiKey = None,
    **flags: Any,
) -> None:
    """Store the series in files, oldest first, and print their alarms. It is safe to run again."""
    from service.cli.group import add_to_group
    from service.cli.upload import Upload
    from service.sources.formats.table.options import TableOptions

    options = options_from(TableOptions, flags)
    with connected(url, api_key) as client:
        upload = Upload(client, stream, prefix, options, backfill)
        try:
            upload.send(files)
        finally:
            upload.summarise()
        if group is not None:
            add_to_group(client, group, upload.streams, are_timed=upload.is_timed)
