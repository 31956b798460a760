"""Read whole tubes of a tensor that is never formed: from a function, or from an array."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from ...base import progress
from ...base.arrays import Array, Indices, Tensor, shape_text
from ...base.checks import NUMBER_KINDS, check_integer, check_layout, find_non_finite, short_repr
from ...base.conversion import as_array, is_instance_of
from ...base.errors import InputError, Option
from ...base.notes import note

# A function is asked for about this many values at a time, or for one slice if that has more.
CALL_VALUES = 2**21
# An array is asked for at most this many, as far as its chunks allow.
BOX_VALUES = 2**22
# Progress is reported no more often than this many tubes, since a report takes longer than a read.
TUBES_PER_REPORT = 500
INDICES_SHOWN = 4  # along each axis, in a message


class Reader(ABC):
    """Reads tubes, checks their values and counts them."""

    def __init__(self, shape: tuple[int, ...], name: str) -> None:
        self.name = name  # for messages
        self.given_shape = shape
        self.shape = shape if len(shape) > 2 else (*shape, 1)  # A matrix has tube length 1.
        self.n3 = math.prod(self.shape[2:])
        self.tubes_read = 0
        self._report: progress.Advance = progress.ignore_step
        self._unreported = 0  # tubes

    @abstractmethod
    def _read(self, i: Indices, j: Indices) -> Array:
        """Return x[i, j] as a new array, which may be masked. The arguments are as for `tubes`."""

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        """The type of the values, as the first tube has it."""
        origin = np.zeros((1, 1), np.intp)
        first_tube = self._read(origin, origin)
        self._check_finite(first_tube, origin, origin)
        return first_tube.dtype

    def tubes(self, i: Indices, j: Indices) -> Tensor:
        """Return x[i, j], where `i` has the shape (p, 1).

        If `j` has the shape (1, q), those are the p × q tubes where the rows and the columns cross.
        If it has the shape of `i`, they are p tubes, one for each pair of indices.
        """
        values = self._read(i, j)
        self._check_finite(values, i, j)
        if np.iscomplexobj(values) and self.dtype.kind != "c":
            raise InputError(
                f"{self.name} has real values in its first tube, but complex ones at "
                f"{_indices_text([i, j])}. Return complex values everywhere."
            )
        height, width = values.shape[:2]
        self.tubes_read += height * width
        return np.asarray(values).reshape(height, width, *self.shape[2:])

    def crossing(self, rows: Indices, cols: Indices) -> Tensor:
        """Return the tubes where these rows and columns cross."""
        return self.tubes(rows[:, None], cols[None, :])

    @contextmanager
    def reporting(self, label: str, tubes: int) -> Iterator[None]:
        """Report the reading of about so many tubes within the block as the progress of a task."""
        with progress.task(label, tubes) as advance:
            self._report = advance
            yield
        self._report = progress.ignore_step

    def _advance(self, tubes: int) -> None:
        """Count so many more tubes towards the progress."""
        self._unreported += tubes
        if self._unreported >= TUBES_PER_REPORT:
            self._report(self._unreported)
            self._unreported = 0

    def _check_finite(self, values: Array, i: Indices, j: Indices) -> None:
        """Raise an InputError if a value of x[i, j] is missing, NaN or infinite."""
        if np.ma.is_masked(values):
            first = tuple(np.argwhere(np.ma.getmask(values))[0].tolist())
            fault = "a missing (masked) value"
        elif first := find_non_finite(values).first:
            fault = "NaN" if np.isnan(values[first]) else "an infinite value"
        else:
            return
        rows, cols = np.broadcast_arrays(i, j)
        index = (int(rows[first[:2]]), int(cols[first[:2]]), *first[2:])
        raise InputError(
            f"{self.name} has {fault} at {index}, among the tubes {_indices_text([i, j])}. "
            "Cross approximation needs a finite value at every index, counted from 0."
        )


class FunctionReader(Reader):
    """Calls a function f(i, j, k) with index arrays that broadcast, always from one thread."""

    def __init__(self, function: Callable[..., Any], shape: tuple[int, ...]) -> None:
        super().__init__(shape, "The function")
        _check_signature(function, shape)
        self._function = function

    def _read(self, i: Indices, j: Indices) -> Array:
        """Return x[i, j], from as many calls as keep each near CALL_VALUES."""
        sides = np.broadcast_shapes(i.shape, j.shape)
        # A crossing is cut along its shorter side, so that every slice stays within one call.
        are_pairs = i.shape == j.shape
        axis = 0 if are_pairs else int(np.argmin(sides))
        tubes_across = sides[1 - axis]
        step = max(1, CALL_VALUES // (tubes_across * self.n3))
        parts = []
        for start in range(0, sides[axis], step):
            span = range(start, min(start + step, sides[axis]))
            some_i, some_j = (a if a.shape[axis] == 1 else a.take(span, axis) for a in (i, j))
            parts.append(self._call(some_i, some_j))
            self._advance(len(span) * tubes_across)
        return _joined(parts, axis)

    def _call(self, i: Indices, j: Indices) -> Array:
        """Return a copy of the function's values for the tubes x[i, j]."""
        tube_shape = self.given_shape[2:]
        _, _, *along_tubes = np.indices((1, 1, *tube_shape), sparse=True)
        new_axes = (1,) * len(tube_shape)
        index = [i.reshape(i.shape + new_axes), j.reshape(j.shape + new_axes), *along_tubes]
        shape = np.broadcast_shapes(*(axis.shape for axis in index))

        result = self._function(*(axis.copy() for axis in index))  # It may change its arguments.
        asked = _indices_text(index)
        values = as_array(result, f"The function's result for {asked}")
        if values.dtype.kind not in NUMBER_KINDS:
            found = "text" if values.dtype.kind in "SU" else short_repr(result)
            raise InputError(
                f"The function returned {found} for {asked}. "
                "Return an array of real or complex numbers."
            )
        # A function that does not depend on an index may give that axis the length 1.
        lengths = zip(values.shape, shape, strict=False)
        if values.ndim != len(shape) or any(given not in (1, full) for given, full in lengths):
            raise InputError(
                f"The function returned the shape {values.shape} for {asked}. "
                f"Return the shape {shape}, to which those index arrays broadcast."
            )
        # A new array, since the function may write its next result into the same memory.
        copy = np.empty_like(values, shape=shape, order="C")
        copy[...] = values
        return copy


