import numpy as np
import pytest

from benchmarks.interval_coverage import coverage
from detectors import segment
from detectors.offline.control import Control
from detectors.offline.costs.mean import Mean
from detectors.offline.intervals import change_intervals
from detectors.offline.options import SegmentationOptions
from tests.detectors.offline.reference import cost_function, shortest_interval


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize(("n", "changes"), [(200, 1), (2000, 1), (600, 3)])
def test_intervals_cover_the_true_index(n, changes, step):
    found = coverage(n, changes, step, trials=900)
    assert 0.92 <= found.half_open <= found.closed <= 0.99


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("cost", ["rank", "nonparametric"])
def test_costs_that_are_not_likelihoods_cover_it_too(cost, step):
    found = coverage(200, 1, step, trials=900, cost=cost)
    assert 0.92 <= found.half_open <= found.closed <= 0.99


@pytest.mark.parametrize("sd", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_interval_is_the_shortest_range_with_95_percent_of_the_likelihood(seed, sd):
    values = np.random.default_rng(seed).normal(np.repeat([0, 1.5, 0], 25))
    cost = Mean(values, SegmentationOptions(sd=sd))
    formula = cost_function(values, {"cost": "mean", "sd": sd})
    expected = [shortest_interval(formula, 0, 25, 50), shortest_interval(formula, 25, 50, 75)]
    assert change_intervals(cost, np.array([0, 25, 50, 75]), 1, Control()).tolist() == expected


def test_an_interval_holds_only_positions_that_min_size_allows():
    values = np.random.default_rng(0).normal(np.repeat([0, 0.5], 30))
    assert segment(values, method="binseg", n_changes=1, min_size=29).changes[0].interval == (29, 32)
    assert segment([0, 0, 0, 0], method="binseg", cost="linear", n_changes=1, min_size=1).changes[0].interval == (1, 4)


def test_a_clear_change_has_one_position_which_counts_missing_values():
    values = np.random.default_rng(0).normal(np.repeat([10, 2], 200))
    values[[5, 201]] = np.nan
    assert [change.interval for change in segment(values, method="binseg").changes] == [(200, 201)]


def test_crowded_changes_stay_between_their_neighbours():
    result = segment(np.random.default_rng(0).normal(size=3000), method="binseg", penalty=0.1)
    bounds = [0, *result.indexes, 3000]
    assert len(result.changes) > 1000
    for change, start, end in zip(result.changes, bounds, bounds[2:], strict=False):
        assert start < change.interval[0] <= change.index < change.interval[1] <= end
