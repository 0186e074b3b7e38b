"""A burst or a dropout raises an alarm and its return, or nothing, and hides no later step."""

import numpy as np
import pytest

from benchmarks.auto_noise import FIVE_MINUTES, NOISES
from detectors import Cusum, Glr
from tests.detectors.rates import on_seeds

SENTINEL = -9999
LENGTHS = [3, 5, 6, 8, 12, 14, 16, 20, 24, 30, 60, 100]

pytestmark = pytest.mark.parametrize("kind", [Glr, Cusum])


def stream(noise, length, seed=0):
    """Around 20, with a step of 3 for its last 100 points."""
    values = np.zeros(length) if noise == "flat" else NOISES[noise](np.random.default_rng(seed), length)
    return values + np.repeat([20, 23], [length - 100, 100])


def before_the_step(detector, values, since=0, slack=12):
    """The directions of the alarms from `since` to the step, which must be found."""
    *alarms, last = detector.update(values, np.arange(len(values)) * FIVE_MINUTES)
    assert (last.direction, last.change_index) == ("up", pytest.approx(len(values) - 100, abs=slack))
    return [alarm.direction for alarm in alarms if alarm.index >= since]


@pytest.mark.parametrize("size", [6, 20, 1000])
@on_seeds(20, at_least=lambda kind, size: 9 if size == 6 else 14 if (kind, size) == (Cusum, 20) else 17)
def test_a_burst_raises_both_alarms_or_neither(kind, size, seed):
    for length in LENGTHS:
        values = stream("normal", 4000, seed=1000 * seed + length)
        values[2000 : 2000 + length] += size
        assert before_the_step(kind(), values) in ([], ["up", "down"]), length


@pytest.mark.parametrize(
    ("noise", "start"), [("normal", 300), ("normal", 4001), ("t(3)", 4002), ("flat", 4003), ("daily cycle", 4000)]
)
@pytest.mark.parametrize("reading", [0, SENTINEL])
@on_seeds(10, at_least=lambda noise, **_: 6 if noise == "daily cycle" else 8)
def test_a_dropout_of_four_points_is_silent_and_a_long_one_is_reported(kind, noise, start, reading, seed):
    for length, expected in [(4, []), (30, ["down", "up"]), (60, ["down", "up"])]:
        values = stream(noise, start + 2000, seed)
        values[start : start + length] = reading
        assert before_the_step(kind(), values, since=start, slack=70 if noise == "daily cycle" else 5) == expected, (
            length
        )


@pytest.mark.parametrize("start", [0, 9, 21, 33, 50])
@pytest.mark.parametrize("length", [8, 16])
def test_a_dropout_among_the_first_points_hides_no_later_step(kind, start, length):
    values = stream("normal", 1000)
    values[start : start + length] = SENTINEL
    assert before_the_step(kind(), values, since=100) == []


def test_a_step_in_the_warm_up_is_no_dropout(kind):
    values = np.random.default_rng(0).standard_normal(200) + np.repeat([0, 100], [55, 145])
    assert [alarm.change_index for alarm in kind().update(values)] == [55]
