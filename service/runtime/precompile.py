"""Fills the kernel cache."""

import os
from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Any

import numpy as np

from detectors import Joint, change_test, segment
from detectors.offline.searches import SEARCHES
from detectors.online.settings import GlrSettings
from service.groups.rows import compile_rows
from service.ingest.detection import compile_detectors
from service.ingest.table import compile_step
from service.sources.formats.registry import compile_formats

_DEFAULTS: list[dict[str, Any]] = [{}, {"n_changes": 1}]
_STEP = np.repeat([0.0, 5.0], 200) + np.random.default_rng(0).normal(size=400)


def _common_options() -> Iterator[dict[str, Any]]:
    """The defaults, and each search with the `mean` cost, by penalty and by count."""
    yield from _DEFAULTS
    for method, search in SEARCHES.items():
        yield {"method": method, "cost": "mean"}
        if "n_changes" in resolve_name(search).options:
            yield {"method": method, "cost": "mean", "n_changes": 1}


def precompile() -> None:
    """Fill the kernel cache by using each kernel once."""
    compile_formats()
    compile_detectors()
    compile_step()
    compile_detectors([GlrSettings(mean=0, sd=1), GlrSettings(model="poisson", mean=4)])
    for options in _common_options():
        segment(_STEP, **options)
    for method in ("auto", "pelt", "binseg"):
        segment(np.column_stack([_STEP, _STEP[::-1]]), method=method)
    Joint().update(np.column_stack([np.r_[_STEP, _STEP[:200]], np.resize(_STEP[:170], 600)]))  # a step and its return
    compile_rows()
    for statistic in ("mann_whitney", "mean"):
        change_test(_STEP, statistic=statistic)


def precompile_when_idle() -> None:
    os.nice(19)
    for options in _DEFAULTS:
        segment(_STEP, **options)