def _check_signature(function: Callable[..., Any], shape: tuple[int, ...]) -> None:
    """Raise an InputError if a function cannot take an index for every axis."""
    try:
        inspect.signature(function).bind(*shape)
    except ValueError:  # Some compiled functions have no signature.
        return
    except TypeError as error:
        raise InputError(
            f"The function must take {len(shape)} index arrays, one for each axis of the shape "
            f"{shape}. Change its arguments, or the shape."
        ) from error


def _indices_text(index: Sequence[Indices]) -> str:
    """Return index arrays as a message shows them, such as "i = [3, 8], j = [0, 1, 2, …, 99]"."""
    texts = []
    for position, axis in enumerate(index):
        values = list(map(str, axis.flat[:INDICES_SHOWN]))
        if axis.size > INDICES_SHOWN:
            values[-1:] = ["…", str(axis.flat[-1])]
        letter = chr(ord("i") + position)
        texts.append(f"{letter} = [{', '.join(values)}]")
    return ", ".join(texts)


def _joined(parts: list[Array], axis: int) -> Array:
    """Concatenate arrays, and keep any masks."""
    if len(parts) == 1:
        return parts[0]
    concatenate = np.ma.concatenate if any(map(np.ma.isMaskedArray, parts)) else np.concatenate
    joined: Array = concatenate(parts, axis)
    return joined


