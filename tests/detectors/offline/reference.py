"""Slow, obvious costs and searches. A new cost adds its formula to `FORMULAS`."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise

import numpy as np


def squared_error(points, about=None):
    """In exact arithmetic."""
    exact = [Fraction(point) for point in points]
    about = sum(exact) / len(exact) if about is None else Fraction(about)
    return sum((point - about) ** 2 for point in exact)


def normal(points, settings):
    error = squared_error(points, settings.get("mean"))
    variance = max(error / len(points), Fraction(settings["sd_floor"]) ** 2)
    log_variance = math.log(variance.numerator) - math.log(variance.denominator)
    return len(points) * (math.log(2 * math.pi) + log_variance) + float(error / variance)


def linear(points, settings):
    positions = [Fraction(2 * index - len(points) + 1, 2) for index in range(len(points))]
    cross = sum(position * Fraction(point) for position, point in zip(positions, points, strict=True))
    explained = cross**2 / (squared_error(positions) or 1)
    return float((squared_error(points) - explained) / Fraction(settings["sd"]) ** 2)


FORMULAS = {
    "mean": lambda points, settings: float(squared_error(points) / Fraction(settings["sd"]) ** 2),
    "var": normal,
    "meanvar": normal,
    "linear": linear,
}


def cost_function(values, settings):
    """The cost of values[start:end], plus the charge for its length under mbic."""

    @cache
    def cost(start, end):
        charge = math.log(end - start) if settings.get("penalty") == "mbic" else 0
        return FORMULAS[settings["cost"]](values[start:end].tolist(), settings) + charge

    return cost


def total(cost, indexes, n):
    return math.fsum(cost(start, end) for start, end in pairwise([0, *indexes, n]))


def enumerated_optimum(cost, n, changes, min_size):
    allowed = (cut for cut in combinations(range(1, n), changes) if min(np.diff([0, *cut, n])) >= min_size)
    return min(total(cost, cut, n) for cut in allowed)


def unpruned_optima(table, most_changes, min_size):
    """The least total for each number of changes, where table[start, end] is a segment's cost."""
    starts, ends = np.indices(table.shape)
    table = np.where(ends - starts >= min_size, table, np.inf)
    best, optima = table[0], []
    for _ in range(most_changes + 1):
        optima.append(best[-1])
        best = (best[:, None] + table).min(axis=0)
    return optima


def shortest_interval(cost, start, index, end):
    costs = np.array([cost(start, split) + cost(split, end) for split in range(start + 1, end)])
    weights = np.exp((costs.min() - costs) / 2)
    shares = {
        (low, high): weights[low - start - 1 : high - start - 1].sum() / weights.sum()
        for low in range(start + 1, index + 1)
        for high in range(index + 1, end + 1)
    }
    enough = [span for span, share in shares.items() if share >= 0.95]
    return list(min(enough, key=lambda span: (span[1] - span[0], -shares[span])))


def greedy_splits(cost, n, min_size, penalty, most_changes):
    indexes = []
    while len(indexes) < most_changes:
        gains = {
            split: cost(start, end) - cost(start, split) - cost(split, end)
            for start, end in pairwise([0, *sorted(indexes), n])
            for split in range(start + min_size, end - min_size + 1)
        }
        if not gains or max(gains.values()) <= penalty:
            break
        indexes.append(max(gains, key=gains.get))
    return sorted(indexes)
