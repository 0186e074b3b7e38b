"""What holds for every entry of the table of models, with each kind, baseline and rule."""

from dataclasses import astuple
from itertools import pairwise, product

import numpy as np
import pytest

from detectors import InputError
from detectors.online.engine import Engine
from tests.detectors.online.streams import GIVEN, MODELS, THRESHOLDS, draw, feed, parse
from tests.detectors.rates import on_seeds

LEVELS = [0, 2.5, 0, -2.5, 0, 4]
LEAST_CHANGE = {"bernoulli": 0.05}


def variants(model, noise):
    """Each kind with each baseline. A wholly learnt one meets every other setting, and the rest take turns."""
    baselines = [{}, GIVEN[model]]
    baselines += [{"mean": GIVEN[model]["mean"]}] * (model != "nonparametric")
    baselines += [{"sd": 2}] * (model in ("mean", "variance"))
    for kind, (turn, baseline) in product(THRESHOLDS, enumerate(baselines)):
        extras = [{"after_alarm": rule} for rule in ("relearn", "hold", "restart")]
        extras += [{"min_change": LEAST_CHANGE.get(model, 0.3)}, {"false_alarm_every": "1h", "threshold": None}]
        chosen = extras[turn % 2 :: 2] if baseline else extras
        if noise == "auto" and list(baseline) == ["mean"]:  # a given sd would make it iid
            chosen.append(extras[3])
        for extra in chosen:
            yield parse(
                {"kind": kind, "model": model, "noise": noise, "threshold": THRESHOLDS[kind] / 1.5, **baseline, **extra}
            )


def describe(settings):
    return "-".join(map(str, settings.model_dump(exclude={"name", "direction", "shift"}, exclude_none=True).values()))


EVERY = list(dict.fromkeys(settings for entry in MODELS for settings in variants(*entry)))
every = pytest.mark.parametrize("settings", EVERY, ids=describe)
with_units = pytest.mark.parametrize(
    "settings", [settings for settings in EVERY if settings.model not in ("poisson", "bernoulli")], ids=describe
)


def uneven_times(length):
    return 2**62 + np.cumsum(np.random.default_rng(1).choice([0, 10**5, 10**6], length))


@every
def test_batches_and_storage_change_nothing(settings):
    engine, times = Engine(settings), uneven_times(900)
    for seed in range(10):  # any values will do that raise an alarm
        whole, values = engine.start(1000), draw(settings.model, LEVELS, 150, seed)
        if expected := engine.step(whole, values, times):
            break
    assert expected
    for alarm in expected:
        assert 1000 <= alarm.change_index <= alarm.index
        assert alarm.statistic >= alarm.threshold
        assert (alarm.time, alarm.change_time) == (times[alarm.index - 1000], times[alarm.change_index - 1000])
    for cuts in ([0, *range(40, 340), 900], np.sort([0, *np.random.default_rng(4).integers(0, 900, 60), 900])):
        stored, found = engine.dump(engine.start(1000)), []
        for start, end in pairwise(cuts):
            state = engine.load(stored)
            found += engine.step(state, values[start:end], times[start:end])
            stored = engine.dump(state)
        assert found == expected
        assert engine.status(state) == engine.status(whole)


@every
def test_the_state_stays_within_8_kb_on_a_ramp(settings):
    engine = Engine(settings.model_copy(update={"threshold": 1e15, "arl": None, "false_alarm_every": None}))
    state = engine.start()
    feed(engine, np.sort(draw(settings.model, [0], 3000)), state)
    assert len(engine.dump(state)) <= state.nbytes <= 8192


