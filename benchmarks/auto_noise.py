"""Run lengths and delays under `noise: auto`, by simulation: `python -m benchmarks.auto_noise`."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from detectors import Cusum, Glr
from detectors.arrays import Floats

POINTS = 6_000_000
TARGETS = (500, 5_000, 100_000)
FIVE_MINUTES = 300
BEFORE, AFTER, RUNS = 2000, 2000, 300

NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "normal": lambda random, size: random.standard_normal(size),
    "AR(1) 0.9": lambda random, size: lfilter([0.19**0.5], [1, -0.9], random.standard_normal(size)),
    "t(3)": lambda random, size: random.standard_t(3, size),
    "lognormal": lambda random, size: random.lognormal(size=size),
    "rounded": lambda random, size: np.round(random.normal(20, 0.3, size) * 2) / 2,
    "daily cycle": lambda random, size: random.standard_normal(size) + 3 * np.sin(np.arange(size) * 2 * np.pi / 288),
}


def run_lengths() -> None:
    print(f"Run length over arl, in {POINTS:,} points; GLR, then CUSUM, at {TARGETS}")
    times = np.arange(POINTS) * FIVE_MINUTES
    for name, draw in NOISES.items():
        values, cells = draw(np.random.default_rng(1), POINTS), []
        for kind in (Glr, Cusum):
            for arl in TARGETS:
                alarms = len(kind(arl=arl).update(values, times))
                cells.append(f"{POINTS / arl / alarms:.2f}" if alarms * arl * 20 > POINTS else "over 20")
        print(f"| {name} | {' | '.join(cells)} |")


def delay(detector: Callable[[], Glr | Cusum], noise: str, step: float) -> str:
    """The mean number of points from a step to its alarm, and the share of runs with one."""
    random, delays = np.random.default_rng(2), []
    for _ in range(RUNS):
        values = NOISES[noise](random, BEFORE + AFTER)
        values[BEFORE:] += step * values.std()
        alarms = detector().update(values, np.arange(len(values)) * FIVE_MINUTES)
        delays += [alarm.index + 1 - BEFORE for alarm in alarms if alarm.index >= BEFORE][:1]
    return f"{np.mean(delays):.0f} ({len(delays) / RUNS:.0%})" if delays else "none"


def delays() -> None:
    print(f"Mean delay (share found within {AFTER} points) for steps of 0.5, 1 and 3 sd after {BEFORE} points")
    rows: list[tuple[str, Callable[[], Glr | Cusum], str]] = [
        ("Textbook GLR", lambda: Glr(mean=0, sd=1), "normal"),
        ("CUSUM", Cusum, "normal"),
        *(("GLR", Glr, noise) for noise in NOISES),
    ]
    for name, detector, noise in rows:
        print(f"| {name} | {noise} | {' | '.join(delay(detector, noise, step) for step in (0.5, 1, 3))} |")


if __name__ == "__main__":
    run_lengths()
    delays()
