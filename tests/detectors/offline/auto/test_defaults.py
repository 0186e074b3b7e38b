import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.auto_segmentation import NOISES, found_share, quiet_share, right_share
from detectors import segment
from tests.detectors.rates import on_seeds
from tests.shared_data import shared_tool


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def near(indexes, expected, margin):
    return len(indexes) == len(expected) and np.allclose(indexes, expected, rtol=0, atol=margin)


def test_it_agrees_with_the_annotators_of_real_series():
    tcpd = shared_tool("tcpd")
    score = tcpd.score(tcpd.load(), lambda values: segment(values).indexes)
    assert score["covering"] >= 0.76
    assert score["f1"] >= 0.79


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize(("n", "runs"), [(200, 200), (20_000, 20)])
def test_pure_noise_has_no_change(kind, n, runs):
    assert quiet_share(kind, n, runs) >= 0.95


@pytest.mark.parametrize("kind", ["normal", "rounded", "t(3)", "AR(1) 0.5"])
@pytest.mark.parametrize("situation", ["short noise", "odd end", "step near an end", "step in the middle"])
def test_short_series_and_their_ends_get_the_right_answer(situation, kind):
    assert right_share(situation, kind, 100) >= (0.85 if kind == "AR(1) 0.5" else 0.92)


@pytest.mark.parametrize("kind", ["normal", "rounded", "t(3)", "AR(1) 0.5"])
@pytest.mark.parametrize(("size", "least"), [("slight", 0.85), ("clear", 0.7), ("short", 0.5)])
def test_a_change_in_spread_is_one_change(size, least, kind):
    assert right_share(f"{size} spread", kind, 50) >= least


def step_then_spread(seed):
    return np.repeat([0, 8, 8], 300) + np.repeat([1, 1, 4], 300) * noise(900, seed)


@on_seeds(40, at_least=32)
def test_a_change_says_whether_it_is_of_level_or_of_spread(seed):
    values = step_then_spread(seed)
    result = segment(values)
    assert [change.aspect for change in result.changes] == ["level", "spread"]
    assert [each.sd for each in result.segments] == pytest.approx([1, 1, 4], rel=0.15)
    change, parts = result.changes[1], np.split(values, result.indexes)[1:]
    assert 580 < change.interval[0] <= 600 < change.interval[1] < 620
    apart, pooled = sum(len(part) * np.log(part.var()) for part in parts), np.concatenate(parts).var()
    assert change.gain == pytest.approx(600 * np.log(pooled) - apart, rel=0.05)


@on_seeds(20, at_least=18)
def test_a_step_that_also_changes_the_spread_is_one_change_of_level(seed):
    result = segment(np.repeat([0, 10], 200) + np.repeat([1, 4], 200) * noise(400, seed))
    assert near(result.indexes, [200], 3)
    assert result.changes[0].aspect == "level"


@on_seeds(20, at_least=18)
def test_a_count_or_a_cap_takes_changes_in_level_before_those_in_spread(seed):
    values = step_then_spread(seed)
    capped = segment(values, max_changes=1)
    assert capped.indexes == segment(values, n_changes=1).indexes == [300]
    assert "max_changes" in capped.warnings[0]
    assert near(segment(values, n_changes=2).indexes, [300, 600], 10)
    assert len(segment(values, n_changes=5).indexes) == 5


def test_small_steps_are_found():
    found, reported = found_share(20)
    assert found >= 0.9
    assert reported <= 10.2


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (-1, 1e9), (1e-200, 0), (1e140, 0)])
@on_seeds(10, at_least=10)
def test_units_and_offset_change_nothing(scale, offset, seed):
    values = noise(400, seed) + np.repeat([0, 3], 200)
    plain, scaled = segment(values), segment(values * scale + offset)
    assert plain.indexes == scaled.indexes != []
    assert scaled.changes[0].gain == pytest.approx(plain.changes[0].gain, rel=1e-5)


@on_seeds(100, at_least=69)
def test_a_step_of_three_standard_deviations_is_placed_exactly(seed):
    assert segment(noise(400, seed) + np.repeat([0, 3], 200)).indexes == [200]


def test_a_trend_that_turns_is_one_change():
    result = segment(np.r_[np.arange(1000), 1000 - np.arange(1000)] * 0.01 + 0.1 * noise(2000))
    assert near(result.indexes, [1000], 15)
    assert [each.slope for each in result.segments] == pytest.approx([0.01, -0.01], rel=0.01)


def test_a_small_step_on_a_steep_trend_is_found():
    [change] = segment(np.arange(2000) * 0.5 + np.repeat([0, 6], 1000) + noise(2000)).changes
    assert (change.index, change.after - change.before) == (1000, pytest.approx(6.5, abs=0.3))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.repeat([10, 14], [137, 163]) + 0.1 * (-1) ** np.arange(300), [137]),
        (np.repeat([0, 5, 1], 30), [30, 60]),
        (np.repeat([0, 3, 0], [100, 6, 100]), [100, 106]),
        ([2, 2, 2, 9, 9, 9], [3]),
        ([1, 1.1, 0.9, 1, 5, 5.1, 4.9, 5, 1, 1, 1.1, 0.9], [4, 8]),
        (np.repeat([0, 10] * 50, 20) + noise(2000), list(range(20, 2000, 20))),
        (np.repeat([0, 1e6, 1e6 + 9], 300) + noise(900), [300, 600]),
        ([7], []),
        ([7, 8], []),
        ([7] * 50, []),
        (np.arange(500) * 0.1 + 1e6, []),
        (np.repeat([0, 9, 0], [100, 1, 100]), []),
        (np.r_[1000, noise(300), -1000, noise(300, 1), 1000], []),
        (np.round(noise(1000) * 0.2) / 2 + 20, []),
        (np.round(noise(1000) * 0.6) / 2 + 20, []),
        (noise(2000) * np.repeat([1, 8], [1700, 300]), [1700]),
        (np.exp(noise(5000)), []),
    ],
)
def test_plain_cases_get_the_answer_a_person_would_give(values, expected):
    assert segment(values).indexes == expected


