from itertools import pairwise

import msgspec
import numpy as np
import pytest

from service.core.inputs import INPUTS, Angle, Rate, Slope
from service.core.points import Points
from service.core.times import SECOND


def seen(kind, values, times=None):
    times = np.arange(len(values)) if times is None else np.array(times)
    return kind().of(Points(times * SECOND, np.array(values, float))).values


@pytest.mark.parametrize("kind", INPUTS.values())
def test_batches_and_a_stored_state_change_nothing(kind):
    for seed in range(20):
        random = np.random.default_rng(seed)
        values = np.cumsum(random.integers(0, 90, 500)) % 5000 * (random.random(500) > 0.05)
        points = Points(np.cumsum(random.integers(0, 4, 500)) * SECOND, values.astype(float))
        cuts, state, parts = [0, *np.sort(random.integers(0, 500, 200)), 500], (), []
        for start, end in pairwise(cuts):
            parts.append((watched := kind(state)).of(points.take(slice(start, end))))
            state = msgspec.msgpack.decode(msgspec.msgpack.encode(watched.state), type=tuple[int | float | bool, ...])
        assert Points.join(parts).pack() == kind().of(points).pack()


@pytest.mark.parametrize(
    ("readings", "rates"),
    [
        pytest.param([1000, 1010, 3, 13, 23], [10, 10, 10], id="a reset"),
        pytest.param([65516, 65526, 0, 10], [10, 10], id="a wrap"),
        pytest.param([10, 20, 5, 15, 25, 35], [10] * 4, id="a reset, and then past the old total"),
        pytest.param([10, 20, 0, 0, 0], [10, 0, 0], id="a reset, and then nothing"),
        pytest.param([1000, 1010, 0, 1030, 1040], [10] * 3, id="a glitch"),
        pytest.param([1000, 0, 1020], [10], id="a glitch at the start"),
        pytest.param([1000, 1010, 5, 0, 1040], [10, 10], id="a glitch in two steps"),
        pytest.param([1000, 1010, 0, 0, 1040], [10, 0, 10], id="a glitch of two readings"),
        pytest.param([1000, 1000, 0, 1000], [0, 0], id="a glitch of an idle meter"),
        pytest.param([9000, 9010, 0, 10, 0, 30], [10] * 3, id="a glitch after a reset"),
        pytest.param([1000, 1001, 990, 991, 1004], [1] * 3, id="a step back"),
        pytest.param([7, 7, 8, 8, 7, 8, 8, 9], [0, 1, 0, 0, 0, 1], id="a coarse counter that flickers"),
    ],
)
def test_a_counters_faults_make_no_spike(readings, rates):
    assert seen(Rate, readings).tolist() == rates


@pytest.mark.parametrize("kind", [Rate, Slope])
def test_no_rise_is_lost_to_equal_times_or_a_gap(kind):
    assert seen(kind, [0, 5, 10, 15, 20, 10_020], [0, 0, 1, 1, 2, 1002]).tolist() == [10, 10, 10]


def test_a_slope_is_signed_and_bounded():
    assert seen(Slope, [5, 3, 4], [0, 1, 5]).tolist() == [-2, 0.25]
    assert Slope().of(Points(np.array([0, 1]), np.array([1e150, -1e150]))).values.tolist() == [-1e150]


@pytest.mark.parametrize("sd", [15, 60])
def test_noise_about_north_never_wanders(sd):
    noise = np.random.default_rng(0).normal(0, sd, 200_000)
    placed = seen(Angle, noise % 360)
    assert np.ptp(placed.reshape(-1, 100).mean(axis=1)) < sd
    assert np.allclose((placed - noise + 180) % 360, 180)


@pytest.mark.parametrize("between", ["a calm", "a reversal", "a quarter turn"])
def test_a_bearing_comes_back_to_where_it_was(between):
    whole = 0
    for seed in range(100):
        random = np.random.default_rng(seed)
        levels = {"a calm": random.uniform(0, 360, 500), "a reversal": 180, "a quarter turn": 270}[between]
        bearings = random.normal(0, 15, 900) + np.r_[np.zeros(300), np.broadcast_to(levels, 500), np.zeros(100)]
        placed = seen(Angle, bearings % 360)
        unsplit = between == "a calm" or np.ptp(placed[300:800]) < 180
        whole += unsplit and abs(placed[-50:].mean() - placed[:300].mean()) < 15
    assert whole >= 97


def test_a_slow_rotation_has_no_jump():
    bearings = np.arange(3000) + np.random.default_rng(0).normal(0, 10, 3000)
    assert np.ptp(seen(Angle, bearings % 360) - bearings) < 1e-6
