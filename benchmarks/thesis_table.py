"""The powers of Table 1 in el Ouasgiri (2019), against ours: python -m benchmarks.thesis_table [RUNS]"""

import sys

import numpy as np

from detectors import change_test

COLUMNS = (
    {"statistic": "mean", "sd": 1},
    {"statistic": "mean_unknown_sd"},
    {"statistic": "var", "mean": 0},
    {"statistic": "var_sic", "mean": 0, "calibration": "asymptotic"},
)
TABLE = {  # by length, size of the change (the new mean, or the new variance) and its index
    (30, 0.1, 5): (0.045, 0.05, 0.771, 0.6),
    (30, 0.1, 10): (0.056, 0.041, 0.92, 0.79),
    (30, 0.1, 15): (0.0572, 0.061, 0.94, 0.7985),
    (30, 1.1, 5): (0.398, 0.33, 0.051, 0.007),
    (30, 1.1, 10): (0.59, 0.51, 0.06, 0.008),
    (30, 1.1, 15): (0.67, 0.62, 0.04, 0.005),
    (30, 2, 5): (0.92, 0.87, 0.078, 0.02),
    (30, 2, 10): (0.99, 0.98, 0.13, 0.02),
    (30, 2, 15): (0.998, 0.99, 0.13, 0.03),
    (100, 0.1, 5): (0.0436, 0.048, 0.8388, 0.7311),
    (100, 0.1, 25): (0.047, 0.043, 1, 1),
    (100, 0.1, 50): (0.061, 0.0656, 1, 1),
    (100, 1.1, 5): (0.38, 0.36, 0.049, 0.01),
    (100, 1.1, 25): (0.98, 0.97, 0.072, 0.012),
    (100, 1.1, 50): (0.9976, 0.9964, 0.066, 0.01),
    (100, 2, 5): (0.94, 0.93, 0.079, 0.02),
    (100, 2, 25): (1, 1, 0.269, 0.1039),
    (100, 2, 50): (1, 1, 0.4188, 0.2055),
}


def powers(row: tuple[int, float, int], runs: int) -> list[float]:
    n, size, index = row
    noise = np.random.default_rng([n, index]).standard_normal((runs, n))
    changed = np.arange(n) >= index
    shifted, scaled = noise + size * changed, noise * np.where(changed, size**0.5, 1)
    return [
        float(np.mean([change_test(values, **options).significant for values in series]))
        for options, series in zip(COLUMNS, (shifted, shifted, scaled, scaled), strict=True)
    ]


def main() -> None:
    runs, worst = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000, 0.0
    for row, published in TABLE.items():
        pairs = list(zip(powers(row, runs), published, strict=True))
        worst = max(worst, *(abs(ours - theirs) for ours, theirs in pairs))
        print(f"{row!s:16}", *(f"{ours:.3f} ({theirs:.3f})" for ours, theirs in pairs), sep="   ", flush=True)
    print(f"The largest difference is {worst:.3f}")
    sys.exit(worst > 0.04)


if __name__ == "__main__":
    main()
