"""Change-point statistics: arrays in, results out.

The names here load on first use, so that reading the option declarations does not pay for importing numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from detectors.errors import InputError

if TYPE_CHECKING:
    from detectors.offline.results import Change, PathEntry, Segment, Segmentation
    from detectors.offline.segmentation import segment
    from detectors.offline.single_change.decision import change_test
    from detectors.offline.single_change.results import ChangeTest
    from detectors.online.kinds.cusum import Cusum
    from detectors.online.kinds.glr import Glr
    from detectors.online.results import Alarm, Status

__all__ = [
    "Alarm",
    "Change",
    "ChangeTest",
    "Cusum",
    "Glr",
    "InputError",
    "PathEntry",
    "Segment",
    "Segmentation",
    "Status",
    "change_test",
    "segment",
]

_HOMES = {
    "Alarm": "detectors.online.results",
    "Change": "detectors.offline.results",
    "ChangeTest": "detectors.offline.single_change.results",
    "Cusum": "detectors.online.kinds.cusum",
    "Glr": "detectors.online.kinds.glr",
    "PathEntry": "detectors.offline.results",
    "Segment": "detectors.offline.results",
    "Segmentation": "detectors.offline.results",
    "Status": "detectors.online.results",
    "change_test": "detectors.offline.single_change.decision",
    "segment": "detectors.offline.segmentation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
