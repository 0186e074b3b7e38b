"""Each family against its likelihood from scipy, trying every change point at every step."""

from functools import partial

import numpy as np
import pytest
from scipy import special, stats

from tests.detectors.online.streams import GIVEN, draw, engine_for, feed

QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
SIGNS = {"both": (1, -1), "up": (1,), "down": (-1,)}
SHIFT = 0.8


def log_likelihood(model, count, total, mean):
    """Without the terms that do not depend on the mean. The gamma's shape is 4."""
    if model == "poisson":
        return special.xlogy(total, mean) - count * mean
    if model in ("bernoulli", "nonparametric"):
        return special.xlogy(total, mean) + special.xlogy(count - total, 1 - mean)
    return -(4 if model == "gamma" else 0.5) * (total / mean + count * np.log(mean))


def tuned_for(model, mean, sign):
    if model in ("bernoulli", "nonparametric"):
        return special.expit(special.logit(mean) + sign * np.log(1 + SHIFT / np.sqrt(mean * (1 - mean))))
    factors = {"poisson": 1 + SHIFT / np.sqrt(mean), "gamma": 1 + SHIFT / 2, "variance": (1 + SHIFT) ** 2}
    return mean * factors[model] ** sign


def lanes(model, values, learnt):
    """Each series under watch, with its given mean."""
    if model == "nonparametric":
        cuts = np.sort(values[:50])[(QUANTILES * 50).astype(int)] if learnt else stats.norm(5, 2).ppf(QUANTILES)
        return [((values >= c if q < 0.5 else values > c) * 1.0, 1 - q) for c, q in zip(cuts, QUANTILES, strict=True)]
    return [((values - 5) ** 2, 4)] if model == "variance" else [(values, GIVEN[model]["mean"])]


def curve(kind, model, points, mean, sign, first):
    """The statistic at the last point, for each change index. `mean` is None if learnt."""
    likelihood, t = partial(log_likelihood, model), len(points)
    k = np.arange(first, t)
    earlier = np.append(0, np.cumsum(points))[k]
    later = points.sum() - earlier
    if kind == "cusum":
        if mean is None:  # each point is judged against those before it
            mean = (earlier + 0.5 * (model not in ("gamma", "variance"))) / (
                k + (model in ("bernoulli", "nonparametric"))
            )
        terms = likelihood(1, points[k], tuned_for(model, mean, sign)) - likelihood(1, points[k], mean)
        return k, np.cumsum(terms[::-1])[::-1]
    after, before = np.maximum(later / (t - k), 0), earlier / k if mean is None else mean
    null = likelihood(t - k, later, before)
    if mean is None:
        null = likelihood(t, points.sum(), points.mean()) - likelihood(k, earlier, before)
    return k, 2 * (likelihood(t - k, later, after) - null) * (sign * (after - before) > 0)


def alarms(settings, values, learnt):
    """(direction, index, change_index, statistic) of each. Of `hold`, and of a kept learnt baseline, only the first."""
    found, start, kind = [], 0, settings.kind
    for index in range(len(values)):
        if learnt and index - start < 49:
            continue
        best, first = (0, 0, 0), 0 if not learnt else 49 if kind == "cusum" else 1
        for points, mean in lanes(settings.model, values[start : index + 1], learnt):
            for sign in SIGNS[settings.direction]:
                k, statistics = curve(kind, settings.model, points, None if learnt else mean, sign, first)
                best = max(best, (statistics.max(), start + k[statistics.argmax()], sign))
        if best[0] >= settings.threshold:
            found.append(("up" if best[2] > 0 else "down", index, best[1], best[0]))
            if settings.after_alarm == "hold" or (learnt and settings.after_alarm == "restart"):
                break
            start, learnt = index + 1, settings.after_alarm == "relearn"
    return found


@pytest.mark.parametrize("direction", SIGNS)
@pytest.mark.parametrize("rule", ["relearn", "hold", "restart"])
@pytest.mark.parametrize("learnt", [False, True])
@pytest.mark.parametrize("kind", ["cusum", "glr"])
@pytest.mark.parametrize("model", ["variance", "poisson", "bernoulli", "gamma", "nonparametric"])
def test_alarms_equal_the_formulas(model, kind, learnt, rule, direction):
    baseline = GIVEN[model] if not learnt else {"mean": 5} if model == "variance" else {}
    tuning = {"threshold": 5, "shift": SHIFT} if kind == "cusum" else {"threshold": 13}
    engine = engine_for(kind, model, noise="iid", after_alarm=rule, direction=direction, **baseline, **tuning)
    values = draw(model, [0, 1.5, -2, 1], 70, seed=2)
    state = engine.start()
    if model == "gamma" and learnt:  # the formula takes the shape as known, so give it and have the mean relearnt
        engine, first = (
            engine_for(kind, model, after_alarm=after, direction=direction, **GIVEN[model], **tuning)
            for after in (rule, "relearn")
        )
        jump = [1e-9 if direction == "down" else 1e9]
        length = feed(first, jump * 20)[0].index + 1
        state = engine.start(-length)
        feed(first, jump * length, state)
    expected = alarms(engine.settings, values, learnt)
    found = feed(engine, values, state)[: 1 if rule == "hold" or (learnt and rule == "restart") else None]
    assert found
    assert [(a.direction, a.index, a.change_index) for a in found] == [row[:3] for row in expected]
    assert [a.statistic for a in found] == pytest.approx([row[3] for row in expected], rel=1e-9)
