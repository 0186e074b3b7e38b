"""The table of what a live detector can watch for. An entry is a subclass of `Model`, and one line here."""

MODELS = {
    ("mean", "iid"): "detectors.online.mean.model:Mean",
    ("mean", "auto"): "detectors.online.mean.model:Mean",
}
"""By the settings `model` and `noise`. Each is imported on first use."""
