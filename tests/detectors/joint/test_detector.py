"""`Joint` as a caller meets it: batches, tables, saving, and a person's verdicts."""

import doctest
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from detectors import InputError, Joint, JointAlarm, Member
from detectors.joint.engine import JointEngine
from detectors.joint.results import summary
from detectors.joint.settings import JointSettings
from detectors.joint.state import progress_of
from tests.detectors.joint.machines import eventful, noise


@pytest.mark.parametrize("pieces", [7, 200, 2600])
def test_the_answer_does_not_depend_on_batches_or_on_saving(pieces):
    rows, times, whole, cut, alarms = eventful(0), np.arange(2600), Joint(), Joint(), []
    expected = whole.update(rows, times, notices=True)
    for number, piece in enumerate(np.array_split(times, pieces)):
        alarms += cut.update(rows[piece], piece, notices=True)
        cut = Joint.restore(cut.save()) if pieces < 1000 or number % 13 == 0 else cut
    assert [(alarm.members[0].stream, alarm.all_clear) for alarm in alarms if alarm.aspect == "joint"] == [
        (2, False),
        (2, True),
        (1, False),
        (4, False),
    ]
    assert alarms == expected
    assert cut.save() == whole.save()
    assert all((each.time, each.change_time) == (each.index * 10**6, each.change_index * 10**6) for each in alarms)


def test_the_model_of_a_departure_takes_every_row_also_one_that_raises_a_notice():
    engine, rows, times = JointEngine(JointSettings()), noise(0, 1110, 4), np.arange(1110)
    rows[1000:, 1] += 5
    rows[1100, 3] = 40
    state = engine.start(4)
    *_, alarm, notice = engine.step(state, rows, times)
    assert (alarm.aspect, notice.aspect, notice.index) == ("joint", "extreme", 1100)
    assert progress_of(state.present).age == 1109 - alarm.index


def test_the_saved_state_does_not_grow():
    detector, sizes = Joint(), set()
    for seed in range(3):
        detector.update(noise(seed, 1000, 3))
        sizes.add(len(detector.save()) // 10)
    assert len(sizes) == 1


def test_a_state_of_another_version_keeps_its_settings_names_and_count():
    detector, rows = Joint(arl=1e5), pd.DataFrame(noise(0, 900, 2), columns=["a", "b"])
    rows.loc[800:, "b"] += 8
    detector.update(rows[:300])
    head, _, state = detector.save().partition(b"\n")
    restored = Joint.restore(head + b"\nnext" + state[4:])
    assert (restored.settings.arl, restored.status.state) == (1e5, "warming_up")
    [alarm] = restored.update(rows[300:].to_numpy())
    assert (alarm.change_index, alarm.members[0].stream) == (800, "b")


def test_damaged_bytes_are_refused():
    detector = Joint()
    assert Joint.restore(detector.save()).status.state == "warming_up"
    detector.update(noise(0, 200, 2))
    saved = detector.save()
    for damaged in (b"", b"[]\n", saved[:-1], saved[:-9] + b"x" + saved[-8:]):
        with pytest.raises(InputError) as refusal:
            Joint.restore(damaged)
        assert refusal.value.code == "invalid_state"


def test_a_dataframe_gives_names_and_times_and_its_columns_may_come_and_go():
    times = pd.date_range("2026-01-01", periods=1500, freq="min", tz="Europe/Berlin")
    frame = pd.DataFrame(noise(0, 1500, 4), times, ["flow", "head", "amps", "heat"])
    frame.iloc[1400:, 3] += 6
    detector = Joint()
    assert detector.update(frame.iloc[:500, :3]) == detector.update(frame.iloc[500:900, ::-1]) == []
    assert detector.update(frame.iloc[900]) == []
    [alarm] = detector.update(frame.iloc[901:, 1:])
    assert (alarm.members[0].stream, alarm.change_time, alarm.time) == ("heat", times[1400], times[alarm.index])
    assert alarm.summary.startswith("heat rose from")


def test_a_flat_sequence_is_one_row_and_an_empty_one_is_none():
    detector = Joint()
    for rows in ([], np.zeros(0), [1, None], np.ones(2), np.ma.array([1, 2], mask=[True, False]), np.zeros((0, 2))):
        assert detector.update(rows) == []
    assert (detector.status.state, detector.status.seen, detector.status.needed) == ("warming_up", 3, 100)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[1, 2, 3]], "rows of 2 values"),
        ([[1, 2], [3]], "not a row of 2 values"),
        ([[1, 2], [3, np.inf]], r"\[1\]\[1\] is inf"),
        ([["on", "off"]], "must be numbers"),
        (np.zeros((2, 2, 2)), "shape"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "two columns are called 'a'"),
        (pd.DataFrame({"at": pd.to_datetime(["2026-01-01"]), "a": [1]}), "'at'.* holds times"),
        (pd.DataFrame(np.zeros((1, 257))), "2 to 256 channels, not 257"),
    ],
)
def test_refused_rows_name_the_cause_and_change_nothing(rows, cause):
    detector = Joint()
    detector.update(noise(0, 50, 2))
    saved = detector.save()
    with pytest.raises(InputError, match=cause):
        detector.update(rows)
    assert detector.save() == saved


