"""The default detector beside three baselines, on faults that the data's owners labelled.

`python -m benchmarks.labelled_faults`. The recordings and the scorer are found through SHIFTWATCH_SHARED. Each
channel of a recording is a stream of its own. `--plot FOLDER` also draws each recording with its faults and signals.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from river import anomaly, drift, preprocessing

from benchmarks.shared import tool
from detectors import Glr
from detectors.arrays import Floats

SETS = ("nab", "cloud", "wells")
QUANTILE = 0.999


def default(values: Floats, times: Floats) -> list[int]:
    return [signal.index for signal in Glr(model="auto").update(values, times, notices=True)]


def adwin(values: Floats, times: Floats) -> list[int]:
    detector, found = drift.ADWIN(), []
    for index, value in enumerate(values.tolist()):
        detector.update(value)
        if detector.drift_detected:
            found.append(index)
    return found


def half_space_trees(values: Floats, times: Floats) -> list[int]:
    """It gives scores, so a signal is a score above the running 99.9% quantile, as river's `QuantileFilter` has it."""
    scaler, found = preprocessing.MinMaxScaler(), []
    trees = anomaly.QuantileFilter(anomaly.HalfSpaceTrees(seed=0), QUANTILE, protect_anomaly_detector=False)
    for index, value in enumerate(values.tolist()):
        scaler.learn_one({"value": value})
        point = scaler.transform_one({"value": value})
        if (score := trees.score_one(point)) and trees.classify(score):
            found.append(index)
        trees.learn_one(point)
    return found


def every_200_points(values: Floats, times: Floats) -> list[int]:
    return list(range(200, len(values), 200))


CONTENDERS: dict[str, Callable[[Floats, Floats], list[int]]] = {
    "shiftwatch": default,
    "river HalfSpaceTrees": half_space_trees,
    "river ADWIN": adwin,
    "A signal every 200 points": every_200_points,
}


def signals(detect: Callable[[Floats, Floats], list[int]], recording: Any) -> list[int]:
    found = []
    for channel in recording.values.T:
        present = np.flatnonzero(~np.isnan(channel))
        found += present[detect(channel[present].astype(float), recording.times[present])].tolist()
    return found


def plot(recording: Any, found: list[int], folder: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 3))
    axes = figure.subplots()
    axes.plot(recording.values, linewidth=0.5)
    for start, _, end in recording.faults:
        axes.axvspan(start, end + 1, color="gold", alpha=0.3)
    for index in found:
        axes.axvline(index, color="red", linewidth=0.7)
    figure.savefig(folder / f"{Path(recording.name).stem}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path)
    folder, scorer = parser.parse_args().plot, tool("faults")
    for which in SETS:
        recordings = scorer["load"](which)
        for name, detect in CONTENDERS.items():
            found = [signals(detect, recording) for recording in recordings]
            nab_score = {"nab_score": scorer["nab_score"](recordings, found)} if which == "nab" else {}
            print(f"{which}, {name}: {scorer['score'](recordings, found) | nab_score}", flush=True)
            if folder and detect is default:
                for recording, indexes in zip(recordings, found, strict=True):
                    plot(recording, indexes, folder)


if __name__ == "__main__":
    main()
