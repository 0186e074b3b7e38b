"""How this kernel's many helpers are compiled."""

from typing import Any, cast

from numba.extending import register_jitable

from detectors.jit import Function

Record = Any


def inline(function: Function) -> Function:
    """As `detectors.jit.inline`, but compiles sooner: no entry for Python, and no copy for each constant argument."""
    options = {"error_model": "numpy", "forceinline": True, "_nrt": False, "no_cfunc_wrapper": True}
    return cast(Function, register_jitable(**options)(function))
