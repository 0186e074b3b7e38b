"""Every option of a segmentation, declared once for the library, the HTTP API and the command line."""

from contextlib import suppress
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
PenaltyValue = Annotated[float, Field(ge=0, le=1e300)]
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
    penalty: PenaltyName | PenaltyValue | None = Field(
        default=None,
        description="What a change must save, in -2 log-likelihood: `aic`, `bic` (default), `mbic`, `hq` or a number.",
    )
    penalty_range: tuple[PenaltyValue, PenaltyValue] | None = Field(
        default=None,
        description="`[low, high]`: also report, under `path`, every optimal segmentation for a penalty in between.",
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
    width: int | None = Field(
        default=None, ge=2, le=MAX_COUNT, description="For `window`: the points in the window, half on each side."
    )
    seed: int | None = Field(default=None, ge=0, lt=2**64, description="For `wbs`: the random seed (default 0).")
    n_intervals: int | None = Field(
        default=None, ge=1, le=1_000_000, description="For `wbs`: how many random intervals to try (default 5,000)."
    )

    @field_validator("penalty_range", mode="wrap")
    @classmethod
    def _low_and_high(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        """A query string gives the two numbers as a repeated parameter, or as one text."""
        if isinstance(value, list) and len(value) == 1:
            value = value[0] if isinstance(value[0], str) else value
        if isinstance(value, str):
            value = [part.strip() for part in value.strip("[] ").split(",")]
        with suppress(ValueError):
            span = handler(value)
            if span is None or span[0] <= span[1]:
                return span
        raise ValueError("give two numbers from 0 to 1e300, the lower first, such as [5, 50]")

    @field_validator("penalty", mode="wrap")
    @classmethod
    def _one_error_for_both_forms(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError("use aic, bic, mbic, hq or a number from 0 to 1e300") from None

    @model_validator(mode="before")
    @classmethod
    def _a_path_needs_pelt(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("penalty_range") and given.get("method", "auto") == "auto":
            return given | {"method": "pelt"}
        return given

    @model_validator(mode="after")
    def _count_within_cap(self) -> Self:
        if self.n_changes is not None and self.max_changes is not None and self.n_changes > self.max_changes:
            raise ValueError(f"n_changes is {self.n_changes}, over max_changes ({self.max_changes}): give one of them")
        return self

    def effective(self, read: frozenset[str]) -> tuple[Self, tuple[str, ...]]:
        """These options without those that have no effect when only `read` are read, and a warning for each."""
        update: dict[str, str | None] = {}
        warnings = []
        if self.penalty_range and self.method != "pelt":
            update["method"] = "pelt"
            warnings.append(f"method {self.method} has no effect beside penalty_range, which always uses pelt")
        for name in SegmentationOptions.model_fields:
            if name in ("method", "cost", "min_size") or getattr(self, name) is None:
                continue
            if name in ("penalty", "max_changes") and self.n_changes is not None:
                reason = "beside n_changes, which fixes the number of changes"
            elif name not in read:
                reason = f"with method {update.get('method', self.method)} and cost {self.cost}"
            else:
                continue
            update[name] = None
            warnings.append(f"{name} has no effect {reason}, and was ignored")
        return self.model_copy(update=update), tuple(warnings)
