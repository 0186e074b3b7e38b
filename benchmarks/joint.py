"""The joint detector beside river's HalfSpaceTrees and focus-cpt: `python -m benchmarks.joint [PART ...]`.

The parts are `speed`, `faults`, `delays` and `noise`. `faults` finds its recordings and their scorer through
SHIFTWATCH_SHARED. The peers are the `peers` extra, and building focus-cpt needs Qhull (`libqhull-dev` on Debian).
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from focus_cpt import focus_offline, generate_projection_indexes
from river import anomaly, preprocessing
from scipy.signal import lfilter

from benchmarks.labelled_faults import QUANTILE
from benchmarks.shared import tool
from benchmarks.timing import best_times
from detectors import Joint
from detectors.arrays import Floats

LEARNING = 200
"""Rows from which focus-cpt takes each channel's mean and sd, at the start and after each signal."""

FOCUS_THRESHOLDS = (30, 1e2, 3e2, 1e3, 1e4, 1e5, 1e6)


def correlated(rows: int, channels: int, correlation: float = 0.6, autocorrelation: float = 0, seed: int = 0) -> Floats:
    """Normal noise with an sd of 1."""
    draws = np.random.default_rng(seed).standard_normal((rows + 200, channels + 1))
    mixed = np.sqrt(correlation) * draws[:, :1] + np.sqrt(1 - correlation) * draws[:, 1:]
    return lfilter([np.sqrt(1 - autocorrelation**2)], [1, -autocorrelation], mixed, axis=0)[200:]


def joint(rows: Floats) -> list[int]:
    return [signal.index for signal in Joint().update(rows, notices=True)]


def trees_alone(rows: list[dict[int, float]]) -> None:
    """For timing, the rows come ready and already scaled."""
    trees = anomaly.HalfSpaceTrees(seed=0)
    for row in rows:
        trees.score_one(row)
        trees.learn_one(row)


def scaled_trees(rows: list[dict[int, float]]) -> None:
    """With the scaler that they need, since they take only values from 0 to 1."""
    scaler, trees = preprocessing.MinMaxScaler(), anomaly.HalfSpaceTrees(seed=0)
    for row in rows:
        scaler.learn_one(row)
        trees.score_one(scaled := scaler.transform_one(row))
        trees.learn_one(scaled)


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


def first_focus_signal(rows: Floats, threshold: float) -> int | None:
    """Its batch call, wholly in C++, with hulls of pairs of channels: a hull of ten or more is out of reach."""
    pairs = generate_projection_indexes(rows.shape[1], 2) if rows.shape[1] > 2 else None
    return focus_offline(rows, threshold, "multivariate", "gaussian", dim_indexes=pairs)["detection_time"]


def focus(rows: Floats, threshold: float) -> list[int]:
    """It gets a trace of noise, since a hull needs every channel to vary. The threshold is for each channel."""
    found, start = [], 0
    trace = 1e-3 * np.random.default_rng(0).standard_normal(rows.shape)
    while start + LEARNING < len(rows):
        learnt, start = rows[start : start + LEARNING], start + LEARNING
        standard = (rows[start:] - learnt.mean(axis=0)) / np.where(np.ptp(learnt, axis=0), learnt.std(axis=0), 1)
        if (taken := first_focus_signal(standard + trace[start:], threshold * rows.shape[1])) is None:
            break
        start += int(taken)
        found.append(start - 1)
    return found


def row_by_row(rows: Floats) -> None:
    detector = Joint()
    for row in rows:
        detector.update(row)


