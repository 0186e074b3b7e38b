"""How right the default segmentation is: `python -m benchmarks.auto_segmentation`."""

import numpy as np
from scipy.signal import lfilter

from detectors import segment
from tests.shared_data import shared_tool

NOISES = {
    "normal": lambda random, n: random.normal(size=n),
    "t(3)": lambda random, n: random.standard_t(3, n),
    "AR(1) 0.8": lambda random, n: lfilter([1], [1, -0.8], random.normal(size=n + 100))[100:],
}
FURTHER_NOISES = {
    "AR(1) 0.5": lambda random, n: lfilter([1], [1, -0.5], random.normal(size=n + 100))[100:],
    "rounded": lambda random, n: random.normal(size=n),  # to whole numbers, once the change is in
}


def step(random, places, sizes):
    """The levels, sds and index of 15 to 50 points with a step at one of `places`, or else in the middle."""
    n = random.integers(15, 51)
    at = random.choice(places or [n // 2])
    return random.uniform(*sizes) * random.choice([-1, 1]) * (np.arange(n) < at), np.ones(n), at


def spread(random, lengths, ratios):
    n = random.integers(*lengths)
    at = int(n * random.uniform(0.25, 0.75))
    return np.zeros(n), np.where(np.arange(n) < at, 1, random.uniform(*ratios)), at


SITUATIONS = {  # what makes the series, its arguments, and the margin, which is None if no change should be found
    "short noise": (step, None, (0, 0), None),
    "odd end": (step, [1, 2], (6, 40), None),
    "step near an end": (step, [3, 4, 5], (6, 40), 0),
    "step in the middle": (step, None, (4, 6), 1),
    "slight spread": (spread, (500, 2001), (2, 3), 30),
    "clear spread": (spread, (100, 501), (3, 10), 10),
    "short spread": (spread, (30, 51), (5, 20), 3),
}


def right_share(situation: str, noise: str, runs: int) -> float:
    """The share of series with just the right changes. The noise has an sd of 1, and every other series is reversed."""
    random, draw = np.random.default_rng(2027), (NOISES | FURTHER_NOISES)[noise]
    (make, *arguments, margin), sd, right = SITUATIONS[situation], draw(random, 100_000).std(), 0
    for run in range(runs):
        levels, sds, at = make(random, *arguments)
        values = levels + sds * draw(random, len(sds)) / sd
        values = np.round(values + random.random()) if noise == "rounded" else values
        values, at = (values[::-1], len(values) - at) if run % 2 else (values, at)
        indexes = segment(values).indexes
        right += not indexes if margin is None else len(indexes) == 1 and abs(indexes[0] - at) <= margin
    return int(right) / runs


def quiet_share(noise: str, n: int, runs: int) -> float:
    """The share of series of pure noise in which no change is reported."""
    random = np.random.default_rng(n)
    return sum(not segment(NOISES[noise](random, n)).changes for _ in range(runs)) / runs


def found_share(runs: int, margin: int = 25) -> tuple[float, float]:
    """Of ten 1-sd steps in 5,000 points, the share found within `margin`, and the changes reported in a series."""
    random = np.random.default_rng(0)
    hits = reported = 0
    for _ in range(runs):
        truth = np.linspace(0, 5000, 12).astype(int)[1:-1] + random.integers(-100, 101, 10)
        steps = np.zeros(5000)
        steps[truth] = random.choice([-1.0, 1.0], 10)
        indexes = np.array(segment(steps.cumsum() + random.normal(size=5000)).indexes)
        hits += sum((abs(indexes - at) <= margin).any() for at in truth)
        reported += len(indexes)
    return hits / (10 * runs), reported / runs


def main() -> None:
    tcpd = shared_tool("tcpd")
    print("TCPD:", tcpd.score(tcpd.load(), lambda values: segment(values).indexes))
    for n, runs in ((200, 2000), (1000, 1000), (5000, 500), (20_000, 300)):
        print(f"no change in {n} points:", {noise: round(quiet_share(noise, n, runs), 3) for noise in NOISES})
    print("ten steps: {:.3f} found, {:.2f} reported".format(*found_share(300)))
    for situation in SITUATIONS:
        print(situation, {noise: round(right_share(situation, noise, 400), 2) for noise in NOISES | FURTHER_NOISES})


if __name__ == "__main__":
    main()
