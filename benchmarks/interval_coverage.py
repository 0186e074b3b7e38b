"""How often the 95% interval of a change holds its true index: `python -m benchmarks.interval_coverage`."""

import argparse
from typing import NamedTuple

import numpy as np

from detectors import segment

LAYOUTS = [(100, 1), (200, 1), (1000, 1), (10_000, 1), (600, 3), (5000, 10)]
"""Points, and changes."""


class Coverage(NamedTuple):
    """The share of true indexes in [low, high) and in [low, high], and the mean of high - low."""

    half_open: float
    closed: float
    width: float


def coverage(n: int, changes: int, step: float, trials: int, cost: str = "mean", seed: int = 0) -> Coverage:
    """Of `trials` evenly spaced changes, up and down by `step` sd in normal noise, when their number is known."""
    random = np.random.default_rng(seed)
    truth = np.arange(1, changes + 1) * n // (changes + 1)
    signal = step * (np.searchsorted(truth, np.arange(n), side="right") % 2)
    method = "binseg" if changes == 1 else "segneigh"
    intervals = []
    for _ in range(trials // changes):
        result = segment(signal + random.normal(size=n), method=method, cost=cost, n_changes=changes)
        intervals.append([change.interval for change in result.changes])
    low, high = np.moveaxis(np.array(intervals), 2, 0)
    return Coverage(
        float(np.mean((low <= truth) & (truth < high))),
        float(np.mean((low <= truth) & (truth <= high))),
        float(np.mean(high - low)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cost", default="mean")
    parser.add_argument("--trials", type=int, default=3000, help="changes for each row")
    arguments = parser.parse_args()
    print("| Points | Changes | Step (sd) | In [low, high) | In [low, high] | Mean width |\n" + "|---" * 6 + "|")
    for n, changes in LAYOUTS:
        for step in (1, 2):
            found = coverage(n, changes, step, arguments.trials, arguments.cost)
            print(f"| {n:,} | {changes} | {step} | {found.half_open:.1%} | {found.closed:.1%} | {found.width:.1f} |")


if __name__ == "__main__":
    main()
