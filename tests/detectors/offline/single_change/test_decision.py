import json
import subprocess
import sys
import threading
from dataclasses import asdict

import numpy as np
import pytest

from benchmarks.thesis_table import TABLE, powers
from detectors import InputError, change_test
from detectors.offline.control import Cancelled, Control
from detectors.offline.single_change import STATISTICS, monte_carlo
from detectors.offline.single_change.decision import run_change_test
from detectors.offline.single_change.options import ChangeTestOptions
from tests.detectors.rates import on_seeds

every_statistic = pytest.mark.parametrize("statistic", STATISTICS)
RANKED = ["mann_whitney", "mood", "david", "ansari_bradley", "ks", "cvm"]


def noise(statistic, random, size):
    if statistic.startswith("gamma"):
        return random.gamma(2, size=size)
    return random.standard_t(3, size) if statistic in RANKED else random.standard_normal(size)


def assert_consistent(result):
    json.dumps(asdict(result), allow_nan=False)
    assert result.significant is (result.p_value <= result.settings["alpha"])
    assert result.significant is (result.statistic > result.critical_value)
    assert 0 <= result.p_value <= 1


@pytest.mark.parametrize("row", [(30, 1.1, 5), (100, 2, 50)])
def test_powers_are_those_of_the_thesis(row):
    assert powers(row, 1200) == pytest.approx(TABLE[row], abs=0.04)


@every_statistic
def test_noise_is_rejected_about_one_time_in_twenty(statistic):
    """The bounds are three standard errors; benchmarks.null_rates takes the finer measure."""
    rows = noise(statistic, np.random.default_rng(5), (700, 250 if statistic.startswith("gamma") else 40))
    results = [change_test(row, statistic=statistic) for row in rows]
    assert 0.025 < np.mean([result.significant for result in results]) < 0.075
    assert 0.44 < np.mean([result.p_value <= 0.5 for result in results]) < 0.56


@pytest.mark.parametrize("statistic", ["mann_whitney", "cvm"])
def test_heavy_ties_keep_the_level(statistic):
    random, values = np.random.default_rng(6), np.repeat([0, 1, 2], [40, 15, 5])
    results = [change_test(random.permutation(values), statistic=statistic) for _ in range(700)]
    assert results[0].settings["calibration"] == "permutation"
    assert 0.025 < np.mean([result.significant for result in results]) < 0.075


def test_the_critical_value_of_a_long_series_holds_in_direct_simulation():
    n, random = 8000, np.random.default_rng(7)
    critical = change_test(random.standard_normal(n), statistic="mean", sd=1).critical_value
    split, rejected = np.arange(1, n), []
    for _ in range(60):
        sums = random.standard_normal((100, n)).cumsum(axis=1)
        bridge = sums[:, :-1] - sums[:, -1:] * (split / n)
        rejected.append((bridge**2 * (n / (split * (n - split)))).max(axis=1) > critical)
    assert 0.04 < np.mean(rejected) < 0.06


def test_permutation_keeps_the_level_of_a_long_series_with_heavy_tails():
    random = np.random.default_rng(7)
    values = random.standard_t(3, 6000)
    options = {"statistic": "var", "calibration": "permutation", "simulations": 999}
    critical = change_test(values, **options).critical_value
    shuffled = [change_test(random.permutation(values), statistic="var", simulations=999) for _ in range(400)]
    assert 0.02 < np.mean([result.statistic > critical for result in shuffled]) < 0.08
    assert change_test(random.normal(size=6000), **options).settings["simulated_length"] == 1000


@every_statistic
def test_a_clear_change_is_found_in_any_units(statistic):
    values = np.random.default_rng(8).standard_normal(120)
    spread = statistic in {"var", "var_sic", "mood", "david", "ansari_bradley"}
    values[50:] = values[50:] * 12 if spread else values[50:] + 4
    values += 5 * statistic.startswith("gamma")
    result = change_test(values, statistic=statistic, simulations=999)
    assert result.significant
    assert abs(result.index - 50) <= 5
    assert result.after > result.before
    for factor in (1e-9, 1e9):
        scaled = change_test(values * factor, statistic=statistic, simulations=999)
        assert (scaled.index, scaled.statistic) == (result.index, pytest.approx(result.statistic))


