"""The law of a statistic's maximum when nothing changes, from seeded draws that are kept for the next call.

On the time scale ln(k / (n - k)), a curve away from its ends is the same stationary process at every length, and a
longer series only has more of it. So long series are not drawn: the draws of a shorter one give the ends, and the rate
at which their middle crosses a level gives the rest. Only heavy tails, when permuted, need the whole length.
"""

import hashlib
import math
import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from detectors.arrays import Floats
from detectors.offline.control import Estimate
from detectors.offline.single_change.base import NullDistribution, Rows, Statistic

_LENGTH, _LONGEST = 1000, 8000
_MIDDLE = 16
"""The middle of a curve leaves out this fraction of it at each end."""
_BATCH_POINTS = 50_000
_ANCHOR = 10
"""Beyond this many of the largest draws, the tail is extrapolated."""
_MAX_CACHED_DRAWS = 2_000_000


class _EmpiricalNull:
    """Sorted maxima, continued by an exponential tail that is no lighter than a chi-square's."""

    def __init__(self, maxima: Floats) -> None:
        self._sorted = np.sort(maxima)
        # The same order of the data, summed another way, must still count as a tie.
        self._sorted += 1e-9 * (1 + np.abs(self._sorted))
        self.anchor = float(self._sorted[-_ANCHOR])
        top = self._sorted[-max(len(maxima) // 100, 50) :]
        self._decay = max(float(np.mean(top - top[0])), 2.0)

    def __len__(self) -> int:
        return len(self._sorted)

    def p_value(self, score: float) -> float:
        if score > self.anchor:
            beyond = len(self) - int(self._sorted.searchsorted(self.anchor, "right"))
            return (1 + beyond) / (1 + len(self)) * math.exp((self.anchor - score) / self._decay)
        return (1 + len(self) - int(self._sorted.searchsorted(score))) / (1 + len(self))


@dataclass(frozen=True)
class SimulatedNull:
    whole: _EmpiricalNull
    middle: _EmpiricalNull
    extra_middles: float

    def p_value(self, score: float) -> float:
        whole = self.whole.p_value(score)
        if not self.extra_middles or whole == 1:
            return whole
        middle = min(self.middle.p_value(score), 1 - 1e-12)
        return -math.expm1(math.log1p(-whole) + self.extra_middles * math.log1p(-middle))


_cache: OrderedDict[Hashable, tuple[_EmpiricalNull, _EmpiricalNull]] = OrderedDict()
_lock = threading.Lock()


class MonteCarlo:
    """Which series to draw for a statistic, and how many."""

    def __init__(self, statistic: Statistic, min_size: int, permute: bool) -> None:
        self._statistic, n = statistic, statistic.n
        self.length, self._edge = n, 1
        if statistic.has_maximum:
            wanted = max(_LENGTH, min(_MIDDLE * min_size, _LONGEST), _length_to_permute(statistic) if permute else 0)
            self.length = min(n, wanted)
            self._edge = min(min_size, max(self.length // _MIDDLE, min_size * self.length // n))
        self._stretch = 0.0
        if self.length < n and self._edge <= self.length // _MIDDLE:
            self._stretch = max(2 * math.log((n / min_size - 1) / (self.length / self._edge - 1)), 0)
        self._pool: Rows | None = statistic.pool(self.length) if permute else None
        usual = 19_999
        if permute:  # seldom of use to the next call, so fewer
            usual = 9999 if self._stretch else min(400_000 // self.length, usual)
        self.simulations = statistic.given.simulations or max(usual * _LENGTH // max(self.length, _LENGTH), 1999)
        source = None if self._pool is None else hashlib.sha256(self._pool.tobytes()).digest()
        sizes = (self.length, self._edge, self.simulations, statistic.given.seed)
        self._key = (type(statistic), statistic.null_key(self.length, permute), source, sizes)

    def estimate(self) -> Estimate:
        """The work without the kept draws, so that a refusal does not depend on earlier calls."""
        statistic = self._statistic
        each = statistic.nanoseconds if self.length <= _BATCH_POINTS else statistic.long_nanoseconds
        return Estimate(self.simulations * self.length * each * 1e-9, 50 * self.simulations + 100 * _BATCH_POINTS)

    def run(self) -> SimulatedNull:
        with _lock:
            draws = _cache.get(self._key)
        draws = draws or self._draw()
        with _lock:
            is_new = self._key not in _cache
            _cache[self._key] = draws
            _cache.move_to_end(self._key)
            while is_new and sum(len(whole) for whole, _ in _cache.values()) > _MAX_CACHED_DRAWS:
                _cache.popitem(last=False)
        return SimulatedNull(*draws, self._extra_middles())

    def _extra_middles(self) -> float:
        """How many of the drawn middles the rest of the series is worth, at levels near 3.3 standard deviations.

        The start of a stretch counts for 0.4 more of it, and a process seen in steps crosses less often.
        """
        if not self._stretch:
            return 0.0
        drawn = (2 * math.log(_MIDDLE - 1) + 0.4) * math.exp(-5.2 / math.sqrt(self.length))
        return self._stretch / drawn * math.exp(-5.2 / math.sqrt(self.length) / (1 + self._stretch / 2))

    def _draw(self) -> tuple[_EmpiricalNull, _EmpiricalNull]:
        statistic = self._statistic
        # The tag keeps these draws apart from data that the caller made with the same seed.
        random = np.random.default_rng([statistic.given.seed, 0x5C7E57])
        batch = max(_BATCH_POINTS // self.length, 1)
        maxima = np.empty((2, self.simulations))
        edges = (self._edge, max(self._edge, self.length // _MIDDLE) if statistic.has_maximum else 1)
        for start in statistic.control.checked(range(0, self.simulations, batch)):
            count = min(batch, self.simulations - start)
            if self._pool is None:
                curves = statistic.simulated(random, count, self.length)
            else:
                curves = statistic.permuted(random.permuted(np.tile(self._pool, (count, 1)), axis=1))
            for found, edge in zip(maxima, edges, strict=True):
                found[start : start + count] = curves[:, edge - 1 : self.length - edge].max(axis=1)
        return _EmpiricalNull(maxima[0]), _EmpiricalNull(maxima[1])


def _has_heavy_tails(data: Rows) -> bool:
    """Whether a value lies further out than any does in 99% of normal series of this length."""
    distances = np.abs(data - data.mean())
    distances /= distances.max() or 1.0
    return bool(-NormalDist().inv_cdf(0.005 / len(data)) * math.sqrt(np.mean(distances**2)) < distances.max())


def _length_to_permute(statistic: Statistic) -> int:
    """How long a drawn series must be to stand for the data.

    With heavy tails the few wildest values make the maximum, and no shorter series has them in their true share.
    When nearly all values are equal, it must hold 200 of the others.
    """
    if not statistic.bounded and _has_heavy_tails(statistic.data):
        return statistic.n
    others = int(np.count_nonzero(statistic.data != np.partition(statistic.data, statistic.n // 2)[statistic.n // 2]))
    return 200 * statistic.n // others if others else 0


def critical_score(null: NullDistribution, alpha: float) -> float | None:
    """The largest score whose p-value is above `alpha`, or None if no score's is as small."""
    low, high = -1.0, 32.0
    while null.p_value(high) > alpha:
        low, high = high, 4 * high
        if high > 1e305:
            return None
    for _ in range(56):
        middle = (low + high) / 2
        low, high = (middle, high) if null.p_value(middle) > alpha else (low, middle)
    return low
