import json

import numpy as np
import pytest

from detectors import InputError, segment
from tests.detectors.offline.reference import cost_function, greedy_splits
from tests.detectors.offline.series import make_series
from tests.shared_data import shared


@pytest.mark.parametrize(("number", "index", "delta_aic"), [(0, 200, 6032.574409377), (1, 201, 93.2837147578735)])
def test_published_series_give_the_published_change(number, index, delta_aic):
    values = json.loads(shared("reference/single_change_aic.json").read_text())[number]["values"]
    (change,) = segment(values, method="amoc", cost="mean", sd=1, penalty=12).changes
    assert (change.index, change.gain - 2) == (index, pytest.approx(delta_aic, rel=1e-9))


@pytest.mark.parametrize("penalty", ["aic", "mbic", 1000])
def test_it_makes_the_best_split_if_that_pays(penalty):
    values = make_series("steps", 50, 1)
    result = segment(values, method="amoc", penalty=penalty)
    formula = cost_function(values, result.settings)
    assert result.indexes == greedy_splits(formula, 50, 1, result.settings["penalty_value"], 1)


def test_two_changes_are_refused_with_the_cure():
    with pytest.raises(InputError, match=r"at most 1 .*pelt"):
        segment(np.arange(9), method="amoc", n_changes=2)
