"""What lets compiled code reach states and kernels by their addresses. Nothing here checks them."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from detectors.online.structs import Struct

_BYTES = types.uint8[::1]
_SIGNATURE = _BYTES, _BYTES, types.float64[::1], types.int64[::1], types.int64


class Call(Struct):
    """The addresses that a detector needs, and the bytes at them."""

    kernel: int
    parameters: int
    parameter_bytes: int
    state: int
    state_bytes: int


def kernel_address(function: Any) -> int:
    """That of a model's kernel that has been called before, or 0 if it is not compiled code."""
    compiled = getattr(function, "overloads", {}).get(_SIGNATURE)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)) if compiled else 0


def _view_as(kind: Any) -> Any:
    """A compiled function that gives the array of so many items at an address. Numba's `carray` counts references."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        item = context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        data = builder.inttoptr(given[0], array.data.type)
        context.populate_array(array, data=data, shape=[given[1]], strides=[item], itemsize=item, meminfo=None)
        return array._getvalue()

    return intrinsic(lambda _, address, size: (kind(types.int64, types.int64), generate))


bytes_at, calls_at = _view_as(_BYTES), _view_as(numba.from_dtype(Call.dtype)[::1])


@intrinsic  # type: ignore[untyped-decorator]
def copy(_: Any, target: Any, source: Any, size: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(_: Any, builder: Any, __: Any, given: Any) -> None:
        cgutils.raw_memcpy(builder, *(builder.inttoptr(each, cgutils.voidptr_t) for each in given[:2]), given[2], 1)

    return types.void(types.int64, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, address: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(_: Any, builder: Any, __: Any, given: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [builder.inttoptr(given[0], cgutils.voidptr_t), *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def advance(_: Any, address: Any, parameters: Any, state: Any, values: Any, times: Any, start: Any) -> tuple[Any, Any]:
    """Call a model's kernel. If it raises, the result is 0, as for an alarm."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        function = builder.inttoptr(given[0], context.call_conv.get_function_type(types.int64, _SIGNATURE).as_pointer())
        status, position = context.call_conv.call_function(builder, function, types.int64, _SIGNATURE, given[1:])
        return builder.select(status.is_ok, position, context.get_constant(types.int64, 0))

    return types.int64(types.int64, *_SIGNATURE), generate
