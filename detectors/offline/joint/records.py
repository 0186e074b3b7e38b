"""An array of tables, which a kernel reads as quickly as it reads one.

Numba's own list counts references at every read, which takes ten times as long as a cost. So each channel's tables are
laid out as the compiler holds them, one after another, and their arrays are only pointed to.
"""

import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from detectors.jit import inline, kernel
from detectors.offline.costs.base import Tables

Records = NDArray[np.int64]

_WORDS = 64
"""The room for one channel's tables. An array takes about eight words."""


def pack(tables: Sequence[Tables]) -> Records:
    """The `tables`, which are of one type. They live for as long as the result does."""
    kept, records = list(tables), np.zeros((len(tables), _WORDS), np.int64)
    for number, each in enumerate(kept):
        _write(kept[0], records, number, each)
    weakref.finalize(records, kept.clear)
    return records


@inline
def unpack(first: Tables, records: Records, number: int) -> Tables:
    """One of the packed tables. The `first` of them gives the type."""
    tables: Tables = _load(first, records, number)
    return tables


@kernel
def _write(first: Tables, records: Records, number: int, tables: Tables) -> None:
    _store(first, records, number, tables)


@intrinsic  # type: ignore[untyped-decorator]
def _store(typing_context: Any, first: Any, records: Any, number: Any, tables: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(_unowned(context, builder, first, arguments[3]), _address(context, builder, signature, arguments))

    return types.void(first, records, types.intp, first), generate


@intrinsic  # type: ignore[untyped-decorator]
def _load(typing_context: Any, first: Any, records: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments))

    return first(first, records, types.intp), generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    layout = context.get_value_type(signature.args[0])
    assert context.get_abi_sizeof(layout) <= 8 * _WORDS
    data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
    return builder.gep(builder.bitcast(data, layout.as_pointer()), [arguments[2]])


def _unowned(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value without its arrays' reference counts, which end with the call that brought them."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        parts = [_unowned(context, builder, part, builder.extract_value(value, at)) for at, part in enumerate(kind)]
        return context.make_tuple(builder, kind, parts)
    return value
