"""Any cost of one channel, as a cost of many."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.errors import InputError
from detectors.offline.control import Control
from detectors.offline.costs.base import Cost, Tables
from detectors.offline.costs.mean import Mean
from detectors.offline.costs.meanvar import MeanVar, MeanVarTables
from detectors.offline.costs.moments import build_moments
from detectors.offline.costs.noise import estimate_sd, log_density_at_floor
from detectors.offline.joint.penalty import noise_eigenvalues
from detectors.offline.joint.rows import channel_label
from detectors.offline.joint.tables import sum_tables
from detectors.offline.options import SegmentationOptions


class Channel(NamedTuple):
    """A column that has values, with the cost that is prepared for them."""

    column: int
    cost: Cost
    rows: Ints | None
    """Where its values are, if some are missing."""

    def positions(self, rows: Ints) -> Ints:
        """How many values it has before each of these `rows`."""
        return rows if self.rows is None else self.rows.searchsorted(rows)

    def rows_at(self, positions: Ints) -> Ints:
        return positions if self.rows is None else self.rows[positions]


class _GappedMeanVar(MeanVar):
    """Missing values can leave one value alone in a segment, which would fit it far too well under the usual floor."""

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        super().__init__(values, options)
        floor = max(self._floor, estimate_sd(values) / 4)
        self.tables = MeanVarTables(build_moments(values, 1 / floor), log_density_at_floor(floor))
        self.settings = {"sd_floor": floor}


class JointCost(Cost):
    """Each channel has its own parameters and noise, so units do not matter. `joint_type` gives the subclass."""

    each: ClassVar[type[Cost]]
    """The cost of one channel."""

    def __init__(
        self,
        values: Floats,
        options: SegmentationOptions,
        control: Control | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        """`values` are rows, each with at least one value."""
        self.values, self.names = values, names
        self.channels: list[Channel] = []
        missing = np.isnan(values)
        for column in (control or Control()).checked(np.flatnonzero(~missing.all(axis=0)).tolist()):
            rows = np.flatnonzero(~missing[:, column]) if missing[:, column].any() else None
            own = np.array(values[:, column] if rows is None else values[rows, column])
            with in_channel(column, names):
                each = _GappedMeanVar if self.each is MeanVar and rows is not None else self.each
                self.channels.append(Channel(column, each(own, options), rows))
        self._counts = np.zeros((0, 0), np.int64)
        if any(channel.rows is not None for channel in self.channels):
            edges = np.arange(len(values) + 1)
            self._counts = np.column_stack([channel.positions(edges) for channel in self.channels])
        self.tables = self.summed(lambda channel: channel.cost.tables)

    @cached_property
    def eigenvalues(self) -> Floats:
        return noise_eigenvalues(self.values)

    def summed(self, tables_of: Callable[[Channel], Tables]) -> Tables:
        return sum_tables([tables_of(channel) for channel in self.channels], self._counts)

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        """A row for each segment and a column for each channel, with NaN where the channel has no values."""
        fitted: dict[str, Floats] = {}
        for channel in self.channels:
            own = channel.positions(bounds)
            for name, column in channel.cost.fit(np.unique(own)).items():
                if name not in fitted:
                    fitted[name] = np.full((len(bounds) - 1, self.values.shape[1]), np.nan)
                fitted[name][np.diff(own) > 0, channel.column] = column
        return fitted

    def dispersion(self, bounds: Ints) -> float:
        return max(channel.cost.dispersion(np.unique(channel.positions(bounds))) for channel in self.channels)


def joint_type(cost_type: type[Cost], channels: int, complete: bool) -> type[JointCost]:
    """The cost of so many `channels`, of which the rows are `complete` or have missing values."""
    share = 0.1 if complete and issubclass(cost_type, Mean) else 1.0

    class Joint(JointCost):
        each = cost_type
        parameters = channels * cost_type.parameters
        min_size = cost_type.min_size
        options = cost_type.options
        bytes_per_point = channels * (cost_type.bytes_per_point + 32)

        @classmethod
        def seconds_per_segment(cls, n: int) -> float:
            return (1 + share * channels) * cost_type.seconds_per_segment(n)

    return Joint


@contextmanager
def in_channel(column: int, names: Sequence[str] | None) -> Iterator[None]:
    """A refusal within names the channel."""
    try:
        yield
    except InputError as error:
        raise InputError(f"channel {channel_label(column, names)}: {error}", error.code) from None
