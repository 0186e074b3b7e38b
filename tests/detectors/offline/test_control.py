import threading

import numpy as np
import pytest

from detectors import InputError
from detectors.offline.control import Cancelled, Control
from detectors.offline.options import SegmentationOptions
from detectors.offline.searches import SEARCHES
from detectors.offline.segmentation import run_segmentation

NOISE = np.random.default_rng(0).normal(size=200_000)
RAMP = np.arange(1_000_000.0)


def run(values, control, **options):
    return run_segmentation(values, SegmentationOptions(**options), control)


@pytest.mark.parametrize("method", ["auto", *SEARCHES])
def test_long_noise_fits_a_modest_budget(method):
    assert run(NOISE, Control(seconds=60, memory=50e6), method=method, max_changes=2, n_intervals=200).indexes == []


@pytest.mark.parametrize(("budget", "cost"), [({"seconds": 5}, "meanvar"), ({"memory": 1e6}, "mean")])
def test_work_past_the_budget_is_refused_with_a_cheaper_choice(budget, cost):
    with pytest.raises(InputError, match=r"would take about .* binseg") as refusal:
        run(NOISE, Control(**budget), method="segneigh", cost=cost)
    assert refusal.value.code == "over_budget"


def test_work_that_outruns_its_estimate_is_stopped():
    with pytest.raises(InputError, match="ran past the budget") as refusal:
        run(RAMP[:200_000], Control(seconds=0.2), method="segneigh", n_changes=2)
    assert refusal.value.code == "over_budget"


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (RAMP, {"method": "segneigh", "n_changes": 20}),
        (NOISE, {"method": "segneigh", "cost": "meanvar", "n_changes": 20}),
        (NOISE, {"method": "wbs", "n_intervals": 500_000}),
        (NOISE, {"penalty_range": [1, 50]}),
        (np.sin(RAMP / 1e5), {}),
    ],
)
def test_another_thread_cancels_a_running_kernel(values, options):
    run(values[:50], Control(), **options)  # compiled, so that the cancel finds it at work
    control = Control()
    cancelled = threading.Event()

    def search():  # far more work than the wait below
        try:
            run(values, control, **options)
        except Cancelled:
            cancelled.set()

    threading.Thread(target=search, daemon=True).start()
    assert not cancelled.wait(0.15)
    control.cancel()
    assert cancelled.wait(10)


@pytest.mark.parametrize("method", ["auto", "binseg", "pelt"])
def test_a_reply_too_large_for_the_memory_budget_is_refused(method):
    with pytest.raises(InputError, match="raise penalty") as refusal:
        run(NOISE[:20_000], Control(memory=5e6 if method == "auto" else 2e6), method=method, penalty=0, min_size=1)
    assert refusal.value.code == "over_budget"


def test_a_long_penalty_path_is_refused_once_its_ends_are_known():
    with pytest.raises(InputError, match=r"a path from .* raise the low end") as refusal:
        run(NOISE, Control(seconds=60, memory=2e9), penalty_range=[1, 50])
    assert refusal.value.code == "over_budget"
