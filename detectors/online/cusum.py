"""Where the first release defined `Cusum`."""

from detectors.online.kinds.cusum import Cusum

__all__ = ["Cusum"]
