"""Compiles the commonly used kernels ahead of their first use: `python -m service.precompile`."""

from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Any

import numpy as np

from detectors import change_test, segment
from detectors.offline.searches import SEARCHES
from detectors.online.settings import GlrSettings
from service.ingest.detection import compile_detectors


def _common_options() -> Iterator[dict[str, Any]]:
    """The defaults, and each search with the `mean` cost, by penalty and by count."""
    yield {}
    yield {"n_changes": 1}
    for method, search in SEARCHES.items():
        yield {"method": method, "cost": "mean"}
        if "n_changes" in resolve_name(search).options:
            yield {"method": method, "cost": "mean", "n_changes": 1}


def precompile() -> None:
    """Fill the kernel cache by using each kernel once."""
    compile_detectors()
    compile_detectors([GlrSettings(mean=0, sd=1), GlrSettings(model="poisson", mean=4)])
    step = np.repeat([0.0, 5.0], 200) + np.random.default_rng(0).normal(size=400)
    for options in _common_options():
        segment(step, **options)
    for statistic in ("mann_whitney", "mean"):
        change_test(step, statistic=statistic)


if __name__ == "__main__":
    precompile()
