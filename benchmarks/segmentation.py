"""The searches beside their fastest peers, as whole library calls: python -m benchmarks.segmentation"""

import math
import sys
import tracemalloc
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import ruptures
import ruptures_rs
from skchange.detectors import FPOP

from benchmarks.timing import best_times
from detectors import segment
from detectors.arrays import Floats

CHANGES = 10


def steps(n: int) -> Floats:
    """Normal noise with ten evenly spaced steps of 2 standard deviations."""
    return np.random.default_rng(0).normal(2.0 * (np.arange(n) * (CHANGES + 1) // n % 2))


def race(
    title: str, values: Floats, options: dict[str, object], peer: Callable[[], Iterable[int]], target: float
) -> bool:
    """Whether we give the peer's answer, at least `target` times as fast."""
    ours = partial(segment, values, **options)
    same = ours().indexes == [int(index) for index in peer() if index < len(values)]
    times = best_times({"ours": ours, "peer": peer}, rounds=3)
    ratio = times["peer"] / times["ours"]
    print(
        f"{title}: {times['ours'] * 1e3:.1f} ms against {times['peer'] * 1e3:.0f} ms, {ratio:.1f} times as fast "
        f"(target {target:g}); {'the same' if same else 'DIFFERENT'} changes"
    )
    return same and ratio >= target


def binseg() -> bool:
    values = steps(1_000_000)
    peer = partial(ruptures_rs.Binseg(model="l2", min_size=1, jump=1).fit_predict, values, n_bkps=CHANGES)
    return race("binseg, 1,000,000 points, ruptures-rs", values, {"method": "binseg", "n_changes": CHANGES}, peer, 3)


def segneigh() -> bool:
    values = steps(10_000)

    def peer() -> Iterable[int]:
        return ruptures.KernelCPD(kernel="linear", min_size=1).fit(values).predict(n_bkps=CHANGES)

    return race("segneigh, 10,000 points, KernelCPD", values, {"method": "segneigh", "n_changes": CHANGES}, peer, 30)


def segneigh_growth() -> bool:
    short, long = (partial(segment, steps(n), method="segneigh", n_changes=CHANGES) for n in (100_000, 1_000_000))
    times = best_times({"short": short, "long": long}, rounds=2)
    tracemalloc.start()
    long()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    growth = times["long"] / times["short"]
    print(
        f"segneigh, 1,000,000 points: {times['long']:.2f} s, {growth:.1f} times 100,000 (target 15), "
        f"{megabytes:.0f} MB allocated at the peak (target 500)"
    )
    return growth <= 15 and megabytes < 500


def pelt_mean() -> bool:
    values = steps(1_000_000)
    penalty = 2 * math.log(len(values))

    def peer() -> Iterable[int]:
        return FPOP(penalty=penalty).fit(values[:, None]).predict(values[:, None])

    options = {"method": "pelt", "sd": 1, "penalty": penalty}
    return race("pelt, mean, 1,000,000 points, skchange FPOP", values, options, peer, 1.2)


def pelt_meanvar() -> bool:
    values = steps(10_000)
    penalty = 3 * math.log(len(values))

    def peer() -> Iterable[int]:
        return ruptures_rs.Pelt(model="normal", min_size=5, jump=1).fit(values).predict(pen=penalty)

    options = {"method": "pelt", "cost": "meanvar", "min_size": 5, "penalty": penalty}
    return race("pelt, meanvar, 10,000 points, ruptures-rs", values, options, peer, 5)


def auto() -> bool:
    short, long = steps(100_000), steps(1_000_000)
    calls = {"short": partial(segment, short), "long": partial(segment, long)}
    times = best_times(calls | {"pelt": partial(segment, long, method="pelt")}, rounds=3)
    growth, over_pelt = times["long"] / times["short"], times["long"] / times["pelt"]
    print(
        f"auto, 1,000,000 points: {times['long']:.2f} s, {growth:.1f} times 100,000 (target 15), "
        f"{over_pelt:.1f} times pelt with mean (target 20)"
    )
    return growth <= 15 and over_pelt <= 20 and len(segment(long).changes) == CHANGES


BENCHMARKS = [binseg, segneigh, segneigh_growth, pelt_mean, pelt_meanvar, auto]

if __name__ == "__main__":
    missed = [benchmark.__name__ for benchmark in BENCHMARKS if not benchmark()]
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)
