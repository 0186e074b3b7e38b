"""Returns, settling and feedback, for every model under every rule."""

import copy
from itertools import pairwise, product

import numpy as np
import pytest

from detectors.online.departures import End, Rules, step
from detectors.online.engine import Engine
from tests.detectors.online.streams import GIVEN, MODELS, THRESHOLDS, draw, parse

RULES = "relearn", "hold", "restart"
NEVER = 10**9
SEEDS = range(10)


def settings_of(model, noise, rule, kind):
    baseline = GIVEN[model] if noise == "iid" else {}
    threshold = {} if model in ("auto", "mean") and noise == "auto" else {"threshold": THRESHOLDS[kind]}
    return {"kind": kind, "model": model, "noise": noise, "after_alarm": rule, **baseline, **threshold}


EVERY = [settings_of(*entry, rule, kind) for entry, rule, kind in product(MODELS, RULES, THRESHOLDS)]
EVERY += [{"kind": "glr", "baseline_points": 100, "threshold": 30, "after_alarm": rule} for rule in RULES]
EVERY += [{"kind": "limit", "above": 13, "hysteresis": 4, "for": 2}]
CHANGES = [each for each in EVERY if each["kind"] != "limit"]


def over(choices):
    return pytest.mark.parametrize("settings", choices, ids=lambda each: "-".join(map(str, each.values())))


class Watch:
    """A detector on a stream whose times are its indexes."""

    def __init__(self, settings, settling_time=NEVER):
        self.engine, self.model = Engine(parse(settings)), settings.get("model", "mean")
        self.state, self.departures, self.rules = self.engine.start(), {}, Rules(settling_time, [])
        self.values = np.zeros(0)
        self.step = {"bernoulli": 3, "variance": 2, "poisson": 4, "gamma": 4}.get(self.model, 6)

    def feed(self, values):
        values, first = np.asarray(values, float), len(self.values)
        self.values = np.append(self.values, values)
        events = step(self.engine, self.state, self.departures, self.rules, values, first + np.arange(len(values)))
        events = [each for each in events if getattr(each, "aspect", "") != "extreme"]
        return sorted(events, key=lambda each: each.index)

    def stay(self, steps, length, seed):
        """At so many clear steps from the baseline."""
        return self.feed(draw(self.model, [steps * self.step], length, (seed, len(self.values))))

    @property
    def is_open(self):
        return any(each.is_open for each in self.departures.values())

    def dismiss(self):
        [departure] = self.departures.values()
        self.rules.false_alarms.extend(departure.dismiss(self.engine, self.state))


def is_return(event):
    return event.resolution == "returned" if isinstance(event, End) else event.all_clear


def mostly(trial):
    """False alarms and wrong estimates are part of the statistics."""
    outcomes = list(map(trial, SEEDS))
    assert sum(outcomes) >= 0.8 * len(outcomes), outcomes


@over(EVERY)
def test_a_departure_is_open_while_the_stream_is_away_and_ends_with_its_return(settings):
    def trial(seed):
        watch = Watch(settings)
        calm, away = watch.stay(0, 400, seed), watch.stay(1, 200, seed)
        was_open, back = watch.is_open, watch.stay(0, 400, seed)
        if settings.get("after_alarm") in ("hold", "restart"):
            assert not any(getattr(each, "all_clear", False) for each in calm + away + back)
        ends = list(map(is_return, away + back))
        return bool(not calm and was_open and back and ends.count(True) == 1 and ends[-1] and not watch.is_open)

    mostly(trial)


@over(EVERY)
def test_the_detector_raises_what_it_would_have_raised_alone(settings):
    watch = Watch(settings)
    values = draw(watch.model, np.array([0, 0, 1, 0, 1, 1, 1, 0]) * watch.step, 150)
    alone = watch.engine.step(watch.engine.start(), values, np.arange(len(values)))
    raised = [(each.index, each.statistic) for each in watch.feed(values) if not isinstance(each, End)]
    assert raised == [(each.index, each.statistic) for each in alone if each.aspect != "extreme"] != []


@over(EVERY)
def test_batches_change_nothing(settings):
    whole = Watch(settings, settling_time=250)
    whole.stay(0, 400, 0), whole.stay(0.8, 40, 0)
    if whole.is_open:
        whole.dismiss()
    parts = copy.copy(whole)
    parts.state, parts.departures = whole.state.copy(), copy.deepcopy(whole.departures)
    values = draw(whole.model, np.array([0, 0.8, 0.9, 1.2, 2, 2, 2, 2, 0, -1, 0, 2, 0]) * whole.step, 100)
    cuts = np.unique([0, *np.random.default_rng(0).integers(len(values), size=400), len(values)])
    assert [event for start, end in pairwise(cuts) for event in parts.feed(values[start:end])] == whole.feed(values)