@every_statistic
def test_the_three_verdicts_agree_at_every_alpha(statistic):
    values = noise(statistic, np.random.default_rng(9), 60)
    for step in (0, 1.5, 100):
        changed = values + step * (np.arange(60) >= 30)
        options = {"statistic": statistic, "simulations": 999}
        p_value = change_test(changed, **options).p_value
        for alpha in (0.999, 0.05, 1e-9, 1e-100, *np.clip([p_value, np.nextafter(p_value, 0)], 1e-100, 0.999)):
            for correction in ("none", "bonferroni"):
                assert_consistent(change_test(changed, alpha=alpha, correction=correction, **options))


@on_seeds(5, at_least=5)
def test_bonferroni_divides_alpha_by_the_length_less_three(seed):
    values = np.random.default_rng(seed).standard_normal(103) + 0.9 * (np.arange(103) >= 50)
    corrected, plain = change_test(values, correction="bonferroni"), change_test(values, alpha=0.0005)
    assert corrected.critical_value == plain.critical_value > change_test(values).critical_value
    assert corrected.p_value == pytest.approx(min(1, 100 * plain.p_value))


def test_the_asymptotic_critical_value_of_var_sic_is_formula_13():
    values = np.random.default_rng(11).standard_normal(100)
    log_log = np.log(np.log(100))
    a, b = np.sqrt(2 * log_log), 2 * log_log + np.log(log_log) / 2 - np.log(np.sqrt(np.pi))
    expected = ((b - np.log(np.log((0.95 + np.exp(-2 * np.exp(b))) ** -0.5))) / a) ** 2 - np.log(100)
    assert change_test(values, statistic="var_sic", calibration="asymptotic").critical_value == pytest.approx(expected)


@every_statistic
@pytest.mark.parametrize(
    "values",
    [[], [1], [1, 2], [3, 4, 11], [1, 2, 1, 2], [0.1] * 30, [1] * 9 + [5] * 9, [1e-300, 1e150, 1, 2, 3e149, 5e-324]],
)
def test_awkward_series_get_a_finite_answer_or_a_clear_error(statistic, values):
    if len(values) < 4:
        with pytest.raises(InputError, match="give more values"):
            change_test(values, statistic=statistic, min_size=2)
    if len(values) >= 4 or (len(values) >= 2 and statistic in {"mean", "robust_mean", "ks", "cvm", "gamma_scale"}):
        result = change_test(values, statistic=statistic, curve=True, simulations=999)
        assert_consistent(result)
        if len(set(values)) == 1:
            assert not result.significant
            assert "all values are equal" in result.warnings[0]


def test_missing_values_are_skipped_and_still_counted():
    result = change_test([None, 2, 2, 2, np.nan, 9, 9, 9], "abcdefgh", statistic="mean", sd=1, curve=True)
    assert (result.n, result.index, result.time, result.before, result.after) == (8, 5, "f", 2, 9)
    assert [index for index, point in enumerate(result.curve) if point is None] == [0, 1, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "gamma_shape"}, r"values\[2\] is 0.0"),
        ({"statistic": "mood", "sd": 1}, "sd has no effect"),
        ({"statistic": "meanvar", "min_size": 1}, "at least 2"),
        ({"calibration": "asymptotic"}, "no asymptotic formula"),
        ({"statistic": "var_sic", "calibration": "asymptotic", "alpha": 1e-6}, "alpha is too small"),
        ({"alpha": 1}, "alpha"),
        ({"alfa": 0.1}, "alfa"),
        ({"times": [1]}, "times has 1 items"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(InputError, match=message):
        change_test([np.nan, 1, 0, -1, 4, 5], **options)


def test_answers_follow_the_seed_and_not_earlier_calls():
    values = np.random.default_rng(12).standard_normal(25)
    first, other = change_test(values), change_test(values, seed=1)
    monte_carlo._cache.clear()
    assert change_test(values) == first
    assert other.p_value != first.p_value


def test_work_over_the_budget_is_refused_beforehand():
    with pytest.raises(InputError, match=r"would take .* mann_whitney") as refusal:
        run_change_test(np.arange(1e6), ChangeTestOptions(statistic="ks"), Control(seconds=0.5))
    assert refusal.value.code == "over_budget"


@pytest.mark.parametrize("statistic", ["mean", "robust_mean", "ks", "cvm"])
def test_a_running_test_can_be_cancelled(statistic):
    control = Control()
    threading.Timer(0.02, control.cancel).start()
    with pytest.raises(Cancelled):
        run_change_test(np.arange(1000.0), ChangeTestOptions(statistic=statistic, simulations=10**6), control)


def test_the_options_load_without_numba():
    code = "import sys, detectors.offline.single_change.options; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
