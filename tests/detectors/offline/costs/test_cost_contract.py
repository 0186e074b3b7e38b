"""What every cost in the table must do."""

from pkgutil import resolve_name

import numpy as np
import pytest

from detectors.offline.costs import COSTS
from detectors.offline.costs.base import segment_costs
from detectors.offline.options import SegmentationOptions
from tests.detectors.offline.reference import cost_function
from tests.detectors.offline.series import SHAPES, make_series

pytestmark = [pytest.mark.parametrize("name", COSTS), pytest.mark.parametrize("shape", SHAPES)]


def test_cost_equals_its_formula_in_exact_arithmetic(name, shape):
    values = make_series(shape, 183, cost=name)
    cost = resolve_name(COSTS[name])(values, SegmentationOptions())
    formula = cost_function(values, {"cost": name, **cost.settings})
    starts = np.random.default_rng(1).integers(0, 183, 30)
    ends = np.minimum(starts + np.tile([1, 2, 9, 40, 100, 183], 5), 183)
    expected = [formula(start, end) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
    assert segment_costs(cost.tables, starts, ends) == pytest.approx(expected, rel=1e-8, abs=1e-7)


def test_a_split_never_raises_the_cost(name, shape):
    tables = resolve_name(COSTS[name])(make_series(shape, 60, cost=name), SegmentationOptions()).tables
    cuts = np.random.default_rng(2).random((2000, 61)).argsort()[:, :3]
    starts, splits, ends = np.sort(cuts).T.copy()
    whole = segment_costs(tables, starts, ends)
    parts = segment_costs(tables, starts, splits) + segment_costs(tables, splits, ends)
    assert (parts <= whole + 1e-8 * (1 + abs(whole))).all()
