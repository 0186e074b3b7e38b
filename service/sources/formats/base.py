"""What an input format is given, and what it gives back."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from service.core.points import Batch, Labels
from service.ingest.parse_context import ParseContext


class Payload(NamedTuple):
    body: bytes
    stream: str | None = None
    """The stream in the request's address. Without one, the body names its streams."""
    options: Mapping[str, Any] = {}
    charset: str | None = None


class Parsed(NamedTuple):
    batches: Mapping[str, Batch]
    """A format that brings many streams gives `Columns`, which need no conversion. Their names must be valid."""
    notes: list[str] | None = None
    """How a file was read, for the reply."""
    labels: Mapping[str, Labels] | None = None
    rejected: str = ""
    """What was left out, on the routes whose senders expect the good part of a body to be kept."""


class InputFormat(NamedTuple):
    parse: Callable[[Payload, ParseContext], Parsed]
    """Raises a Problem for a body that it refuses."""
    example: bytes
    """A body with one stream's values 1.5 and 2.5, at the Unix times 1700000000 and 1700000001."""
    subtypes: tuple[str, ...] = ()
    """The media subtypes, without `x-`, that select it on the observations routes."""
    is_file: bool = False
    """Whether it takes the options for files."""
