"""Change-point detection: every name of the library, and the client of a server. Each loads on first use.

`Alarm` is the library's. The client's own result types are in `shiftwatch.client`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import detectors

if TYPE_CHECKING:
    from detectors import *  # noqa: F403
    from shiftwatch import client as client
    from shiftwatch.client import Client as Client
    from shiftwatch.client import ClientError as ClientError
else:
    __all__ = ["Client", "ClientError", "client", *detectors.__all__]

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name in detectors.__all__:
            return getattr(detectors, name)
        module = import_module("shiftwatch.client")
        return module if name == "client" else getattr(module, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
