"""Which format a file has, by its first bytes."""

import gzip
import zlib
from dataclasses import replace
from typing import BinaryIO, cast

from service.core.problems import Problem
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.rows.delimited import delimited
from service.sources.formats.table.rows.json_lines import is_json, json_lines
from service.sources.formats.table.rows.parquet import parquet
from service.sources.formats.table.rows.text import Text
from service.sources.formats.table.source import ReaderConfig, Source


def open_rows(file: BinaryIO, options: TableOptions, config: ReaderConfig) -> Source:
    file.seek(0)
    start = file.read(5)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise Problem("invalid_file", "the file is an old or encrypted Excel workbook: save it as CSV")
    if start.startswith(b"PK\x03\x04"):
        _check_allowed(config, "the file is a workbook: save it as CSV, or use `shiftwatch send`")
        from service.sources.formats.table.rows.workbook import workbook  # openpyxl is slow to import

        return workbook(file, options)
    if start == b"PAR1\x15":  # the last byte starts Parquet's first record, and tells it from a column called PAR1
        _check_allowed(config, "the file is Parquet: use `shiftwatch send`")
        return parquet(file)
    if start.startswith(b"\x1f\x8b"):
        _check_allowed(config, "the body is gzip: send it with `Content-Encoding: gzip`")
        file = _unzipped(file)
    text = Text(file, options.encoding, options.column)
    if config.json or (options.separator is None and is_json(text, options.skip_lines)):
        return replace(json_lines(text, options.skip_lines, config), encodings=text.guesses)
    return replace(delimited(text, options), encodings=text.guesses)


def _check_allowed(config: ReaderConfig, refusal: str) -> None:
    if not config.allow_compressed:
        raise Problem("unsupported_media_type", refusal)


def _unzipped(file: BinaryIO) -> BinaryIO:
    file.seek(0)
    unzipped = gzip.GzipFile(fileobj=file, mode="rb")
    try:
        while unzipped.read(1 << 20):
            pass
    except (OSError, EOFError, zlib.error) as error:
        raise Problem("invalid_file", f"the gzip file is damaged ({error}): get it again") from None
    return cast(BinaryIO, unzipped)
