"""Where the first release defined `Glr`."""

from detectors.online.kinds.glr import Glr

__all__ = ["Glr"]
