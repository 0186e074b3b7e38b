"""The default detectors beside river's, on steps added to real telemetry: `python -m benchmarks.real_noise`.

The series are from the Numenta Anomaly Benchmark. They and the scorer are found through SHIFTWATCH_SHARED.
"""

from collections.abc import Callable
from functools import cache
from statistics import fmean
from typing import Any

from river import drift

from benchmarks.shared import tool
from detectors import Glr

SEEDS = range(5)
FIGURES = ("f1", "recall", "false_per_1000", "median_delay")

Detect = Callable[[list[float], list[float]], list[int]]


def ours(**options: Any) -> Detect:
    def detect(seconds: list[float], values: list[float]) -> list[int]:
        return [alarm.index for alarm in Glr(**options).update(values, seconds)]

    return detect


def rivers(kind: Callable[[], Any]) -> Detect:
    @cache  # every seed runs the untouched stretches
    def alarms(values: tuple[float, ...]) -> list[int]:
        detector, found = kind(), []
        for index, value in enumerate(values):
            detector.update(value)
            if detector.drift_detected:
                found.append(index)
        return found

    return lambda _, values: alarms(tuple(values))


def main() -> None:
    scorer = tool("real_noise")
    stretches = scorer["load"]()
    contenders = {
        "The default": ours(model="auto"),
        "`model: mean`": ours(),
        "`model: mean`, `noise: iid`": ours(noise="iid"),
        "river ADWIN": rivers(drift.ADWIN),
        "river PageHinkley": rivers(drift.PageHinkley),
    }
    print(f"{len(stretches)} stretches, {len(SEEDS)} seeds\n| Detector | {' | '.join(FIGURES)} |")
    for name, detect in contenders.items():
        scores = [scorer["score"](stretches, detect, seed) for seed in SEEDS]
        means = (f"{fmean(score[figure] for score in scores):.2f}" for figure in FIGURES)
        print(f"| {name} | {' | '.join(means)} |")


if __name__ == "__main__":
    main()
