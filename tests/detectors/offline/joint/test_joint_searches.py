"""Named methods on many channels, held against the sum of the channels' slow costs."""

import gc
import threading
from functools import cache

import numpy as np
import pandas as pd
import pytest

from detectors import InputError, segment
from detectors.offline.control import Cancelled, Control
from detectors.offline.costs.base import segment_costs
from detectors.offline.costs.mean import Mean
from detectors.offline.joint.cost import joint_type
from detectors.offline.options import SegmentationOptions
from detectors.offline.segmentation import run_segmentation
from tests.detectors.offline.reference import cost_function, greedy_splits, total, unpruned_optima

N = 36


def machine(seed, gaps=False):
    """Steps at very different scales, a copy, a constant, a switch, and for odd seeds a step that dwarfs the noise."""
    random = np.random.default_rng(seed)
    rows = random.normal(size=(N, 6)) + np.repeat(random.normal(0, 2, (4, 6)), N // 4, axis=0)
    rows[:, 1] = 1e9 + 1e4 * rows[:, 1]
    rows[:, 2], rows[:, 3], rows[:, 4] = rows[:, 0], 7, rows[:, 4] > 0
    rows[20:, 5] += 1e7 * (seed % 2)
    if gaps:
        rows[:, 1:][random.random((N, 5)) < 0.2] = np.nan
        rows[5:19, 1] = np.nan
    return rows


def summed_cost(rows, settings):
    costs = []
    for column, values in enumerate(rows.T):
        own = {name: value[column] if isinstance(value, list) else value for name, value in settings.items()}
        present = np.flatnonzero(~np.isnan(values))
        costs.append((cost_function(values[present], own), present.searchsorted(np.arange(N + 1)).tolist()))
    return cache(lambda start, end: sum(cost(at[start], at[end]) for cost, at in costs if at[start] < at[end]))


@pytest.mark.parametrize(("seed", "gaps", "min_size"), [(0, False, 1), (1, False, 3), (2, True, 1), (3, True, 2)])
def test_searches_give_what_the_slow_ones_do(seed, gaps, min_size):
    rows = machine(seed, gaps)
    counted = segment(rows, method="segneigh", n_changes=5, min_size=min_size)
    cost = summed_cost(rows, counted.settings)
    table = np.array([[cost(start, end) if start < end else np.inf for end in range(N + 1)] for start in range(N + 1)])
    optima = unpruned_optima(table, N // min_size - 1, min_size)
    assert [total(cost, entry.indexes, N) for entry in counted.path] == pytest.approx(optima[:6])
    assert [entry.cost for entry in counted.path] == pytest.approx(optima[:6])

    penalised = segment(rows, method="pelt", penalty=15, min_size=min_size)
    best = min(optimum + 15 * changes for changes, optimum in enumerate(optima))
    assert total(cost, penalised.indexes, N) + 15 * len(penalised.indexes) == pytest.approx(best)
    for change in penalised.changes:
        without = [index for index in penalised.indexes if index != change.index]
        assert change.gain == pytest.approx(total(cost, without, N) - penalised.cost)

    if not gaps:
        greedy = segment(rows, method="binseg", penalty=15, min_size=min_size)
        assert greedy.indexes == greedy_splits(cost, N, min_size, 15, N)


@pytest.mark.parametrize("name", ["rank", "meanvar"])
def test_another_cost_is_the_sum_of_its_channels(name):
    rows = machine(2, gaps=True)
    result = segment(rows, method="binseg", cost=name, n_changes=3)
    assert result.cost == pytest.approx(total(summed_cost(rows, result.settings), result.indexes, N))


def test_tables_outlive_their_cost():
    rows, span = machine(3, gaps=True), (np.array([3]), np.array([30]))
    cost = joint_type(Mean, 6, False)(rows, SegmentationOptions())
    tables, expected = cost.tables, segment_costs(cost.tables, *span)
    del cost
    gc.collect()
    joint_type(Mean, 6, False)(machine(4, gaps=True), SegmentationOptions())  # takes any memory that was freed
    assert segment_costs(tables, *span) == expected


@pytest.mark.parametrize("method", ["pelt", "seeded", "binseg", "segneigh"])
def test_a_change_in_few_of_many_channels_is_found_and_they_are_named(method):
    rows = np.random.default_rng(0).normal(size=(300, 80))
    rows[100:, [5, 60]] += [2.5, -1.5]
    [change] = segment(rows * np.logspace(-9, 9, 80), method=method).changes
    assert change.interval[0] <= 100 < change.interval[1]
    assert [(each.channel, each.after > each.before) for each in change.channels] == [(5, True), (60, False)]


@pytest.mark.parametrize(("cost", "missing"), [("mean", 0), ("meanvar", 0.3)])
def test_noise_with_copies_seldom_has_a_change(cost, missing):
    found = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        rows = random.normal(size=(150, 4))[:, [0] * 9 + [1, 2, 3]]
        rows[random.random(rows.shape) < missing] = np.nan
        found += bool(segment(rows, method="binseg", cost=cost).changes)
    assert found <= 1


def test_a_data_frame_gives_names_and_times_and_missing_rows_keep_their_places():
    frame = pd.DataFrame({"flow": [1, None, 1, 1, None, None], "heat": [2, None, 2, 9, 9, 9], "dead": None})
    frame.index = pd.date_range("2026-01-01", periods=6)
    result = segment(frame, method="pelt", sd=1)
    [change] = result.changes
    assert (change.index, change.time, change.before, change.after) == (3, frame.index[3], 2, 9)
    assert [(each.channel, each.name) for each in change.channels] == [(1, "heat")]
    assert [each.mean for each in result.segments] == [[1, 2, None], [1, 9, None]]
    assert result.settings["sd"] == [1, 1, None]
    assert result.warnings[1] == "channel 'dead': there are no values"


def test_a_table_of_one_column_is_one_series():
    assert segment([[2], [2], [9], [9]], method="pelt", sd=1) == segment([2, 2, 9, 9], method="pelt", sd=1)


@pytest.mark.parametrize(
    ("rows", "options", "named"),
    [
        ([[1, 2], [3]], {}, r"values\[1\] is not a row of 2"),
        ([[1, 2], None], {}, r"values\[1\] is not a row of 2"),
        ([[1, 2], [3, np.inf]], {}, r"values\[1\]\[1\] is inf"),
        (np.zeros((3, 2, 2)), {}, "shape"),
        ([[None, None]], {}, "0 points"),
        ([[1, 2], [3, -4]], {"cost": "poisson"}, r"channel 1: values\[1\] is -4"),
        ([[1, 2], [3, 4]], {"sd": [1, 2]}, "sd: "),
        (pd.DataFrame({"flow": [1, 2], "site": ["a", "b"]}), {}, "channel 'site'"),
        (pd.DataFrame({"flow": [1, 2], "at": pd.to_datetime([1, 2])}), {}, "channel 'at'.* the index"),
    ],
)
def test_bad_rows_are_named(rows, options, named):
    with pytest.raises(InputError, match=named):
        segment(rows, **options)


@pytest.mark.parametrize("method", ["auto", "segneigh"])
@pytest.mark.parametrize("budget", [{"seconds": 0.5}, {"memory": 20e6}])
def test_the_budget_counts_every_channel(method, budget):
    with pytest.raises(InputError, match="5,000 rows of 200 channels would take about"):
        run_segmentation(np.zeros((5000, 200)), SegmentationOptions(method=method), Control(**budget))


def test_another_thread_cancels_a_search():
    rows, control = np.random.default_rng(0).normal(size=(100_000, 4)), Control()
    segment(rows[:50], method="segneigh")  # compiled, so that the cancel finds it at work
    threading.Timer(0.1, control.cancel).start()
    with pytest.raises(Cancelled):
        run_segmentation(rows, SegmentationOptions(method="segneigh", n_changes=50), control)
