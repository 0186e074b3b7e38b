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


if __name__ == "__main__":
    main()
