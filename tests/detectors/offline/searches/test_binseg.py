import numpy as np
import pytest

from detectors import InputError, segment
from detectors.offline.costs import COSTS
from tests.detectors.offline.reference import cost_function, greedy_splits
from tests.detectors.offline.series import make_series
from tests.shared_data import shared


@pytest.mark.parametrize(
    ("cost", "indexes"), [("mean", [1368, 2794, 3816]), ("var", [1144, 2827, 3784]), ("meanvar", [1140, 2812, 3816])]
)
def test_brent_prices_give_the_published_changes(cost, indexes):
    prices = np.loadtxt(shared("data/brent.csv"), delimiter=",", skiprows=1, usecols=1)
    assert segment(prices, method="binseg", cost=cost, penalty="aic", max_changes=3).indexes == indexes


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("penalty", ["aic", "mbic", 0.5])
@pytest.mark.parametrize(("shape", "min_size"), [("steps", 1), ("spread", 2), ("offset", 4)])
def test_best_split_is_made_first(cost, penalty, shape, min_size):
    values = make_series(shape, 40, seed=min_size, cost=cost)
    result = segment(values, method="binseg", cost=cost, penalty=penalty, min_size=min_size, max_changes=5)
    formula = cost_function(values, result.settings)
    assert result.indexes == greedy_splits(formula, 40, min_size, result.settings["penalty_value"], 5)


def test_it_stops_at_the_first_split_that_does_not_pay():
    assert segment(np.repeat([0, 3, 0], [100, 6, 100]), method="binseg", sd=1, penalty="bic").indexes == []


def test_running_out_of_long_segments_names_the_cure():
    with pytest.raises(InputError, match=r"at most 1.*segneigh"):
        segment([0, 0, 0, 9, 9, 9], method="binseg", min_size=2, n_changes=2)
