"""A change in level, with a loss that is bounded so that spikes do not count: min(z^2, 9) for a point z sd away.

Levels are cut into cells half an sd wide. Within a cell, the loss of a point that crosses the bound there is the chord
between its losses at the two edges. A segment's loss is then one parabola in each cell, and its least value over all
levels is exact and quick to find. As a minimum over a fixed set of levels, it keeps pruning exact.

The kernels work with what a level saves against calling every point an outlier.
"""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.costs.base import Cost
from detectors.offline.costs.noise import estimate_sd, usable_sd
from detectors.offline.options import SegmentationOptions

_WIDTH = 0.5
_REACH = 6
"""The bound, in cells."""
_BOUND = (_REACH * _WIDTH) ** 2
_CROWD = 32 * _BOUND
"""A cell that saves less on the whole series, such as that of a spike, gets no running sums."""

# A cell's parabola: what its lower and upper edges save, and the number of points within the bound of both.
_LOWER, _UPPER, _INLIERS = range(3)


class Grid(NamedTuple):
    """Each point's cell, and how far across that it lies. `scratch` has a parabola for each cell, zero between uses."""

    cells: Ints
    fractions: Floats
    scratch: Floats


@inline
def _parabola(cells_above: int, fraction: float) -> tuple[float, float, float]:
    """What one point adds to a cell that it is this many cells above."""
    distance = (cells_above + fraction) * _WIDTH
    lower, upper = _BOUND - distance * distance, _BOUND - (distance - _WIDTH) * (distance - _WIDTH)
    return max(lower, 0.0), max(upper, 0.0), 1.0 if -_REACH < cells_above < _REACH else 0.0


@inline
def _peak(lower: float, upper: float, inliers: float) -> tuple[float, float]:
    """The most that a cell saves, and how far across it."""
    rise, bend = upper - lower, inliers * _WIDTH**2
    if abs(rise) >= bend:
        return (upper, 1.0) if rise > 0.0 else (lower, 0.0)
    across = 0.5 + 0.5 * rise / bend
    return lower + bend * across * across, across


@inline
def _include(grid: Grid, index: int, most: float) -> float:
    """Add a point to the scratch. No saving ever falls, so the `most` of any cell is found among those it touches."""
    scratch = grid.scratch
    for above in range(-_REACH, _REACH + 1):
        cell = np.uint64(grid.cells[index] - above)
        lower, upper, inliers = _parabola(above, grid.fractions[index])
        scratch[cell, _LOWER] += lower
        scratch[cell, _UPPER] += upper
        scratch[cell, _INLIERS] += inliers
        if max(scratch[cell, _LOWER], scratch[cell, _UPPER]) + scratch[cell, _INLIERS] * (_WIDTH**2 / 4) > most:
            most = max(most, _peak(scratch[cell, _LOWER], scratch[cell, _UPPER], scratch[cell, _INLIERS])[0])
    return most


@kernel
def _best_level(grid: Grid, start: int, end: int) -> tuple[float, int, float]:
    """Point by point: the most that a level saves, a point near that level, and the level's distance from it in sd."""
    scratch, most = grid.scratch, 0.0
    for index in range(start, end):
        _include(grid, index, np.inf)
    near, offset = start, 0.0
    for index in range(start, end):
        for above in range(-_REACH, _REACH + 1):
            cell = np.uint64(grid.cells[index] - above)
            saving, across = _peak(scratch[cell, _LOWER], scratch[cell, _UPPER], scratch[cell, _INLIERS])
            if saving > most:
                most, near, offset = saving, index, (across - above - grid.fractions[index]) * _WIDTH
            scratch[cell, _LOWER] = scratch[cell, _UPPER] = scratch[cell, _INLIERS] = 0.0
    return most, near, offset


@kernel
def _sweep(grid: Grid, first: int, stop: int, step: int, out: Floats) -> None:
    """Add to `out`, at the split behind each point, the most saved on the points so far."""
    most = 0.0
    for index in range(first, stop, step):
        most = _include(grid, index, most)
        if index + step != stop:
            out[index + (step > 0)] += most
    for index in range(first, stop, step):
        for cell in range(grid.cells[index] - _REACH, grid.cells[index] + _REACH + 1):
            grid.scratch[cell, _LOWER] = grid.scratch[cell, _UPPER] = grid.scratch[cell, _INLIERS] = 0.0


class DenseCells(NamedTuple):
    """The cells that many points are near, with their running parabolas after every 2 ** `shift` points."""

    cells: Ints
    running: Floats
    shift: int
    strays: Ints
    """How many of the first t points reach some other cell."""


@inline
def _dense_gain(grid: Grid, dense: DenseCells, column: int, start: int, end: int) -> float:
    running, shift = dense.running, dense.shift
    low, high = (start + (1 << shift) - 1) >> shift, end >> shift
    lower = running[high, _LOWER, column] - running[low, _LOWER, column]
    upper = running[high, _UPPER, column] - running[low, _UPPER, column]
    inliers = running[high, _INLIERS, column] - running[low, _INLIERS, column]
    for first, stop in ((start, low << shift), (high << shift, end)):
        for index in range(first, stop):
            terms = _parabola(grid.cells[np.uint64(index)] - dense.cells[column], grid.fractions[np.uint64(index)])
            lower, upper, inliers = lower + terms[_LOWER], upper + terms[_UPPER], inliers + terms[_INLIERS]
    return _peak(lower, upper, inliers)[0]