def test_one_channel_and_unknown_options_are_refused():
    with pytest.raises(InputError, match="watch one series with Glr"):
        Joint().update(np.zeros((9, 1)))
    with pytest.raises(InputError, match="the options are arl"):
        Joint(window=5)


def with_fault(size):
    rows = noise(0, 4000, 4)
    rows[1000:, 1] += size
    return rows


@pytest.mark.parametrize("at", [1012, 1500])
def test_accepted_behaviour_is_the_normal_one_and_going_back_is_a_change(at):
    rows, detector = with_fault(5), Joint()
    rows[3000:, 1] -= 5
    assert len(detector.update(rows[:at])) == 1
    assert detector.status.state == "holding"
    detector.accept()
    assert detector.status.state != "holding"
    [alarm] = detector.update(rows[at:])
    assert (alarm.change_index, alarm.direction, alarm.all_clear) == (3000, "down", False)


@pytest.mark.parametrize("at", [1012, 1150])
def test_after_a_false_alarm_only_a_larger_event_or_another_channel_raises_one(at):
    rows, detector = noise(0, 5100, 4), Joint()
    for start, channel, size in ((1000, 1, 5), (3000, 1, 5), (4000, 3, -9), (5000, 1, 40)):
        rows[start : start + 200, channel] += size
    assert len(detector.update(rows[:at])) == 1
    detector.dismiss()
    detector = Joint.restore(detector.save())
    assert detector.status.state == "watching"
    assert [alarm.change_index for alarm in detector.update(rows[at:]) if not alarm.all_clear] == [4000, 5000]


def test_channels_can_be_dropped_and_reordered_during_a_departure():
    engine, rows, times = JointEngine(JointSettings()), with_fault(6), np.arange(4000)
    rows[1300:, 1] -= 6
    state = engine.start(4, index=50)
    [alarm] = (each for each in engine.step(state, rows[:1100], times[:1100]) if each.aspect == "joint")
    assert (alarm.change_index, state.is_away) == (1050, True)
    engine.rearrange(state, [3, 2, 1])
    [all_clear] = engine.step(state, rows[1100:, [3, 2, 1]], times[1100:])
    assert (all_clear.all_clear, all_clear.members[0].stream, state.is_away) == (True, 2, False)
    assert 1350 < all_clear.index < 1400


@pytest.mark.parametrize(
    ("names", "changes", "sentence"),
    [
        (["flow"], {}, "flow fell from 12.0 to 7.1 l/s"),
        ([3, 0], {}, "channel 3 fell from 12.0 to 7.1 l/s, and channel 0 changed too"),
        ("abcdef", {}, "a fell from 12.0 to 7.1 l/s, and b, c and 3 more changed too"),
        ("ab", {"in_range": True}, "The usual pattern broke, most of all in a and b"),
        ("a", {"aspect": "extreme"}, "a briefly fell from 12.0 to 7.1 l/s"),
        ("ab", {"all_clear": True}, "Back to normal, with a at 7.1 l/s"),
    ],
)
def test_summaries(names, changes, sentence):
    members = tuple(Member(name, 1 / len(names), "down", 12, 7.1) for name in names)
    alarm = JointAlarm("joint", "joint", "down", 9, None, 4, None, 12, 7.1, 8, 5, "joint", members=members)
    assert summary(replace(alarm, **changes), "l/s") == sentence


def test_the_example_runs():
    [example] = doctest.DocTestFinder(recurse=False).find(Joint)
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))
