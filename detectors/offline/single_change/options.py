"""Every option of a test for one change, declared once for the library and the HTTP API."""

from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field

from detectors.offline.single_change import STATISTICS

if TYPE_CHECKING:
    StatisticName = str
else:
    StatisticName = Literal[tuple(STATISTICS)]


class ChangeTestOptions(BaseModel):
    """How to test a series for one change. Every option may be left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    statistic: StatisticName = Field(default="mann_whitney", description="What may change, and in what kind of noise.")
    alpha: float = Field(
        default=0.05, ge=1e-100, lt=1, description="The chance of reporting a change that is not there."
    )
    correction: Literal["none", "bonferroni"] | None = Field(
        default=None, description="`bonferroni` divides alpha by n - 3. The test holds its level without it."
    )
    curve: bool = Field(default=False, description="Also return the statistic at every index.")
    min_size: int | None = Field(
        default=None, ge=1, le=1_000_000_000, description="The fewest points on each side. Follows the statistic."
    )
    sd: float | None = Field(
        default=None,
        gt=0,
        le=1e150,
        description="The known noise, for `mean` and `robust_mean`. Estimated if left out.",
    )
    mean: float | None = Field(
        default=None, ge=-1e150, le=1e150, description="The known mean, for `var` and `var_sic`. Estimated if left out."
    )
    shape: float | None = Field(
        default=None, ge=1e-6, le=1e12, description="The known shape, for `gamma_scale`. Estimated if left out."
    )
    bound: float | None = Field(
        default=None, ge=0.1, le=100, description="Where the robust statistics cap a residual, in sd (default 3)."
    )
    calibration: Literal["simulation", "permutation", "asymptotic"] | None = Field(
        default=None,
        description="Where p-values come from: `simulation` of the statistic's model, `permutation` of the values, or "
        "an `asymptotic` formula (`var_sic` and the gamma statistics). The default follows the statistic and the data.",
    )
    simulations: int | None = Field(
        default=None, ge=999, le=1_000_000, description="How many series to draw. The default is 1,999 to 19,999."
    )
    seed: int = Field(default=0, ge=0, lt=2**63, description="The seed of those draws.")
