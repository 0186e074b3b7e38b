"""How often each statistic reports a change in noise, at alpha 0.05: python -m benchmarks.null_rates

It fails if a rate is outside 4 to 6%. With far fewer runs than the default, chance alone puts some there.
"""

import argparse
import sys

import numpy as np

from detectors import change_test
from detectors.offline.single_change import STATISTICS

RANKED = ("mann_whitney", "mood", "david", "ansari_bradley", "ks", "cvm")
LOWEST, HIGHEST = 0.04, 0.06


def noises(statistic: str, random: np.random.Generator, n: int) -> dict:
    if statistic.startswith("gamma"):
        return {"gamma(2)": lambda: random.gamma(2, size=n)}
    if statistic not in RANKED:
        return {"normal": lambda: random.standard_normal(n)}
    rounded = np.round(random.standard_normal(n))
    return {"t(3)": lambda: random.standard_t(3, n), "ties": lambda: random.permutation(rounded)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--lengths", type=int, nargs="+", default=[30, 100, 5000])
    parser.add_argument("--statistics", nargs="+", default=list(STATISTICS))
    arguments = parser.parse_args()
    print(f"Per cent rejected; the standard error is {100 * (0.0475 / arguments.runs) ** 0.5:.2f}")
    misses = 0
    for n in arguments.lengths:
        for statistic in arguments.statistics:
            for noise, draw in noises(statistic, np.random.default_rng(n), n).items():
                rate = np.mean([change_test(draw(), statistic=statistic).significant for _ in range(arguments.runs)])
                missed = not LOWEST <= rate <= HIGHEST
                misses += missed
                print(f"{n:>9,} {statistic:24}{noise:10}{100 * rate:.2f}{'  MISS' if missed else ''}", flush=True)
    if misses:
        sys.exit(f"rates outside {LOWEST:.0%} to {HIGHEST:.0%}: {misses}")


if __name__ == "__main__":
    main()
