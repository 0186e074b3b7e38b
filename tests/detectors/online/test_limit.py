from itertools import pairwise, product

import numpy as np
import pytest

from detectors import InputError, Limit
from detectors.online.engine import Engine
from tests.detectors.online.streams import parse

START = 1_700_000_000


def reference(values, seconds, above, below, for_, hysteresis):
    """Each signal's index, change index, direction, limit and whether it is an all-clear, by looking back."""
    sides = ["up" if value > above else "down" if value < below else None for value in values]
    limits, signals, held = {"up": above, "down": below}, [], None
    for index, side in enumerate(sides):
        first = index
        while first and sides[first - 1] == side:
            first -= 1
        lasted = seconds[index] - seconds[first] >= 5 if for_ == "5s" else index - first + 1 >= (for_ or 1)
        if side and side != held and lasted:
            signals.append((index, first, side, limits[side], False))
            held = side
        elif held and not side and abs(values[index] - limits[held]) >= hysteresis:
            signals.append((index, index, "down" if held == "up" else "up", limits[held], True))
            held = None
    return signals


@pytest.mark.parametrize(
    ("limits", "for_", "hysteresis"),
    list(product([{"above": 2}, {"below": -1}, {"above": 2, "below": -1}], [None, 3, "5s"], [0, 2])),
)
def test_it_agrees_with_the_reference_however_it_is_batched_and_saved(limits, for_, hysteresis):
    random = np.random.default_rng(0)
    values = np.repeat(random.integers(-4, 6, 400), random.integers(1, 5, 400))[:900] + random.integers(-1, 2, 900)
    seconds = START + random.choice([0, 1, 4], 900).cumsum()
    detector = Limit(**limits, for_=for_, hysteresis=hysteresis)
    whole = detector.update(values, seconds)
    expected = reference(values, seconds, limits.get("above", 99), limits.get("below", -99), for_, hysteresis)
    assert len(expected) > 20
    assert [(a.index, a.change_index, a.direction, a.expected, a.all_clear) for a in whole] == expected
    for alarm in whole:
        assert (alarm.aspect, alarm.change_time) == ("limit", seconds[alarm.change_index] * 10**6)
        assert alarm.after == alarm.observed == values[alarm.index]
        assert alarm.before == (values[alarm.change_index - 1] if alarm.change_index else alarm.expected)
        assert alarm.statistic >= alarm.threshold
    batched, found = Limit(**limits, for_=for_, hysteresis=hysteresis), []
    for start, end in pairwise([*range(100), *sorted(random.integers(100, 900, 30)), 900]):
        found += batched.update(values[start:end], seconds[start:end])
        batched = Limit.restore(batched.save())
    assert (found, batched.status, batched.settings) == (whole, detector.status, detector.settings)


def test_a_jump_from_one_limit_to_the_other_is_an_alarm_with_no_all_clear_between():
    assert [alarm.summary for alarm in Limit(above=8, below=2).update([9, 1, 5])] == [
        "Went above its limit of 8.00, to 9.00",
        "Went below its limit of 2.00, to 1.00",
        "Back within its limits, at 5.00",
    ]


def test_the_status_tells_the_wait_and_then_holds_until_the_all_clear():
    detector = Limit(above=0.3, for_=2, hysteresis=0.1)
    assert (detector.status.state, detector.status.needed, detector.status.threshold) == ("watching", 0, 2)
    seen = []
    for value in [0.3, 0.4, 0.4, 0.25, 0.2]:
        detector.update(value)
        seen.append((detector.status.state, detector.status.statistic))
    assert seen == [("watching", 0), ("watching", 1), ("holding", None), ("holding", None), ("watching", 0)]


@pytest.mark.parametrize(
    ("history", "following", "expected"),
    [
        ([0, 9, 9, 9, 9], [9, 9], [(5, 1)]),
        ([0, 0, 0, 0, 9], [9, 9], [(6, 4)]),
        ([9, 9, 9, 9, 0], [9, 9], []),
        ([0, 9, 9, 9, 9], [0, 0], []),
    ],
)
@pytest.mark.parametrize("wait", [3, "2s"])
def test_a_breach_under_way_in_history_counts_towards_the_wait(history, following, expected, wait):
    engine, times = Engine(parse({"kind": "limit", "above": 5, "for": wait})), np.arange(7) * 10**6
    state = engine.warm(np.array(history, float), times[:5], 5)
    assert engine.status(state).state == "watching"
    assert [(a.index, a.change_index) for a in engine.step(state, np.array(following, float), times[5:])] == expected


def test_a_duration_needs_times():
    with pytest.raises(InputError, match="`for` needs the time of each value"):
        Limit(above=1, for_="1m").update([2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs `above`, `below` or both"),
        ({"above": 1, "below": 2}, "swap them"),
        ({"above": 2, "below": 1, "hysteresis": 1}, "no room"),
        ({"above": 1, "hysteresis": -1}, "^hysteresis: "),
        ({"above": float("nan")}, "^above: "),
        ({"above": 1, "arl": 100}, "^arl: "),
        *(({"above": 1, "for_": wait}, "^for: give a duration") for wait in (0, 1.5, True, "10", "soon")),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Limit(**options)
