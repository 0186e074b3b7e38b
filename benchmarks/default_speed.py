"""The default detector's time a point beside river's ADWIN, and its size: `python -m benchmarks.default_speed`."""

from functools import partial

import numpy as np
from river import drift

from benchmarks.timing import best_times
from detectors import Glr
from detectors.online.engine import Engine

POINTS = 300_000
START, SECOND = 1_700_000_000_000_000, 1_000_000


def adwin(values: list[float]) -> None:
    update = drift.ADWIN().update
    for value in values:
        update(value)


def main() -> None:
    values, steps = np.random.default_rng(0).standard_normal(POINTS), np.arange(POINTS)
    seconds, hours = START + steps * SECOND, START + steps * 3600 * SECOND
    times = best_times(
        {
            "river ADWIN": partial(adwin, values.tolist()),
            "A point a second": lambda: Glr(model="auto").update(values, seconds),
            "A point an hour": lambda: Glr(model="auto").update(values, hours),
        }
    )
    for name, taken in times.items():
        print(f"{name}: {taken / POINTS * 1e9:.0f} ns a point, {taken / times['river ADWIN']:.2f} of ADWIN's")
    engine = Engine(Glr(model="auto").settings)
    print(f"State: {engine.start().nbytes} bytes, {len(engine.dump(engine.start()))} stored")


if __name__ == "__main__":
    main()
