"""Seeded streams for each model, and a way to feed them."""

from itertools import product

import numpy as np
from pydantic import TypeAdapter

from detectors.online import models
from detectors.online.engine import Engine
from detectors.online.settings import DetectorSettings

parse = TypeAdapter(DetectorSettings).validate_python

MODELS = [entry for entry in product(models.MODELS, ("iid", "auto")) if entry != ("auto", "iid")]
"""Each model with each setting of `noise` that it takes."""

GIVEN = {model: {"mean": 5, "sd": 2} for model in models.MODELS} | {
    "auto": {"mean": 5},
    "poisson": {"mean": 4},
    "bernoulli": {"mean": 0.3},
    "gamma": {"mean": 6, "sd": 3},
}
"""The true baseline of each model's stream at level 0."""

THRESHOLDS = {"cusum": 14, "glr": 30}
"""A little above the default's. Giving one spares the calibration."""


def draw(model, levels, length, seed=0):
    """`length` values at each level. A level of 1 is a change of about one standard deviation."""
    random, level = np.random.default_rng(seed), np.repeat(np.asarray(levels, float), length)
    if model == "poisson":
        return random.poisson(4 * 1.5**level).astype(float)
    if model == "bernoulli":
        return (random.random(len(level)) < 1 / (1 + 7 / 3 / 4**level)).astype(float)
    if model == "gamma":
        return random.gamma(4, 1.5 * 1.6**level)
    noise = random.standard_normal(len(level))
    return 5 + 2 * (noise * 2**level if model == "variance" else noise + level)


def engine_for(kind, model, **options):
    return Engine(parse({"kind": kind, "model": model, **options}))


def feed(engine, values, state=None):
    """The alarms, without notices."""
    signals = engine.step(engine.start() if state is None else state, np.asarray(values, float), np.arange(len(values)))
    return [signal for signal in signals if signal.aspect != "extreme"]


def correlated(coefficient, length, seed=0):
    """AR(1) with a variance of 1."""
    noise = np.random.default_rng(seed).standard_normal(length) * (1 - coefficient**2) ** 0.5
    return np.convolve(noise, coefficient ** np.arange(500))[:length]
