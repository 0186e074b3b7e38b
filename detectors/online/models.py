"""The table of what a live detector can watch for. A model is one file with a kernel, and one line here."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import MAX_MAGNITUDE, Floats, Ints
from detectors.online import mean
from detectors.online.layout import State


@dataclass(frozen=True)
class Model:
    advance: Callable[[State, State, Floats, Ints, int], int]
    """The kernel, with the contract of `mean.advance`. It is compiled on first use."""
    allows: Callable[[Floats], NDArray[np.bool_]]
    domain: str
    """What `allows` accepts, in words."""


def _in_range(values: Floats) -> NDArray[np.bool_]:
    return (values >= -MAX_MAGNITUDE) & (values <= MAX_MAGNITUDE)


_MEAN = Model(mean.advance, _in_range, f"at most {MAX_MAGNITUDE} in size")

MODELS = {
    ("mean", "iid"): _MEAN,
    ("mean", "auto"): _MEAN,
}
"""By the settings `model` and `noise`."""
