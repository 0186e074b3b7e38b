import numpy as np
import pytest
from scipy import stats

from detectors import Glr, InputError
from tests.detectors.online.streams import GIVEN, THRESHOLDS, correlated, draw, engine_for, feed
from tests.detectors.rates import on_seeds

FAMILIES = ["variance", "poisson", "bernoulli", "gamma", "nonparametric"]
families = pytest.mark.parametrize("model", FAMILIES)
both_kinds = pytest.mark.parametrize("kind", ["cusum", "glr"])


def placed_well(kind, model, **_):
    """On how many of 30 seeds all changes are placed within 25 points. A CUSUM places them less well."""
    return {"bernoulli": 15, "nonparametric": 21}.get(model, 25) if kind == "cusum" else 26


@pytest.mark.parametrize(("model", "value"), [("poisson", -1), ("poisson", 1.5), ("bernoulli", 2), ("gamma", 0)])
def test_a_value_outside_the_domain_is_named(model, value):
    detector = Glr(model=model)
    with pytest.raises(InputError, match=rf"values\[2\] is {float(value)}, but the {model} model takes only") as no:
        detector.update([1, None, value])
    assert no.value.code == "outside_domain"
    assert detector.status.seen == 0


@pytest.mark.parametrize(
    "options",
    [
        {"model": "poisson", "mean": 0},
        {"model": "gamma", "sd": 1},
        {"model": "bernoulli", "mean": 5},
        {"model": "bernoulli", "mean": 0.5, "sd": 3},
        {"model": "nonparametric", "mean": 0},
    ],
)
def test_a_baseline_that_the_model_cannot_have_is_refused(options):
    with pytest.raises(InputError, match=f"the {options['model']} model"):
        Glr(**options)


@pytest.mark.parametrize(
    ("model", "before", "after"),
    [("variance", 2, 4), ("poisson", 4, 6), ("bernoulli", 0.3, 0.63), ("gamma", 6, 9.6), ("nonparametric", 5, 7)],
)
@on_seeds(30, at_least=22)
def test_alarms_and_status_are_in_the_streams_units(model, before, after, seed):
    engine = engine_for("glr", model, threshold=150)
    state = engine.start()
    [alarm] = feed(engine, draw(model, [0, 1], 3000, seed), state)
    assert (alarm.before, alarm.after) == pytest.approx((before, after), rel=0.15)
    status = engine.status(state)
    assert (status.sd if model == "variance" else status.mean) == pytest.approx(after, rel=0.1)


@pytest.mark.parametrize("model", ["poisson", "bernoulli"])
@pytest.mark.parametrize("goal", [{"threshold": 30}, {}])
def test_the_least_mean_gives_a_finite_statistic(model, goal):
    [alarm] = Glr(model=model, mean=1e-310, noise="iid", **goal).update([1])
    assert np.isfinite(alarm.statistic)


@pytest.mark.parametrize("shape", [0.3, 4, 500])
def test_a_gamma_shape_is_learnt(shape):
    detector = Glr(model="gamma", noise="iid")
    assert detector.update(np.random.default_rng(0).gamma(shape, 2, 20_000)) == []
    assert (detector.status.mean / detector.status.sd) ** 2 == pytest.approx(shape, rel=0.05)


@families
@both_kinds
@pytest.mark.parametrize("learnt", [False, True])
@pytest.mark.parametrize("level", [2, -2])
@on_seeds(30, at_least=placed_well)
def test_a_hold_lasts_until_the_stream_is_back(model, kind, learnt, level, seed):
    engine = engine_for(kind, model, after_alarm="hold", threshold=THRESHOLDS[kind], **({} if learnt else GIVEN[model]))
    alarms = feed(engine, draw(model, [0, level, 0, level], 1000, seed))
    assert [alarm.change_index for alarm in alarms] == pytest.approx([1000, 3000], abs=25)


@families
@both_kinds
@on_seeds(30, at_least=placed_well)
def test_relearning_follows_each_step(model, kind, seed):
    alarms = feed(engine_for(kind, model), draw(model, [0, 2, -1, 2], 500, seed))
    assert [alarm.change_index for alarm in alarms] == pytest.approx([500, 1000, 1500], abs=25)


@both_kinds
@pytest.mark.parametrize("model", ["variance", "poisson", "gamma", "nonparametric"])
@pytest.mark.parametrize("position", [0, 20, 300, 599])
def test_a_lone_spike_is_no_change_and_hides_none(model, kind, position):
    values = draw(model, [0, 0, 2], 600)
    values[position] = 10_000
    [alarm] = feed(engine_for(kind, model), values)
    assert 1200 <= alarm.index < 1250


@families
@both_kinds
def test_a_flat_stream_is_silent_until_it_moves(model, kind):
    moved = [0, 1] if model == "bernoulli" else [40, 50]
    [alarm] = feed(engine_for(kind, model), [1] * 500 + moved * 20)
    assert alarm.change_index == 500


@on_seeds(30, at_least=26)
def test_the_nonparametric_model_sees_a_change_of_spread_in_heavy_tails(seed):
    values = np.random.default_rng(seed).standard_cauchy(4000) * np.repeat([1, 6], 2000)
    [alarm] = Glr(model="nonparametric").update(values)
    assert alarm.change_index == pytest.approx(2000, abs=40)


def awkward_noises(length):
    random, latent = np.random.default_rng(3), correlated(0.9, length)
    return {
        "over-dispersed counts": ("poisson", random.negative_binomial(2, 0.1, length)),
        "counts with a wandering rate": ("poisson", random.poisson(20 * np.exp(0.3 * latent))),
        "runs of ones": ("bernoulli", latent > 0.5),
        "lognormal": ("gamma", random.lognormal(0, 0.8, length)),
        "correlated gamma": ("gamma", stats.gamma(3).ppf(stats.norm.cdf(latent))),
        "correlated spread": ("variance", latent),
        "heavy tails": ("variance", random.standard_t(5, length)),
        "rounded": ("variance", random.normal(20, 1, length).round()),
        "correlated ranks": ("nonparametric", latent),
    }


NOISES = awkward_noises(100_000)


@both_kinds
@pytest.mark.parametrize("name", NOISES)
def test_auto_keeps_its_promise_on_noise_that_fools_the_textbook(kind, name):
    model, values = NOISES[name]
    assert len(feed(engine_for(kind, model, arl=10_000), values)) <= 20
    assert len(feed(engine_for("glr", model, arl=10_000, noise="iid"), values[:20_000])) > 10


@families
@both_kinds
def test_false_alarms_come_as_often_as_asked(model, kind):
    values = draw(model, [0], 700_000)
    known = engine_for(kind, model, arl=700, noise="iid", after_alarm="restart", **GIVEN[model])
    assert len(values) / len(feed(known, values)) == pytest.approx(700, rel=0.1)
    assert 0.7 < 200_000 / len(feed(engine_for(kind, model, arl=700), values[:200_000])) / 700 < 1.5
