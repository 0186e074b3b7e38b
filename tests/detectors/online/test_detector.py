import doctest

import numpy as np
import pytest

from detectors import Cusum, Glr, InputError
from detectors.online.kinds import cusum, glr
from tests.detectors.rates import on_seeds

both_kinds = pytest.mark.parametrize("kind", [Cusum, Glr])


def noisy(levels, length, seed=0):
    return np.repeat(levels, length) + np.random.default_rng(seed).standard_normal(len(levels) * length)


@pytest.mark.parametrize("module", [cusum, glr])
def test_the_examples_run(module):
    assert tuple(doctest.testmod(module)) == (0, 2)


@pytest.mark.parametrize(("level", "direction"), [(-3, "down"), (3, "up")])
def test_both_directions_are_watched_by_default(level, direction):
    [alarm] = Cusum(mean=0, sd=1, threshold=8).update([0] * 100 + [level] * 20)
    assert (alarm.direction, alarm.index, alarm.change_index, alarm.after) == (direction, 103, 100, level)


def test_one_change_raises_one_alarm():
    detector = Cusum(mean=0, sd=1, threshold=8)
    assert [alarm.index for alarm in detector.update([0] * 200 + [4] * 300)] == [202]
    assert detector.status.state == "holding"


@both_kinds
@pytest.mark.parametrize("given", [{"mean": 0, "sd": 1}, {"mean": 0}, {"sd": 1}, {}])
@pytest.mark.parametrize("level", [1.5, -4, 100])
@on_seeds(40, at_least=33)
def test_a_hold_lasts_until_the_stream_is_back(kind, given, level, seed):
    alarms = kind(**given, after_alarm="hold").update(noisy([0, level, 0, level], 1000, seed))
    assert [alarm.change_index for alarm in alarms] == pytest.approx([1000, 3000], abs=10)


def test_a_stream_that_was_never_at_its_mean_raises_one_alarm():
    assert len(Glr(mean=0).update([4] * 500)) == 1


@both_kinds
def test_relearning_follows_each_step(kind):
    detector = kind()
    alarms = detector.update(noisy([0, 3, 8, 2], 400))
    assert [alarm.change_index for alarm in alarms] == pytest.approx([400, 800, 1200], abs=3)
    assert (detector.status.mean, detector.status.sd) == pytest.approx((2, 1), abs=0.15)


@both_kinds
@pytest.mark.parametrize("level", [21.5, 0, 0.1])
def test_a_flat_baseline_is_silent_until_it_moves(kind, level):
    [alarm] = kind(noise="iid").update([level] * 500 + [25] * 50)
    assert (alarm.index, alarm.change_index, alarm.before, alarm.after) == (500, 500, level, 25)
    assert np.isfinite(alarm.statistic)


def test_the_status_counts_the_warm_up():
    detector = Glr(noise="iid")
    assert detector.status.mean is None
    detector.update(range(7))
    status = detector.status
    assert (status.state, status.seen, status.needed, status.mean, status.sd) == ("warming_up", 7, 51, 3, None)
    detector.update(noisy([3], 43))
    assert detector.status.state == "warming_up"
    detector.update(3)
    assert detector.status.state == "watching"


def test_missing_values_get_no_index_and_times_label_the_alarm():
    times = np.arange(5).astype("datetime64[s]")
    [alarm] = Glr(mean=0, sd=1, threshold=30).update([0, np.nan, 4, None, 4], times)
    assert (alarm.index, alarm.change_index, alarm.time, alarm.change_time) == (2, 1, 4_000_000, 2_000_000)


@both_kinds
def test_a_restored_detector_carries_on(kind):
    values, detector = noisy([0, 2], 200), kind(name="pump", sd=np.int64(1))
    detector.update(values[:202])
    assert kind.restore(detector.save()).update(values[202:]) == detector.update(values[202:]) != []
    with pytest.raises(InputError, match="save"):
        kind.restore(b"something else")


@pytest.mark.parametrize(("values", "times"), [([1, np.inf], None), ([1, 2], [1]), ([1], [np.nan]), ("warm", None)])
def test_refused_input_changes_nothing(values, times):
    detector = Glr()
    with pytest.raises(InputError):
        detector.update(values, times)
    assert detector.status.seen == 0


@pytest.mark.parametrize(
    "options",
    [{"treshold": 9}, {"shift": 1}, {"sd": 0}, {"sd": True}, {"mean": np.nan}, {"name": "a\n"}, {"name": ""}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}: "):
        Glr(**options)
