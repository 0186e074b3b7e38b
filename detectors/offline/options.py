"""Every option of a segmentation, declared once for the library, the HTTP API and the command line."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from detectors.offline.costs import COSTS
from detectors.offline.searches import SEARCHES

if TYPE_CHECKING:
    MethodName = str
    CostName = str
else:
    MethodName = Literal[("auto", *SEARCHES)]
    CostName = Literal[("auto", *COSTS)]

PenaltyName = Literal["aic", "bic", "mbic", "hq"]
MAX_COUNT = 1_000_000_000


class SegmentationOptions(BaseModel):
    """How to look for changes in a series. Every option may be left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: MethodName = Field(default="auto", description="The search: how candidate segmentations are tried.")
    cost: CostName = Field(default="auto", description="What changes. A named method with no cost uses `mean`.")
    n_changes: int | None = Field(default=None, ge=0, le=MAX_COUNT, description="Find exactly this many changes.")
    max_changes: int | None = Field(
        default=None, ge=0, le=MAX_COUNT, description="Find at most this many changes, each paying the penalty."
    )
    penalty: PenaltyName | Annotated[float, Field(ge=0, le=1e300)] | None = Field(
        default=None,
        description="What a change must save, in -2 log-likelihood: `aic`, `bic` (default), `mbic`, `hq` or a number.",
    )
    min_size: int | None = Field(
        default=None, ge=1, le=MAX_COUNT, description="The fewest points in a segment. The default follows the cost."
    )
    sd: float | None = Field(
        default=None, gt=0, le=1e150, description="The noise's known standard deviation. Estimated when left out."
    )
    mean: float | None = Field(
        default=None, ge=-1e150, le=1e150, description="The known mean, for `var`. Estimated when left out."
    )
    shape: float | None = Field(
        default=None, ge=1e-6, le=1e12, description="The known shape, for `gamma_scale`. Estimated when left out."
    )

    @field_validator("penalty", mode="wrap")
    @classmethod
    def _one_error_for_both_forms(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError("use aic, bic, mbic, hq or a number from 0 to 1e300") from None

    @model_validator(mode="after")
    def _count_or_penalty(self) -> Self:
        for name in ("penalty", "max_changes"):
            if self.n_changes is not None and getattr(self, name) is not None:
                raise ValueError(f"n_changes fixes the number of changes, so {name} has no effect: give one of them")
        return self
