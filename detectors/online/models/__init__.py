"""The table of what a CUSUM or a GLR can watch for. A model is a file or a folder here, and one line in the table."""

MODELS = {
    "auto": "detectors.online.models.auto.model:Auto",
    "mean": "detectors.online.models.mean.model:mean_model",
    "variance": "detectors.online.models.family.models:Variance",
    "poisson": "detectors.online.models.family.models:Poisson",
    "bernoulli": "detectors.online.models.family.models:Bernoulli",
    "gamma": "detectors.online.models.family.models:Gamma",
    "nonparametric": "detectors.online.models.family.models:Nonparametric",
}
"""By the setting `model`: what makes a `Model` from the settings. Each is imported on first use."""
