from itertools import pairwise

import numpy as np
import pytest

from detectors import segment
from detectors.offline.options import SegmentationOptions
from detectors.offline.segmentation import _plan
from tests.detectors.offline.reference import cost_function
from tests.detectors.offline.series import make_series


@pytest.mark.parametrize("method", ["wbs", "seeded"])
@pytest.mark.parametrize(("cost", "min_size", "penalty"), [("mean", 1, 3), ("mean", 3, "mbic"), ("meanvar", 4, "aic")])
def test_the_best_split_of_any_unbroken_range_is_made_first(method, cost, min_size, penalty):
    values = make_series("steps", 60, min_size)
    options = {"method": method, "cost": cost, "min_size": min_size, "penalty": penalty, "n_intervals": 30}
    result = segment(values, **options)
    formula = cost_function(values, result.settings)
    batches = _plan(60, SegmentationOptions(**options)).ranges()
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
    while indexes:
        bounds = [0, *sorted(indexes), 60]
        gain, split = min(
            (formula(start, end) - formula(start, split) - formula(split, end), split)
            for start, split, end in zip(bounds, bounds[1:], bounds[2:], strict=False)
        )
        if gain > result.settings["penalty_value"]:
            break
        indexes.remove(split)
    assert result.indexes == sorted(indexes)


def test_the_seed_decides_the_intervals():
    noise = np.random.default_rng(0).normal(size=300)
    first, again, other = (segment(noise, method="wbs", penalty=4, n_intervals=40, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.indexes != other.indexes
