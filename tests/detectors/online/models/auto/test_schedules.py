"""What happens at the same time each day, in a stream with a point a minute."""

import numpy as np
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
