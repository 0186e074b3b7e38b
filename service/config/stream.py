"""What a user can set on a stream, and what a stream may be called."""

from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from detectors.durations import Duration, microseconds
from detectors.online.options import Number, Timezone
from detectors.online.settings import DetectorSettings, GlrSettings
from service.core.inputs import INPUTS, Angle, Input
from service.core.problems import Problem, describe_errors, quoted

MAX_NAME_LENGTH = 256
MAX_DETECTORS = 8
DEFAULT_DETECTORS = (GlrSettings(model="auto"),)
FORMER_DEFAULT_DETECTORS = (GlrSettings(),)

if TYPE_CHECKING:
    InputName = str
else:
    InputName = Literal[*INPUTS]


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


def printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("use printable characters only")
    return text


_Reading = Annotated[Number, Field(ge=-1e150, le=1e150, allow_inf_nan=False)]


class StreamSettings(BaseModel):
    """A stream's settings. What is left out takes its default."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    detectors: Detectors = Field(DEFAULT_DETECTORS, description="The live detectors, each of which runs on its own.")
    retention: Duration | Annotated[int, Field(ge=1, le=2**53, strict=True)] | None = Field(
        None,
        description="How much history to keep: a duration, counted back from the newest point, or a number of points. "
        "By default, all of it.",
    )
    input: InputName = Field(
        "value",
        description="What detectors and analyses see: the `value`; a counter's rise a second (`rate`); the signed "
        "change a second (`slope`); or degrees on a circle (`angle`).",
    )
    expect_every: Duration | None = Field(
        None,
        description="How often points should arrive. One alarm of kind `silence` is raised when none has for one and a "
        "half times this long, and one when they return.",
    )
    close_after: Duration | None = Field(
        None,
        description="An incident is resolved as `settled` once the new behaviour has lasted this long after its alarm, "
        "by the points' times. That of a limit or a silence never is. Default: 7d.",
    )
    timezone: Timezone | None = Field(
        None, description="The IANA zone whose days and weeks the stream follows. Default: the server's, or else UTC."
    )
    missing_values: Annotated[tuple[_Reading, ...], Field(max_length=32)] | None = Field(
        None, description="Readings that mean no reading, such as -127. They are counted as missing, and not stored."
    )
    unit: Annotated[str, Field(max_length=32), AfterValidator(printable)] | None = Field(
        None, description="The unit of the readings, for charts and sentences."
    )
    title: Annotated[str, Field(max_length=256), AfterValidator(printable)] | None = Field(
        None, description="What charts and messages call the stream."
    )

    @property
    def zoned_detectors(self) -> Detectors:
        """The detectors as they are run: with the stream's zone, where that matters to them."""
        return tuple(detector.in_zone(self.timezone or "UTC") for detector in self.detectors)

    def new_input(self) -> Input:
        """One that has seen no point. Angles are laid out about the first mean or limits that a detector names."""
        if INPUTS[self.input] is Angle:
            for detector in self.detectors:
                levels = [getattr(detector, name, None) for name in ("mean", "above", "below")]
                if named := [level for level in levels if level is not None]:
                    return Angle.about(sum(named) / len(named))
        return INPUTS[self.input]()

    def same_input(self, other: "StreamSettings") -> bool:
        return self.input == other.input and self.new_input().state == other.new_input().state

    @property
    def silence_limit(self) -> int:
        """In microseconds. The extra half lets a point be somewhat late, but not be skipped."""
        return microseconds(self.expect_every) * 3 // 2 if self.expect_every else 0

    @property
    def settling_time(self) -> int:
        """In microseconds."""
        return microseconds(self.close_after or "7d")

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
