from dataclasses import replace

import pytest

from detectors import Alarm
from detectors.online.sentences import figures, summary

RISE = Alarm("glr", "glr", "up", 212, None, 200, None, -18.004, -12.08, 31.4, 28.0)


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({}, "Rose from -18.0 to -12.1 °C"),
        ({"direction": "down", "before": 120.3, "after": -0.01}, "Fell from 120 to 0 °C"),
        ({"all_clear": True}, "Back to normal, at -12.1 °C"),
        ({"aspect": "stuck", "expected": 2, "observed": 1200}, "Stuck at -12.1 °C for 1,200 readings"),
        ({"aspect": "limit", "expected": -15, "observed": -14.2}, "Went above its limit of -15.00 °C, to -14.20 °C"),
        ({"aspect": "extreme"}, "Briefly rose to -12.1 °C, from about -18.0 °C"),
    ],
)
def test_an_alarm_is_told_in_the_streams_unit(fields, sentence):
    assert summary(replace(RISE, **fields), "°C") == sentence


def test_the_library_has_no_unit():
    assert RISE.summary == "Rose from -18.0 to -12.1"


@pytest.mark.parametrize(
    ("numbers", "shown"),
    [
        ((0, 0), ["0", "0"]),
        ((1013.251, 1013.312), ["1,013.251", "1,013.312"]),
        ((1e150, -1e150), ["1e+150", "-1e+150"]),
        ((2.5e-7, 5e-324), ["2.5e-07", "4.94e-324"]),
    ],
)
def test_figures_show_how_far_apart_the_numbers_are(numbers, shown):
    assert figures(*numbers) == shown
