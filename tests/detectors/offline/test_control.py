import threading

import numpy as np
import pytest

from detectors import InputError
from detectors.offline.control import Cancelled, Control
from detectors.offline.options import SegmentationOptions
from detectors.offline.segmentation import run_segmentation

NOISE = np.random.default_rng(0).normal(size=200_000)
RAMP = np.arange(200_000.0)


def run(values, control, **options):
    return run_segmentation(values, SegmentationOptions(**options), control)


@pytest.mark.parametrize("method", ["binseg", "segneigh"])
def test_long_noise_fits_a_modest_budget(method):
    assert run(NOISE, Control(seconds=60, memory=50e6), method=method, max_changes=2).indexes == []


@pytest.mark.parametrize(("budget", "cost"), [({"seconds": 60}, "meanvar"), ({"memory": 1e6}, "mean")])
def test_work_past_the_budget_is_refused_with_a_cheaper_choice(budget, cost):
    with pytest.raises(InputError, match=r"would take about .* binseg") as refusal:
        run(NOISE, Control(**budget), method="segneigh", cost=cost)
    assert refusal.value.code == "over_budget"


def test_work_that_outruns_its_estimate_is_stopped():
    with pytest.raises(InputError, match="ran past the budget") as refusal:
        run(RAMP, Control(seconds=0.2), method="segneigh", n_changes=1)
    assert refusal.value.code == "over_budget"


@pytest.mark.parametrize(("values", "cost"), [(RAMP, "mean"), (NOISE, "meanvar")])
def test_another_thread_cancels_a_running_kernel(values, cost):
    run(values[:50], Control(), method="segneigh", cost=cost)  # compiled, so that the cancel finds it at work
    control = Control()
    cancelled = threading.Event()

    def search():  # minutes of work
        try:
            run(values, control, method="segneigh", cost=cost, n_changes=1)
        except Cancelled:
            cancelled.set()

    threading.Thread(target=search, daemon=True).start()
    assert not cancelled.wait(0.15)
    control.cancel()
    assert cancelled.wait(10)


def test_a_reply_too_large_for_the_memory_budget_is_refused():
    with pytest.raises(InputError, match="raise penalty") as refusal:
        run(NOISE[:20_000], Control(memory=1e6), method="binseg", penalty=0)
    assert refusal.value.code == "over_budget"
