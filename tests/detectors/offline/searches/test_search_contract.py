"""What every search in the table must do with every cost, and the default with its own."""

import json
from dataclasses import asdict
from itertools import pairwise, product

import numpy as np
import pytest

from detectors import InputError, segment
from detectors.offline.auto.cost import AutoCost
from detectors.offline.auto.spread import find_spells
from detectors.offline.control import Control
from detectors.offline.costs import COSTS
from detectors.offline.options import SegmentationOptions
from detectors.offline.searches import SEARCHES
from tests.detectors.offline.reference import cost_function, total
from tests.detectors.offline.series import POSITIVE_COSTS, SHAPES, in_domain, make_series
from tests.detectors.rates import on_seeds

PAIRS = [("auto", "auto"), *product(SEARCHES, COSTS)]
every_search = pytest.mark.parametrize("method", ["auto", *SEARCHES])
every_cost = pytest.mark.parametrize(("method", "cost"), PAIRS)


@every_cost
@pytest.mark.parametrize("shape", SHAPES)
def test_reply_is_finite_and_can_be_recomputed(method, cost, shape):
    values = make_series(shape, 70, cost=cost)
    result = segment(values, method=method, cost=cost, min_size=3, max_changes=4)
    json.dumps(asdict(result), allow_nan=False)
    if cost == "auto":  # it describes the series with its spikes clipped
        view = AutoCost(values, SegmentationOptions())
        view.set_spells(find_spells(view.given, view.unit, Control()))
        values = view.values
    formula = cost_function(values, result.settings)
    bounds = [0, *result.indexes, 70]
    assert [(part.start, part.end) for part in result.segments] == list(pairwise(bounds))
    assert min(np.diff(bounds)) >= 3
    assert result.cost == pytest.approx(total(formula, result.indexes, 70), rel=1e-8, abs=1e-7)
    for change, start, end in zip(result.changes, bounds, bounds[2:], strict=False):
        gain = formula(start, end) - formula(start, change.index) - formula(change.index, end)
        if change.aspect != "spread":  # whose gain is the `var` cost's, and is tested with the default
            assert change.gain == pytest.approx(gain, rel=1e-7, abs=1e-6)


TIED = [("pelt", "robust"), ("segneigh", "robust")]
"""A wild point costs the same on either side of a change, so rounding may choose between equal optima."""


# Counts have no units.
@pytest.mark.parametrize(("method", "cost"), [pair for pair in PAIRS if "poisson" not in pair and pair not in TIED])
def test_units_and_offset_do_not_move_the_changes(method, cost):
    assert_units_do_not_matter(method, cost, 0)


@pytest.mark.parametrize(("method", "cost"), TIED)
@on_seeds(10, at_least=8)
def test_units_and_offset_seldom_move_tied_changes(method, cost, seed):
    assert_units_do_not_matter(method, cost, seed)


def assert_units_do_not_matter(method, cost, seed):
    values = np.random.default_rng(seed).normal(np.repeat([0, 3], 200), np.repeat([1, 4], [300, 100]))
    values = in_domain(cost, values)
    expected = segment(values, method=method, cost=cost).indexes
    assert expected
    shifted = [] if cost in POSITIVE_COSTS else [values + 1e9]
    for other in (values * 1e-6, values * 1e6, values * 1e148, *shifted):
        assert segment(other, method=method, cost=cost).indexes == expected


@every_cost
@pytest.mark.parametrize("cap", [0, 1, 2, 5])
def test_cap_holds_and_warns_when_it_binds(method, cost, cap):
    result = segment(in_domain(cost, np.repeat([0, 5, 1], 30)), method=method, cost=cost, max_changes=cap)
    assert len(result.changes) <= cap
    if cost in ("mean", "auto") and method != "amoc":
        assert (result.indexes == [30, 60]) == (cap >= 2)
        assert any("max_changes" in warning for warning in result.warnings) == (cap < 2)


@every_cost
def test_a_constant_series_has_no_change(method, cost):
    assert segment(in_domain(cost, [21.3] * 50), method=method, cost=cost).indexes == []


@every_search
@pytest.mark.parametrize("cap", [1, 3, None])
@pytest.mark.parametrize("penalty", ["bic", "mbic"])
def test_an_event_gets_no_change_that_does_not_pay(method, cap, penalty):
    values = np.random.default_rng(0).normal(np.repeat([0, 5, 0, 5, 0], [1000, 6, 1000, 6, 1000]))
    result = segment(values, method=method, max_changes=cap, penalty=penalty, n_intervals=200)
    if method != "window":  # which weighs a change within its window
        assert all(change.gain > result.settings["penalty_value"] for change in result.changes)


@every_search
def test_every_index_is_tried(method):
    values = np.repeat([10, 14], [137, 163]) + np.tile([0.1, -0.1], 150)
    assert segment(values, method=method).indexes == [137]


@every_search
def test_a_segment_may_be_exactly_min_size(method):
    known = {} if method == "auto" else {"sd": 1}  # a known sd would hand the default's work to pelt
    assert segment([2, 2, 2, 9, 9, 9], method=method, penalty=1, min_size=3, **known).indexes == [3]


@every_search
def test_rounded_readings_have_no_change(method):
    values = np.round(np.random.default_rng(0).normal(20, 0.3, 1000) * 2) / 2
    assert segment(values, method=method, cost="auto" if method == "auto" else "meanvar", max_changes=4).indexes == []


@every_search
def test_tiny_input_is_answered_or_told_the_most_possible(method):
    result = segment([3, 4, 11], method=method, min_size=1, n_changes=1)
    assert [(change.index, change.before, change.after) for change in result.changes] == [(2, 3.5, 11)]
    assert segment([3], method=method).indexes == []
    for values, count, most in [([3, 4, 11], 3, 2), ([3], 1, 0), ([], 1, 0)]:
        with pytest.raises(InputError, match=f"at most {most} "):
            segment(values, method=method, min_size=1, n_changes=count)


@pytest.mark.parametrize("count", [0, 1])
@every_search
def test_a_count_is_met_whatever_the_gain(method, count):
    assert len(segment(make_series("constant", 40), method=method, n_changes=count).changes) == count


@every_search
def test_a_cap_of_zero_warns_only_if_it_binds(method):
    assert "max_changes" in segment(np.repeat([0, 5], 30), method=method, max_changes=0).warnings[0]
    assert segment(np.zeros(60), method=method, max_changes=0).warnings == []


@every_search
def test_an_option_without_effect_is_a_warning(method):
    values, extra = make_series("spread", 80), {"sd": 2, "shape": 3, "penalty": 1e9, "max_changes": 4}
    result = segment(values, method=method, cost="var", n_changes=1, **extra)
    assert result.changes == segment(values, method=method, cost="var", n_changes=1).changes
    assert {warning.split()[0] for warning in result.warnings} == extra.keys()
    assert not extra.keys() & result.settings.keys()
    ignored = {warning.split()[0] for warning in segment(values, method=method, seed=1, width=20).warnings}
    assert ignored == {"wbs": {"width"}, "window": {"seed"}}.get(method, {"seed", "width"})