@on_seeds(30, at_least=22)
def test_steps_in_correlated_noise_are_found_and_the_noise_is_reported(seed):
    result = segment(lfilter([1], [1, -0.8], noise(3000, seed)) + np.repeat([0, 4, 0], 1000))
    assert near(result.indexes, [1000, 2000], 10)
    assert result.settings["correlation"] == pytest.approx(0.8, abs=0.04)
    assert result.settings["sd"] == pytest.approx(1 / (1 - 0.8), rel=0.15)


@on_seeds(30, at_least=25)
def test_a_cycle_is_not_cut_up_and_hides_no_step(seed):
    result = segment(5 * np.sin(np.arange(5000) * 2 * np.pi / 288) + noise(5000, seed) + np.repeat([0, 2], 2500))
    assert near(result.indexes, [2500], 3)
    assert result.settings["period"] == pytest.approx(288, rel=0.002)
    assert "cycle" in result.warnings[0]


@on_seeds(30, at_least=23)
def test_steps_at_even_intervals_are_not_taken_for_a_cycle(seed):
    truth = range(400, 8000, 400)
    assert near(segment(np.repeat([0, 1] * 10, 400) + noise(8000, seed)).indexes, truth, 40)


@on_seeds(30, at_least=18)
def test_a_random_walk_gets_a_warning_and_only_its_main_turns(seed):
    result = segment(noise(5000, seed).cumsum())
    assert len(result.changes) < 20
    assert "wanders" in result.warnings[0]


def test_reported_numbers_are_those_of_the_segments():
    values = np.random.default_rng(0).uniform(size=300) + np.repeat([0, 2], 150)
    result = segment(values)
    parts = np.split(values, result.indexes)
    assert [each.mean for each in result.segments] == pytest.approx([part.mean() for part in parts])
    assert result.cost == pytest.approx(sum(part.var() * len(part) for part in parts) / result.settings["sd"] ** 2)


def test_a_count_or_a_cap_keeps_the_greatest_changes():
    values = np.repeat([0, 20, 24, 5], 200) + noise(800) / 2
    assert segment(values).indexes == segment(values, n_changes=3).indexes == [200, 400, 600]
    assert segment(values, n_changes=2).indexes == [200, 600]
    assert len(segment(values, n_changes=7).indexes) == 7
    capped = segment(values, max_changes=2)
    assert (capped.indexes, "max_changes" in capped.warnings[0]) == ([200, 600], True)
    tiny = segment([3, 4, 11], n_changes=1)
    assert (tiny.indexes, [each.mean for each in tiny.segments]) == ([2], [3.5, 11])


@pytest.mark.parametrize(("cap", "expected"), [(1, []), (2, [1000, 1010])])
@on_seeds(30, at_least=25)
def test_a_cap_keeps_no_change_that_pays_only_beside_another(cap, expected, seed):
    values = noise(2010, seed) + np.repeat([0, 5, 0], [1000, 10, 1000])
    assert segment(values, max_changes=cap).indexes == expected


def test_mbic_also_charges_for_the_lengths_of_the_segments():
    """A change in the middle that pays the flat part of the penalty, but not the part for the lengths, is dropped."""
    kept = []
    for seed in range(150):
        values = noise(1000, seed) + np.repeat([0, 0.5], 500)
        flat = segment(values, penalty=4 * np.log(1000))
        if near(flat.indexes, [500], 100) and flat.changes[0].gain - flat.settings["penalty_value"] < np.log(240):
            kept.append(segment(values, penalty="mbic").indexes != [])
    assert len(kept) >= 8
    assert sum(kept) <= len(kept) / 10


@pytest.mark.parametrize("options", [{"sd": 1}, {"cost": "meanvar"}])
@on_seeds(30, at_least=lambda options: 24 if "sd" in options else 16)
def test_a_named_cost_or_a_known_sd_gets_the_exact_search(options, seed):
    result = segment(noise(400, seed) + np.repeat([0, 5], 200), **options)
    assert (result.settings["method"], result.indexes) == ("pelt", [200])


@pytest.mark.parametrize("length", [100, 1000])
@pytest.mark.parametrize(("wild", "expected"), [(1, []), (2, []), (3, []), (4, [40, 44])])
@on_seeds(40, at_least=33)
def test_up_to_three_wild_points_in_a_row_are_noise(length, wild, expected, seed):
    values = np.random.default_rng(seed).normal(20, 0.3, length)
    values[40 : 40 + wild] = -9999
    assert segment(values).indexes == expected
