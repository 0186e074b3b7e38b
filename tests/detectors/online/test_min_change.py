import numpy as np
import pytest

from tests.detectors.online.streams import GIVEN, MODELS, THRESHOLDS, draw, engine_for, feed

JUST_OVER_LEVEL_ONE = dict.fromkeys(GIVEN, 2.3) | {"bernoulli": 0.38, "gamma": 4.1}

pytestmark = pytest.mark.parametrize("kind", ["cusum", "glr"])
every_model = pytest.mark.parametrize(("model", "noise"), MODELS)


@pytest.mark.parametrize("learnt", [False, True])
@every_model
def test_a_lasting_small_change_is_silent_and_a_later_large_one_is_not(kind, noise, model, learnt):
    options = {"noise": noise, "threshold": THRESHOLDS[kind], **({} if learnt else GIVEN[model])}
    values = draw(model, [0, *[1] * 20, 3], 1000)
    assert feed(engine_for(kind, model, **options), values)[0].index < 2000
    [alarm] = feed(engine_for(kind, model, min_change=JUST_OVER_LEVEL_ONE[model], **options), values)
    assert 21_000 <= alarm.index < 21_300


@every_model
def test_slow_drift_adds_up(kind, noise, model):
    values = draw(model, np.linspace(0, 3, 30_000), 1)
    alarm = feed(engine_for(kind, model, noise=noise, min_change=JUST_OVER_LEVEL_ONE[model]), values)[0]
    assert 11_000 < alarm.index < 25_000


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("noise", ["iid", "auto"])
def test_a_quiet_sensor_reports_the_whole_of_a_change_that_came_in_steps(kind, noise, sign):
    values = 20 + sign * np.repeat([0, 0.3, 0.6], 500) + np.random.default_rng(0).normal(0, 0.01, 1500)
    [alarm] = feed(engine_for(kind, "mean", noise=noise, min_change=0.5), values)
    assert (alarm.change_index, alarm.before, alarm.after) == pytest.approx((1000, 20, 20 + sign * 0.6), abs=0.03)
