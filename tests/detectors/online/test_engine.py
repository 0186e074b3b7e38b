from dataclasses import astuple
from itertools import product

import numpy as np
import pytest

from detectors.online.engine import Engine
from detectors.online.settings import CusumSettings, GlrSettings
from tests.detectors.online import brute_force

KINDS = (CusumSettings, GlrSettings)
RULES = ("relearn", "hold", "restart")
BASELINES = ({"mean": 5, "sd": 2}, {"sd": 2}, {"mean": 5}, {})
EVERY = [kind(**given, after_alarm=rule, arl=2000) for kind, given, rule in product(KINDS, BASELINES, RULES)]


def describe(settings):
    return f"{settings.kind}-{settings.mean}-{settings.sd}-{settings.after_alarm}"


def steps(seed, length):
    random = np.random.default_rng(seed)
    return 5 + 2 * (np.repeat([0, 2, 0, -1.5, 0, 4], length) + random.standard_normal(6 * length))


def feed(engine, values, state=None):
    return engine.step(engine.start() if state is None else state, values, np.arange(len(values)))


@pytest.mark.parametrize("direction", ["both", "up", "down"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("mean", [5, None])
@pytest.mark.parametrize("kind", KINDS)
def test_alarms_equal_the_formulas(kind, mean, rule, direction):
    tuning = {"threshold": 3, "shift": 1.3} if kind is CusumSettings else {"threshold": 9}
    settings = kind(mean=mean, sd=2, after_alarm=rule, direction=direction, **tuning)
    compared = 0
    for seed in range(3):
        values = steps(seed, 8 if kind is CusumSettings else 15)
        found = feed(Engine(settings), values)[: 1 if rule == "hold" else None]
        expected = brute_force.alarms(settings, values)
        assert [(a.direction, a.index, a.change_index) for a in found] == [row[:3] for row in expected]
        for alarm, row in zip(found, expected, strict=True):
            assert (alarm.before, alarm.after, alarm.statistic) == pytest.approx(row[3:], rel=1e-9)
        compared += len(found)
    assert compared


@pytest.mark.parametrize("mean", [0, None])
def test_the_glr_finds_the_first_crossing_however_old_the_change(mean):
    assert max(age_of_the_first_change(mean, seed) for seed in range(5)) > 200


def age_of_the_first_change(mean, seed):
    """Checks the first alarm against the formula."""
    values = np.random.default_rng(seed).standard_normal(5000) + np.repeat([0, 0.2], [2000, 3000])
    sums = np.cumsum(np.append(0, values))
    for t in range(2, len(sums)):
        k = np.arange(mean is None, t)
        after = (sums[t] - sums[k]) / (t - k)
        curve = k * (t - k) / t * (after - sums[k] / k) ** 2 if mean is None else (t - k) * after**2
        if curve.max() >= 25:
            break
    alarm = feed(Engine(GlrSettings(mean=mean, sd=1, threshold=25)), values)[0]
    assert (alarm.index, alarm.change_index) == (t - 1, k[curve.argmax()])
    return alarm.index - alarm.change_index


def test_a_learnt_sd_is_that_of_the_points_before():
    values = steps(2, 80)
    alarm = feed(Engine(GlrSettings(threshold=20, noise="iid")), values)[0]
    sd = values[: alarm.index].std(ddof=1)
    statistic, k, _ = brute_force.best_change(GlrSettings(sd=sd), values[: alarm.index + 1], None, 0)
    assert (alarm.statistic, alarm.change_index) == (pytest.approx(statistic), k)


@pytest.mark.parametrize("settings", EVERY, ids=describe)
def test_every_number_is_finite_with_the_least_sd(settings):
    engine = Engine(settings.model_copy(update={"sd": settings.sd and 5e-324}))
    random = np.random.default_rng(6)
    for _ in range(20):
        levels = random.choice([0, 5, 5e-324, 1e-150, 1e150, -1e150], 12)
        state, reports = engine.start(), []
        for level in levels:
            reports += feed(engine, np.full(random.choice([1, 3, 60]), level), state)
            reports.append(engine.status(state))
        assert np.isfinite([x for report in reports for x in astuple(report) if isinstance(x, float)]).all()


def test_a_plunge_on_the_unwatched_side_costs_no_precision():
    engine, values = Engine(GlrSettings(mean=5, sd=2, direction="up", threshold=20)), steps(7, 100)
    alarm = feed(engine, np.append(-1e150, values))[0]
    assert alarm.statistic == feed(engine, values)[0].statistic


@pytest.mark.parametrize("mean", [0, None])
def test_a_ramp_fills_the_hull_but_barely_lowers_the_statistic(mean):
    settings = GlrSettings(mean=mean, sd=1, threshold=1e12)
    engine, values = Engine(settings), np.linspace(0, 1, 5000)
    state = engine.start()
    feed(engine, values, state)
    exact = brute_force.best_change(settings, values, mean, 0)[0]
    assert 0.999 * exact <= engine.status(state).statistic <= exact * (1 + 1e-12)
    assert 1500 < len(engine.dump(state)) <= state.nbytes < 4000
