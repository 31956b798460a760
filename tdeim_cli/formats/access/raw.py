"""Uncompressed arrays in a file, of which any part can be read without loading the rest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...base.arrays import Array


@dataclass(frozen=True)
class RawArray:
    """An uncompressed array in C order, in a file that exists.

    A reader builds one from its file's header, as the `stored` array of its `Source`. A writer
    writes its header, and then fills one block by block. An index is a tuple of slices without
    steps, and may leave out whole axes at the end. The file is open only during a read or a write.

    It uses no memory map, whose pages count towards the process's memory and which kills the
    process when the disk is full.
    """

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]  # with the file's byte order
    offset: int = 0  # the byte at which the array begins
    # The byte at which each entry of the first axis begins, counted from `offset`, if other bytes
    # lie between them. The luma planes of a .y4m file have colour planes between them, for example.
    starts: tuple[int, ...] | range | None = None

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        """Read a part of the array. Raise an EOFError if the file ends before that does."""
        spans = self._spans(index)
        part = np.empty([len(span) for span in spans], self.dtype)
        with self.path.open("rb") as file:
            for run in self._seek_runs(file, spans, part):
                if file.readinto(run) != len(run):
                    raise EOFError("it ends early")
        return part

    def __setitem__(self, index: tuple[slice, ...], values: Array) -> None:
        """Write a part of the array. `values` must have its shape, as they are not broadcast."""
        part = np.ascontiguousarray(values, self.dtype)
        with self.path.open("r+b") as file:
            for run in self._seek_runs(file, self._spans(index), part):
                file.write(run)

    def _spans(self, index: tuple[slice, ...]) -> list[range]:
        """Return the positions that an index selects along every axis."""
        whole_axes = (slice(None),) * (len(self.shape) - len(index))
        slices = index + whole_axes
        return [range(side)[span] for side, span in zip(self.shape, slices, strict=True)]

    def _run_axis(self, spans: list[range]) -> int:
        """Return the first axis from which the selected values are contiguous in the file.

        That is the last axis that is not taken whole. It cannot be the first axis if other bytes
        lie between its entries.
        """
        cut_axes = [axis for axis, span in enumerate(spans) if len(span) < self.shape[axis]]
        earliest = 0 if self.starts is None else 1
        return max([earliest, *cut_axes])

    def _seek_runs(self, file: IO[bytes], spans: list[range], part: Array) -> Iterator[memoryview]:
        """Move to each run of the file that `spans` select, and yield that run's bytes in `part`.

        A run is a stretch of consecutive bytes, which takes one read or write.
        """
        if not part.size:
            return
        run_axis = self._run_axis(spans)
        run_count = math.prod(part.shape[:run_axis])
        runs = part.reshape(run_count, -1).view(np.uint8)  # (runs, bytes of a run)

        # The index of each run's first value, and the bytes from one entry to the next, along the
        # axes up to the run's.
        first_indices = product(*spans[:run_axis], spans[run_axis][:1])
        strides = dense_strides(self.shape, self.dtype)[: run_axis + 1]
        for index, run in zip(first_indices, runs, strict=True):
            offsets = [i * stride for i, stride in zip(index, strides, strict=True)]
            if self.starts is not None:
                offsets[0] = self.starts[index[0]]
            file.seek(self.offset + sum(offsets))
            yield run.data


@dataclass(frozen=True)
class StridedArray:
    """A read-only array with other bytes between its values. The file must be long enough.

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
