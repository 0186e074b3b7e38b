"""Measured run lengths over the `arl` asked for, on each model's own noise: python -m benchmarks.run_lengths"""

import argparse
import sys
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from detectors import Cusum, Glr
from detectors.arrays import Floats

CHUNK = 100_000

CASES: dict[str, tuple[dict[str, float], Callable[[Generator], Any]]] = {
    "mean": ({"mean": 0, "sd": 1}, lambda random: random.standard_normal(CHUNK)),
    "variance": ({"mean": 0, "sd": 1}, lambda random: random.standard_normal(CHUNK)),
    "poisson 0.1": ({"mean": 0.1}, lambda random: random.poisson(0.1, CHUNK)),
    "poisson 4": ({"mean": 4}, lambda random: random.poisson(4, CHUNK)),
    "bernoulli 0.03": ({"mean": 0.03}, lambda random: random.random(CHUNK) < 0.03),
    "bernoulli 0.5": ({"mean": 0.5}, lambda random: random.random(CHUNK) < 0.5),
    "gamma 1": ({"mean": 1, "sd": 1}, lambda random: random.standard_exponential(CHUNK)),
    "nonparametric": ({"mean": 0, "sd": 1}, lambda random: random.standard_normal(CHUNK)),
}
"""By the model and its rate or shape: the true baseline, and the noise."""

BANDS = {"known": (0.9, 1.1), "learnt": (0.7, 1.5), "auto": (0.7, 1.5)}


def ratio(detector: Cusum | Glr, noise: Callable[[Generator], Floats], arl: float, runs: int) -> float:
    random, chunks = np.random.default_rng(int(arl)), int(np.ceil(runs * arl / CHUNK))
    return chunks * CHUNK / max(sum(len(detector.update(noise(random))) for _ in range(chunks)), 1) / arl


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arl", type=float, nargs="+", default=[500, 5000, 100_000])
    parser.add_argument("--runs", type=int, default=1000, help="false alarms expected in each cell")
    parser.add_argument("--case", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--direction", nargs="+", choices=["both", "up", "down"], default=["both", "up", "down"])
    parser.add_argument("--baseline", nargs="+", choices=BANDS, default=list(BANDS))
    chosen, met = parser.parse_args(), True
    slack = 1 + 2 / chosen.runs**0.5
    print(f"CUSUM then GLR, each {chosen.baseline}. * marks a miss by over two standard errors ({slack - 1:.0%}).")
    for arl, name, direction in product(chosen.arl, chosen.case, chosen.direction):
        (given, noise), cells = CASES[name], []
        for kind, baseline in product((Cusum, Glr), chosen.baseline):
            options = {**given, "after_alarm": "restart"} if baseline == "known" else {}
            options |= {"model": name.split()[0], "noise": "auto" if baseline == "auto" else "iid"}
            measured = ratio(kind(arl=arl, direction=direction, **options), noise, arl, chosen.runs)
            low, high = BANDS[baseline]
            promised = (name, baseline) != ("mean", "auto")  # that one errs on the quiet side by design
            missed = promised and not low / slack <= measured <= high * slack
            met &= not missed
            cells.append(f"{measured:6.2f}{'*' if missed else ' '}")
        print(f"{arl:>8.0f} {name:<15}{direction:<5}{''.join(cells)}", flush=True)
    return met


if __name__ == "__main__":
    sys.exit(not main())