@over(CHANGES)
def test_a_lasting_change_settles_once_it_has_lasted(settings):
    def trial(seed):
        watch = Watch(settings, settling_time=200)
        events = watch.stay(0, 400, seed) + watch.stay(1, 350, seed)
        ends = [each for each in events if isinstance(each, End)]
        return [each[1:] for each in ends] == [(events[0].index + 200, events[0].time + 200, "settled")]

    mostly(trial)


def test_a_limit_never_settles():
    watch = Watch({"kind": "limit", "above": 0}, settling_time=1)
    assert (len(watch.feed([1] * 100)), watch.is_open) == (1, True)


@over([each for each in CHANGES if each["after_alarm"] == "relearn" and each.get("model") in ("auto", "mean")])
def test_after_a_change_has_settled_its_level_is_the_one_to_return_to(settings):
    def trial(seed):
        watch = Watch(settings, settling_time=300)
        watch.stay(0, 2000, seed), watch.stay(1, 400, seed)
        events = watch.stay(3, 100, seed) + watch.stay(1, 150, seed)
        return list(map(is_return, events)) == [False, True]

    mostly(trial)


def test_under_relearn_half_the_way_back_is_no_return():
    watch = Watch({"kind": "glr", "mean": 0, "sd": 1, "threshold": 30, "after_alarm": "relearn"})
    assert list(map(is_return, watch.feed(np.repeat([0, 40, 10, -10, 0], 100)))) == [False, False, False, True]


def test_under_relearn_a_return_that_raises_no_alarm_still_ends_it():
    watch = Watch({"kind": "glr", "mean": 0, "sd": 1, "threshold": 30, "after_alarm": "relearn", "direction": "up"})
    alarm, end = watch.feed(np.repeat([0, 10, 0], 100))
    assert (alarm.index, end.resolution) == (100, "returned")


@over(CHANGES)
def test_an_accepted_level_is_the_baseline(settings):
    def trial(seed):
        watch = Watch(settings)
        watch.stay(0, 400, seed), watch.stay(1, 200, seed)
        watch.engine.accept(watch.state, watch.values[-150:], np.arange(450, 600))
        watch.departures.clear()
        assert watch.engine.index(watch.state) == 600
        calm, status = watch.stay(1, 300, seed), watch.engine.status(watch.state)
        old = watch.stay(0, 200, seed)
        return bool(not calm and status.state == "watching" and old and not is_return(old[0]))

    mostly(trial)


@over([each for each in EVERY if each.get("model") != "bernoulli"])  # a share cannot grow much further
def test_a_false_alarm_is_not_raised_again_unless_the_event_is_larger(settings):
    def trial(seed):
        watch = Watch(settings)
        watch.stay(0, 400, seed), watch.stay(1, 100, seed)
        if not watch.is_open:
            return False
        watch.dismiss()
        again = [event for level in (1, 0, 0, 0, 1, 0, 0, 0) for event in watch.stay(level, 100, seed)]
        larger = watch.stay(4, 100, seed)
        return bool(not again and larger and watch.is_open)

    mostly(trial)


@pytest.mark.parametrize(
    "settings", [{"kind": "cusum", "mean": 0, "sd": 1, "threshold": 8}, {"kind": "limit", "above": 2}]
)
def test_an_event_that_starts_like_a_false_alarm_is_raised_when_it_outgrows_it(settings):
    watch = Watch(settings)
    watch.feed([0] * 50 + [4] * 50)
    watch.dismiss()
    [bound] = [each.size + settings.get("above", 0) for each in watch.rules.false_alarms]
    assert watch.feed([0] * 50 + [4] * 50) == []
    [alarm] = watch.feed(np.linspace(4, 14, 101))
    assert bound < alarm.after <= bound + 0.8
    assert alarm.change_index == 150
    assert list(map(is_return, watch.feed([0] * 50))) == [True]


@pytest.mark.parametrize(
    "event",
    [
        lambda noise, size: noise(200) * 4 * size,
        lambda noise, size: np.full(100 * size, 0.3),
        lambda noise, size: noise(200) + np.linspace(0, 10 * size, 200),
    ],
    ids=["spread", "stuck", "trend"],
)
def test_a_false_alarm_holds_for_the_other_aspects_too(event):
    def trial(seed):
        watch, noise = Watch({"kind": "glr", "model": "auto"}), np.random.default_rng(seed).standard_normal
        watch.feed(noise(1000)), watch.feed(event(noise, 1))
        watch.dismiss()
        again = watch.feed(np.concatenate([noise(600), event(noise, 1), noise(600)]))
        return bool(not again and watch.feed(event(noise, 5)))

    mostly(trial)