def speed() -> None:
    for channels in (10, 50, 256):
        rows = correlated(4000, channels)
        scaled = [dict(enumerate(row)) for row in ((rows - rows.min()) / np.ptp(rows)).tolist()]
        contenders = {
            "Joint": partial(joint, rows),
            "Joint, a call for each row": partial(row_by_row, rows),
            "river HalfSpaceTrees": partial(scaled_trees, scaled),
            "river HalfSpaceTrees with no scaler": partial(trees_alone, scaled),
            "focus-cpt": partial(first_focus_signal, rows, np.inf),
        }
        times = best_times(contenders, rounds=2)
        for name, taken in times.items():
            each, ratio = taken / len(rows) * 1e6, taken / times["Joint"]
            print(f"{channels} channels, {name}: {each:.0f} µs a row, {ratio:.1f} times Joint's", flush=True)
        detector = Joint()
        detector.update(rows)
        saved = detector.save()
        restoring = best_times({"": partial(Joint.restore, saved)})[""]
        print(f"{channels} channels: a state of {len(saved) / 1e3:.0f} kB, restored in {restoring * 1e3:.1f} ms")


def faults() -> None:
    scorer = tool("faults")
    detectors: dict[str, Callable[[Floats], list[int]]] = {"Joint": joint, "river HalfSpaceTrees": half_space_trees}
    detectors |= {f"focus-cpt at {each:.0e}": partial(focus, threshold=each) for each in FOCUS_THRESHOLDS}
    for which in scorer["MANY"]:
        recordings = scorer["load"](which)
        for name, detect in detectors.items():
            score = scorer["score"](recordings, [detect(recording.values.astype(float)) for recording in recordings])
            print(f"{which}, {name}: {score}", flush=True)
    is_right = []
    for recording in scorer["load"]("servers"):
        signals = Joint().update(recording.values, notices=True)
        for (start, deadline, _), culprits in zip(recording.faults, recording.culprits, strict=True):
            is_right += [culprits[each.members[0].stream] for each in signals if start <= each.index <= deadline][:1]
    print(f"servers, Joint: the first channel blamed is a labelled one in {sum(is_right)} of {len(is_right)} faults")


def delays(start: int = 2000, length: int = 500, runs: int = 50) -> None:
    """Each change is a function of the rows and of independent noise."""
    first = np.eye(20)[0]
    changes: dict[str, tuple[int, float, Callable[[Floats, Floats], Floats]]] = {
        "one rises by 4 sd": (20, 0.6, lambda rows, _: rows + 4 * first),
        "one rises by 1 sd": (20, 0.6, lambda rows, _: rows + first),
        "all rise by 0.5 sd": (20, 0, lambda rows, _: rows + 0.5),
        "one doubles its sd": (20, 0.6, lambda rows, _: rows * (1 + first)),
    }
    for correlation in (0.95, 0.8, 0.6):
        changes[f"a correlation of {correlation} is lost"] = (2, correlation, lambda _, independent: independent)
    for name, (channels, correlation, change) in changes.items():
        found = []
        for seed in range(runs):
            rows = correlated(start + length, channels, correlation, seed=seed)
            rows[start:] = change(rows[start:], correlated(length, channels, 0, seed=runs + seed))
            found += [alarm.index - start for alarm in Joint().update(rows) if alarm.index >= start][:1]
        print(f"{channels} channels, {name}: found in {len(found)} of {runs}, median delay {np.median(found):.0f}")


def noise() -> None:
    """Many short runs, since a young model is the likeliest to err."""
    for channels, runs, rows in ((2, 200, 10_000), (20, 100, 10_000), (200, 10, 10_000)):
        for autocorrelation in (0, 0.9):
            counts = dict.fromkeys((1e3, 1e4, 1e6), 0)
            for seed in range(runs):
                values = correlated(rows, channels, 0.6, autocorrelation, seed)
                for arl in counts:
                    counts[arl] += sum(not alarm.all_clear for alarm in Joint(arl=arl).update(values))
            title = f"{channels} channels, {runs} runs of {rows:,} rows, autocorrelation {autocorrelation}"
            print(f"{title}: alarms by arl {counts}", flush=True)


if __name__ == "__main__":
    parts = {"speed": speed, "faults": faults, "delays": delays, "noise": noise}
    for part in sys.argv[1:] or parts:
        parts[part]()
