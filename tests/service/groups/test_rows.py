import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.core.points import Points
from service.groups.rows import RowMaker

SECOND = 1_000_000


def member(seconds, values=None):
    """By default, a point's value is its time."""
    seconds = np.array(seconds, float)
    return Points(np.round(seconds * SECOND).astype(np.int64), seconds if values is None else np.array(values, float))


def rows_of(*members, step=0, cuts=()):
    parts, saved = [], None
    for low, high in zip([-(2**62), *cuts], [*cuts, 2**62], strict=True):
        maker = RowMaker(step * SECOND)
        maker.load(saved, len(members)) if saved else maker.rearrange([None] * len(members))
        parts.append(maker.take([each.take((low < each.times) & (each.times <= high)) for each in members]))
        saved = maker.saved()
    times, values = map(np.concatenate, zip(*parts, strict=True))
    return times / SECOND, values


some_times = st.sets(st.integers(-50, 400), max_size=60).map(sorted)


@given(some_times, st.integers(2, 5))
def test_where_all_members_have_the_same_times_each_is_a_row(times, count):
    found, values = rows_of(*(member(times, np.array(times) * place) for place in range(count)))
    assert found.tolist() == times
    assert values.tolist() == [[time * place for place in range(count)] for time in times]


@given(st.lists(some_times, min_size=2, max_size=4), some_times, st.sampled_from([0, 3, 40]))
def test_rows_rise_in_time_and_do_not_depend_on_the_batches(members, cuts, step):
    members = list(map(member, members))
    times, values = rows_of(*members, step=step)
    np.testing.assert_equal(rows_of(*members, step=step, cuts=[cut * SECOND for cut in cuts]), (times, values))
    assert (np.diff(times) > 0).all()
    assert (values == times[:, None]).any(axis=1).all()


@pytest.mark.parametrize("lost", [0, 0.1])
def test_members_that_are_read_one_after_another_share_the_row_of_their_round(lost):
    random, rounds = np.random.default_rng(1), np.arange(5000)
    kept = (random.random((8, len(rounds))) >= lost) | (rounds < 2) | (rounds == rounds[-1])
    members = [member(60 * rounds[own] + random.uniform(-5, 5, own.sum()), rounds[own]) for own in kept]
    _, values = rows_of(*members)
    assert (np.nanmin(values, axis=1) == np.nanmax(values, axis=1)).all()
    assert np.isfinite(values).sum() == kept.sum()
    assert len(rounds) <= len(values) <= len(rounds) * (1 + lost / 10)


def test_rows_follow_the_middle_pace_and_take_the_latest_of_faster_and_slower_members():
    times, values = rows_of(*(member(np.arange(phase, 3000, pace)) for phase, pace in [(0, 1), (0.5, 10), (7, 60)]))
    assert (np.diff(times[times > 100]) == 10).all()
    settled = times > 200
    assert (values[settled, 0] == times[settled] - 0.5).all()
    assert (values[settled, 2] == (times[settled] - 7) // 60 * 60 + 7).all()


@pytest.mark.parametrize("step", [1, 10, 60, 300])
def test_a_step_sets_the_spacing(step):
    times, _ = rows_of(*(member(np.arange(0, 6000, pace)) for pace in (1, 10, 10, 60)), step=step)
    assert times[times >= 600].tolist() == list(range(600, int(times[-1]) + 1, step))
    assert times[-1] >= 5990 - step


@pytest.mark.parametrize("pace", [10, 60])
def test_a_member_that_stops_is_missing_and_holds_up_no_row(pace):
    alive = member(np.arange(0, 2000, 10))
    times, values = rows_of(alive, alive, member(np.arange(0, 1000, pace)), member([]))
    assert times.tolist() == alive.values.tolist()
    assert np.isnan(values[times >= 1000 + pace, 2:]).all()


def test_rows_go_on_when_the_members_that_set_the_pace_stop():
    stopping = member(np.arange(0, 1000, 10))
    times, _ = rows_of(stopping, stopping, member(np.arange(0, 3000, 60)))
    assert times[times > 1100].tolist() == list(range(1140, 3000, 60))