@kernel
def _max_gain(grid: Grid, dense: DenseCells, start: int, end: int) -> float:
    running, shift = dense.running, dense.shift
    low, high = (start + (1 << shift) - 1) >> shift, end >> shift
    if low >= high or len(dense.cells) == 0:
        return _best_level(grid, start, end)[0]
    likeliest, most = 0, 0.0
    for column in range(len(dense.cells)):
        saving = running[high, _LOWER, column] - running[low, _LOWER, column]
        if saving > most:
            likeliest, most = column, saving
    most = _dense_gain(grid, dense, likeliest, start, end)
    # A cell can pass its better edge only by its bend, and by the points outside the whole blocks.
    blocked = (high - low) << shift
    tolerance = blocked * (_WIDTH**2 / 4) + (end - start - blocked) * _BOUND
    for column in range(len(dense.cells)):
        lower = running[high, _LOWER, column] - running[low, _LOWER, column]
        upper = running[high, _UPPER, column] - running[low, _UPPER, column]
        if max(lower, upper) + tolerance > most and column != likeliest:
            most = max(most, _dense_gain(grid, dense, column, start, end))
    if most < min(_CROWD, (dense.strays[end] - dense.strays[start]) * _BOUND):
        return _best_level(grid, start, end)[0]
    return most


class RobustTables(NamedTuple):
    grid: Grid
    dense: DenseCells

    def cost(self, start: int, end: int) -> float:
        return (end - start) * _BOUND - _max_gain(self.grid, self.dense, start, end)

    def gains(self, start: int, end: int, min_size: int, out: Floats, flag: Ints) -> None:
        whole = _max_gain(self.grid, self.dense, start, end)
        for split in range(start + 1, end):
            out[split] = -whole
        for first, stop, step in ((start, end, 1), (end - 1, start - 1, -1)):
            _sweep(self.grid, first, stop, step, out)


class Robust(Cost):
    min_size = 2
    options = frozenset({"sd"})
    bytes_per_point = 300
    tables: RobustTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        self._values, self._sd = values, usable_sd(values, options.sd, estimate_sd)
        grid = _build_grid(values, self._sd * _WIDTH)
        self.tables = RobustTables(grid, _build_dense(grid))
        self.settings = {"sd": self._sd}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        """The level of least loss, and the spread about it of the points within the bound."""
        starts = bounds[:-1]
        near, offsets = np.empty(len(starts), dtype=np.int64), np.empty(len(starts))
        _fit(self.tables.grid, bounds, near, offsets)
        levels = self._values[near] + offsets * self._sd
        squares = ((self._values - np.repeat(levels, np.diff(bounds))) / self._sd) ** 2
        inside = squares <= _BOUND
        variances = np.add.reduceat(squares * inside, starts) / np.add.reduceat(inside, starts).clip(1)
        return {"mean": levels, "sd": self._sd * np.sqrt(variances)}

    @classmethod
    def seconds_per_segment(cls, n: int) -> float:
        return 200e-9


def _build_grid(values: Floats, width: float) -> Grid:
    """The lower median is in the middle of a cell. Empty stretches are closed up, since no level there saves."""
    centre = np.quantile(values, 0.5, method="lower")
    deviations = values - centre
    taken = deviations - values
    lost = (values - (deviations - taken)) - (centre + taken)
    wholes, remainders = np.divmod(deviations, width)
    carries, fractions = np.divmod((remainders + lost) / width + 0.5, 1.0)
    occupied, ranks = np.unique(wholes + carries, return_inverse=True)
    numbers = _REACH + np.cumsum(np.diff(occupied, prepend=occupied[0]).clip(max=2 * _REACH + 1).astype(np.int64))
    return Grid(numbers[ranks], fractions, np.zeros((numbers[-1] + _REACH + 1, 3)))


def _build_dense(grid: Grid) -> DenseCells:
    window = np.ones(2 * _REACH + 1, dtype=np.int64)
    is_dense = np.convolve(np.bincount(grid.cells, minlength=len(grid.scratch)), window, "same") * _BOUND > _CROWD
    strays = (np.convolve(~is_dense, window, "same") > 0)[grid.cells]
    cells = np.flatnonzero(is_dense)
    shift = (len(cells) // 10).bit_length()  # at most ten cells' worth of sums for each point
    running = np.zeros(((len(grid.cells) >> shift) + 1, 3, len(cells)))
    dense = DenseCells(cells, running, shift, np.cumsum(np.append(0, strays)))
    _fill(grid, dense)
    grid.scratch[:] = 0.0
    return dense


@kernel
def _fill(grid: Grid, dense: DenseCells) -> None:
    for row in range(1, len(dense.running)):
        for index in range((row - 1) << dense.shift, row << dense.shift):
            _include(grid, index, np.inf)
        for column, cell in enumerate(dense.cells):
            for term in range(3):
                dense.running[row, term, column] = grid.scratch[cell, term]


@kernel
def _fit(grid: Grid, bounds: Ints, near: Ints, offsets: Floats) -> None:
    for index in range(len(near)):
        _, near[index], offsets[index] = _best_level(grid, bounds[index], bounds[index + 1])
