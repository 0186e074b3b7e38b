"""The GLR beside focus-cpt, its cost as a stream grows, and the size of its state: python -m benchmarks.glr"""

import sys
from functools import partial

import numpy as np
from focus_cpt import focus_offline

from benchmarks.timing import best_times
from detectors import Glr
from detectors.arrays import Floats
from detectors.online.engine import Engine
from detectors.online.settings import GlrSettings

THRESHOLD = 45.0
"""High enough that the noise here raises no alarm, so the hull is never emptied."""


def ours(values: Floats, mean: float | None) -> None:
    if Glr(mean=mean, sd=1, threshold=THRESHOLD).update(values):
        raise RuntimeError("an alarm cut the run short")


def peer(values: Floats, mean: float | None) -> Floats:
    """The statistic at every point, from focus-cpt's batch call, which runs wholly in C++."""
    return np.ravel(focus_offline(values, THRESHOLD, "univariate", "gaussian", theta0=mean)["stat"])


def disagreement(values: Floats, mean: float | None) -> float:
    detector, statistics = Glr(mean=mean, sd=1, threshold=THRESHOLD), []
    for value in values:
        detector.update(value)
        statistics.append(detector.status.statistic)
    # focus-cpt reports 0 for the very first point, where the formula gives z².
    return float(np.abs(np.array(statistics) - peer(values, mean))[1:].max())


def in_pieces(values: Floats, mean: float | None) -> None:
    """As many points in all as one long stream, so that both meet the same memory and the same branch predictor."""
    for piece in values.reshape(-1, 100_000):
        ours(piece, mean)


def stored_bytes(values: Floats, mean: float | None) -> int:
    engine = Engine(GlrSettings(mean=mean, sd=1, threshold=1e18))
    state = engine.start()
    engine.step(state, values, np.arange(len(values)))
    return len(engine.dump(state))


def report(what: str, figure: str, met: bool) -> bool:
    print(f"  {what:<44}{figure}{'' if met else '  MISSED'}")
    return met


def measure(noise: Floats, mean: float | None) -> bool:
    print("Learnt mean" if mean is None else "Known mean")
    short = noise[:100_000]
    race = best_times({"ours": partial(ours, short, mean), "peer": partial(peer, short, mean)})
    growth = best_times({"short": partial(in_pieces, noise, mean), "long": partial(ours, noise, mean)}, rounds=3)
    speed, slowdown = race["peer"] / race["ours"], growth["long"] / growth["short"]
    gap = disagreement(noise[:10_000], mean)
    on_noise, on_ramp = stored_bytes(noise, mean), stored_bytes(np.linspace(0, 1, 1_000_000), mean)
    each = f"{race['ours'] / len(short) * 1e9:.0f} ns a point against {race['peer'] / len(short) * 1e9:.0f}"
    return all(
        [
            report("speed over focus-cpt's", f"{speed:.0f} times ({each})", speed >= 50),
            report("largest difference in the statistic", f"{gap:.0e}", gap < 1e-6),
            report("time a point, 10 million over 100,000", f"{slowdown:.2f}", slowdown <= 1.5),
            report("stored bytes on noise, on a ramp", f"{on_noise}, {on_ramp}", max(on_noise, on_ramp) < 4000),
        ]
    )


if __name__ == "__main__":
    points = np.random.default_rng(0).standard_normal(10_000_000)
    results = [measure(points, mean) for mean in (0.0, None)]
    print(f"State in memory: {Engine(GlrSettings(sd=1)).start().nbytes} bytes")
    sys.exit(not all(results))
