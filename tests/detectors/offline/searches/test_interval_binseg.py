from itertools import pairwise

import numpy as np
import pytest

from detectors import segment
from detectors.offline.options import SegmentationOptions
from detectors.offline.planning import plan
from tests.detectors.offline.reference import cost_function
from tests.detectors.offline.series import make_series
from tests.detectors.rates import on_seeds


@pytest.mark.parametrize("method", ["wbs", "seeded"])
@pytest.mark.parametrize(("cost", "min_size", "penalty"), [("mean", 1, 3), ("mean", 3, "mbic"), ("meanvar", 4, "aic")])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_split_of_any_unbroken_range_is_made_first(method, cost, min_size, penalty, seed):
    values = make_series("steps", 60, min_size + 10 * seed)
    options = {"method": method, "cost": cost, "min_size": min_size, "penalty": penalty, "n_intervals": 30}
    result = segment(values, **options)
    formula = cost_function(values, result.settings)
    batches = plan(60, SegmentationOptions(**options)).ranges()
    ranges = [pair for starts, ends in batches for pair in zip(starts.tolist(), ends.tolist(), strict=True)]
    indexes = []
    while True:
        gain, split = max(
            (formula(start, end) - formula(start, split) - formula(split, end), split)
            for start, end in [*ranges, *pairwise([0, *sorted(indexes), 60])]
            if not any(start < index < end for index in indexes)
            for split in range(start + min_size, end - min_size + 1)
        )
        if gain <= result.settings["penalty_value"]:
            break
        indexes.append(split)
    bounds, width = [0, *sorted(indexes), 60], 1
    while width <= 2:
        runs = [bounds[first : first + width + 2] for first in range(len(bounds) - width - 1)]
        gains = [(formula(run[0], run[-1]) - sum(formula(*pair) for pair in pairwise(run)), run[1:-1]) for run in runs]
        gain, weakest = min(gains, default=(np.inf, []))
        if gain > width * result.settings["penalty_value"]:
            width += 1
        else:
            bounds, width = [bound for bound in bounds if bound not in weakest], 1
    assert result.indexes == bounds[1:-1]


@pytest.mark.parametrize("method", ["wbs", "seeded"])
def test_noise_around_one_step_seldom_makes_an_event(method):
    series = np.repeat([0, 3], 500) + np.random.default_rng(0).normal(size=(50, 1000))
    assert sum(len(segment(values, method=method).indexes) == 1 for values in series) >= 45


@on_seeds(40, at_least=34)
def test_the_seed_decides_the_intervals(seed):
    noise = np.random.default_rng(seed).normal(size=300)
    first, again, other = (segment(noise, method="wbs", penalty=4, n_intervals=40, seed=own) for own in (1, 1, 2))
    if first != again:
        pytest.fail("one seed gave two answers")
    assert first.indexes != other.indexes
