import numpy as np
import pytest

from detectors import Cusum, Glr, InputError
from tests.detectors.online.streams import draw

SECOND = 1_000_000
STEADY = np.arange(20_000) * SECOND
TIMES = {
    "steady": STEADY,
    "uneven": np.cumsum(np.random.default_rng(0).exponential(SECOND, 20_000)).astype(np.int64),
    "in batches with one time": STEADY // (500 * SECOND) * 500 * SECOND,
    "in bursts": STEADY // (50 * SECOND) * 50 * SECOND + np.arange(20_000) % 50,
    "with an outage": STEADY + (STEADY[-100] < STEADY) * 10**7 * SECOND,
    "after a slower spell": np.cumsum(np.repeat([60 * SECOND, SECOND], [5000, 15_000])),
}


@pytest.mark.parametrize("kind", [Cusum, Glr])
@pytest.mark.parametrize("model", ["mean", "poisson"])
@pytest.mark.parametrize("name", TIMES)
def test_the_threshold_is_that_of_the_points_in_a_period(kind, model, name):
    timed, counted = (
        kind(model=model, noise="iid", **goal) for goal in ({"false_alarm_every": "1y"}, {"arl": 3.156e7})
    )
    for detector in (timed, counted):
        detector.update(draw(model, [0], 20_000), TIMES[name].astype("datetime64[us]"))
    assert timed.status.threshold == pytest.approx(counted.status.threshold, rel=0.01)


def test_false_alarms_come_as_often_as_asked_while_the_rate_swings():
    times = np.cumsum(np.tile(np.repeat([SECOND, SECOND // 10], [5000, 15_000]), 100))
    detector = Glr(mean=5, sd=2, after_alarm="restart", false_alarm_every="10m")
    alarms = detector.update(draw("mean", [0], len(times)), times / SECOND)
    assert times[-1] / len(alarms) == pytest.approx(600 * SECOND, rel=0.1)


def test_the_default_stands_until_time_has_passed():
    detector = Glr(noise="iid", false_alarm_every="1s")
    detector.update(draw("mean", [0], 100), np.zeros(100, int))
    assert detector.status.threshold == Glr(noise="iid").status.threshold


def test_a_period_needs_times():
    with pytest.raises(InputError, match="give times"):
        Glr(false_alarm_every="1d").update([1, 2])
