"""The exact searches against dynamic programming that prunes nothing, and against ruptures."""

from pkgutil import resolve_name

import numpy as np
import pytest
import ruptures

from detectors import segment
from detectors.offline.costs import COSTS
from detectors.offline.costs.base import segment_costs
from detectors.offline.options import SegmentationOptions
from detectors.offline.searches import functional_pruning, pelt
from tests.detectors.offline.reference import unpruned_optima
from tests.detectors.offline.series import SHAPES, make_series

every_cost = pytest.mark.parametrize("cost", COSTS)


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-7)


def cost_table(values, cost):
    tables = resolve_name(COSTS[cost])(values, SegmentationOptions()).tables
    table = np.full((len(values) + 1,) * 2, np.inf)
    starts, ends = (np.ascontiguousarray(axis) for axis in np.triu_indices(len(table), 1))
    table[starts, ends] = segment_costs(tables, starts, ends)
    return table


def with_length_charges(table):
    starts, ends = np.indices(table.shape)
    return table + np.log((ends - starts).clip(1))


def unpruned_penalised(table, price, min_size):
    best = np.full(len(table), np.inf)
    best[0] = 0
    for end in range(min_size, len(table)):
        allowed = end - min_size + 1
        best[end] = (best[:allowed] + table[:allowed, end]).min() + price
    return best[-1] - price


def paid(table, result, min_size):
    bounds = np.array([0, *result.indexes, result.n])
    assert np.diff(bounds).min() >= min_size
    return table[bounds[:-1], bounds[1:]].sum() + result.settings.get("penalty_value", 0) * len(result.indexes)


def assert_exact(values, cost, table, min_size, penalty):
    options = {"cost": cost, "min_size": min_size}
    most = min(4, len(values) // min_size - 1)
    optima = unpruned_optima(table, most, min_size)
    assert [entry.cost for entry in segment(values, method="segneigh", n_changes=most, **options).path] == close(optima)
    assert segment(values, method="pelt", n_changes=most, **options).cost == close(optima[-1])

    charged = with_length_charges(table) if penalty == "mbic" else table
    result = segment(values, method="pelt", penalty=penalty, **options)
    price = result.settings["penalty_value"]
    assert paid(charged, result, min_size) == close(unpruned_penalised(charged, price, min_size))
    capped = min(unpruned_optima(charged, 2, min_size) + price * np.arange(3))
    for method in ("pelt", "segneigh"):
        result = segment(values, method=method, penalty=penalty, max_changes=2, **options)
        assert paid(charged, result, min_size) == close(capped)


@every_cost
@pytest.mark.parametrize("shape", SHAPES)
def test_pruning_loses_no_optimum(cost, shape):
    values = make_series(shape, 100, len(cost), cost)
    table = cost_table(values, cost)
    for min_size, penalty in [(1, "bic"), (1, 0.5), (2, "mbic"), (3, "aic"), (5, 0), (9, "mbic"), (19, 2)]:
        assert_exact(values, cost, table, min_size, penalty)


@every_cost
def test_every_min_size_is_exact(cost):
    for min_size in range(1, 31):
        values = make_series(["steps", "spread", "rounded"][min_size % 3], 30 + min_size, min_size, cost)
        assert_exact(values, cost, cost_table(values, cost), min_size, [1, "mbic"][min_size % 2])


@pytest.mark.parametrize("cost", ["mean", "meanvar"])
@pytest.mark.parametrize("seed", range(6))
def test_deeply_nested_blocks_are_exact(cost, seed):
    values = make_series("steps", 700, seed) + np.random.default_rng(seed).normal(0, seed, 700)
    assert_exact(values, cost, cost_table(values, cost), 1 + seed, ["mbic", "bic", "aic"][seed % 3])


def test_a_ramp_that_overflows_the_envelope_is_still_exact(monkeypatch):
    monkeypatch.setattr(functional_pruning, "_ROOM", 16)
    values = np.arange(300.0)
    assert_exact(values, "mean", cost_table(values, "mean"), 1, 1e5)


@pytest.mark.parametrize("cost", ["mean", "meanvar"])
def test_a_count_reached_through_penalties_is_exact(monkeypatch, cost):
    monkeypatch.setattr(pelt, "_USUAL_TRIES", 0)  # as on a long series
    for seed in range(12):
        values = make_series("steps", 90, seed)
        assert_exact(values, cost, cost_table(values, cost), 2, ["mbic", 0, "aic"][seed % 3])


@every_cost
@pytest.mark.parametrize(("shape", "min_size"), [("steps", 2), ("rounded", 1), ("spread", 4)])
def test_penalty_path_is_the_lower_envelope_of_all_counts(cost, shape, min_size):
    values = make_series(shape, 60, 3, cost)
    result = segment(values, cost=cost, min_size=min_size, penalty_range=[0.5, 40])
    optima = np.array(unpruned_optima(cost_table(values, cost), 60 // min_size - 1, min_size))
    lows, highs = zip(*(entry.penalty_range for entry in result.path), strict=True)
    assert [*highs, 0.5] == close([40, *lows])
    for entry in result.path:
        for price in entry.penalty_range:  # optimal at both ends, so in between too
            assert entry.cost + price * entry.n_changes == close(min(optima + price * np.arange(len(optima))))


@pytest.mark.parametrize(
    ("cost", "model", "min_size"), [("mean", "l2", 1), ("mean", "l2", 4), ("meanvar", "normal", 6)]
)
@pytest.mark.filterwarnings("ignore:New behaviour")
def test_ruptures_agrees_when_it_tries_every_index(cost, model, min_size):
    values = make_series("steps", 80, min_size)
    ours, theirs = {"cost": cost, "min_size": min_size, "sd": 1}, {"model": model, "min_size": min_size, "jump": 1}
    expected = ruptures.Dynp(**theirs).fit_predict(values, 3)[:-1]
    for method in ("segneigh", "pelt"):
        assert segment(values, method=method, n_changes=3, **ours).indexes == expected
    for method, peer in [("pelt", ruptures.Pelt), ("binseg", ruptures.Binseg)]:
        expected = peer(**theirs).fit(values).predict(pen=12)[:-1]
        assert segment(values, method=method, penalty=12, **ours).indexes == expected


@pytest.mark.parametrize("method", ["segneigh", "pelt"])
def test_pruning_waits_for_min_size(method):
    result = segment([6, 2, 8, 1, 9, 4, 8, 2, 1], method=method, sd=1, penalty=2, min_size=3)
    assert (result.indexes, result.cost) == ([5], pytest.approx(79.55))


@pytest.mark.parametrize("method", ["segneigh", "pelt", "wbs", "seeded"])
def test_a_short_event_is_found(method):
    assert segment(np.repeat([0, 3, 0], [100, 6, 100]), method=method, sd=1, penalty="bic").indexes == [100, 106]
