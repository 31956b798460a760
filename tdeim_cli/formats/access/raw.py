"""An array laid out plainly in a file.

It uses reads and writes, not a memory map, whose pages count towards the process's memory and
which ends the process when the disk is full.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array


@dataclass(frozen=True)
class RawArray:
    """C-ordered from byte `offset`, or with each entry of the first axis at its own start."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    offset: int = 0
    starts: tuple[int, ...] | range | None = None

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def _ranges(self, index: tuple[slice, ...]) -> list[range]:
        whole = (slice(None),) * (len(self.shape) - len(index))
        return [range(side)[part] for side, part in zip(self.shape, index + whole, strict=True)]

    def _runs(self, ranges: list[range], block: Array) -> Iterator[tuple[int, memoryview]]:
        """Each contiguous run of the file that `block` covers, with its bytes in `block`."""
        if not block.size:
            return
        partial = [axis for axis, part in enumerate(ranges) if len(part) < self.shape[axis]]
        outer = max([int(self.starts is not None), *partial])
        strides = [math.prod(self.shape[axis + 1 :]) * block.itemsize for axis in range(outer + 1)]
        runs = block.reshape(math.prod(block.shape[:outer]), -1).view(np.uint8)
        for place, run in zip(product(*ranges[:outer], ranges[outer][:1]), runs, strict=True):
            offsets = [i * stride for i, stride in zip(place, strides, strict=True)]
            if self.starts is not None:
                offsets[0] = self.starts[place[0]]
            yield self.offset + sum(offsets), run.data

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        ranges = self._ranges(index)
        block = np.empty([len(part) for part in ranges], self.dtype)
        with self.path.open("rb") as file:
            for start, run in self._runs(ranges, block):
                file.seek(start)
                if file.readinto(run) != len(run):
                    raise EOFError("it ends early")
        return block

    def __setitem__(self, index: tuple[slice, ...], values: Array) -> None:
        block = np.ascontiguousarray(values, self.dtype)
        with self.path.open("r+b") as file:
            for start, run in self._runs(self._ranges(index), block):
                file.seek(start)
                file.write(run)
