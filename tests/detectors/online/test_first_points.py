from dataclasses import astuple
from itertools import pairwise, product

import numpy as np
import pytest

from detectors import Cusum, Glr, InputError
from detectors.online.models import MODELS
from tests.detectors.online.streams import THRESHOLDS, draw, engine_for, feed

POINTS = 40
EVERY = list(product(THRESHOLDS, [model for model in MODELS if model != "auto"]))
every = pytest.mark.parametrize(("kind", "model"), EVERY)


def measured(model, values):
    first = values[:POINTS]
    return {"mean": first.mean()} | ({} if model in ("poisson", "bernoulli") else {"sd": first.std(ddof=1)})


@every
@pytest.mark.parametrize("extra", [{}, {"after_alarm": "relearn"}, {"after_alarm": "restart"}, {"min_change": 0.05}])
def test_it_acts_as_if_the_baseline_had_been_given_however_it_is_batched(kind, model, extra):
    values, times = draw(model, [0, 3, 0, -3, 0], 120), np.arange(600)
    given = engine_for(kind, model, noise="iid", threshold=THRESHOLDS[kind], **measured(model, values), **extra)
    reference = given.start(POINTS)
    expected = given.step(reference, values[POINTS:], times[POINTS:])
    engine = engine_for(kind, model, threshold=THRESHOLDS[kind], baseline_points=POINTS, **extra)
    whole = feed(engine, values)
    assert expected
    assert [astuple(alarm) for alarm in whole] == [pytest.approx(astuple(alarm)) for alarm in expected]
    stored, found = engine.dump(engine.start()), []
    for start, end in pairwise([0, 7, *range(35, 45), 45, 300, 600]):
        state = engine.load(stored)
        found += engine.step(state, values[start:end], times[start:end])
        stored = engine.dump(state)
    assert found == whole
    assert astuple(engine.status(state))[3:] == pytest.approx(astuple(given.status(reference))[3:])


@pytest.mark.parametrize("model", [model for model in MODELS if model != "auto"])
def test_the_threshold_is_that_of_the_given_baseline(model):
    values, tabled = draw(model, [0], POINTS), model in ("poisson", "bernoulli", "gamma")
    detector = Cusum(model=model, baseline_points=POINTS)
    given = Cusum(model=model, noise="iid", **measured(model, values))
    detector.update(values)
    assert detector.status.threshold == pytest.approx(given.status.threshold, rel=0.02 if tabled else 1e-9)


@pytest.mark.parametrize(("given", "expected"), [({}, (3, 2)), ({"mean": 0}, (0, 2)), ({"sd": 9}, (3, 9))])
def test_the_status_counts_the_points_and_then_shows_the_baseline(given, expected):
    detector = Glr(baseline_points=5, **given)
    assert (detector.settings.noise, detector.settings.after_alarm) == ("iid", "hold")
    detector.update([1, 1, None, 3])
    assert astuple(detector.status)[:3] == ("warming_up", 3, 5)
    detector = Glr.restore(detector.save())
    detector.update([5, 5])
    assert astuple(detector.status)[:5] == pytest.approx(("watching", 5, 5, *expected))


@every
@pytest.mark.parametrize("level", [0, 1, 1e-150, 1e150])
def test_a_flat_baseline_is_silent_until_it_moves_and_its_numbers_are_finite(kind, model, level):
    engine = engine_for(kind, model, baseline_points=12, threshold=THRESHOLDS[kind])
    if model == "poisson" or not engine.allows(np.array([level]))[0]:  # at a rate of 1e150, one sd is lost in rounding
        level = min(round(level), 1) or int(model == "gamma")
    state = engine.start()
    alarms = feed(engine, [level] * 100, state)
    assert not alarms or model == "nonparametric"  # a flat stream is not the normal one that it expects
    alarms += feed(engine, [1 - level if model == "bernoulli" else 30] * 50, state)
    assert alarms
    reports = [*alarms, engine.status(state)]
    assert np.isfinite([x for report in reports for x in astuple(report) if isinstance(x, float)]).all()


@pytest.mark.parametrize("scale", [1e-200, 1e140])
def test_units_change_nothing(scale):
    values = draw("mean", [0, 3], 50)
    [plain], [scaled] = (Glr(baseline_points=30).update(values * each) for each in (1, scale))
    assert (scaled.index, scaled.statistic) == (plain.index, pytest.approx(plain.statistic))


@pytest.mark.parametrize("known", [25, 200])
def test_a_warm_start_takes_the_first_points_of_history(known):
    engine, values = engine_for("cusum", "mean", baseline_points=POINTS), draw("mean", [0, 4, 4], 100)
    state = engine.warm(values[:known], np.arange(known), known)
    assert engine.status(state).state == ("warming_up" if known < POINTS else "watching")
    [alarm] = feed(engine, values[known:], state)
    assert alarm.before == pytest.approx(values[:POINTS].mean())
    assert known <= alarm.change_index <= alarm.index < max(known, 100) + 8


def test_a_summary_gives_the_baseline_back():
    engine = engine_for("glr", "mean", baseline_points=12)
    feed(engine, draw("mean", [0], 20), state := engine.start())
    assert engine.summary(engine.from_summary(engine.summary(state))) == pytest.approx(engine.summary(state))


@pytest.mark.parametrize(
    "options",
    [{"model": "auto"}, {"mean": 0, "sd": 1}, {"model": "poisson", "mean": 3}, {"baseline_points": 4}],
)
def test_it_is_refused_where_it_has_no_meaning(options):
    with pytest.raises(InputError, match=r"^[^(]*baseline_points"):
        Cusum(**{"baseline_points": 12} | options)
