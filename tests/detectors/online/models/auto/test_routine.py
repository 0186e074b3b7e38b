"""What happens at the same time each day, in a stream with a point a minute."""

import numpy as np
import pandas
import pytest

from detectors import Cusum, Glr
from tests.detectors.rates import on_seeds

DAY = 1440
MINUTES = np.arange(20 * DAY)
WAVE = 7 * np.sin(MINUTES * (2 * np.pi / DAY))

pytestmark = pytest.mark.parametrize("kind", [Glr, Cusum])


def during(start, length):
    return (MINUTES - start) % DAY < length


@pytest.mark.parametrize(
    "schedule",
    [
        pytest.param(70 * during(120, 10), id="a short job"),
        pytest.param(70 * during(147, 5), id="a job within the hour"),
        pytest.param(70 * during(120, 10) + WAVE, id="a job on a wave"),
        pytest.param(70 * during(120, 60), id="a job of an hour"),
        pytest.param(10 * during(480, 600), id="office hours"),
    ],
)
@on_seeds(10, at_least=8)
def test_a_schedule_is_silent_once_learnt_and_hides_no_large_step(kind, schedule, seed):
    step = 19 * DAY + 1200
    values = schedule + 15 * (step <= MINUTES) + np.random.default_rng(seed).normal(50, 1, len(MINUTES))
    alarms = kind().update(values, 1_699_920_000 + 60 * MINUTES)
    assert [alarm.change_index for alarm in alarms if alarm.index > 5 * DAY] == [step]


@on_seeds(10, at_least=8)
def test_a_job_that_goes_missing_breaks_the_pattern(kind, seed):
    missed = 10 * DAY + 120
    values = 70 * during(120, 60) * (missed > MINUTES) + np.random.default_rng(seed).normal(50, 1, len(MINUTES))
    alarms = kind(model="auto").update(values[: 11 * DAY], 1_699_920_000 + 60 * MINUTES[: 11 * DAY])
    [alarm] = [alarm for alarm in alarms if alarm.index > 3 * DAY]
    assert (alarm.aspect, alarm.direction) == ("pattern", "down")
    assert missed < alarm.index < missed + 60
    assert alarm.after == pytest.approx(50, abs=2)


@on_seeds(10, at_least=8)
def test_office_hours_follow_the_week_and_the_clocks_of_the_zone(kind, seed):
    times = pandas.date_range("2024-02-26", "2024-04-10", freq="15min", tz="Europe/Berlin")
    is_open = (times.hour >= 8) & (times.hour < 17) & (times.day_of_week < 5)
    values = pandas.Series(30 * is_open + np.random.default_rng(seed).normal(5, 1, len(times)), times)
    alarms = kind(model="auto", timezone="Europe/Berlin").update(values)
    assert [alarm for alarm in alarms if alarm.index > 21 * 96] == []


@on_seeds(20, at_least=19)
def test_a_daily_reading_that_wanders_is_not_taken_for_a_routine(kind, seed):
    values = np.cumsum(np.random.default_rng(seed).standard_normal(2000)) + np.repeat([0, 60], [1900, 100])
    timed, untimed = (kind(model="auto").update(values, times) for times in (86_400 * np.arange(2000), None))
    assert [(alarm.index, alarm.aspect) for alarm in timed] == [(alarm.index, alarm.aspect) for alarm in untimed]
