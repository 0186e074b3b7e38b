"""Where the noise is louder than in the rest of the series, so that a noisy spell is not cut into steps."""

import numpy as np

from detectors.arrays import Floats

_BLOCK = 64
_MEDIAN_TO_SD = 1 / (0.6745 * 6**0.5)
"""For absolute second differences of normal noise."""
_BY_CHANCE = 2.0
"""One block's estimate of the variance is seldom more than this many times the truth."""


def variance_ratio(values: Floats, sd: float) -> Floats:
    """For each point, how many times `sd` squared the variance near it surely is, and at least 1."""
    blocks = (len(values) - 2) // _BLOCK
    if blocks < 2:
        return np.ones(len(values))
    bends = np.abs(np.diff(values[: blocks * _BLOCK + 2], 2)).reshape(blocks, _BLOCK)
    local = np.minimum(np.median(bends, axis=1) * _MEDIAN_TO_SD, 1e12 * sd) / sd
    padded = np.pad(np.maximum(1.0, local**2 / _BY_CHANCE), (1, 2), "edge")
    nearby = np.maximum.reduce([padded[:-2], padded[1:-1], padded[2:]])  # a spell may start inside a block
    return np.pad(nearby.repeat(_BLOCK), (0, 2), "edge")[: len(values)]
