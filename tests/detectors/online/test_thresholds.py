import json
from itertools import product

import numpy as np
import pytest

from detectors import Cusum, Glr
from detectors.online.thresholds import cusum_threshold, glr_threshold
from tests.shared_data import shared


def test_cusum_thresholds_match_r():
    for row in json.loads(shared("reference/cusum_thresholds.json").read_text()):
        assert cusum_threshold(row["arl"], row["shift"], row["sides"]) == pytest.approx(row["threshold"], rel=1e-4)


@pytest.mark.parametrize("direction", ["both", "down"])
@pytest.mark.parametrize("baseline", [{"mean": 0, "sd": 1, "after_alarm": "restart"}, {"sd": 1}, {"noise": "iid"}])
@pytest.mark.parametrize(("kind", "tuning"), [(Glr, {}), (Cusum, {"shift": 0.25}), (Cusum, {"shift": 2})])
def test_false_alarms_come_as_often_as_asked(kind, tuning, baseline, direction):
    runs = (np.random.default_rng(seed).standard_normal(500_000) for seed in range(4))
    alarms = sum(len(kind(arl=700, direction=direction, **tuning, **baseline).update(run)) for run in runs)
    assert 2_000_000 / alarms == pytest.approx(700, rel=0.1)


def test_a_streak_that_comes_more_often_than_asked_raises_no_alarm():
    """Three ones in a row come every 38,000 points."""
    runs = (np.random.default_rng(seed).random(4_000_000) < 0.03 for seed in range(4))
    alarms = sum(len(Glr(model="bernoulli", noise="iid", direction="up", arl=100_000).update(run)) for run in runs)
    assert 0.7 < 16_000_000 / alarms / 100_000 < 2


def test_thresholds_rise_with_any_run_length():
    run_lengths = np.geomspace(10, 1e18, 18)
    for learns_mean, sides in product((False, True), (1, 2)):
        assert (np.diff([0, *(glr_threshold(arl, learns_mean, sides) for arl in run_lengths)]) > 0).all()
    for shift in (0.001, 0.5, 2):
        assert (np.diff([0, *(cusum_threshold(arl, shift, 2) for arl in run_lengths)]) > 0).all()


def test_a_shift_too_large_for_any_false_alarm_still_has_a_threshold():
    assert Cusum(mean=0, sd=1, shift=100).update([0, 49, 51])[0].index == 2
