"""What the joint detector finds, and what it lets pass."""

import numpy as np
import pytest

from detectors import Joint
from tests.detectors.joint.machines import noise
from tests.detectors.rates import on_seeds
from tests.shared_data import shared_tool


def blamed(alarm):
    return [member.stream for member in alarm.members]


@on_seeds(10, at_least=9)
def test_a_step_in_one_channel_is_placed_and_blamed_on_it_and_its_end_is_an_all_clear(seed):
    rows = noise(seed, 1600, 8)
    rows[1000:1400, 3] -= 4
    alarm, all_clear = Joint().update(rows)
    assert (alarm.aspect, alarm.direction, alarm.all_clear, blamed(alarm)[0]) == ("joint", "down", False, 3)
    assert abs(alarm.change_index - 1000) <= 2
    assert alarm.index < 1015
    assert alarm.members[0].share > 0.8
    assert sum(member.share for member in alarm.members) == pytest.approx(1)
    assert (alarm.before, alarm.after) == pytest.approx((0, -4), abs=1.2)
    assert (all_clear.all_clear, all_clear.direction, blamed(all_clear)[0]) == (True, "up", 3)
    assert 1400 < all_clear.index < 1470
    assert abs(all_clear.change_index - 1400) <= 2


@on_seeds(10, at_least=9)
def test_a_large_fault_is_over_about_twenty_rows_after_it_ends(seed):
    rows = noise(seed, 1500, 8)
    rows[1000:1400, 3] += 10
    _, all_clear = Joint().update(rows)
    assert 1410 < all_clear.index < 1425
    assert all_clear.change_index == 1400


@on_seeds(10, at_least=9)
def test_several_channels_are_ranked_each_with_its_direction(seed):
    rows = noise(seed, 1100, 12)
    rows[1000:, [7, 2, 9]] += [9, -6, 4]
    [alarm] = Joint().update(rows)
    assert [(member.stream, member.direction) for member in alarm.members] == [(7, "up"), (2, "down"), (9, "up")]


@on_seeds(10, at_least=9)
def test_a_small_change_in_many_channels_is_found(seed):
    rows = noise(seed, 1100, 30, correlation=0)
    rows[1000:] += 0.5
    [alarm] = Joint().update(rows)
    assert 1000 < alarm.index < 1040


@pytest.mark.parametrize(("channels", "autocorrelation"), [(2, 0), (2, 0.9), (20, 0)])
@on_seeds(10, at_least=9)
def test_channels_that_stay_in_range_but_lose_their_correlation_are_found(channels, autocorrelation, seed):
    rows = noise(seed, 1500, channels, 0.9, autocorrelation)
    rows[1000:, 1] = noise(seed + 100, 1500, 1, 0, autocorrelation)[1000:, 0]
    [alarm] = Joint().update(rows)
    assert 1000 <= alarm.index < 1100
    assert blamed(alarm)[0] == 1 or channels == 2


def under_load(seed, rows, channels):
    """Channels that follow a daily cycle of 288 rows, which is far larger than their noise."""
    return noise(seed, rows, channels, 0) + 10 * np.sin(np.arange(rows) * 2 * np.pi / 288)[:, None]


@on_seeds(10, at_least=9)
def test_a_channel_that_falls_behind_the_load_is_found_after_a_few_cycles(seed):
    rows = under_load(seed, 1200, 3)
    rows[1000:, 1] = rows[930:-70, 1].copy()
    alarm, *_ = Joint().update(rows)
    assert 1000 <= alarm.index < 1100
    assert blamed(alarm)[0] == 1


@on_seeds(5, at_least=5)
def test_a_loss_under_high_load_is_told_as_a_fall_from_what_the_others_imply(seed):
    rows = under_load(seed, 1560, 5)
    rows[1490:, 1] -= 4
    alarm, *_ = Joint().update(rows)
    assert (alarm.in_range, blamed(alarm)[0], alarm.direction) == (True, 1, "down")
    assert alarm.after > rows[:1490, 1].mean()
    assert alarm.after - alarm.before == pytest.approx(-4, abs=1.5)


@on_seeds(5, at_least=4)
def test_a_step_that_keeps_every_range_and_relation_raises_one_notice_unless_such_steps_are_routine(seed):
    rows = under_load(seed, 5900, 4)
    rows[:, 3] = noise(seed + 100, 5900, 1)[:, 0]
    rows[np.random.default_rng(seed).choice(5700, 40), :3] += 10  # spikes, which make the windows of moves deaf to it
    rows[5820:, :3] -= 9
    [notice] = (each for each in Joint().update(rows[:5860], notices=True) if each.index > 5750)
    assert (notice.aspect, notice.change_index, sorted(blamed(notice))) == ("extreme", 5820, [0, 1, 2])
    assert notice.after - notice.before == pytest.approx(-9, abs=2.5)
    for start in range(1000, 5000, 1000):
        rows[start : start + 60, :3] -= 10
    assert not [each for each in Joint().update(rows[:5860], notices=True) if each.index > 5750]


