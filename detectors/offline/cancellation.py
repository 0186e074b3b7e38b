"""How a kernel learns that it must stop."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from detectors.arrays import Ints
from detectors.jit import inline


@intrinsic  # type: ignore[untyped-decorator]
def _atomic_first(typing_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load_atomic(data, "monotonic", 8, typ=context.get_value_type(types.int64))

    return types.int64(array), generate


@inline
def stopped(flag: Ints) -> bool:
    """Whether `Control.flag` is set. The load is atomic, since the compiler may move a plain one out of its loop."""
    value: int = _atomic_first(flag)
    return value != 0
