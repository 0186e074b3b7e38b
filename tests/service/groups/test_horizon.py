from service.groups.horizon import JOINING_TIME, Horizon

SECOND = 1_000_000
NOW = 1000 * SECOND


def until(horizon, second, a, b, wait=10):
    return horizon.until({"a": a, "b": b}, wait * SECOND, NOW + second * SECOND, NOW + second * SECOND)


def test_each_time_is_waited_for_from_when_it_was_first_seen():
    horizon = Horizon()
    turns = [(0, 5, 5), (1, 7, 5), (6, 9, 5), (10, 9, 6), (11, 9, 6), (15, 9, 6), (16, 9, 6)]
    assert [until(horizon, *turn) for turn in turns] == [5, 5, 5, 6, 7, 7, 9]
    assert horizon.next_move(SECOND, NOW) == float("inf")


def test_a_clock_that_runs_ahead_makes_no_other_member_late():
    horizon, ahead = Horizon(), NOW + 300 * SECOND
    assert [until(horizon, second, ahead, 0) for second in (0, 10, 20)] == [0, NOW, NOW + 10 * SECOND]
    assert horizon.next_move(10 * SECOND, NOW + 20 * SECOND) == NOW + 30 * SECOND


def test_after_a_new_member_others_get_a_moment_to_appear():
    horizon = Horizon()
    horizon.note_new_member(NOW)
    assert until(horizon, 1, 5, 5) < 0
    assert horizon.next_move(10 * SECOND, NOW + SECOND) == NOW + JOINING_TIME
    assert until(horizon, JOINING_TIME // SECOND, 5, 5) == 5
