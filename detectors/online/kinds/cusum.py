"""Page's cumulative sum."""

from collections.abc import Sequence
from typing import Literal, Never

from pydantic import Field

from detectors.online.detector import Detector
from detectors.online.options import ChangeSettings, Number


class CusumSettings(ChangeSettings):
    """Page's CUSUM: the quickest detector for a change of a size known beforehand."""

    kind: Literal["cusum"] = Field(default="cusum", description="The detector.")
    shift: Number = Field(
        default=1.0, ge=0.001, le=100, description="The change that it is tuned for, in standard deviations."
    )

    @property
    def tuned_shift(self) -> float:
        return self.shift


class Cusum(Detector[CusumSettings]):
    """Finds a change of about `shift` standard deviations.

    With z = (y - mean) / sd, the statistic is the greatest sum of (shift z - shift² / 2) over the latest points (Page,
    "Continuous inspection schemes", Biometrika 1954).

    Args:
        name: What its alarms call this detector. Default: the kind.
        model: What changes: `mean`, `variance`, `poisson`, `bernoulli`, `gamma` or `nonparametric`. Or `auto`, which
            listens for level, trend, spread, a stuck reading and a broken routine.
        aspects: With `model="auto"`, listen only for these.
        timezone: The IANA zone whose days and weeks the series follows. Default: UTC.
        mean: The baseline's mean. Learnt when left out.
        sd: The baseline's standard deviation. Learnt when left out. With `mean` too, this is the textbook detector.
        baseline_points: Take `mean` and `sd` from the first so many points, then act as if they had been given.
        noise: `auto` learns the noise, and `iid` takes it as independent. Giving `sd` implies `iid`.
        arl: The mean number of points between false alarms. Default: 1,000,000.
        false_alarm_every: The same as a duration, such as "30d", in place of `arl`.
        threshold: The value of the statistic that raises an alarm, in place of `arl`.
        direction: Which changes raise an alarm: `both`, `up` or `down`.
        min_change: Stay silent about changes smaller than this, in the stream's units.
        after_alarm: `relearn` the baseline, `hold` it until the stream is back, or `restart` the statistic.
            Default: `hold` with `mean` or `baseline_points`, and otherwise `relearn`.
        shift: The change that it is tuned for, in standard deviations.

    >>> [alarm] = Cusum(mean=0, sd=1, threshold=8).update([0] * 100 + [-3] * 20)
    >>> alarm.direction, alarm.index, alarm.change_index
    ('down', 103, 100)
    """

    declaration = CusumSettings

    def __init__(
        self,
        *,
        name: str | None = None,
        model: str = "mean",
        aspects: Sequence[str] | None = None,
        timezone: str | None = None,
        mean: float | None = None,
        sd: float | None = None,
        baseline_points: int | None = None,
        noise: Literal["auto", "iid"] = "auto",
        arl: float | None = None,
        false_alarm_every: str | None = None,
        threshold: float | None = None,
        direction: Literal["both", "up", "down"] = "both",
        min_change: float | None = None,
        after_alarm: Literal["relearn", "hold", "restart"] | None = None,
        shift: float = 1.0,
        **unknown: Never,
    ) -> None:
        self._configure(locals())
