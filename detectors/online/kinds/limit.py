"""Fixed limits, with a wait before the alarm and hysteresis before the all-clear."""

from pkgutil import resolve_name
from typing import Annotated, Any, Literal, Never, Self

from pydantic import ConfigDict, Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from detectors.durations import Duration
from detectors.online.detector import Detector
from detectors.online.options import BaseSettings, Number


class LimitSettings(BaseSettings):
    """Fixed limits: an alarm when the stream goes beyond one, and an all-clear when it is back."""

    model_config = ConfigDict(serialize_by_alias=True)

    kind: Literal["limit"] = Field(default="limit", description="The detector.")
    above: Number | None = Field(default=None, ge=-1e150, le=1e150, description="Readings above this are too high.")
    below: Number | None = Field(default=None, ge=-1e150, le=1e150, description="Readings below this are too low.")
    for_: Duration | Annotated[int, Field(ge=1, le=2**53, strict=True)] | None = Field(
        default=None,
        alias="for",
        description="How long the stream must stay beyond a limit: a duration, such as `10m`, or a number of points. "
        "By default the first reading beyond raises the alarm.",
    )
    hysteresis: Number = Field(
        default=0.0, ge=0, le=1e150, description="How far inside the limit a reading must be to give the all-clear."
    )

    def build_model(self) -> Any:
        return resolve_name("detectors.online.models.limit:LimitModel")(self)

    @field_validator("for_", mode="wrap")
    @classmethod
    def _one_refusal(cls, given: object, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(given)
        except ValidationError:
            raise ValueError("give a duration, such as 10m or 1h30m, or a whole number of points from 1 up") from None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("a limit needs `above`, `below` or both")
        if self.above is not None and self.below is not None:
            if self.below > self.above:
                raise ValueError("`below` is higher than `above`, so every reading would be beyond a limit: swap them")
            if self.hysteresis and self.hysteresis >= self.above - self.below:
                raise ValueError("`hysteresis` leaves no room for an all-clear: make it less than `above` - `below`")
        return self


class Limit(Detector[LimitSettings]):
    """Raises an alarm when readings stay beyond a limit, and an all-clear when they are back. It needs no warm-up.

    Args:
        name: What its alarms call this detector. Default: the kind.
        above: Readings above this are too high.
        below: Readings below this are too low.
        for_: How long the stream must stay beyond a limit: a duration, such as "10m", or a number of points.
            Default: the first reading beyond raises the alarm.
        hysteresis: How far inside the limit a reading must be to give the all-clear.

    >>> alarms = Limit(above=10, for_=2, hysteresis=1).update([8, 11, 8, 11, 12, 9.5, 11, 9])
    >>> [(alarm.index, alarm.all_clear) for alarm in alarms]
    [(4, False), (7, True)]
    """

    declaration = LimitSettings

    def __init__(
        self,
        *,
        name: str | None = None,
        above: float | None = None,
        below: float | None = None,
        for_: str | int | None = None,
        hysteresis: float = 0.0,
        **unknown: Never,
    ) -> None:
        self._configure(locals())
