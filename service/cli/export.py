"""`shiftwatch export`."""

import gzip
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, BinaryIO, Literal

import typer

from service.cli.remote import ApiKey, Url, connected
from service.core.problems import Problem

_FORMULA = re.compile(r"'*[=+\-@]")
"""What a spreadsheet would run. With apostrophes before it too, so that taking one off always gives the name back."""
_FORMS = {".tsv": "tsv", ".json": "json", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_NOT_WRITTEN = {".xlsx", ".xls", ".ods", ".parquet", ".feather", ".zip", ".7z", ".tar", ".tgz", ".bz2", ".xz", ".zst"}


def export(
    streams: Annotated[list[str], typer.Argument(metavar="NAME...", help="The streams.")],
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="The earliest time to include.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="The first time to leave out.")] = None,
    tz: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of --from and --to if they name none. Default: UTC.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", readable=False, metavar="FILE", help="Packed if it ends in .gz. Default: standard output."
        ),
    ] = None,
    form: Annotated[
        Literal["csv", "tsv", "jsonl", "json"] | None,
        typer.Option("--format", help="Default: what FILE ends in, or csv."),
    ] = None,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Write stored points as CSV, TSV, JSON Lines or JSON.

    Each is a file that `send` reads back.
    """
    import numpy as np

    from service.cli.span import bound
    from service.core.times import format_times

    file_name = output.name.lower() if output else ""
    ending = Path(file_name.removesuffix(".gz")).suffix
    if ending in _NOT_WRITTEN:
        remedy = "end it in .csv, which spreadsheets open, or in .tsv, .jsonl or .json, with .gz after to pack it"
        raise Problem("invalid_option", f"{output} would be no {ending} file: {remedy}")
    start, end = bound("--from", start, tz), bound("--to", end, tz)
    with connected(url, api_key) as client:
        for name in streams:  # a wrong name or time fails before anything is written
            next(client.history_pages(name, start, end, page_size=1))
        pages = (
            (name, format_times(times.view(np.int64)), values.tolist())
            for name in dict.fromkeys(streams)
            for times, values in client.history_pages(name, start, end)
        )
        with (
            _writing(output) as raw,
            gzip.GzipFile("", "wb", 6, raw) if file_name.endswith(".gz") else nullcontext(raw) as file,
        ):
            for text in _texts(form or _FORMS.get(ending, "csv"), pages):
                file.write(text.encode())


def _texts(form: str, pages: Iterable[tuple[str, list[str], list[float]]]) -> Iterator[str]:
    if form == "jsonl":
        yield from (_json_lines(*page) for page in pages)
    elif form == "json":
        yield "["
        for number, lines in enumerate(filter(None, (_json_lines(*page) for page in pages))):
            yield (",\n" if number else "\n") + lines[:-1].replace("\n", ",\n")
        yield "\n]\n"
    else:
        separator = "\t" if form == "tsv" else ","
        yield separator.join(("stream", "time", "value")) + "\n"
        yield from (_delimited(*page, separator) for page in pages)


def _delimited(name: str, times: list[str], values: list[float], separator: str) -> str:
    cell = f"'{name}" if _FORMULA.match(name) else name
    if re.search(r'[",;|]|^ | $', cell):
        cell = '"' + cell.replace('"', '""') + '"'
    return "".join(f"{cell}{separator}{time}{separator}{value!r}\n" for time, value in zip(times, values, strict=True))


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
        remedy = "check that its folder exists, is writable and has room"
        raise Problem("invalid_option", f"cannot write {output} ({error.strerror}): {remedy}") from None
