"""Slow, obvious costs and searches. A new cost adds its formula to `FORMULAS`."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise

import numpy as np
from scipy import optimize, special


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


def flat_or_line(points, settings):
    slope_price = max(math.log(len(settings["series"])), 3.84)
    return min(FORMULAS["mean"](points, settings), linear(points, settings) + slope_price)


def robust(points, settings):
    """Every cell near a point is tried. Distances are in sd, from the cell's lower edge."""
    sd = Fraction(settings["sd"])
    centre = Fraction(sorted(settings["series"])[(len(settings["series"]) - 1) // 2])
    places = [2 * (Fraction(point) - centre) / sd + Fraction(1, 2) for point in points]
    homes, fractions = [math.floor(place) for place in places], np.array([float(place % 1) for place in places])
    least = math.inf
    for home in set(homes):
        cells_above = np.array([min(max(other - home, -20), 20) for other in homes]) - np.arange(-6, 7)[:, None]
        distances = (cells_above + fractions) / 2
        lower, upper = (np.minimum((distances - edge) ** 2, 9).sum(axis=1) for edge in (0, 0.5))
        bend = ((distances < 3) & (distances - 0.5 >= -3)).sum(axis=1) / 4
        across = (0.5 + (lower - upper) / (2 * bend + 1e-100)).clip(0, 1)
        least = min(least, (lower + across * (upper - lower) - bend * across * (1 - across)).min())
    return float(least)


def gamma(points, shape, scale):
    terms = (math.lgamma(shape) + shape * math.log(scale) - (shape - 1) * math.log(y) + y / scale for y in points)
    return 2 * math.fsum(terms)


def gamma_scale(points, settings):
    return gamma(points, settings["shape"], math.fsum(points) / len(points) / settings["shape"])


def gamma_shape(points, settings):
    mean_log = np.log(points).mean() - math.log(settings["scale"])
    if mean_log >= special.digamma(1e6):
        return gamma(points, 1e6, settings["scale"])
    return gamma(points, optimize.brentq(lambda k: special.digamma(k) - mean_log, 1e-4, 1e6), settings["scale"])


def exponential(points, settings):
    scale = max(math.fsum(points) / len(points), settings["mean_floor"])
    return 2 * math.fsum(math.log(scale) + point / scale for point in points)


def poisson(points, settings):
    rate = math.fsum(points) / len(points)
    return 2 * math.fsum(rate - special.xlogy(point, rate) + math.lgamma(point + 1) for point in points)


def count_below(points, limits):
    """For each limit, the points below it. A tie counts a half."""
    points, limits = np.asarray(points), np.asarray(limits)[:, None]
    return (points < limits).sum(axis=1) + (points == limits).sum(axis=1) / 2


def rank(points, settings):
    series = settings["series"]
    variance = count_below(series, series).var(ddof=1) if len(series) > 1 else 0
    return float(len(points) * count_below(series, points).var() / (variance or 1))


def nonparametric(points, settings):
    ordered, count = sorted(settings["series"]), settings["quantiles"]
    n = len(ordered)
    shares = [1 / (1 + (2 * n - 1) ** (1 - (2 * k - 1) / count)) for k in range(1, count + 1)]
    below = count_below(points, [ordered[math.floor((n - 1) * share + 0.5)] for share in shares]) / len(points)
    return float(3 * np.mean(2 * len(points) * (special.entr(below) + special.entr(1 - below))))


FORMULAS = {
    "auto": flat_or_line,
    "mean": lambda points, settings: float(squared_error(points) / Fraction(settings["sd"]) ** 2),
    "var": normal,
    "meanvar": normal,
    "linear": linear,
    "robust": robust,
    "gamma_scale": gamma_scale,
    "gamma_shape": gamma_shape,
    "exponential": exponential,
    "poisson": poisson,
    "rank": rank,
    "nonparametric": nonparametric,
}


def cost_function(values, settings):
    """The cost of values[start:end], plus the charge for its length under mbic."""
    settings = {**settings, "series": values}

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
