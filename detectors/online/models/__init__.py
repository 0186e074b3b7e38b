"""The table of what a live detector can watch for. An entry is a subclass of `Model`, and one line here."""

from pkgutil import resolve_name

from detectors.online.model import Model
from detectors.online.settings import DetectorSettings

MODELS = {
    ("mean", "iid"): "detectors.online.models.mean.model:Mean",
    ("mean", "auto"): "detectors.online.models.auto.model:Auto",
    **{
        (model, noise): f"detectors.online.models.family.models:{model.title()}"
        for model in ("variance", "poisson", "bernoulli", "gamma", "nonparametric")
        for noise in ("iid", "auto")
    },
}
"""By the settings `model` and `noise`. Each is imported on first use."""


def model_for(settings: DetectorSettings) -> Model:
    entry = MODELS[settings.model, settings.noise]
    if settings.min_change and entry == MODELS["mean", "iid"]:  # the textbook kernel is kept bare, for its speed
        entry = "detectors.online.models.family.models:TolerantMean"
    model: Model = resolve_name(entry)(settings)
    return model
