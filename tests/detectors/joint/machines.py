"""Made-up machines."""

import numpy as np
from scipy.signal import lfilter


def noise(seed, rows, channels, correlation=0.6, autocorrelation=0.0):
    """Normal noise with an sd of 1, and the same correlation between any two channels."""
    draws = np.random.default_rng(seed).standard_normal((rows + 200, channels + 1))
    mixed = np.sqrt(correlation) * draws[:, :1] + np.sqrt(1 - correlation) * draws[:, 1:]
    return lfilter([np.sqrt(1 - autocorrelation**2)], [1, -autocorrelation], mixed, axis=0)[200:]


def eventful(seed):
    """Gaps, a spike, a fault that ends, one that does not, and a second one during that."""
    rows = noise(seed, 2600, 5)
    rows[np.random.default_rng(seed).random(rows.shape) < 0.03] = np.nan
    rows[600, 0] = 15
    rows[800:1150, 2] += 5
    rows[1600:, 1] -= 5
    rows[2300:, 4] += 6
    return rows
