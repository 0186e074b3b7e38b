from typing import Annotated

import numpy as np

from detectors.online.structs import Array, Int16, Struct


class Inner(Struct):
    mean: float


class Base(Struct):
    size: int


class Outer(Base):
    inner: Inner
    several: Annotated[Array[Inner], 2]
    small: Annotated[Array[Int16], 4]


def test_python_and_numpy_see_the_same_bytes():
    buffer = np.zeros(Outer.dtype.itemsize, np.uint8)
    outer = Outer.view(buffer)
    outer.size, outer.inner.mean, outer.small[1] = 3, 0.5, 7
    outer.several[1].mean = 2
    assert Outer.dtype.names == ("size", "inner", "several", "small")
    assert buffer[:32].view("<f8")[1:].tolist() == [0.5, 0, 2]
    assert buffer[32:].view("<i2").tolist() == [0, 7, 0, 0]
    assert (type(outer.size), outer.size) == (int, 3)
