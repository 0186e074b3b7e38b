"""Records of plain numbers, declared as classes so that mypy knows their fields."""

from collections.abc import MutableSequence
from typing import Annotated, Any, ClassVar, Self, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Buffer = NDArray[np.uint8]
Array = MutableSequence
"""A field of several items is declared with their number, as in `Annotated[Array[float], 5]`."""
Int16 = Annotated[int, "<i2"]
Int32 = Annotated[int, "<i4"]
Float32 = Annotated[float, "<f4"]


class Struct:
    """A subclass's annotations, after those of its base, are the fields of its `dtype`.

    A kernel gets a numpy record of that dtype, whose fields numba reads as attributes. Python code gets an instance,
    whose attributes read and write the same bytes.
    """

    dtype: ClassVar[np.dtype[np.void]]

    def __init__(self, record: Any) -> None:
        self.record = record

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        fields = {name: hint for name, hint in hints.items() if get_origin(hint) is not ClassVar}
        cls.dtype = np.dtype([(name, _dtype(hint)) for name, hint in fields.items()])
        for name, hint in fields.items():
            setattr(cls, name, _attribute(name, hint, cls.dtype[name]))

    @classmethod
    def view(cls, buffer: Buffer, offset: int = 0) -> Self:
        return cls(np.frombuffer(buffer.data, cls.dtype, 1, offset)[0])


def _dtype(hint: Any) -> np.dtype[Any]:
    if get_origin(hint) is not Annotated:
        return hint.dtype if issubclass(hint, Struct) else np.dtype({int: "<i8", float: "<f8"}[hint])
    kind, detail = get_args(hint)
    if get_origin(kind) is not Array:
        return np.dtype(detail)  # type: ignore[no-any-return]
    item = _dtype(*get_args(kind))
    return np.dtype((item.base, (detail, *item.shape)))


def _attribute(name: str, hint: Any, dtype: np.dtype[Any]) -> property:
    def get(self: Struct) -> Any:
        value = self.record[name]
        if dtype.shape:
            return list(map(get_args(get_args(hint)[0])[0], value)) if dtype.base.names else value
        return hint(value) if dtype.names else value.item()

    def put(self: Struct, value: Any) -> None:
        self.record[name] = value.record if isinstance(value, Struct) else value

    return property(get, put)
