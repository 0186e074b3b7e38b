"""The table of kinds. A kind is a file in `kinds`, and its settings here. Importing this does not load numba."""

from typing import Annotated

from pydantic import Field

from detectors.online.kinds.cusum import CusumSettings
from detectors.online.kinds.glr import GlrSettings
from detectors.online.kinds.limit import LimitSettings

__all__ = ["CusumSettings", "DetectorSettings", "GlrSettings", "LimitSettings"]

DetectorSettings = Annotated[CusumSettings | GlrSettings | LimitSettings, Field(discriminator="kind")]
