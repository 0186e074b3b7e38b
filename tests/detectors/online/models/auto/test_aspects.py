"""One event raises one alarm, under the aspect that describes it, and one all-clear."""

import numpy as np
import pytest

from benchmarks.auto_noise import FIVE_MINUTES, NOISES
from detectors import Cusum, Glr
from detectors.online.engine import Engine
from tests.detectors.rates import on_seeds

START = 2000

EVENTS = {
    "level": lambda noise: noise + 10,
    "trend": lambda noise: noise + 0.1 * np.arange(len(noise)),
    "spread": lambda noise: noise * 10,
    "stuck": np.zeros_like,
}
every_event = pytest.mark.parametrize("aspect", EVENTS)


def stream(aspect, seed=0, length=600, after=600):
    """Noise about 20, with an event from `START` on."""
    noise = np.random.default_rng(seed).standard_normal(START + length + after)
    noise[START : START + length] = EVENTS[aspect](noise[START : START + length])
    return 20 + noise


def auto(**options):
    return Glr(model="auto", **options)


@pytest.mark.parametrize("kind", [Glr, Cusum])
@every_event
@on_seeds(30, at_least=lambda aspect, **_: 12 if aspect == "trend" else 24)
def test_an_event_raises_one_alarm_and_one_all_clear(kind, aspect, seed):
    alarm, all_clear = kind(model="auto").update(stream(aspect, seed))
    assert (alarm.aspect, alarm.all_clear, all_clear.all_clear) == (aspect, False, True)
    assert START < alarm.index < START + 60
    assert alarm.change_index == pytest.approx(START, abs=20)
    assert alarm.before == pytest.approx(20, abs=0.5)
    assert all_clear.index >= START + 600


@pytest.mark.parametrize("length", [30, 30_000])
def test_the_all_clear_comes_however_long_it_took(length):
    alarm, all_clear = auto().update(stream("level", length=length))
    assert (alarm.summary[:12], all_clear.summary[:14]) == ("Rose from 20", "Back to normal")
    assert (all_clear.change_index, all_clear.direction) == (START + length, "down")
    assert (all_clear.before, all_clear.after) == pytest.approx((30, 20), abs=1)


@on_seeds(30, at_least=24)
def test_a_change_of_spread_gives_both_standard_deviations(seed):
    [alarm] = auto().update(stream("spread", seed, after=0))
    assert (alarm.direction, alarm.expected) == ("up", pytest.approx(1, rel=0.15))
    assert 4 < alarm.observed < 16


@on_seeds(30, at_least=27)
def test_a_huge_step_is_reported_at_its_fifth_point_even_in_a_young_stream(seed):
    values = np.random.default_rng(seed).standard_normal(100) + np.repeat([0, 100], [30, 70])
    [alarm] = auto().update(values)
    assert (alarm.change_index, alarm.index) == (30, 34)


@on_seeds(20, at_least=19)
def test_a_steady_trend_is_routine_and_a_steeper_one_is_not(seed):
    values = np.cumsum(np.repeat([0.02, 0.1], [3000, 300])) + np.random.default_rng(seed).normal(0, 0.1, 3300)
    [alarm] = [alarm for alarm in auto().update(values) if alarm.index > 400]
    assert 3000 < alarm.index < 3100


@on_seeds(20, at_least=17)
def test_a_stream_that_is_mostly_zero_is_not_stuck(seed):
    random = np.random.default_rng(seed)
    values = np.append((random.random(4000) < 0.03) * random.poisson(3, 4000), random.poisson(5, 100))
    alarm = next(alarm for alarm in auto().update(values) if alarm.index > 1000)
    assert 4000 < alarm.index < 4040


@pytest.mark.parametrize("length", [1, 4])
@on_seeds(20, at_least=18)
def test_a_brief_extreme_raises_one_notice_at_once_and_no_alarm(length, seed):
    [notice] = auto().update(stream("level", seed, length), notices=True)
    assert (notice.aspect, notice.index, notice.direction) == ("extreme", START, "up")
    assert (notice.before, notice.after) == pytest.approx((20, 30), abs=3.5)


def test_an_extreme_that_recurs_raises_no_more_notices():
    values = np.random.default_rng(0).standard_normal(20_000)
    values[1000::500] = 30
    assert 1 <= len(auto().update(values, notices=True)) <= 3


@pytest.mark.parametrize("noise", ["normal", "AR(1) 0.9", "t(3)", "rounded", "daily cycle"])
def test_steady_noise_raises_few_alarms_and_notices(noise):
    values = NOISES[noise](np.random.default_rng(5), 1_000_000)
    signals = auto(arl=100_000).update(values, np.arange(len(values)) * FIVE_MINUTES)
    assert len([alarm for alarm in signals if not alarm.all_clear]) <= 10
    signals = auto().update(values, np.arange(len(values)) * FIVE_MINUTES, notices=True)
    assert len([notice for notice in signals if notice.aspect == "extreme" and notice.index > 2000]) < 50


@every_event
def test_only_the_chosen_aspects_are_heard(aspect):
    values = stream(aspect, after=0)
    heard = [aspect] if aspect in ("spread", "stuck") else ["level", "trend"]
    assert [alarm.aspect in heard for alarm in auto(aspects=heard).update(values, notices=True)] == [True]
    assert auto(aspects=["pattern"]).update(values, notices=True) == []


@pytest.mark.parametrize("aspect", ["spread", "stuck"])
def test_the_mean_model_hears_only_the_level(aspect):
    assert Glr().update(stream(aspect), notices=True) == []


@every_event
def test_direction_applies_to_every_aspect(aspect):
    wanted, other = ("down", "up") if aspect == "stuck" else ("up", "down")
    values = stream(aspect, after=0)
    assert len(auto(direction=wanted).update(values)) == 1
    assert auto(direction=other).update(values) == []


@pytest.mark.parametrize("aspect", ["level", "trend", "spread"])
def test_min_change_applies_to_every_aspect_that_has_a_size(aspect):
    assert auto(min_change=100).update(stream(aspect), notices=True) == []
    assert auto(min_change=2).update(stream(aspect))


@every_event
def test_a_hold_raises_no_all_clear_but_tells_the_service_of_the_return(aspect):
    values, engine = stream(aspect), Engine(auto(after_alarm="hold").settings)
    assert len(auto(after_alarm="hold").update(values)) == 1
    signals = engine.step(engine.start(), values, np.arange(len(values)), returns=True)
    assert [signal.all_clear for signal in signals if signal.aspect != "extreme"] == [False, True]


@every_event
def test_a_restart_repeats_the_alarm_while_the_event_lasts(aspect):
    alarms = auto(after_alarm="restart").update(stream(aspect))
    assert len(alarms) > 5
    assert not any(alarm.all_clear for alarm in alarms)


@pytest.mark.parametrize("aspect", ["level", "stuck"])
@on_seeds(20, at_least=18)
def test_one_fault_does_not_hide_the_next(aspect, seed):
    values = np.append(stream(aspect, seed, 60, 200), stream(aspect, seed + 100, 60, 200)[START:])
    assert [alarm.all_clear for alarm in auto().update(values)] == [False, True] * 2


@pytest.mark.parametrize(("size", "within"), [(20, 200), (-20, 20)])
@on_seeds(10, at_least=9)
def test_rises_that_became_routine_hide_no_longer_one_and_no_fall(size, within, seed):
    level = np.repeat([0, *[20, 0] * 4, size], [600, *[30, 1440] * 4, 200])
    last = auto().update(level + np.random.default_rng(seed).standard_normal(len(level)))[-1]
    assert 0 <= last.index - (len(level) - 200) < within
