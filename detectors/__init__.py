"""Change-point statistics: arrays in, results out.

The names here load on first use, so that reading the option declarations does not pay for importing numba.
A name has two lines: an import for type checkers, and an entry in `_MODULES`. `shiftwatch` gives every one of them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from detectors.errors import InputError as InputError

if TYPE_CHECKING:
    from detectors.joint.detector import Joint as Joint
    from detectors.joint.results import JointAlarm as JointAlarm
    from detectors.joint.results import Member as Member
    from detectors.offline.results import Change as Change
    from detectors.offline.results import ChannelChange as ChannelChange
    from detectors.offline.results import JointChange as JointChange
    from detectors.offline.results import JointSegment as JointSegment
    from detectors.offline.results import JointSegmentation as JointSegmentation
    from detectors.offline.results import PathEntry as PathEntry
    from detectors.offline.results import Segment as Segment
    from detectors.offline.results import Segmentation as Segmentation
    from detectors.offline.segmentation import segment as segment
    from detectors.offline.single_change.decision import change_test as change_test
    from detectors.offline.single_change.results import ChangeTest as ChangeTest
    from detectors.online.kinds.cusum import Cusum as Cusum
    from detectors.online.kinds.glr import Glr as Glr
    from detectors.online.kinds.limit import Limit as Limit
    from detectors.online.results import Alarm as Alarm
    from detectors.online.results import Status as Status
else:  # hidden from type checkers, which would take any misspelt name for one that `__getattr__` gives
    _MODULES = {
        "Alarm": "detectors.online.results",
        "Change": "detectors.offline.results",
        "ChangeTest": "detectors.offline.single_change.results",
        "ChannelChange": "detectors.offline.results",
        "Cusum": "detectors.online.kinds.cusum",
        "Glr": "detectors.online.kinds.glr",
        "Joint": "detectors.joint.detector",
        "JointAlarm": "detectors.joint.results",
        "JointChange": "detectors.offline.results",
        "JointSegment": "detectors.offline.results",
        "JointSegmentation": "detectors.offline.results",
        "Limit": "detectors.online.kinds.limit",
        "Member": "detectors.joint.results",
        "PathEntry": "detectors.offline.results",
        "Segment": "detectors.offline.results",
        "Segmentation": "detectors.offline.results",
        "Status": "detectors.online.results",
        "change_test": "detectors.offline.single_change.decision",
        "segment": "detectors.offline.segmentation",
    }
    __all__ = ["InputError", *_MODULES]

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
