"""The formats in which a request can bring observations."""

from email.message import Message
from functools import lru_cache
from pkgutil import resolve_name

from service.ingest.parse_context import ParseContext
from service.sources.formats.base import InputFormat, Payload

FORMATS: dict[str, InputFormat] = {
    "json": resolve_name("service.sources.formats.json_body:JSON"),
    "table": resolve_name("service.sources.formats.table_body:TABLE"),
    "json_lines": resolve_name("service.sources.formats.table_body:JSON_LINES"),
    "line_protocol": resolve_name("service.sources.formats.line_protocol:LINE_PROTOCOL"),
    "remote_write": resolve_name("service.sources.formats.remote_write:REMOTE_WRITE"),
}


def compile_formats() -> None:
    """Load the parsers' kernels, by using each once."""
    for form in FORMATS.values():
        if not form.is_file:
            form.parse(Payload(form.example), ParseContext())


@lru_cache(maxsize=64)
def format_for(content_type: str) -> tuple[InputFormat, str | None]:
    """The format and the charset. A type that no format claims is JSON: `curl -d` says that it sends a form."""
    header = Message()
    header["content-type"] = content_type
    subtype = header.get_content_subtype().removeprefix("x-")
    found = next((each for each in FORMATS.values() if subtype in each.subtypes), FORMATS["json"])
    return found, header.get_content_charset()
