"""The matrix arithmetic, in plain loops: BLAS starts threads, and its rounding depends on how many."""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.jit import inline, kernel


@kernel
def gram(rows: Floats) -> Floats:
    """`rows.T @ rows`."""
    size = rows.shape[1]
    product = np.zeros((size, size))
    for i in range(size):
        for row in rows:
            _add(product[i, : i + 1], row[i], row)
    _mirror(product, 1.0)
    return product


@kernel
def invert(matrix: Floats) -> None:
    """Invert a positive definite matrix in place, by sweeping its lower triangle."""
    column = np.empty(len(matrix))
    for swept in range(len(matrix)):
        for i in range(len(matrix)):
            column[i] = matrix[max(i, swept), min(i, swept)]
        pivot = column[swept]
        for i in range(len(matrix)):
            _add(matrix[i, : i + 1], -column[i] / pivot, column)
        for i in range(len(matrix)):
            matrix[max(i, swept), min(i, swept)] = column[i] / pivot
        matrix[swept, swept] = -1 / pivot
    _mirror(matrix, -1.0)


@kernel
def whiten(precision: Floats, row: Floats, weighted: Floats) -> None:
    """Replace each NaN in `row` by its mean given the rest, and set `weighted` to `precision @ row`."""
    absent = 0
    for i in range(len(row)):
        weighted[i] = 0.0
    for i in range(len(row)):
        if math.isnan(row[i]):
            absent += 1
        else:
            _add(weighted, row[i], precision[i])
    if not absent:
        return
    missing, system = np.empty(absent, np.int64), np.empty((absent, absent + 1))
    for i in range(len(row)):
        if math.isnan(row[i]):
            absent -= 1
            missing[absent] = i
    for i in range(len(missing)):
        for j in range(len(missing)):
            system[i, j] = precision[missing[i], missing[j]]
        system[i, -1] = -weighted[missing[i]]
    _solve(system)
    for i in range(len(missing)):
        row[missing[i]] = system[i, -1]
        _add(weighted, system[i, -1], precision[missing[i]])


@inline
def _solve(system: Floats) -> None:
    """Turn the last column of an augmented, positive definite system into its solution."""
    size = len(system)
    for i in range(size):
        for j in range(i + 1, size):
            if system[j, i]:
                _add(system[j, i:], -system[j, i] / system[i, i], system[i, i:])
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            system[i, -1] -= system[i, j] * system[j, -1]
        system[i, -1] /= system[i, i]


@inline
def _mirror(matrix: Floats, sign: float) -> None:
    """Make the matrix symmetric from its lower triangle, times `sign`."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = sign * matrix[i, j]


@inline
def _add(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]
