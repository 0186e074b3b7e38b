import numpy as np
import pytest

from detectors import change_test, segment
from detectors.offline.costs.noise import estimate_sd, floor_sd


@pytest.mark.parametrize("n", [5000, 100_001])
def test_sd_ignores_steps_and_spikes(n):
    values = np.random.default_rng(0).normal(0, 2, n) + 500 * (np.arange(n) // 700)
    values[::450] = 1e9
    assert estimate_sd(values) == pytest.approx(2, rel=0.04)


@pytest.mark.parametrize("sd", [0.12, 0.2, 0.3, 0.6])
def test_sd_of_rounded_readings_is_their_own(sd):
    values = np.round(np.random.default_rng(0).normal(20, sd, 5000) * 2) / 2
    assert estimate_sd(values) == pytest.approx(values.std(), rel=0.04)


@pytest.mark.parametrize("idle", [1000, 4000, 50_000])
def test_sd_ignores_idle_spells(idle):
    values = np.concatenate([np.zeros(idle), np.random.default_rng(0).normal(50, 2, 4000).round(2)])
    assert estimate_sd(values) == pytest.approx(2, rel=0.04)


def test_sd_of_many_clean_steps_is_small_against_the_least():
    assert estimate_sd(np.repeat(np.cumsum([1, 50, 70] * 10), 30).astype(float)) < 0.2


def test_floor_follows_the_grid_and_not_rounding_error():
    assert floor_sd(np.array([0.3, 0.1 + 0.2, 0.4, 0.7]), 0.4) == pytest.approx(0.1 / np.sqrt(2 * np.pi))


@pytest.mark.parametrize(("sd", "strays"), [(0.3, [20.001]), (0.15, [20.001]), (0.3, [19.999, 20.001, 20.001, 20.4])])
def test_a_few_readings_off_the_grid_change_nothing(sd, strays):
    values = np.round(np.random.default_rng(0).normal(20, sd, 1000) * 2) / 2
    values[100 * np.arange(1, len(strays) + 1)] = strays
    assert floor_sd(values, 2) == pytest.approx(0.5 / np.sqrt(2 * np.pi))
    assert estimate_sd(values) == pytest.approx(values.std(), rel=0.06)
    assert segment(values).indexes == segment(values, cost="meanvar").indexes == []
    assert not change_test(values, statistic="meanvar", simulations=999).significant


def test_a_short_spell_of_fine_readings_keeps_its_resolution():
    random = np.random.default_rng(0)
    assert floor_sd(np.r_[10.0 * random.integers(0, 2, 2000), random.normal(5, 0.1, 30)], 10) < 0.01
