from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from detectors import Glr, InputError
from service.core.times import TimeReader

MOMENT, SECONDS = datetime(2024, 3, 1, tzinfo=UTC), 1_709_251_200


def time_of(times):
    [alarm] = Glr(mean=0, sd=1, threshold=30).update(9, times)
    return alarm.time


@pytest.mark.parametrize(
    "time",
    [
        *(SECONDS * 1000**power for power in range(4)),
        float(SECONDS),
        np.int32(SECONDS),
        MOMENT,
        MOMENT.replace(tzinfo=None),
        MOMENT.astimezone(timezone(timedelta(hours=-5))),
        date(2024, 3, 1),
        pd.Timestamp(MOMENT).tz_convert("Asia/Tokyo"),
        np.datetime64("2024-03-01"),
    ],
    ids=repr,
)
def test_every_form_of_a_time_means_the_same(time):
    assert time_of(time) == time_of([time]) == SECONDS * 10**6


def test_numbers_are_read_as_the_service_reads_them():
    for number in [0, -5, 1.25, -1.25, 1.7e12 + 0.5, 1.7e18, *(10**p - less for p in (11, 14, 17) for less in (0, 1))]:
        assert time_of(number) == TimeReader().one(number, "time")


def test_a_period_is_measured_in_unix_seconds():
    timed = Glr(mean=0, sd=1, false_alarm_every="1d")
    timed.update(np.zeros(1000), SECONDS + np.arange(1000))
    assert timed.status.threshold == pytest.approx(Glr(mean=0, sd=1, arl=86_400).status.threshold, rel=0.01)


@pytest.mark.parametrize("times", [[MOMENT, None], [MOMENT, pd.NaT], [1, np.nan], [1, np.inf], [1, 1e30]])
def test_what_is_no_time_is_named(times):
    with pytest.raises(InputError, match=r"^times\[1\]"):
        Glr().update([1, 2], times)
