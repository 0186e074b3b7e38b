import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.core.problems import Problem
from service.core.times import EARLIEST, LATEST, TimeReader, format_time, format_times, zone_named


@pytest.mark.parametrize(
    "given",
    [
        "2023-11-14T22:13:20.5Z",
        "2023-11-14t22:13:20.500000999z",
        "2023-11-14 22:13:20.5",
        "2023-11-15T00:13:20.5+02:00",
        "1700000000.5",
        1_700_000_000.5,
        1_700_000_000_500,
        1_700_000_000_500_000,
        1_700_000_000_500_000_999,
    ],
)
def test_one_moment_in_every_spelling(given):
    assert TimeReader().one(given, "time") == 1_700_000_000_500_000


def test_a_leap_second_is_the_end_of_its_minute():
    assert format_time(TimeReader().one("2016-12-31T23:59:60Z", "time")) == "2016-12-31T23:59:59.999999Z"


def test_a_repeated_hour_is_told_apart_by_order():
    local = [f"2025-10-26 {clock}" for clock in ("02:00", "02:30", "02:00", "02:30", "03:00")]
    assert np.diff(TimeReader(zone=zone_named("Europe/Berlin")).many(local, str)).tolist() == [1_800_000_000] * 4
    assert np.diff(TimeReader(zone=zone_named("Europe/Berlin")).many(local[::-1], str)).tolist() == [-1_800_000_000] * 4


def test_eight_digits_as_text_are_a_date_unless_they_have_a_unit():
    assert format_time(TimeReader().one("20260131", "time")) == "2026-01-31T00:00:00Z"
    assert TimeReader("s").one("20260131", "time") == TimeReader().one(20260131, "time") == 20_260_131_000_000


@given(
    st.lists(st.integers(0, 10**10), min_size=9)
    | st.lists(st.integers(10**17, 2**64), min_size=9)
    | st.lists(st.floats(0, 1e10), min_size=9)
    | st.lists(st.floats(1e11, 1e14), min_size=9)
    | st.lists(st.integers(-(10**20), 10**20) | st.floats(), min_size=9),
    st.sampled_from([None, "s", "ms", "us", "ns"]),
)
def test_many_numbers_read_as_each_does(numbers, precision):
    reader = TimeReader(precision)
    try:
        expected = [reader.one(number, "") for number in numbers]
    except Problem:
        with pytest.raises(Problem):
            reader.many(numbers, str)
    else:
        assert reader.many(numbers, str).tolist() == expected


@given(st.lists(st.integers(EARLIEST, LATEST) | st.integers(-(10**9), 10**9).map(lambda seconds: seconds * 10**6)))
def test_written_times_read_back_the_same(times):
    texts = format_times(np.array(times, np.int64))
    assert texts == list(map(format_time, times))
    assert TimeReader().many(texts, str).tolist() == times
