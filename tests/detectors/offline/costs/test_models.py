"""Each cost on data from its own model."""

import math
from pkgutil import resolve_name

import numpy as np
import pytest
from scipy import stats

from detectors import InputError, segment
from detectors.offline.costs import COSTS
from detectors.offline.costs.base import segment_costs
from detectors.offline.costs.gamma import estimate_scale, estimate_shape
from detectors.offline.options import SegmentationOptions
from tests.detectors.offline.reference import cost_function
from tests.detectors.rates import on_seeds

MODELS = {
    "linear": lambda random, level: random.normal(3 * level + 0.1 * np.arange(len(level))),
    "robust": lambda random, level: random.standard_t(3, len(level)) + 3 * level,
    "gamma_scale": lambda random, level: random.gamma(3, 2 + 6 * level),
    "gamma_shape": lambda random, level: random.gamma(3 + 6 * level, 2),
    "exponential": lambda random, level: random.exponential(2 + 18 * level),
    "poisson": lambda random, level: random.poisson(3 + 6 * level),
    "rank": lambda random, level: random.standard_cauchy(len(level)) + 6 * level,
    "nonparametric": lambda random, level: random.laplace(0, 1 + 9 * level),
}


def one_change(cost):
    values = MODELS[cost](np.random.default_rng(0), np.repeat([0, 1], 2000))
    return segment(values, method="binseg", cost=cost, n_changes=1)


@pytest.mark.parametrize("cost", MODELS)
def test_noise_seldom_has_a_change(cost):
    random = np.random.default_rng(0)
    results = [segment(MODELS[cost](random, np.zeros(500)), method="binseg", cost=cost) for _ in range(200)]
    assert sum(bool(result.changes) for result in results) <= 12


@pytest.mark.parametrize(
    ("cost", "after"),
    [
        ("linear", {"slope": 0.1, "sd": 1}),
        ("robust", {"mean": 3}),
        ("gamma_scale", {"shape": 3, "scale": 8, "mean": 24, "sd": 8 * math.sqrt(3)}),
        ("gamma_shape", {"shape": 9, "scale": 2, "mean": 18, "sd": 6}),
        ("exponential", {"rate": 0.05, "mean": 20, "sd": 20}),
        ("poisson", {"rate": 9, "mean": 9, "sd": 3}),
        ("rank", {"median": 6}),
        ("nonparametric", {"sd": 10 * math.sqrt(2)}),
    ],
)
def test_a_change_is_placed_and_its_parameters_are_recovered(cost, after):
    result = one_change(cost)
    low, high = result.changes[0].interval
    assert 1980 < low < high < 2020
    assert {name: getattr(result.segments[1], name) for name in after} == pytest.approx(after, rel=0.08)


@pytest.mark.parametrize("cost", MODELS)
def test_the_interval_mostly_holds_the_true_index(cost):
    """The bound is four standard errors under 95%; benchmarks.interval_coverage takes the finer measure."""
    random = np.random.default_rng(0)
    series = (MODELS[cost](random, np.repeat([0, 1], 100)) for _ in range(100))
    changes = [segment(values, method="binseg", cost=cost, n_changes=1).changes[0] for values in series]
    assert sum(100 in range(*change.interval) for change in changes) >= 86


@pytest.mark.parametrize(
    ("cost", "bad"), [("gamma_scale", 0), ("gamma_shape", -1), ("exponential", -1), ("poisson", -1), ("poisson", 1.5)]
)
def test_the_first_point_outside_the_domain_is_named(cost, bad):
    with pytest.raises(InputError, match=r"values\[2\]") as refusal:
        segment([1, 2, bad, 3, bad], method="binseg", cost=cost)
    assert refusal.value.code == "outside_domain"
    with pytest.raises(InputError, match=r"values\[3\]"):
        resolve_name(COSTS[cost]).check_domain(np.array([1, np.nan, 2, bad, 3, bad]))


@pytest.mark.parametrize("cost", ["exponential", "poisson"])
def test_a_run_of_zeros_is_a_segment(cost):
    result = segment([0] * 30 + [4, 7, 5] * 10, method="binseg", cost=cost)
    assert result.indexes == [30]
    assert math.isfinite(result.cost)


def test_one_count_among_zeros_after_huge_counts_has_a_finite_cost():
    result = segment([1e15] * 200 + [0] * 99 + [1], method="binseg", cost="poisson", n_changes=1)
    assert result.indexes == [200]
    assert result.changes[0].gain == pytest.approx(2 * 200e15 * math.log(1.5))


def test_huge_counts_show_a_step_of_a_few_sd():
    values = np.random.default_rng(0).poisson(np.repeat([1e14, 1e14 + 8e7], 5000))
    assert segment(values, method="binseg", cost="poisson").indexes == [5000]


@pytest.mark.parametrize("shape", [0.3, 1, 40])
def test_gamma_estimates_ignore_changes_and_spikes(shape):
    random = np.random.default_rng(0)
    level = np.arange(20_000) // 2000 % 2
    scaled, shaped = random.gamma(shape, 1 + 9 * level), random.gamma(shape * (1 + level), 2)
    scaled[::1000] = shaped[::1000] = 1e9
    assert (estimate_shape(scaled), estimate_scale(shaped)) == pytest.approx((shape, 2), rel=0.1)


def test_rank_gain_is_the_squared_mann_whitney_statistic():
    values = np.random.default_rng(0).poisson(np.repeat([2, 3], 40))
    change = segment(values, method="binseg", cost="rank", n_changes=1).changes[0]
    test = stats.mannwhitneyu(values[: change.index], values[change.index :], use_continuity=False, method="asymptotic")
    assert stats.chi2.sf(change.gain, 1) == pytest.approx(test.pvalue)


@on_seeds(40, at_least=30)
def test_robust_ignores_spikes_and_finds_the_step(seed):
    values = np.random.default_rng(seed).normal(np.repeat([0, 5], 500))
    values[::37] = 1e6
    result = segment(values, method="binseg", cost="robust")
    assert result.indexes == [500]
    assert [(part.mean, part.sd) for part in result.segments] == [pytest.approx((m, 1), abs=0.1) for m in (0, 5)]


def test_robust_is_exact_where_crowded_and_sparse_levels_mix():
    random = np.random.default_rng(0)
    values = random.standard_t(2, 600) + np.repeat([0, 40, 4, 90, 11], [200, 20, 200, 30, 150])
    tables = resolve_name(COSTS["robust"])(values, SegmentationOptions(sd=1)).tables
    formula = cost_function(values, {"cost": "robust", "sd": 1})
    starts = random.integers(0, 599, 150)
    ends = np.minimum(starts + np.tile([3, 12, 30, 70, 250], 30), 600)
    expected = [formula(start, end) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
    assert segment_costs(tables, starts, ends) == pytest.approx(expected, abs=1e-8)
