import numpy as np
import pytest

from detectors import segment
from detectors.offline.costs import COSTS
from tests.detectors.offline.reference import cost_function, enumerated_optimum, total
from tests.detectors.offline.series import SHAPES, make_series


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("penalty", ["aic", "mbic"])
def test_path_and_choice_equal_enumeration(cost, shape, penalty):
    for min_size, n in [(1, 8), (2, 10), (3, 12)]:
        values = make_series(shape, n, seed=n, cost=cost)
        result = segment(values, method="segneigh", cost=cost, penalty=penalty, min_size=min_size, max_changes=3)
        formula = cost_function(values, result.settings)
        optima = [enumerated_optimum(formula, n, changes, min_size) for changes in range(4)]
        assert [total(formula, entry.indexes, n) for entry in result.path] == pytest.approx(optima, rel=1e-9, abs=1e-7)
        price = result.settings["penalty_value"]
        paid = total(formula, result.indexes, n) + price * len(result.indexes)
        assert paid == pytest.approx(min(optima + price * np.arange(4)), rel=1e-9, abs=1e-7)


def test_a_cap_that_hides_a_short_event_is_warned_of():
    values = np.repeat([0, 3, 0], [100, 6, 100])
    assert "max_changes" in segment(values, method="segneigh", sd=1, penalty="bic", max_changes=0).warnings[0]
