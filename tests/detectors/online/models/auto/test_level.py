"""The level, as the `mean` model hears it under `noise: auto`."""

from statistics import fmean

import numpy as np
import pytest

from benchmarks.auto_noise import FIVE_MINUTES, NOISES
from detectors import Cusum, Glr
from tests.detectors.rates import on_seeds

both_kinds = pytest.mark.parametrize("kind", [Glr, Cusum])


def noisy(levels, lengths, seed=0):
    level = np.repeat(np.asarray(levels, float), lengths)
    return level + np.random.default_rng(seed).standard_normal(len(level))


def changes(alarms):
    return [alarm.change_index for alarm in alarms]


@both_kinds
@pytest.mark.parametrize(("flat", "error"), [(100, 0.1), (500, 0)])
def test_a_flat_baseline_is_silent_and_then_raises_one_alarm(kind, flat, error):
    [alarm] = kind().update([21.5] * flat + [25] * 50)
    assert (alarm.direction, alarm.change_index, alarm.after) == ("up", flat, 25)
    assert alarm.before == pytest.approx(21.5, abs=error)
    assert alarm.threshold <= alarm.statistic < np.inf


@both_kinds
@on_seeds(100, at_least=94)
def test_a_newcomer_gets_an_alarm(kind, seed):
    [alarm] = kind().update(noisy([0, 10], [200, 50], seed), np.arange(250) * 7)
    assert (alarm.change_index, alarm.change_time) == (200, 1_400_000_000)
    assert (alarm.before, alarm.after) == pytest.approx((0, 10), abs=1.2)


@both_kinds
@pytest.mark.parametrize("position", [0, 5, 17, 18, 30, 300, 599])
@on_seeds(40, at_least=lambda kind, position: {18: 9 if kind is Cusum else 29, 30: 31}.get(position, 35))
def test_a_spike_raises_no_alarm_and_hides_no_step(kind, position, seed):
    values = noisy([10, 13], [600, 100], seed)
    values[position] = 1000
    [alarm] = kind().update(values)
    assert alarm.index > 600
    assert alarm.change_index == pytest.approx(600, abs=2)


@both_kinds
@on_seeds(40, at_least=33)
def test_correlated_noise_raises_no_alarm_and_hides_no_step(kind, seed):
    values = NOISES["AR(1) 0.9"](np.random.default_rng(seed), 20_100)
    values[20_000:] += 4
    [alarm] = kind().update(values)
    assert alarm.index >= 20_000
    assert alarm.change_index == pytest.approx(20_000, abs=50)  # the noise may already have been leaning that way


@both_kinds
@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e9), (-1, 0)])
@on_seeds(10, at_least=10)
def test_units_and_offset_change_nothing(kind, scale, offset, seed):
    values = noisy([0, 6], 200, seed)
    [expected], [alarm] = kind().update(values), kind().update(values * scale + offset)
    assert (alarm.index, alarm.change_index) == (expected.index, expected.change_index)
    assert alarm.statistic == pytest.approx(expected.statistic, rel=1e-4)


@both_kinds
def test_it_is_watching_again_soon_after_an_alarm(kind):
    assert changes(kind().update(noisy([0, 6, 12, 18], [1000, 50, 50, 500]))) == [1000, 1050, 1100]


@on_seeds(40, at_least=24)
def test_louder_noise_is_not_a_change_of_mean(seed):
    assert Glr().update(noisy([0], 6000, seed) * np.repeat([1, 5], 3000)) == []


@both_kinds
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("arl", [500, 10_000])
def test_false_alarms_come_no_more_often_than_asked(kind, noise, arl):
    values = NOISES[noise](np.random.default_rng(3), 1_000_000)
    alarms = kind(arl=arl).update(values, np.arange(len(values)) * FIVE_MINUTES)
    assert (0.05 if noise == "normal" else 0) <= len(alarms) * arl / len(values) <= 1


def test_false_alarm_every_follows_the_rate():
    values = noisy([0], 500_000)
    alarms = Glr(false_alarm_every="1h").update(values, np.arange(len(values)))
    assert 0 < len(alarms) <= len(values) / 3600
    assert changes(alarms) == changes(Glr(arl=3600).update(values, np.arange(len(values))))


def mean_delay(detector, step):
    runs = (detector().update(noisy([0, step], [2000, 2000], seed)) for seed in range(40))
    return fmean(next(alarm.index - 1999 for alarm in alarms if alarm.index >= 2000) for alarms in runs)


