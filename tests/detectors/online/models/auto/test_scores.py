"""The default on labelled recordings. The bounds are a little under the figures in the docs."""

from statistics import fmean

import numpy as np
import pytest

from detectors import Glr
from tests.shared_data import shared, shared_tool


def signals(recording):
    found = []
    for channel in recording.values.T:
        present = np.flatnonzero(~np.isnan(channel))
        raised = Glr(model="auto").update(channel[present], recording.times[present], notices=True)
        found += [present[signal.index] for signal in raised]
    return found


@pytest.mark.parametrize(("which", "f1"), [("nab", 0.6), ("cloud", 0.4)])
def test_labelled_faults_are_found(which, f1):
    scorer = shared_tool("faults")
    recordings = scorer.load(which)
    assert scorer.score(recordings, [signals(recording) for recording in recordings])["f1"] >= f1


def test_steps_in_real_telemetry_are_found():
    def detect(seconds, values):
        return [alarm.index for alarm in Glr(model="auto").update(values, seconds)]

    scorer = shared_tool("real_noise")
    stretches = scorer.load(shared("data/nab"))
    scores = [scorer.score(stretches, detect, seed) for seed in range(5)]
    assert fmean(score["f1"] for score in scores) >= 0.8
    assert fmean(score["median_delay"] for score in scores) <= 20
