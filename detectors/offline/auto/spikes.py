"""Takes the edge off spikes, so that a few wild points count as noise and not as changes."""

import numpy as np

from detectors.arrays import Floats
from detectors.offline.costs.noise import estimate_sd
from detectors.offline.filters import median_filter

_WINDOW = 7
"""Up to three points in a row are a spike; four are an event."""
_END_WINDOW = 5
"""At an end, where the series has no chance to come back, three are an event."""
_REACH = 4.0
"""In standard deviations. Normal noise goes further in about one point of 10,000."""


def clip_spikes(values: Floats, local_sds: Floats) -> tuple[Floats, int]:
    """The values, none far from the median of its neighbours, and how many had to be moved."""
    if len(values) < 2 * _END_WINDOW:
        return values, 0
    medians, half = median_filter(values, _WINDOW), _WINDOW // 2
    medians[:half] = _extrapolate_start(values[:_WINDOW])
    medians[-half:] = _extrapolate_start(values[: -_WINDOW - 1 : -1])[::-1]
    reach, ends = _REACH * np.maximum(estimate_sd(values), local_sds), np.r_[:_END_WINDOW, -_END_WINDOW:0]
    reach[ends] /= 2**0.5  # one change cuts off an end, where the middle takes two, so half the gain would pay
    outliers = np.abs(values - medians) > reach
    nearby = np.convolve(outliers.view(np.int8), np.ones(_WINDOW - 2, np.int8), "same")
    reach = reach / np.where(outliers, nearby, 1)  # shared, or three in a row would still pay for two changes
    reach[ends] *= ~outliers[ends]  # and at an end, a short line would fit what was left
    clipped = np.clip(values, medians - reach, medians + reach)
    return clipped, int(np.count_nonzero(clipped != values))


def _extrapolate_start(window: Floats) -> Floats:
    """What to expect of the first points: their median, carried back by the least steady slope."""
    steps = np.diff(window)
    slope = np.clip(0.0, steps.min(), steps.max())
    return np.asarray(np.median(window[:_END_WINDOW]) - slope * np.arange(_END_WINDOW // 2, -1, -1))