@pytest.mark.parametrize(
    ("channels", "rows", "arl"), [(2, 40_000, 1e3), (2, 40_000, 1e6), (20, 15_000, 1e3), (200, 5000, 1e4)]
)
@pytest.mark.parametrize("autocorrelation", [0, 0.9])
def test_steady_correlated_noise_raises_no_more_alarms_than_arl_says(channels, rows, arl, autocorrelation):
    alarms = Joint(arl=arl).update(noise(0, rows, channels, 0.6, autocorrelation))
    assert sum(not alarm.all_clear for alarm in alarms) <= rows / arl


@pytest.mark.parametrize("length", [1, 4])
@on_seeds(5, at_least=5)
def test_a_brief_extreme_raises_a_notice_at_once_and_no_alarm(length, seed):
    rows = noise(seed, 1000, 4)
    rows[800 : 800 + length, 2] += 15
    [notice] = Joint().update(rows, notices=True)
    assert (notice.aspect, notice.index, blamed(notice)[0]) == ("extreme", 800, 2)
    assert Joint().update(rows) == []


def test_glitches_do_not_deafen_it():
    rows = noise(0, 1100, 4)
    rows[[10, 500], 0] = 1e9, -1e150
    rows[1000:, 0] += 4
    [alarm] = Joint().update(rows)
    assert (blamed(alarm)[0], alarm.change_index) == (0, 1000)


@pytest.mark.parametrize("gap", [40, 600])
@on_seeds(5, at_least=4)
def test_a_second_fault_during_the_first_raises_its_own_alarm(gap, seed):
    rows = noise(seed, 1100 + gap, 6)
    rows[1000:, 0] += 4
    rows[1000 + gap :, 5] += 12
    assert [blamed(alarm)[0] for alarm in Joint().update(rows)] == [0, 5]


def awkward(seed):
    """Two equal channels, a constant, an on/off one, a tiny one, a huge one, a gappy one and a dead one."""
    rows, generator = noise(seed, 1600, 8), np.random.default_rng(seed)
    rows[:, 1], rows[:, 2], rows[:, 3] = rows[:, 0], 0.1, np.arange(1600) // 10 % 2
    rows[:, 4:6] = rows[:, 4:6] * [1e-12, 1e140] + [0, 1e142]
    rows[generator.random(1600) < 0.3, 6] = rows[:, 7] = np.nan
    return rows


@pytest.mark.parametrize(("channel", "size"), [(1, 2), (2, 0.01), (4, -5e-12), (5, 5e140), (6, 5)])
@on_seeds(5, at_least=4)
def test_awkward_channels_are_ordinary(channel, size, seed):
    rows = awkward(seed)
    rows[1500:, channel] += size
    [alarm] = Joint().update(rows)
    assert (blamed(alarm)[0], alarm.direction) == (channel, "up" if size > 0 else "down")
    assert alarm.index >= 1500


def test_channels_with_no_noise_raise_one_alarm_and_one_all_clear():
    rows = np.ones((1200, 3))
    rows[400:700, 1] = 2
    alarm, all_clear = Joint().update(rows)
    assert (alarm.change_index, blamed(alarm), alarm.before, alarm.after) == (400, [1], 1, 2)
    assert all_clear.all_clear


@pytest.mark.parametrize(("run", "most"), [(20, 0), (300, 1), (800, 3)])
def test_a_machine_that_goes_on_and_off_becomes_routine(run, most):
    rows, is_on = noise(0, 10_000, 4), np.arange(10_000) // run % 2
    rows[:, 0], rows[:, 1] = is_on, rows[:, 1] + 10 * is_on
    rows[9900:, 3] += 4
    *early, last = (alarm for alarm in Joint().update(rows) if not alarm.all_clear)
    assert len(early) <= most
    assert (blamed(last)[0], last.index // 100) == (3, 99)


def test_a_faulty_channel_that_goes_silent_is_not_back_to_normal():
    rows = noise(0, 1500, 4)
    rows[1000:, 2] += 6
    rows[1100:, 2] = np.nan
    assert [alarm.all_clear for alarm in Joint().update(rows)] == [False]


@pytest.mark.parametrize(("which", "f1"), [("servers", 0.48), ("plant", 0.7), ("wells", 0.8)])
def test_labelled_faults_are_found(which, f1):
    scorer = shared_tool("faults")
    recordings = scorer.load(which)
    signals = [Joint().update(recording.values, notices=True) for recording in recordings]
    score = scorer.score(recordings, [[signal.index for signal in each] for each in signals])
    assert score["f1"] >= f1
    assert score["signals_per_fault"] <= 2
    assert which != "plant" or score["false"] <= 2
    is_right = [
        culprits[blamed(signal)[0]]
        for recording, each in zip(recordings, signals, strict=True)
        for (start, deadline, _), culprits in zip(recording.faults, recording.culprits, strict=True)
        for signal in [signal for signal in each if start <= signal.index <= deadline][:1]
    ]
    assert which != "servers" or np.mean(is_right) >= 0.85
