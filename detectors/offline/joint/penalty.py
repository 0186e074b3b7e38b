"""What a change must save over many channels.

In noise, the gain of a split is a sum of chi-squared terms, weighted by the eigenvalues of the channels' correlation.
It exceeds sum + 2 norm sqrt(x) + 2 largest x with a chance of at most exp(-x): Laurent and Massart, "Adaptive
estimation of a quadratic functional by model selection", Annals of Statistics 28 (2000), lemma 1.
"""

import math

import numpy as np

from detectors.arrays import Floats

_MOST_ROWS = 1000
_OUTLYING = 4.0


def noise_eigenvalues(rows: Floats) -> Floats:
    """Those of the correlation of neighbours' differences. A constant channel adds none, and a copy doubles one."""
    stride = len(rows) // _MOST_ROWS | 1
    differences = rows[1::stride] - rows[:-1:stride]
    varying = np.fmax.reduce(rows) > np.fmin.reduce(rows)
    columns = []
    for column in np.nan_to_num(differences[:, varying]).T:
        if column.any():  # clipped, so that a change that the channels share does not pass for their noise
            scaled = np.clip(column, -(limit := _OUTLYING * np.median(np.abs(column[column != 0]))), limit) / limit
            columns.append(scaled / np.linalg.norm(scaled))
    unseen = np.ones(int(varying.sum()) - len(columns))
    if not columns:
        return unseen if len(unseen) else np.ones(1)
    table = np.array(columns)
    products = table @ table.T if len(table) <= len(differences) else table.T @ table
    return np.append(np.linalg.eigvalsh(products), unseen)


def joint_penalty(eigenvalues: Floats, degrees: int, single: float) -> float:
    """The penalty that noise passes as seldom as one channel's passes `single`, with so many `degrees` a channel."""
    norm = math.sqrt(degrees * float(eigenvalues @ eigenvalues))
    return degrees * float(eigenvalues.sum()) + norm * math.sqrt(2 * single) + float(eigenvalues.max()) * single
