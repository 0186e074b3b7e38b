from pkgutil import resolve_name

import numpy as np
import pytest

from detectors import segment
from detectors.offline.costs import COSTS
from detectors.offline.costs.base import segment_costs
from detectors.offline.options import SegmentationOptions
from tests.detectors.offline.reference import cost_function, enumerated_optimum, total, unpruned_optima
from tests.detectors.offline.series import SHAPES, make_series


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("penalty", ["aic", "mbic"])
def test_path_and_choice_equal_enumeration(cost, shape, penalty):
    for min_size, n in [(1, 8), (2, 10), (3, 12)]:
        values = make_series(shape, n, seed=n)
        result = segment(values, method="segneigh", cost=cost, penalty=penalty, min_size=min_size, max_changes=3)
        formula = cost_function(values, result.settings)
        optima = [enumerated_optimum(formula, n, changes, min_size) for changes in range(4)]
        assert [total(formula, entry.indexes, n) for entry in result.path] == pytest.approx(optima, rel=1e-9, abs=1e-7)
        price = result.settings["penalty_value"]
        paid = total(formula, result.indexes, n) + price * len(result.indexes)
        assert paid == pytest.approx(min(optima + price * np.arange(4)), rel=1e-9, abs=1e-7)


def assert_equals_unpruned(values, cost, min_size, changes):
    tables = resolve_name(COSTS[cost])(values, SegmentationOptions()).tables
    table = np.full((len(values) + 1,) * 2, np.inf)
    starts, ends = (np.ascontiguousarray(axis) for axis in np.triu_indices(len(table), 1))
    table[starts, ends] = segment_costs(tables, starts, ends)
    result = segment(values, method="segneigh", cost=cost, min_size=min_size, n_changes=changes)
    expected = unpruned_optima(table, changes, min_size)
    assert [entry.cost for entry in result.path] == pytest.approx(expected, rel=1e-8, abs=1e-7)
    assert min(np.diff([0, *result.indexes, len(values)])) >= min_size


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_pruning_loses_no_optimum(cost, shape):
    for seed, min_size in enumerate([1, 1, 2, 3, 5, 8, 19]):
        assert_equals_unpruned(make_series(shape, 140, seed), cost, min_size, 6)


def test_a_ramp_that_defeats_pruning_is_still_exact():
    assert_equals_unpruned(np.arange(700.0), "mean", 1, 2)


def test_pruning_waits_for_min_size():
    result = segment([6, 2, 8, 1, 9, 4, 8, 2, 1], method="segneigh", sd=1, penalty=2, min_size=3)
    assert (result.indexes, result.cost) == ([5], pytest.approx(79.55))


def test_a_short_event_is_found_or_warned_of():
    values = np.repeat([0, 3, 0], [100, 6, 100])
    assert segment(values, method="segneigh", sd=1, penalty="bic").indexes == [100, 106]
    assert "max_changes" in segment(values, method="segneigh", sd=1, penalty="bic", max_changes=0).warnings[0]
