"""Each curve against scipy.stats, or a slow and obvious reference, at every split."""

import math
from itertools import permutations

import numpy as np
import pytest
from scipy import optimize, stats

from detectors import change_test
from detectors.offline.single_change import kolmogorov_smirnov

QUICK = {"curve": True, "simulations": 999}


def series(n, ties=False):
    values = np.random.default_rng(n).standard_normal(n) * 2 + 1.5 * (np.arange(n) >= n // 3)
    return np.round(values) if ties else values


def error(part, centre=None):
    return np.sum((part - (part.mean() if centre is None else centre)) ** 2)


def log_variance(part, centre=None):
    return len(part) * math.log(error(part, centre) / len(part))


def bounded(part, sd, bound=3):
    return np.minimum(((part - np.median(part)) / sd) ** 2, bound**2).sum()


def saved(cost, first, second, *arguments):
    return cost(np.r_[first, second], *arguments) - cost(first, *arguments) - cost(second, *arguments)


def z_of(p_value):
    return stats.norm.isf(p_value / 2)


def assert_curve(values, reference, **options):
    result = change_test(values, **options, **QUICK)
    size = result.settings["min_size"]
    splits = range(size, len(values) - size + 1)
    expected = [reference(values[:split], values[split:]) for split in splits]
    assert [index for index, point in enumerate(result.curve) if point is not None] == list(splits)
    assert result.curve[size : len(values) - size + 1] == pytest.approx(expected, rel=1e-6, abs=1e-7)
    assert result.curve[result.index] == pytest.approx(max(expected), rel=1e-6)
    return result


def david(first, second):
    k, n = len(first), len(first) + len(second)
    variance = n * (n - k) * (n + 1) * (3 * (n + 1) * (k + 1) - n * k) / (360 * k * (k - 1))
    return abs(np.var(stats.rankdata(np.r_[first, second])[:k], ddof=1) - n * (n + 1) / 12) / math.sqrt(variance)


def mann_whitney(first, second):
    return z_of(stats.mannwhitneyu(first, second, method="asymptotic", use_continuity=False).pvalue)


def ks(first, second):
    both = np.r_[first, second]
    gap = np.abs(stats.ecdf(first).cdf.evaluate(both) - stats.ecdf(second).cdf.evaluate(both)).max()
    return stats.kstwobign.cdf(gap * math.sqrt(len(first) * len(second) / len(both)))


def cvm(first, second):
    both = np.r_[first, second]
    gaps = stats.ecdf(first).cdf.evaluate(both) - stats.ecdf(second).cdf.evaluate(both)
    return len(first) * len(second) / len(both) ** 2 * np.sum(gaps**2)


@pytest.mark.parametrize("n", [24, 31])
@pytest.mark.parametrize(
    ("options", "reference"),
    [
        ({"statistic": "mean", "sd": 2}, lambda a, b: saved(error, a, b) / 4),
        ({"statistic": "mean_unknown_sd"}, lambda a, b: saved(error, a, b) / (error(a) + error(b))),
        ({"statistic": "var", "mean": 0.5}, lambda a, b: saved(log_variance, a, b, 0.5)),
        ({"statistic": "var"}, lambda a, b: saved(log_variance, a, b, np.r_[a, b].mean())),
        ({"statistic": "var_sic", "mean": 0}, lambda a, b: saved(log_variance, a, b, 0) - math.log(len(a) + len(b))),
        ({"statistic": "meanvar"}, lambda a, b: saved(log_variance, a, b)),
        ({"statistic": "robust_mean", "sd": 1, "bound": 1.5}, lambda a, b: saved(bounded, a, b, 1, 1.5)),
        ({"statistic": "mann_whitney"}, mann_whitney),
        ({"statistic": "mood"}, lambda a, b: abs(stats.mood(a, b).statistic)),
        ({"statistic": "david"}, david),
        ({"statistic": "cvm", "min_size": 2}, lambda a, b: stats.cramervonmises_2samp(a, b, "asymptotic").statistic),
        (
            {"statistic": "ks", "min_size": 2},
            lambda a, b: stats.kstwobign.cdf(stats.ks_2samp(a, b).statistic / math.sqrt(1 / len(a) + 1 / len(b))),
        ),
    ],
)
def test_the_statistic_is_the_maximum_of_the_reference_curve(n, options, reference):
    result = assert_curve(series(n), reference, **options)
    assert result.statistic == pytest.approx(result.curve[result.index])


@pytest.mark.parametrize(("statistic", "reference"), [("mann_whitney", mann_whitney), ("ks", ks), ("cvm", cvm)])
def test_tied_values_follow_the_reference(statistic, reference):
    assert_curve(series(41, ties=True), reference, statistic=statistic)


@pytest.mark.parametrize("n", [120, 121])
def test_ansari_bradley_agrees_with_scipy(n):
    values = series(n)
    curve = change_test(values, statistic="ansari_bradley", **QUICK).curve
    assert curve[58] == pytest.approx(z_of(stats.ansari(values[:58], values[58:]).pvalue))


@pytest.mark.parametrize("statistic", ["mann_whitney", "mood", "david", "ansari_bradley"])
def test_with_ties_the_square_has_mean_one_over_all_orders(statistic):
    orders = set(permutations([1, 1, 1, 2, 5, 5]))
    squares = [np.square(change_test(order, statistic=statistic, **QUICK).curve[2:5]) for order in orders]
    assert np.mean(squares, axis=0) == pytest.approx(1)


@pytest.mark.parametrize("ties", [False, True])
def test_the_tournament_for_long_series_finds_the_gaps_of_the_scan(monkeypatch, ties):
    values = series(700, ties)
    options = {"statistic": "ks", **QUICK}
    scanned = change_test(values, **options)
    monkeypatch.setattr(kolmogorov_smirnov, "_SCAN_UP_TO", 0)
    assert change_test(values, **options) == scanned


@pytest.mark.parametrize("ties", [False, True])
def test_wild_values_cost_the_robust_statistics_no_digits(ties):
    values = series(40, ties)
    values[[0, 17]] = -1e40, 1e12
    assert_curve(values, lambda a, b: saved(bounded, a, b, 2), statistic="robust_mean", sd=2, min_size=3)
    sd = change_test(values, statistic="robust_mean_unknown_sd", min_size=3, **QUICK).settings["sd"]

    def ratio(first, second):
        return saved(bounded, first, second, sd) / (bounded(first, sd) + bounded(second, sd))

    assert_curve(values, ratio, statistic="robust_mean_unknown_sd", min_size=3)


@pytest.mark.parametrize("shape", [0.2, 3])
def test_gamma_statistics_are_the_weighted_sums_and_their_curves_the_likelihood_ratios(shape):
    n = 20
    values, time = np.random.default_rng(1).gamma(shape, size=n), np.arange(n)

    def scale_cost(part):
        return -2 * stats.gamma.logpdf(part, shape, scale=part.mean() / shape).sum()

    result = assert_curve(values, lambda a, b: saved(scale_cost, a, b), statistic="gamma_scale", shape=shape)
    assert result.statistic == pytest.approx(abs(n * shape * (time @ values) / values.sum() - shape * n * (n - 1) / 2))

    scale = stats.gamma.fit(values, floc=0)[2]

    def shape_cost(part):
        logs = np.log(part / scale).sum()
        return optimize.minimize_scalar(lambda x: 2 * (len(part) * math.lgamma(math.exp(x)) - math.exp(x) * logs)).fun

    result = assert_curve(values, lambda a, b: saved(shape_cost, a, b), statistic="gamma_shape")
    assert result.statistic == pytest.approx(abs((2 * time + 1 - n) @ np.log(values)))
