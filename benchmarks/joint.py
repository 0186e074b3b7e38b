"""The joint detector beside river's HalfSpaceTrees and focus-cpt: `python -m benchmarks.joint [speed|faults|noise]`.

`faults` finds its recordings and their scorer through SHIFTWATCH_SHARED.
"""

import sys
from functools import partial

import numpy as np
from river import anomaly, preprocessing
from scipy.signal import lfilter

from benchmarks.labelled_faults import QUANTILE
from benchmarks.shared import tool
from benchmarks.timing import best_times
from detectors import Joint
from detectors.arrays import Floats


def correlated(rows: int, channels: int, autocorrelation: float = 0.0) -> Floats:
    draws = np.random.default_rng(0).standard_normal((rows, channels + 1))
    return lfilter([1], [1, -autocorrelation], draws[:, :1] + draws[:, 1:], axis=0)


def joint(rows: Floats) -> list[int]:
    return [signal.index for signal in Joint().update(rows, notices=True)]


def trees_alone(rows: list[dict[int, float]]) -> None:
    """For timing, the rows come ready and already scaled."""
    trees = anomaly.HalfSpaceTrees(seed=0)
    for row in rows:
        trees.score_one(row)
        trees.learn_one(row)


def half_space_trees(rows: Floats) -> list[int]:
    """A signal is a score above the running 99.9% quantile."""
    scaler, found = preprocessing.MinMaxScaler(), []
    trees = anomaly.QuantileFilter(anomaly.HalfSpaceTrees(seed=0), QUANTILE, protect_anomaly_detector=False)
    for index, values in enumerate(rows.tolist()):
        scaler.learn_one(row := dict(enumerate(values)))
        row = scaler.transform_one(row)
        if (score := trees.score_one(row)) and trees.classify(score):
            found.append(index)
        trees.learn_one(row)
    return found


def focus(rows: Floats) -> None:
    """Its batch call, wholly in C++, with hulls of pairs of channels: a hull of ten or more is out of reach."""
    from focus_cpt import focus_offline, generate_projection_indexes

    pairs = generate_projection_indexes(rows.shape[1], 2)
    focus_offline(rows, np.inf, "multivariate", "gaussian", dim_indexes=pairs)


def speed() -> None:
    for channels in (10, 50, 256):
        rows = correlated(2000, channels)
        scaled = [dict(enumerate(row)) for row in ((rows - rows.min()) / np.ptp(rows)).tolist()]
        contenders = {
            "Joint": partial(joint, rows),
            "river HalfSpaceTrees": partial(trees_alone, scaled),
            "focus-cpt": partial(focus, rows),
        }
        times = best_times(contenders, rounds=2)
        for name, taken in times.items():
            each, ratio = taken / len(rows) * 1e6, taken / times["Joint"]
            print(f"{channels} channels, {name}: {each:.0f} µs a row, {ratio:.1f} times Joint's", flush=True)


def faults() -> None:
    scorer = tool("faults")
    for which in scorer["MANY"]:
        recordings = scorer["load"](which)
        for name, detect in {"Joint": joint, "river HalfSpaceTrees": half_space_trees}.items():
            score = scorer["score"](recordings, [detect(recording.values) for recording in recordings])
            print(f"{which}, {name}: {score}", flush=True)


def noise() -> None:
    for channels, rows in ((2, 1_000_000), (20, 200_000), (200, 20_000)):
        for autocorrelation in (0, 0.9):
            values = correlated(rows, channels, autocorrelation)
            counts = [sum(not alarm.all_clear for alarm in Joint(arl=arl).update(values)) for arl in (1e3, 1e6)]
            print(f"{channels} channels, {rows:,} rows, autocorrelation {autocorrelation}: at arl 1e3, 1e6: {counts}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "faults", "noise"]:
        {"speed": speed, "faults": faults, "noise": noise}[part]()
