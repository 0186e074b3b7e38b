"""Equipment that cycles in short runs: silence while it does, an alarm when it stalls, and one when it cycles again."""

import numpy as np
import pytest

from detectors import Cusum, Glr
from detectors.online.engine import Engine
from tests.detectors.online.streams import correlated, parse

ON, OFF = 5.0, 0.1

pytestmark = pytest.mark.parametrize("kind", [Glr, Cusum])


def cycles(count, on=5, off=20, seed=0):
    """A pump's current. Each run and rest varies by a tenth, and the last thing is a run."""
    random = np.random.default_rng(seed)
    lengths = np.round(np.tile([off, on], count) * random.normal(1, 0.1, 2 * count)).astype(int)
    return np.repeat(np.tile([OFF, ON], count), lengths)


def noisy(*parts):
    values = np.concatenate(parts)
    return values + np.random.default_rng(1).normal(0, 0.02, len(values))


def once_learnt(alarms):
    """The first few runs are news."""
    return [alarm for alarm in alarms if alarm.index > 400]


def told(detector, values):
    return [(alarm.direction, alarm.change_index) for alarm in once_learnt(detector.update(values))]


@pytest.mark.parametrize(("on", "off"), [(2, 8), (5, 20), (15, 45)])
@pytest.mark.parametrize("rest", [400, 20_000])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_stop_and_a_restart_raise_one_alarm_each(kind, on, off, rest, sign):
    first, again = cycles(60, on, off), cycles(60, on, off, seed=1)
    stop, restart = once_learnt(kind().update(sign * noisy(first, np.full(rest, OFF), again)))
    assert [stop.direction, restart.direction] == ["down", "up"][::sign]
    assert stop.change_index == pytest.approx(len(first), abs=on + off)
    assert stop.index < len(first) + max(6 * off, 60)
    assert restart.all_clear
    assert restart.index > len(first) + rest
    assert (stop.before, stop.after) == pytest.approx((sign * first.mean(), sign * OFF), rel=0.1, abs=0.03)
    assert min(stop.statistic - stop.threshold, restart.statistic - restart.threshold) >= 0


@pytest.mark.parametrize(
    ("on", "off", "sd", "stuck", "expected"),
    [(5, 20, 0.5, 0, ["down", "up"]), (8, 300, 0.1, 0, ["down", "up"]), (2, 10, 0.1, 5, ["up", "down"])],
)
def test_noise_a_low_duty_and_short_runs_hide_no_stall(kind, on, off, sd, stuck, expected):
    running = np.tile(np.repeat([0, 5], [off, on]), 50)
    values = np.concatenate([running, np.full(2000, stuck), running])
    values = values + np.random.default_rng(0).normal(0, sd, len(values))
    assert [alarm.direction for alarm in kind().update(values) if alarm.index > 10 * (on + off)] == expected


def test_a_wave_that_wanders_has_not_stalled(kind):
    wave = np.sin(np.arange(200_000) * (2 * np.pi / 12))
    assert told(kind(), noisy(wave + 0.7 * correlated(0.995, len(wave)))) == []


def test_a_restart_reports_the_mean_of_whole_cycles(kind):
    values = noisy(cycles(60), np.full(400, OFF), cycles(10))
    _, restart = once_learnt(kind().update(values))
    assert restart.after == pytest.approx(cycles(60).mean(), rel=0.05)


def test_lone_spikes_are_no_restart(kind):
    first, stopped = cycles(60), np.full(2000, OFF)
    stopped[[300, 310, 900, 1500]] = ON
    assert told(kind(), noisy(first, stopped)) == [("down", pytest.approx(len(first), abs=10))]


def test_a_rest_three_times_the_usual_is_no_stall(kind):
    assert told(kind(), noisy(cycles(60), np.full(40, OFF), cycles(60))) == []


def test_runs_at_random_times_have_no_rhythm(kind):
    rests = np.random.default_rng(0).exponential(20, 4000).astype(int) + 1
    assert told(kind(), noisy(*(np.repeat([OFF, ON], [rest, 5]) for rest in rests))) == []


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"min_change": 0.5}, ["down", "up"]), ({"min_change": 2}, []), ({"direction": "up"}, [])],
)
def test_the_options_apply(kind, options, expected):
    values = noisy(cycles(60), np.full(400, OFF), cycles(60))
    assert [direction for direction, _ in told(kind(**options), values)] == expected


def test_units_batches_and_restoring_change_nothing(kind):
    values, detector, alarms = noisy(cycles(30), np.full(200, OFF), cycles(10)), kind(), []
    for batch in np.array_split(values * 1e-6 + 3, 170):
        alarms += told(detector, batch)
        detector = kind.restore(detector.save())
    assert len(alarms) == 2
    assert alarms == told(kind(), values)


@pytest.mark.parametrize(("rested", "expected"), [(0, 1), (200, 0)])
def test_a_warm_start_knows_the_rhythm_and_is_silent_about_a_past_stop(kind, rested, expected):
    values = noisy(cycles(60), np.full(rested + 300, OFF))
    engine, times = Engine(parse({"kind": kind.__name__.lower()})), np.arange(len(values))
    state = engine.warm(values[:-300], times[:-300], 0)
    assert len(engine.step(state, values[-300:], times[-300:])) == expected
