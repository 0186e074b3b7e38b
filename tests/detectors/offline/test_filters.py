import numpy as np
import pytest
from scipy import fft, ndimage

from detectors.offline.auto.seasonality import fast_length
from detectors.offline.filters import rank_filter


@pytest.mark.parametrize(("mode", "in_scipy"), [("symmetric", "reflect"), ("reflect", "mirror")])
@pytest.mark.parametrize("size", [1, 3, 7, 31])
def test_a_rank_filter_equals_that_of_scipy(size, mode, in_scipy):
    random = np.random.default_rng(size)
    for values in (random.normal(size=200), random.choice([0, 1, 2, np.inf], 200), random.normal(size=size)):
        for rank in (0, size // 2, size - 1):
            expected = ndimage.rank_filter(values, rank, size, mode=in_scipy)
            np.testing.assert_array_equal(rank_filter(values, size, rank, mode), expected)


def test_the_length_of_a_transform_equals_that_of_scipy():
    for n in (*range(1, 2000), 1_000_001, 12_345_678):
        assert fast_length(n) == fft.next_fast_len(n, real=True)
