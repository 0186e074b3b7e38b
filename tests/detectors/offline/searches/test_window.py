import numpy as np
import pytest

from detectors import InputError, segment
from tests.detectors.offline.reference import cost_function
from tests.detectors.offline.series import make_series


@pytest.mark.parametrize("penalty", [1, "mbic"])
@pytest.mark.parametrize("half", [2, 7, 100])
def test_changes_are_the_peaks_that_pay(half, penalty):
    values = make_series("steps", 90, 1)
    result = segment(values, method="window", width=2 * half, penalty=penalty)
    cost, gains = cost_function(values, result.settings), {}
    for split in range(1, 90):
        start, end = max(split - half, 0), min(split + half, 90)
        gains[split] = cost(start, end) - cost(start, split) - cost(split, end)
    peaks = [at for at in gains if all(gains[at] >= gains[near] for near in gains if abs(near - at) < half)]
    assert result.indexes == [peak for peak in peaks if gains[peak] > result.settings["penalty_value"]]


def test_a_count_takes_the_highest_peaks():
    assert segment(np.repeat([0, 1, 9, 4], 40), method="window", width=20, n_changes=2).indexes == [80, 120]


def test_too_few_peaks_names_the_cure():
    with pytest.raises(InputError, match="lower width"):
        segment(np.repeat([0, 1], 40), method="window", width=80, n_changes=5)
