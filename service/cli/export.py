"""`shiftwatch export`."""

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, BinaryIO, Literal

import typer

from service.cli.remote import ApiKey, Url, connected
from service.problems import Problem

_FORMULA = re.compile(r"'*[=+\-@]")
"""What a spreadsheet would run. With apostrophes before it too, so that taking one off always gives the name back."""


def export(
    streams: Annotated[list[str], typer.Argument(metavar="NAME...", help="The streams.")],
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="The earliest time to include.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="The first time to leave out.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", readable=False, metavar="FILE", help="Default: standard output."),
    ] = None,
    form: Annotated[
        Literal["csv", "jsonl"] | None,
        typer.Option("--format", help="Default: csv, or jsonl for a FILE that ends in .jsonl or .ndjson."),
    ] = None,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Write stored points as CSV or JSON Lines.

    Either is a file that `send` reads back.
    """
    import numpy as np

    from service.times import format_times

    if output and output.suffix.lower() in (".xlsx", ".xls"):
        raise Problem("invalid_option", f"{output} would be no workbook: end it in .csv, which spreadsheets open")
    form = form or ("jsonl" if output and output.suffix.lower() in (".jsonl", ".ndjson") else "csv")
    header, lines = (b"stream,time,value\n", _csv) if form == "csv" else (b"", _json_lines)
    with connected(url, api_key) as client:
        for name in streams:  # a wrong name or time fails before anything is written
            next(client.history_pages(name, start, end, page_size=1))
        with _writing(output) as file:
            file.write(header)
            for name in dict.fromkeys(streams):
                for times, values in client.history_pages(name, start, end):
                    file.write(lines(name, format_times(times.view(np.int64)), values.tolist()).encode())


def _csv(name: str, times: list[str], values: list[float]) -> str:
    cell = f"'{name}" if _FORMULA.match(name) else name
    if re.search(r'[",;|]|^ | $', cell):
        cell = '"' + cell.replace('"', '""') + '"'
    return "".join(f"{cell},{time},{value!r}\n" for time, value in zip(times, values, strict=True))


def _json_lines(name: str, times: list[str], values: list[float]) -> str:
    if name.startswith("'") and _FORMULA.match(name):  # the reader takes an apostrophe off these in every format
        name = f"'{name}"
    start = f'{{"stream":{json.dumps(name, ensure_ascii=False)}'
    return "".join(f'{start},"time":"{time}","value":{value!r}}}\n' for time, value in zip(times, values, strict=True))


@contextmanager
def _writing(output: Path | None) -> Iterator[BinaryIO]:
    """A file is replaced only once the new one is whole."""
    if output is None or str(output) == "-":
        yield sys.stdout.buffer
        return
    try:
        if output.is_symlink() or (output.exists() and not output.is_file()):
            with output.open("wb") as file:
                yield file
            return
        draft = output.with_name(f".{output.name}.{os.getpid()}")
        try:
            with draft.open("xb") as file:
                if output.exists():
                    draft.chmod(output.stat().st_mode)
                yield file
            draft.replace(output)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cure = "check that its folder exists, is writable and has room"
        raise Problem("invalid_option", f"cannot write {output} ({error.strerror}): {cure}") from None
