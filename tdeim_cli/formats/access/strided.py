"""An array whose values lie at regular distances in a file, with other bytes between them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array


@dataclass(frozen=True)
class StridedArray:
    """An uncompressed array in a file that is long enough to hold it.

    The pieces between the other bytes can be as small as one value, which would be too many reads
    for a `RawArray`. So the file is mapped into memory, but only while a part is copied from it.
    """

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]  # with the file's byte order
    offset: int  # the byte at which the first value begins
    strides: tuple[int, ...]  # for each axis, the bytes from one of its entries to the next

    @property
    def end(self) -> int:
        """The byte after the last value, or 0 if there are no values."""
        if 0 in self.shape:
            return 0
        steps = zip(self.shape, self.strides, strict=True)
        last_value = self.offset + sum((side - 1) * stride for side, stride in steps)
        return last_value + self.dtype.itemsize

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        """Read a part of the array."""
        if 0 in self.shape:
            return np.empty(self.shape, self.dtype)[index]
        mapped = np.memmap(self.path, np.uint8, "r")
        whole: Array = np.ndarray(self.shape, self.dtype, mapped, self.offset, self.strides)
        return np.array(whole[index], self.dtype)


def dense_strides(shape: tuple[int, ...], dtype: np.dtype[Any]) -> tuple[int, ...]:
    """Return the strides of an array in C order that has nothing between its values."""
    return tuple(math.prod(shape[axis + 1 :]) * dtype.itemsize for axis in range(len(shape)))
