"""What a search may ask of a cost.

A cost has two halves. Its `Cost` class checks the data and estimates what the options leave out. Its tables are a
NamedTuple whose methods are compiled into each search that is run with them:

- `cost(self, start, end)` is the cost of a segment. Splitting a segment must never raise the total, because pruning
  relies on it; a likelihood maximised over a fixed set of parameters has this property.
- `gains(self, start, end, min_size, out, flag)` is optional: a faster `split_gains`, for a cost that can sweep.

Kernels reach them through `segment_cost` and `split_gains`. Like any inlined helper they cannot allocate, so scratch
space goes in the tables. Compiled code is cached by the tables' class name, which must therefore be unique.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.errors import InputError
from detectors.jit import INLINED, kernel
from detectors.offline.cancellation import stopped
from detectors.offline.options import SegmentationOptions
from detectors.offline.results import Settings


class Tables(Protocol):
    def cost(self, start: int, end: int) -> float: ...


class Domain(NamedTuple):
    """What a cost `needs`, in words, and which values that `excludes`. NaN is never excluded."""

    needs: str
    excludes: Callable[[Floats], NDArray[np.bool_]]


class Cost(ABC):
    """A model of one segment, prepared for a series that has at least one point, none missing or outside `domain`."""

    parameters: ClassVar[int] = 1
    """How many parameters a change moves."""
    min_size: ClassVar[int] = 1
    """The default shortest segment."""
    level: ClassVar[str] = "mean"
    """The fitted parameter that a change reports as `before` and `after`."""
    options: ClassVar[frozenset[str]] = frozenset()
    """The options that it reads."""
    domain: ClassVar[Domain | None] = None
    """The values that it takes, if not all."""
    bytes_per_point: ClassVar[float] = 40

    tables: Tables
    settings: Settings
    """What it was given or has estimated."""
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def __init__(self, values: Floats, options: SegmentationOptions) -> None: ...

    @abstractmethod
    def fit(self, bounds: Ints) -> dict[str, Floats]:
        """The fields of `Segment`, for each segment between neighbouring `bounds`."""

    def levels(self, bounds: Ints, fitted: dict[str, Floats]) -> tuple[Floats, Floats]:
        """`before` and `after` for each change, given what `fit` returned."""
        return fitted[self.level][:-1], fitted[self.level][1:]

    def dispersion(self, bounds: Ints) -> float:
        """What intervals divide the cost by, to make it a -2 log-likelihood of where these changes are."""
        return 1.0

    @classmethod
    def check_domain(cls, values: Floats) -> None:
        """Refuse the first value that the model cannot produce. Missing values pass, and count as positions."""
        if cls.domain is None:
            return
        outside = cls.domain.excludes(values)
        if outside.any():
            index = int(outside.argmax())
            raise InputError(
                f"values[{index}] is {values[index]}, but this cost needs {cls.domain.needs}: correct that point, or "
                "use a cost that takes any number, such as meanvar or nonparametric",
                "outside_domain",
            )

    @classmethod
    def seconds_per_segment(cls, n: int) -> float:
        """About how long one `segment_cost` takes in a series of `n` points."""
        return 12e-9


def segment_cost(tables: Tables, start: int, end: int) -> float:
    """The cost of the points from `start` up to `end`."""
    return tables.cost(start, end)


def split_gains(tables: Tables, start: int, end: int, min_size: int, out: Floats, flag: Ints) -> None:
    """Set `out[split]` to what a change there saves, for each split that leaves `min_size` points on both sides."""
    whole = segment_cost(tables, start, end)
    for split in range(start + min_size, end - min_size + 1):
        if stopped(flag):
            return
        out[split] = whole - segment_cost(tables, start, split) - segment_cost(tables, split, end)


@overload(segment_cost, jit_options=INLINED, strict=False)  # type: ignore[untyped-decorator]
def _choose_cost(tables: Any, start: Any, end: Any) -> Any:
    return tables.instance_class.cost


@overload(split_gains, jit_options=INLINED, strict=False)  # type: ignore[untyped-decorator]
def _choose_gains(tables: Any, start: Any, end: Any, min_size: Any, out: Any, flag: Any) -> Any:
    return getattr(tables.instance_class, "gains", split_gains)


def segment_costs(tables: Tables, starts: Ints, ends: Ints) -> Floats:
    """The costs of many segments, for callers in Python."""
    costs = np.empty(len(starts))
    _fill_costs(tables, starts, ends, costs)
    return costs


def split_savings(tables: Tables, bounds: Ints) -> Floats:
    """What each of the inner `bounds` saves, with its neighbours in place."""
    costs = segment_costs(tables, bounds[:-1], bounds[1:])
    return segment_costs(tables, bounds[:-2], bounds[2:]) - costs[:-1] - costs[1:]


@kernel
def _fill_costs(tables: Tables, starts: Ints, ends: Ints, out: Floats) -> None:
    for index in range(len(out)):
        out[index] = segment_cost(tables, starts[index], ends[index])
