"""Parameters that several routes take."""

from functools import lru_cache
from typing import Annotated

from fastapi import Depends, Path, Query
from pydantic import BaseModel, ConfigDict, Field
from starlette.requests import HTTPConnection

from service.api.request_context import RequestContext
from service.config.stream import MAX_NAME_LENGTH, checked_name
from service.core.times import Precision, TimeReader, zone_named
from service.store.chunks import BEGINNING, END, Position


@lru_cache(maxsize=64)
def _reader(precision: Precision | None, zone: str | None) -> TimeReader:
    return TimeReader(precision, zone_named(zone))


class Options(BaseModel):
    """No options. An unknown one is refused, so that a misspelling never passes for a default."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class TimeOptions(Options):
    precision: Precision | None = Field(None, description="The unit of Unix times. By default their size tells.")
    tz: str | None = Field(None, description="The zone of times that name none. Default: UTC.", examples=["Asia/Tokyo"])

    def reader(self) -> TimeReader:
        return _reader(self.precision, self.tz)


class Span(Options):
    start: str | int | float | None = Field(
        None, alias="from", description="The earliest time to include.", examples=["2026-01-01T00:00:00Z"]
    )
    end: str | int | float | None = Field(
        None, alias="to", description="The first time to leave out.", examples=["2026-02-01"]
    )


class SpanOptions(Span, TimeOptions):
    def positions(self, body: Span | None = None) -> tuple[Position, Position]:
        """The range asked for, here or in a request's body."""
        start = self.start if body is None or body.start is None else body.start
        end = self.end if body is None or body.end is None else body.end
        reader = self.reader()
        return (
            BEGINNING if start is None else Position(reader.one(start, "from")),
            END if end is None else Position(reader.one(end, "to")),
        )


NO_TIME_OPTIONS = TimeOptions()


async def _request(connection: HTTPConnection) -> RequestContext:
    request: RequestContext = connection.scope["request_context"]
    return request


CurrentRequest = Annotated[RequestContext, Depends(_request)]


async def _name(
    request: CurrentRequest,
    name: Annotated[
        str,
        Path(
            description="The stream's name: printable characters, without `/`.",
            examples=["freezer"],
            json_schema_extra={"minLength": 1, "maxLength": MAX_NAME_LENGTH},
        ),
    ],
) -> str:
    return request.permissions.require_stream(checked_name(name))


StreamName = Annotated[str, Depends(_name)]
Note = Annotated[str | None, Field(max_length=1000, description="For whoever looks at it next.")]
SpanQuery = Annotated[SpanOptions, Query()]
NoOptions = Annotated[Options, Query()]
