"""The default detector's time a point beside river's ADWIN, and its size: `python -m benchmarks.default_speed`."""

from functools import partial

import numpy as np
from river import drift

from benchmarks.timing import best_times
from detectors import Cusum, Glr
from detectors.online.engine import Engine

POINTS = 300_000
SECOND = 1_000_000


def adwin(values: list[float]) -> None:
    update = drift.ADWIN().update
    for value in values:
        update(value)


def main() -> None:
    values, steps = np.random.default_rng(0).standard_normal(POINTS), np.arange(POINTS)
    times = best_times(
        {
            "river ADWIN": partial(adwin, values.tolist()),
            "GLR, a point a second": lambda: Glr().update(values, steps * SECOND),
            "GLR, a point an hour": lambda: Glr().update(values, steps * 3600 * SECOND),
            "CUSUM, a point a second": lambda: Cusum().update(values, steps * SECOND),
        }
    )
    for name, seconds in times.items():
        print(f"{name}: {seconds / POINTS * 1e9:.0f} ns a point, {seconds / times['river ADWIN']:.2f} of ADWIN's")
    engine = Engine(Glr().settings)
    print(f"State: {engine.start().nbytes} bytes, {len(engine.dump(engine.start()))} stored")


if __name__ == "__main__":
    main()
