"""Run lengths and delays of the default detector, by simulation: `python -m benchmarks.auto_noise`."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from detectors import Glr
from detectors.arrays import Floats

STREAMS, POINTS = 20, 500_000
TARGETS, NOTICES_UNTIL = (1_000, 30_000, 1_000_000), (20_000, POINTS)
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
    print(f"In {STREAMS} streams of {POINTS:,} points: alarms over those asked for, at each arl of {TARGETS};")
    print(f"then notices in 20,000 points, from point {BEFORE:,} to each of {NOTICES_UNTIL}")
    times = np.arange(POINTS) * FIVE_MINUTES
    for name, draw in NOISES.items():
        streams, cells = [draw(np.random.default_rng(seed), POINTS) for seed in range(STREAMS)], []
        for arl in TARGETS:
            raised = [s for values in streams for s in Glr(model="auto", arl=arl).update(values, times, notices=True)]
            alarms = sum(signal.aspect != "extreme" and not signal.all_clear for signal in raised)
            cells.append(alarms * arl / (STREAMS * POINTS))
        for end in NOTICES_UNTIL:
            notices = sum(signal.aspect == "extreme" and BEFORE <= signal.index < end for signal in raised)
            cells.append(notices * 20_000 / (STREAMS * (end - BEFORE)))
        print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} |")


def delay(detector: Callable[[], Glr], noise: str, step: float) -> str:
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
    rows: list[tuple[str, Callable[[], Glr], str]] = [
        ("Textbook GLR", lambda: Glr(mean=0, sd=1), "normal"),
        *(("The default", lambda: Glr(model="auto"), noise) for noise in NOISES),
    ]
    for name, detector, noise in rows:
        print(f"| {name} | {noise} | {' | '.join(delay(detector, noise, step) for step in (0.5, 1, 3))} |")


if __name__ == "__main__":
    run_lengths()
    delays()
