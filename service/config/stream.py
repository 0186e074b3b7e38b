"""What a user can set on a stream, and what a stream may be called."""

from functools import lru_cache
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from detectors.durations import Duration, microseconds
from detectors.online.settings import DetectorSettings, GlrSettings
from service.core.problems import Problem, describe_errors, quoted

MAX_NAME_LENGTH = 256
MAX_DETECTORS = 8


def checked_name(name: object, where: str = "stream") -> str:
    if isinstance(name, str) and 0 < len(name) <= MAX_NAME_LENGTH and name.isprintable() and "/" not in name:
        return name
    raise Problem(
        "invalid_name", f"{where}: {quoted(name)} is no stream name; use 1 to 256 printable characters, without '/'"
    )


def _can_match(pattern: str) -> str:
    if "/" in pattern:
        raise ValueError("no stream's name has '/': in a topic or a label it becomes '|', as in mqtt|lab|*")
    return pattern


NamePattern = Annotated[str, Field(min_length=1), AfterValidator(_can_match)]


def _distinct(detectors: tuple[DetectorSettings, ...]) -> tuple[DetectorSettings, ...]:
    names = [detector.name for detector in detectors]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"two detectors are called {name!r}: give each its own name")
    return detectors


Detectors = Annotated[tuple[DetectorSettings, ...], Field(max_length=MAX_DETECTORS), AfterValidator(_distinct)]


class StreamSettings(BaseModel):
    """A stream's settings. What is left out takes its default."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    detectors: Detectors = Field((GlrSettings(),), description="The live detectors, each of which runs on its own.")
    retention: Duration | Annotated[int, Field(ge=1, le=2**53, strict=True)] | None = Field(
        None,
        description="How much history to keep: a duration, counted back from the newest point, or a number of points. "
        "By default, all of it.",
    )
    input: Literal["value", "rate"] = Field(
        "value", description="`rate`: the points are a counter's, and detectors and analyses see its rise a second."
    )
    expect_every: Duration | None = Field(
        None,
        description="How often points should arrive. One alarm of kind `silence` is raised when none has for one and a "
        "half times this long, and one when they return.",
    )

    @property
    def silence_limit(self) -> int:
        """In microseconds. The extra half lets a point be somewhat late, but not be skipped."""
        return microseconds(self.expect_every) * 3 // 2 if self.expect_every else 0

    def stored(self) -> bytes:
        """The stored form. It spells out every default, so a later version with other defaults reads it the same."""
        return self.model_dump_json(exclude_none=True).encode()


@lru_cache(maxsize=1024)
def stored_settings(stored: bytes) -> StreamSettings:
    """The settings in their stored form; streams with the same ones share one object."""
    try:
        return StreamSettings.model_validate_json(stored)
    except ValidationError as error:
        unknown = describe_errors(error.errors(include_input=False), 1).partition(":")[0]
        detail = f"a newer shiftwatch stored this stream's settings ({unknown}): upgrade this server"
        raise Problem("newer_format", detail) from None