@both_kinds
@pytest.mark.parametrize("step", [1, 3])
def test_caution_costs_little_on_clean_noise(kind, step):
    assert mean_delay(kind, step) <= 1.5 * mean_delay(lambda: Glr(mean=0, sd=1), step) + 10


@both_kinds
def test_half_a_standard_deviation_is_nearly_always_found(kind):
    runs = (kind().update(noisy([0, 0.5], [2000, 1000], seed)) for seed in range(100))
    assert sum(any(alarm.index >= 2000 for alarm in alarms) for alarms in runs) >= 95


@pytest.mark.parametrize(("days", "seen"), [(1, 15), (7, 70)])
@on_seeds(20, at_least=16)
def test_a_step_smaller_than_the_cycle_is_found_despite_gaps(days, seen, seed):
    random = np.random.default_rng(seed + 1000)
    times = np.cumsum(random.exponential(FIVE_MINUTES, 288 * seen + 600))
    times[288 * seen // 2 :] += 100 * FIVE_MINUTES
    values = 10 * np.sin(times * (2 * np.pi / (288 * days * FIVE_MINUTES))) + noisy([0, 2], [288 * seen, 600], seed)
    late = [alarm for alarm in Glr().update(values, times) if alarm.index > 288 * seen // 2]
    assert changes(late) == pytest.approx([288 * seen], abs=5)
    assert not [alarm for alarm in Glr().update(values) if alarm.index >= 288 * seen]


@both_kinds
@pytest.mark.parametrize(("direction", "expected"), [("up", [500]), ("down", [1000]), ("both", [500, 1000])])
def test_only_the_chosen_direction_raises_alarms(kind, direction, expected):
    assert changes(kind(direction=direction).update(noisy([0, 6, 0], 500))) == expected


@both_kinds
@pytest.mark.parametrize("given", [{}, {"mean": 0}])
def test_each_rule_after_an_alarm(kind, given):
    values = noisy([0, 6, 0, 6], 500)
    assert changes(kind(**given, after_alarm="relearn").update(values)) == [500, 1000, 1500]
    assert changes(kind(**given, after_alarm="hold").update(values)) == [500, 1500]
    repeated = kind(**given, after_alarm="restart").update(values)
    assert len(repeated) > 20
    assert all(alarm.direction == "up" and abs(alarm.before) < 1 for alarm in repeated)


def test_skewed_noise_at_its_given_mean_raises_no_alarm():
    values = np.random.default_rng(0).exponential(size=100_000)
    assert Glr(mean=1).update(values) == []
    assert [alarm.direction for alarm in Glr(mean=3).update(values[:2000])] == ["down"]


@both_kinds
@pytest.mark.parametrize("given", [{}, {"mean": 0}])
def test_small_changes_add_up_to_min_change(kind, given):
    [alarm] = kind(**given, min_change=15).update(noisy([0, 10, 20], 500))
    assert (alarm.change_index, alarm.before, alarm.after) == pytest.approx((1000, 0, 20), abs=1.5)


@both_kinds
@pytest.mark.parametrize("given", [{"after_alarm": "hold"}, {"mean": 200}])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_hold_ends_within_min_change_of_the_baseline(kind, given, sign):
    values = 200 + sign * noisy([0, 50, 25, 50, 5, 50], 1000)
    assert changes(kind(**given, min_change=20).update(values)) == [1000, 5000]


def test_saving_between_batches_changes_nothing_while_a_cycle_is_learnt():
    values = NOISES["daily cycle"](np.random.default_rng(0), 4000) + np.repeat([0, 8], [3000, 1000])
    times, detector, alarms = np.arange(4000) * FIVE_MINUTES, Glr(), []
    for start in range(0, 4000, 37):
        alarms += detector.update(values[start : start + 37], times[start : start + 37])
        detector = Glr.restore(detector.save())
    assert alarms == Glr().update(values, times)
    assert changes(alarms) == [3000]
    assert len(detector.save()) <= 4096 + 256  # the state, and the settings


def test_the_status_counts_the_warm_up():
    detector = Glr()
    detector.update(range(7))
    status = detector.status
    assert (status.state, status.seen, status.needed, status.mean) == ("warming_up", 7, 20, 3)
    detector.update(noisy([3], 13))
    assert detector.status.state == "watching"
