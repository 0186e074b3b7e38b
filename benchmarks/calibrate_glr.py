"""Regenerates the table of the GLR's run lengths by seeded simulation: python -m benchmarks.calibrate_glr"""

import argparse
import json

import numpy as np

from detectors.online.engine import Engine
from detectors.online.settings import GlrSettings
from detectors.online.thresholds import GLR_TABLE, glr_case

THRESHOLDS = (1, 2, 3, 4, 6, 8, 11, 14, 18, 23)
CHUNK = 50_000


def run_length(threshold: float, learns_mean: bool, sides: int, alarms: int) -> float:
    """The mean over at least `alarms` runs. Either rule used here starts the detector afresh after each."""
    engine = Engine(
        GlrSettings(
            mean=None if learns_mean else 0,
            sd=1,
            threshold=threshold,
            direction="both" if sides == 2 else "up",
            after_alarm="relearn" if learns_mean else "restart",
        )
    )
    random = np.random.default_rng([int(threshold), learns_mean, sides])
    state, times = engine.start(), np.zeros(CHUNK, np.int64)
    runs = points = 0
    while runs < alarms:
        if raised := engine.step(state, random.standard_normal(CHUNK), times):
            runs, points = runs + len(raised), raised[-1].index + 1
    return points / runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alarms", type=int, default=3000, help="runs at the highest threshold; the others get more")
    alarms = parser.parse_args().alarms
    lines = []
    for learns_mean in (False, True):
        for sides in (1, 2):
            rows = [
                (level, round(run_length(level, learns_mean, sides, alarms * (1 if level > 20 else 4)), 2))
                for level in THRESHOLDS
            ]
            lines.append(f'  "{glr_case(learns_mean, sides)}": {json.dumps(rows)}')
            print(lines[-1], flush=True)
    GLR_TABLE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
