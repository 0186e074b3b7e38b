import numpy as np
import pytest

from detectors import segment
from detectors.offline.costs.base import segment_costs
from detectors.offline.costs.linear import Linear
from detectors.offline.options import SegmentationOptions
from tests.detectors.offline.reference import linear


def test_a_change_reports_the_lines_on_either_side():
    result = segment([0, 1, 2, 3, 10, 8, 6, 4], method="binseg", cost="linear", n_changes=1)
    assert [(change.index, change.before, change.after) for change in result.changes] == [pytest.approx((4, 3, 10))]
    assert [part.slope for part in result.segments] == pytest.approx([1, -2])


@pytest.mark.parametrize("slope", [0.1, 1, 1e-7, 3e20])
def test_an_exact_line_has_no_change(slope):
    assert segment(slope * np.arange(50_000), method="binseg", cost="linear").indexes == []


@pytest.mark.parametrize("slope", [0, 0.1])
def test_costs_keep_their_digits_at_the_end_of_ten_million_points(slope):
    n = 10_000_000
    noise = np.tile(np.random.default_rng(0).normal(size=n // 100), 100)
    values = slope * np.arange(n) + noise
    tables = Linear(values, SegmentationOptions(sd=1)).tables
    starts = n - np.array([3, 10, 50, 700, n])
    expected = [linear(values[start:].tolist(), {"sd": 1}) for start in starts[:-1]] + [n * noise.var()]
    assert segment_costs(tables, starts, np.full(5, n)) == pytest.approx(expected, rel=1e-8)
