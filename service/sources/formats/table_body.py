"""Observations as a file: delimited text, a workbook or JSON Lines."""

from functools import partial

from service.ingest.parse_context import ParseContext
from service.sources.formats.base import InputFormat, Parsed, Payload
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.upload import read_upload

_EXCEL = "vnd.ms-excel", "vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _parse(payload: Payload, context: ParseContext, json: bool) -> Parsed:
    options = TableOptions(**{**payload.options, "encoding": payload.options.get("encoding") or payload.charset})
    return Parsed(*read_upload(payload.body, options, context, json, payload.stream))


TABLE = InputFormat(
    partial(_parse, json=False),
    b"time,pump\n1700000000,1.5\n1700000001,2.5\n",
    ("csv", "tsv", "tab-separated-values", "comma-separated-values", *_EXCEL),
    is_file=True,
)
JSON_LINES = InputFormat(
    partial(_parse, json=True),
    b'{"time": 1700000000, "pump": 1.5}\n{"time": 1700000001, "pump": 2.5}\n',
    ("ndjson", "jsonl", "jsonlines", "json-lines", "ldjson"),
    is_file=True,
)
