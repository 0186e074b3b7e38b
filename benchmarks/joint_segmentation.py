"""Segmentation of many channels beside ruptures and skchange: python -m benchmarks.joint_segmentation"""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import ruptures
import ruptures_rs
from skchange.detectors import PELT, SeededBinarySegmentation

from benchmarks.timing import best_times
from detectors import segment
from detectors.arrays import Floats

ROWS, CHANGES = 5000, 10

Race = tuple[str, dict[str, Any], Callable[[], Iterable[int]]]


def steps(channels: int) -> Floats:
    """Normal noise with ten evenly spaced changes, each a step of 2 standard deviations in a fifth of the channels."""
    random = np.random.default_rng(0)
    moves = 2.0 * random.permuted(np.tile(np.arange(channels) < channels // 5, (CHANGES + 1, 1)), axis=1)
    return random.normal(moves.cumsum(axis=0)[np.arange(ROWS) * (CHANGES + 1) // ROWS])


def races(rows: Floats) -> Iterator[Race]:
    """Each peer's name, our options for the same task, and the peer's call."""
    penalty = 2 * rows.shape[1] + 6 * math.log(ROWS)
    kernel = partial(ruptures.KernelCPD, kernel="linear", min_size=2)
    counted, penalised = {"n_changes": CHANGES}, {"penalty": penalty}
    yield "ruptures", {"method": "segneigh", **counted}, lambda: kernel().fit(rows).predict(n_bkps=CHANGES)
    yield "ruptures", {"method": "pelt", **penalised}, lambda: kernel().fit(rows).predict(pen=penalty)
    yield "skchange", {"method": "pelt", **penalised}, lambda: PELT(penalty=penalty).fit(rows).predict(rows)
    seeded = partial(SeededBinarySegmentation, penalty=penalty)
    yield "skchange", {"method": "seeded", **penalised}, lambda: seeded().fit(rows).predict(rows)
    greedy, every_index = {"method": "binseg", **counted}, {"model": "l2", "min_size": 2, "jump": 1}
    if rows.shape[1] <= 10:  # it takes minutes on more
        yield "ruptures", greedy, lambda: ruptures.Binseg(**every_index).fit_predict(rows, n_bkps=CHANGES)
    yield "ruptures-rs", greedy, lambda: ruptures_rs.Binseg(**every_index).fit_predict(rows, n_bkps=CHANGES)


def run(channels: int) -> bool:
    """Whether we are ahead of ruptures and skchange, with the same changes wherever the search is the same."""
    rows, passed = steps(channels), True
    for name, options, peer in races(rows):
        ours = partial(segment, rows, sd=1, min_size=2, **options)
        same = ours().indexes == [int(index) for index in peer() if index < ROWS]
        times = best_times({"ours": ours, "peer": peer}, rounds=2)
        print(
            f"{channels} channels, {options['method']}: {times['ours'] / ROWS * 1e6:.1f} µs a row, "
            f"{times['peer'] / times['ours']:.1f} times as fast as {name}; {'the same' if same else 'other'} changes",
            flush=True,
        )
        passed &= (times["ours"] < times["peer"] or name == "ruptures-rs") and (same or options["method"] == "seeded")
    seconds = best_times({"ours": partial(segment, rows)}, rounds=2)["ours"]
    print(f"{channels} channels, auto: {seconds / ROWS * 1e6:.0f} µs a row, {len(segment(rows).changes)} changes")
    return passed


if __name__ == "__main__":
    missed = [str(channels) for channels in (10, 50, 256) if not run(channels)]
    sys.exit(f"missed: {', '.join(missed)} channels" if missed else 0)
