import subprocess
import sys

import numpy as np
import pytest

import detectors
from detectors import Glr, InputError, change_test, segment
from detectors.arrays import as_values


def test_result_types_are_exported_and_load_without_numba():
    names = "Alarm, Change, ChangeTest, PathEntry, Segment, Segmentation, Status"
    script = f"import sys; from detectors import {names}; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert set(names.split(", ")) <= set(detectors.__all__) <= set(dir(detectors))
    assert all(getattr(detectors, name).__name__ == name for name in detectors.__all__)


@pytest.mark.parametrize(("hidden", "dtype"), [(-999, int), (np.inf, float), ("n/a", object)])
def test_masked_values_are_missing(hidden, dtype):
    values = np.ma.array([1, hidden, 3], mask=[False, True, False], dtype=dtype)
    np.testing.assert_array_equal(as_values(values), [1, np.nan, 3])
    np.testing.assert_array_equal(as_values(values[1]), [np.nan])
    assert values.data[1] == hidden


@pytest.mark.parametrize(
    ("call", "start"),
    [
        (lambda: segment([1], penalty="x"), "penalty: use aic"),
        (lambda: change_test([1], alpha=2), "alpha: Input should be"),
        (lambda: Glr(arl=1000, threshold=9), ""),
    ],
)
def test_a_bad_option_is_told_in_plain_words(call, start):
    with pytest.raises(InputError, match=f"^(?!.*Value error){start}") as refusal:
        call()
    assert refusal.value.code == "invalid_option"