@with_units
def test_units_and_offset_change_nothing(settings):
    values = draw(settings.model, LEVELS, 150, seed=5)
    expected = [(a.index, a.change_index) for a in feed(Engine(settings), values)]
    for scale, offset in [(1e-6, 0), (1e6, 0), (1e-200, 0), (1e140, 0), (1, 0 if settings.model == "gamma" else 1e9)]:
        sizes = {name: getattr(settings, name) and getattr(settings, name) * scale for name in ("sd", "min_change")}
        moved = settings.model_copy(update={"mean": settings.mean and settings.mean * scale + offset, **sizes})
        assert [(a.index, a.change_index) for a in feed(Engine(moved), values * scale + offset)] == expected


@every
def test_every_number_is_finite_on_extreme_values(settings):
    engine, random = Engine(settings), np.random.default_rng(6)
    extremes = np.array([0, 1, 5, 5e-324, 1e-150, 1e150, -1e150])
    for _ in range(3):
        state, reports = engine.start(), []
        for level in random.choice(extremes[engine.allows(extremes)], 12):
            reports += feed(engine, np.full(random.choice([1, 3, 60]), level), state)[:3]
            reports.append(engine.status(state))
        assert np.isfinite([x for report in reports for x in astuple(report) if isinstance(x, float)]).all()


def rarely_wrong(settings):
    return Engine(settings.model_copy(update={"threshold": THRESHOLDS[settings.kind], "false_alarm_every": None}))


@every
@on_seeds(15, at_least=12)
def test_a_warm_start_is_silent_about_the_past_and_ready_for_a_change(settings, seed):
    engine, past = rarely_wrong(settings), draw(settings.model, [0, 3, 0], 400, seed=2 * seed)
    state = engine.warm(past, np.arange(len(past)), 7)
    assert engine.status(state).state == "watching"
    following = draw(settings.model, [0] + [4] * 20, 10, seed=2 * seed + 1)
    alarm = feed(engine, following, engine.load(engine.dump(state)))[0]
    assert alarm.direction == "up"
    assert 7 <= alarm.change_index <= 25 <= alarm.index + 8


@every
def test_a_warm_start_on_flat_history_is_ready_for_a_change(settings):
    engine, flat = rarely_wrong(settings), 0.0 if settings.model == "bernoulli" else settings.mean or 5.0
    state = engine.warm(np.full(200, flat), np.arange(200), 0)
    assert np.isfinite([x for x in astuple(engine.status(state)) if isinstance(x, float)]).all()
    assert feed(engine, [1] * 100 if settings.model == "bernoulli" else [40, 50] * 50, state)


def is_too_soon(settings, since):
    """In ten yes-or-no points, a CUSUM sees the change only on one seed in three."""
    return (settings.kind, settings.model, since) == ("cusum", "bernoulli", 10)


@pytest.mark.parametrize("settings", [s for s in EVERY if s.mean is None and s.sd is None], ids=describe)
@pytest.mark.parametrize("since", [10, 30, 200])
@on_seeds(15, at_least=lambda settings, since: 1 if is_too_soon(settings, since) else 13)
def test_a_change_at_the_end_of_history_is_the_new_baseline(settings, since, seed):
    engine, values = rarely_wrong(settings), draw(settings.model, [0, 4], 500, seed)
    state = engine.warm(values[: 500 + since], np.arange(500 + since), 0)
    if engine.status(state).state == "holding":
        pytest.fail("a warm start must never hold, on any seed")
    assert feed(engine, values[500 + since :], state) == []


@pytest.mark.parametrize(("model", "noise"), MODELS)
def test_another_format_and_damaged_bytes_are_refused(model, noise):
    engine = Engine(parse({"kind": "glr", "model": model, "noise": noise}))
    state = engine.start()
    feed(engine, draw(model, [0], 60), state)
    stored, other = (
        engine.dump(state),
        Engine(parse({"kind": "glr", "model": "gamma" if model in ("mean", "auto") else "mean"})),
    )
    cases = {
        other.dump(other.start()): "unknown_state_format",
        stored[:-1]: "invalid_state",
        stored[:9]: "invalid_state",
    }
    for bad, code in cases.items():
        with pytest.raises(InputError) as refusal:
            engine.load(bad)
        assert refusal.value.code == code
