import numpy as np
import pytest

from detectors import Glr
from tests.detectors.rates import on_seeds


def rounded(sd, seed=0):
    return np.random.default_rng(seed).normal(20, sd, 20_000).round()


@pytest.mark.parametrize(("model", "sd"), [("mean", 0.15), ("variance", 0.3), ("variance", 0.5)])
@pytest.mark.parametrize("offset", [0.01, 0.99, 1e-12, 4e-15])
@on_seeds(20, at_least=18)
def test_a_reading_off_the_grid_raises_no_alarm(model, sd, offset, seed):
    values = rounded(sd, seed)
    values[3000] += offset
    assert [alarm for alarm in Glr(model=model).update(values) if alarm.index >= 3000] == []


def test_the_grid_is_found_again_after_an_interpolated_gap():
    values = rounded(0.5)
    values[3000:3010] = np.linspace(20, 21, 10)
    assert [alarm for alarm in Glr(model="variance").update(values) if alarm.index >= 3500] == []


@on_seeds(40, at_least=33)
def test_a_finer_grid_is_taken_up(seed):
    values = np.append(rounded(0.5, 3 * seed)[:300], np.random.default_rng(3 * seed + 1).normal(20, 0.5, 3000))
    quieter = np.random.default_rng(3 * seed + 2).normal(20, 0.05, 50)
    detector = Glr(model="variance")
    detector.update(values)
    [alarm] = detector.update(quieter)
    assert alarm.after < 0.1
