"""Change-point statistics: arrays in, results out.

The names here load on first use, so that reading the option declarations does not pay for importing numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from detectors.errors import InputError

if TYPE_CHECKING:
    from detectors.offline.segmentation import segment
    from detectors.offline.single_change.decision import change_test
    from detectors.online.cusum import Cusum
    from detectors.online.glr import Glr

__all__ = ["Cusum", "Glr", "InputError", "change_test", "segment"]

_HOMES = {
    "Cusum": "detectors.online.cusum",
    "Glr": "detectors.online.glr",
    "change_test": "detectors.offline.single_change.decision",
    "segment": "detectors.offline.segmentation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