class ArrayReader(Reader):
    """Reads an array by plain slices, which are all that the array libraries have in common.

    An array in chunks decodes a whole chunk to give any part of it. So the tubes that are asked for
    are sorted into boxes of whole chunks, and each box is read at once. An array without chunks
    counts as having one for every tube.
    """

    def __init__(self, array: Any, name: str) -> None:
        super().__init__(_checked_shape(array.shape), name)
        self._array = array
        self._chunk = _chunk_shape(array, self.given_shape)
        self._chunks_read = np.empty(0, np.intp)  # their numbers, row by row
        self._has_noted = False

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        """The type of the values."""
        first_value = self._part((slice(0, 1),) * len(self.given_shape))
        check_layout(self.given_shape, first_value.dtype, self.name)
        return first_value.dtype

    def _part(self, index: tuple[Any, ...]) -> Array:
        """Return array[index] as a NumPy array."""
        part = self._array[index]
        is_lazy = is_instance_of(part, "dask.array", "Array")  # Converting it would drop a mask.
        return as_array(part.compute() if is_lazy else part, self.name)

    def _read(self, i: Indices, j: Indices) -> Array:
        """Return x[i, j], by sorting its tubes into boxes and reading one box at a time."""
        if isinstance(self._array, np.ndarray):  # NumPy gathers the tubes by itself.
            self._advance(np.broadcast(i, j).size)
            return self._part((i, j))

        rows, cols = (axis.ravel() for axis in np.broadcast_arrays(i, j))
        self._note_if_most_is_read(rows, cols)
        boxes = self._box_numbers(i, j).ravel()
        by_box = np.argsort(boxes, kind="stable")
        parts = []
        for in_box in np.split(by_box, np.flatnonzero(np.diff(boxes[by_box])) + 1):
            parts.append(self._read_box(rows[in_box], cols[in_box]))
            self._advance(len(in_box))
        values = _joined(parts, axis=0)[np.argsort(by_box)]
        return values.reshape(np.broadcast_shapes(i.shape, j.shape) + self.given_shape[2:])

    def _box_numbers(self, i: Indices, j: Indices) -> Indices:
        """Return for every tube of x[i, j] a number that tells its box from the others."""
        height, width = self._chunk[:2]
        box_rows = i // height
        box_cols = j // width
        is_crossing = i.shape != j.shape
        if is_crossing:  # Adjacent chunks that are wanted can share a box.
            most_chunks = max(1, BOX_VALUES // (height * width * self.n3))
            box_cols, widest = _runs(box_cols, most_chunks)
            box_rows, _ = _runs(box_rows, most_chunks // widest)
        numbers: Indices = box_rows * (box_cols.max() + 1) + box_cols
        return numbers

    def _read_box(self, rows: Indices, cols: Indices) -> Array:
        """Return the tubes at pairs of these indices, by reading the rectangle around them."""
        top, bottom = int(rows.min()), int(rows.max()) + 1
        left, right = int(cols.min()), int(cols.max()) + 1
        box = (slice(top, bottom), slice(left, right))
        parts = [self._part(box + span)[rows - top, cols - left] for span in self._tube_spans]
        return _joined(parts, axis=1)

    @cached_property
    def _tube_spans(self) -> list[tuple[slice, ...]]:
        """The indices along the tubes by which a box is read: usually one, for the whole tube.

        The whole tubes through a single chunk can be too many values, as in a clip that is stored
        frame by frame. A box is then read one chunk at a time along the first tube axis.
        """
        whole = (slice(None),) * len(self.given_shape[2:])
        if not whole or math.prod(self._chunk[:2]) * self.n3 <= BOX_VALUES:
            return [whole]
        depth = self._chunk[2]
        return [(slice(k, k + depth), *whole[1:]) for k in range(0, self.shape[2], depth)]

    def _note_if_most_is_read(self, rows: Indices, cols: Indices) -> None:
        """Give a note as soon as the tubes asked for lie in more than half of the chunks."""
        height, width = self._chunk[:2]
        if self._has_noted or height * width == 1:
            return
        down = math.ceil(self.shape[0] / height)
        across = math.ceil(self.shape[1] / width)
        self._chunks_read = np.union1d(self._chunks_read, rows // height * across + cols // width)
        if len(self._chunks_read) > down * across / 2:
            self._has_noted = True
            note(
                f"{self.name} is stored in chunks of {shape_text(self._chunk)}, so most of it must "
                "be read anyway. A fit of the whole tensor may be faster, and its error is exact."
            )


def _runs(chunks: Indices, longest: int) -> tuple[Indices, int]:
    """Sort chunk indices into runs of consecutive ones, with at most `longest` in a run.

    Return the number of each one's run, and the length of the longest run.
    """
    distinct, positions = np.unique(chunks, return_inverse=True)
    follows_gap = np.diff(distinct, prepend=distinct[0]) > 1
    is_at_cut = np.arange(len(distinct)) % longest == 0
    runs = np.cumsum(follows_gap | is_at_cut)
    return runs[positions], int(np.bincount(runs).max())


def _chunk_shape(array: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape of an array's chunks, or that of a tube if it has none."""
    chunks = getattr(array, "chunks", None)
    if not isinstance(chunks, tuple) or len(chunks) != len(shape):
        return 1, 1, *shape[2:]
    # h5py and Zarr give one length for each axis, and Dask those of all the chunks along it.
    return tuple(int(np.max(lengths)) for lengths in chunks)


def _checked_shape(shape: Any) -> tuple[int, ...]:
    """Return a shape as a tuple of at least two positive whole numbers."""
    if not isinstance(shape, tuple | list | np.ndarray) or np.size(np.array(shape, object)) < 2:
        raise InputError(f"Invalid shape {short_repr(shape)}. Give at least two lengths.")
    return tuple(check_integer(side, f"A length of the shape {tuple(shape)}", 1) for side in shape)


def reader_of(source: Any, shape: Any) -> Reader:
    """Return the reader of a function with this shape, or of an array, which has its own."""
    if isinstance(source, list | tuple) or is_instance_of(source, "pandas", "DataFrame"):
        source = as_array(source)
    if hasattr(source, "shape") and hasattr(source, "__getitem__"):
        reader = ArrayReader(source, "The array")
        if shape is not None and _checked_shape(shape) != reader.given_shape:
            raise InputError(
                f"{Option('shape', shape)} is not that of the array, {reader.given_shape}. "
                "Leave it out."
            )
        return reader
    if not callable(source):
        raise InputError(
            f"Expected a function or an array that can be sliced, but got {short_repr(source)}."
        )
    if shape is None:
        raise InputError(
            f"A function needs the tensor's shape, as in {Option('shape', (9, 9, 4))}."
        )
    return FunctionReader(source, _checked_shape(shape))
