"""The default search on many channels."""

import numpy as np
import pytest
from scipy.signal import lfilter

from detectors import segment


def noise(channels, seed=0, n=400):
    return np.random.default_rng(seed).normal(size=(n, channels))


def named(change):
    return sorted(each.channel for each in change.channels)


def test_a_change_in_one_of_many_channels_is_found():
    rows = noise(60)
    rows[200:, 17] += 1.2
    [change] = segment(rows).changes
    assert (change.index, named(change)) == (pytest.approx(200, abs=5), [17])


def test_a_small_change_in_all_channels_is_found_though_none_shows_it_alone():
    rows = noise(60)
    rows[200:] += 0.25
    assert not any(segment(values).changes for values in rows.T[:5])
    [change] = segment(rows).changes
    assert change.index == pytest.approx(200, abs=5)
    assert len(change.channels) > 20


def test_odd_channels_are_ordinary():
    rows = noise(8) * np.logspace(-9, 9, 8)
    rows[100:, 0] += 3e-9
    rows[:, 1], rows[:, 2], rows[:, 3], rows[:, 4] = rows[:, 0], 5, np.arange(400) >= 200, np.nan
    rows[300:, 5] *= 5
    rows[:, 6] += np.linspace(0, 30, 400) * rows[:, 6].std()
    rows[::3, 7] = rows[120:260, 7] = np.nan
    result = segment(rows)
    assert result.indexes == pytest.approx([100, 200, 300], abs=3)
    assert [(named(each), each.aspect) for each in result.changes] == [
        ([0, 1], "level"),
        ([3], "level"),
        ([5], "spread"),
    ]
    assert result.warnings[1:] == ["channel 4: there are no values"]


@pytest.mark.parametrize("kind", ["correlated", "glitch"])
def test_steady_noise_seldom_has_a_change(kind):
    def rows(seed):
        values = noise(13, seed)
        if kind == "correlated":
            return lfilter([1], [1, -0.5], values[:, 1:] + values[:, :1], axis=0)
        values[150:152] += 20
        return values

    assert sum(bool(segment(rows(seed)).changes) for seed in range(10)) <= 1


def test_a_count_or_a_cap_keeps_the_greatest_changes():
    rows = noise(4)
    rows[100:, 0] += 3
    rows[300:, 2] += 9
    assert segment(rows, n_changes=2).indexes == pytest.approx([100, 300], abs=2)
    capped = segment(rows, max_changes=1)
    assert (capped.indexes, named(capped.changes[0])) == ([300], [2])
    assert "max_changes" in capped.warnings[0]
