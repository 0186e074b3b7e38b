"""Regenerates the table of the families' run lengths by seeded simulation: python -m benchmarks.calibrate_families"""

import json
import math
from itertools import product

import numpy as np

from detectors.online.models.family.calibration import LEVELS, SHIFTS, TABLE, table_key
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, POISSON
from detectors.online.models.family.simulation import Case, run_lengths
from detectors.online.models.family.state import LOG_SIZES, QUANTILES

LEAST_SHAPE = 0.04
"""Below this, gamma values fall out of the range of a double."""


def case_at(name: str, size: float, shift: float, sign: int) -> Case:
    family, means, dispersion = {
        "poisson": (POISSON, (size,), 1.0),
        "bernoulli": (BERNOULLI, (size / (1 + size),), 1.0),
        "gamma": (GAMMA, (1.0,), 1 / max(size, LEAST_SHAPE)),
        "nonparametric": (BERNOULLI, tuple(1 - quantile for quantile in QUANTILES), 1.0),
    }[name]
    return Case(family, means, dispersion, float(shift), (sign,))


def log_run_length(case: Case, level: float) -> float:
    """From 2,000 runs, or where events are rare from as few as 100."""
    steps = 5e5
    while (lengths := run_lengths(case, np.array([level]), level, steps, fewest=100)) is None:
        steps *= 1.5
    return math.log(lengths[0])


def main() -> None:
    lines = []
    for name, shift, sign in product(("poisson", "bernoulli", "gamma", "nonparametric"), (0, *SHIFTS), (1, -1)):
        sizes = [1.0] if name == "nonparametric" else np.exp(LOG_SIZES).tolist()
        rows = [[log_run_length(case_at(name, size, shift, sign), level) for level in LEVELS] for size in sizes]
        rising = np.maximum.accumulate(rows, axis=1).round(2).tolist()
        lines.append(f'  "{table_key(name, shift, sign)}": {json.dumps(rising)}')
        print(table_key(name, shift, sign), flush=True)
    TABLE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
