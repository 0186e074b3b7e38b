"""The options that the kinds of live detector share, each declared once. Importing this does not load numba."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from detectors.durations import Duration
from detectors.online.models import MODELS

DEFAULT_ARL = 1_000_000.0
MIN_ARL, MAX_ARL = 10.0, 1e18

Number = Annotated[float, Field(strict=True)]
"""An int or a float, but not `true`."""

AutoAspect = Literal["level", "trend", "spread", "stuck", "pattern", "extreme"]


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is no time zone: give an IANA name, such as Europe/Berlin") from None
    return name


Timezone = Annotated[str, Field(max_length=64), AfterValidator(_known_zone)]


if TYPE_CHECKING:
    ModelName = str
else:
    ModelName = Literal[*MODELS]


class BaseSettings(BaseModel):
    """What every kind takes. Defaults that depend on other fields are filled in, so equal meaning compares equal."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    kind: str
    name: str = Field(
        default="", min_length=1, max_length=64, description="What its alarms call this detector. Default: the kind."
    )

    def in_zone(self, timezone: str) -> Self:
        """These settings for a stream in this zone. They are the same unless the zone matters, and is not given."""
        return self

    def build_model(self) -> Any:
        """The `Model` that runs these settings. This loads numba, and may take a simulation."""
        raise NotImplementedError

    @field_validator("name")
    @classmethod
    def _printable(cls, name: str) -> str:
        if not name.isprintable():
            raise ValueError("use printable characters only")
        return name

    @model_validator(mode="after")
    def _default_name(self) -> Self:
        self.__dict__["name"] = self.name or self.kind  # frozen for callers, but still being built here
        return self


class ChangeSettings(BaseSettings):
    """What the CUSUM and the GLR take."""

    model: ModelName = Field(
        default="mean",
        description="What changes: the `mean`, the `variance`, the rate of counts (`poisson`), the share of ones "
        "(`bernoulli`), the scale of positive values (`gamma`), or anything in the distribution (`nonparametric`). "
        "`auto` listens for level, trend, spread, a stuck reading and a broken routine.",
    )
    aspects: tuple[AutoAspect, ...] | None = Field(
        default=None, min_length=1, description="With `model: auto`, listen only for these. `extreme` is for notices."
    )
    timezone: Timezone | None = Field(
        default=None,
        description="The IANA zone whose days and weeks the series follows, under `model: auto`, or `mean` with "
        "`noise: auto`. Default: the stream's, or else UTC.",
    )
    mean: Number | None = Field(
        default=None, ge=-1e150, le=1e150, description="The baseline's mean. Learnt when left out."
    )
    sd: Number | None = Field(
        default=None, gt=0, le=1e150, description="The baseline's standard deviation. Learnt when left out."
    )
    baseline_points: Annotated[int, Field(ge=5, le=1_000_000, strict=True)] | None = Field(
        default=None,
        description="Take `mean` and `sd` from the first so many points, then act as if they had been given.",
    )
    noise: Literal["auto", "iid"] = Field(
        default="auto", description="`auto` learns the noise; `iid` takes it as independent. Giving `sd` implies `iid`."
    )
    arl: Number | None = Field(
        default=None,
        ge=MIN_ARL,
        le=MAX_ARL,
        description="The mean number of points between false alarms. Default: 1,000,000.",
    )
    false_alarm_every: Duration | None = Field(
        default=None,
        description="The mean time between false alarms, such as `30d`, in place of `arl`. It follows the data's rate.",
    )
    threshold: Number | None = Field(
        default=None, gt=0, description="The value of the statistic that raises an alarm, in place of `arl`."
    )
    direction: Literal["both", "up", "down"] = Field(default="both", description="Which changes raise an alarm.")
    min_change: Number | None = Field(
        default=None, ge=0, le=1e150, description="Stay silent about changes smaller than this, in the stream's units."
    )
    after_alarm: Literal["relearn", "hold", "restart"] = Field(
        default="relearn",
        description="`relearn`: the new level becomes the baseline. `hold`: keep the baseline, and stay silent until "
        "the stream is back at it (the default with `mean` or `baseline_points`). `restart`: keep the baseline, and "
        "start the statistic again at the next point.",
    )

    @property
    def tuned_shift(self) -> float:
        """The change that the detector is tuned for, in standard deviations, or 0 for any."""
        return 0.0

    @property
    def learns_routine(self) -> bool:
        return self.model in ("auto", "mean") and self.noise == "auto"

    def in_zone(self, timezone: str) -> Self:
        matters = self.learns_routine and self.timezone is None and timezone != "UTC"
        return self.model_copy(update={"timezone": timezone}) if matters else self

    def build_model(self) -> Any:
        build = resolve_name(MODELS[self.model])
        if self.baseline_points:
            return resolve_name("detectors.online.first_points:FirstPoints")(self, build)
        return build(self)

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        goals = [f"`{name}`" for name in ("arl", "false_alarm_every", "threshold") if getattr(self, name) is not None]
        if len(goals) > 1:
            raise ValueError(f"{' and '.join(goals)} each set the threshold: give only one")
        self._check_baseline()
        fields = self.__dict__
        if self.aspects:
            if self.model != "auto":
                raise ValueError('`aspects` chooses among those of the auto model: add "model": "auto"')
            fields["aspects"] = tuple(aspect for aspect in get_args(AutoAspect) if aspect in self.aspects)
        fields["min_change"] = self.min_change or None
        if not goals:
            fields["arl"] = DEFAULT_ARL
        if self.sd is not None or self.baseline_points:
            fields["noise"] = "iid"
        if (self.mean is not None or self.baseline_points) and "after_alarm" not in self.model_fields_set:
            fields["after_alarm"] = "hold"
        return self

    def _check_baseline(self) -> None:
        model, mean, sd = self.model, self.mean, self.sd
        if self.baseline_points:
            if model == "auto":
                raise ValueError('the auto model goes on learning: to fix `baseline_points`, use "model": "mean"')
            if mean is not None and (sd is not None or model in ("poisson", "bernoulli")):
                raise ValueError("`baseline_points` has nothing to measure when the baseline is given: leave one out")
        if model == "auto" and (sd is not None or self.noise == "iid"):
            raise ValueError('the auto model learns the noise: to give `sd` or `noise: iid`, use "model": "mean"')
        if model == "nonparametric" and (mean is None) != (sd is None):
            raise ValueError("the nonparametric model takes `mean` and `sd` as a normal baseline: give both or neither")
        if model in ("poisson", "bernoulli", "gamma"):
            if mean is None and sd is not None:
                raise ValueError(f"the {model} model's `sd` depends on its `mean`: give `mean` too, or leave `sd` out")
            if mean is not None and mean <= 0:
                raise ValueError(f"the {model} model's `mean` is above 0: give a small number, or leave it out")
        if model == "bernoulli" and max(mean or 0, self.min_change or 0) >= 1:
            raise ValueError("the bernoulli model's `mean` and `min_change` are shares: write 5% as 0.05")
        if model == "bernoulli" and sd and mean and not 0.9 < sd / (mean * (1 - mean)) ** 0.5 < 1.1:
            raise ValueError("the bernoulli model's `sd` follows from its `mean`: leave `sd` out")
