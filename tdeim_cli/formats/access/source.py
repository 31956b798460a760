"""A tensor in a file: what every reader returns.

Its shape and type are known from the start, and any part of it can be read.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np

from ...base import memory
from ...base.arrays import Array, Tensor
from ...base.checks import check_finite
from ...base.errors import InputError, Option
from ...base.notes import counted, note
from ...series.schedule import ClosedHours
from .encoding import Encoding
from .metadata import Metadata, Picture
from .refusals import refusing_damage

# Data in memory goes through the readers under these names, which are like Python's <stdin>.
DATA_FRAME = Path("<DataFrame>")
DATA_ARRAY = Path("<DataArray>")

PAGE_BYTES = 4096  # A disk gives no fewer at a time.


def read_advice(path: Path, for_file: str, in_memory: str = "") -> str:
    """Return the end of a message, with a space before it.

    `for_file` names an option for reading files. Data in memory has none, and gets `in_memory`.
    """
    advice = in_memory if path in (DATA_FRAME, DATA_ARRAY) else for_file
    return f" {advice}" if advice else ""


class Stored(Protocol):
    """An array as its file has it, such as a NumPy array, a `RawArray` or a Zarr array."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of every axis, in the stored order."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the stored numbers, in either byte order."""

    def __getitem__(self, index: tuple[slice, ...], /) -> Array:
        """Return the part that one slice for each axis selects. The slices have no steps.

        The part is a masked array if the file has gaps that no number marks, as with a mask.
        """


@dataclass(frozen=True)
class Variable:
    """What is known of one of a file's arrays without reading it.

    The reader of a format with several arrays describes each. `arrays/variables.py` chooses
    the tensor among them, and `tdeim info` lists them.
    """

    shape: tuple[int, ...] = ()
    # It is inside a MATLAB struct or cell, or behind a link. A top-level array is preferred.
    indirect: bool = False
    # It is boolean. It may be only a mask, so a numeric tensor is preferred.
    logical: bool = False
    # It is a coordinate, a stack or an alias of another variable. It is never a first choice.
    auxiliary: bool = False
    # If it was not understood, what it is, as a phrase for messages: "nested too deep", say.
    unread: str = ""
    remedy: str = "Save the data as a plain array"  # for such a variable, in messages
    # If it is a stack of frames that are variables themselves, their names.
    frames: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    @property
    def order(self) -> int:
        """The number of axes longer than 1, except that 5 × 1 × 7 or the like is of order 3."""
        long_axes = sum(side > 1 for side in self.shape)
        if long_axes == 2 and len(self.shape) > 2:
            return 3
        return long_axes


@dataclass(frozen=True)
class TableFacts:
    """How a table was parsed, beyond what its `Metadata` keeps."""

    time_columns: list[str]
    ignored: list[str]  # the columns that are neither the time nor a series
    period: int  # the number of times in a cycle, even if the user gave a duration
    closed_hours: ClosedHours | None  # those that the cycles keep as gaps
    step: str | None = None  # such as "6 hours"
    span: tuple[str, str] | None = None  # the first and the last time


@dataclass(frozen=True)
class Source:
    """An opened input, seen as rows × columns × n3 whatever the layout of its file.

    A reader builds it, and `tensors.open_tensor` completes its encoding and may fold it. A job then
    takes all its values by `read` or `read_unchecked`. It can also be sliced like an array, which
    is how Dask and cross approximation read a tensor that does not fit in memory.
    """

    path: Path  # the file or folder, for messages
    stored: Stored  # the numbers, which a reader leaves on disk if it can read them in parts
    # The axes of `stored` that hold the rows, the columns and the tubes. A matrix has only the
    # first two. A grid that is yet to be folded may have more, and then all those between the
    # first and the last count as the columns. So has a tensor of higher order, whose tubes take all
    # those after the second. Any other axis has length 1, or is in `at`.
    axes: tuple[int, ...]
    # What is needed to write the tensor back. The jobs save it with a result, or put
    # it in an `Export`.
    metadata: Metadata = field(default_factory=Metadata)
    # The stored frontal slices that are in use, or None for all. Set by `cut`.
    frames: range | None = None
    # The one index that is in use, for each axis of `stored` that the option `at` names.
    at: Mapping[int, int] = field(default_factory=dict)
    # The packing and the missing-value codes. Every part that is read goes through it.
    encoding: Encoding = field(default_factory=Encoding)
    # All the arrays of the file by name, if its format can hold several. `tdeim info` lists them.
    variables: Mapping[str, Variable] = field(default_factory=dict)
    # Which axis of an array is time, not counting spare ones. `arrays/axes.py` sets it if there is
    # a period or time is sought, and folding copies it to `Folding.time_axis`.
    time_axis: int | None = None
    # Only for a table. Folding uses it, and `tdeim info` shows it.
    table: TableFacts | None = None
    # Whether the tensor keeps all of `axes`, which are more than three. It is never cut or folded.
    is_higher_order: bool = False

    @property
    def ndim(self) -> int:
        """The number of the tensor's axes."""
        return len(self.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the part in use, which has at least three axes. For a matrix, n3 is 1."""
        rows, *later_sides = (self.stored.shape[axis] for axis in self.axes)
        if self.is_higher_order:
            return rows, *later_sides
        if len(later_sides) == 1:
            return rows, later_sides[0], 1
        *column_sides, n3 = later_sides
        return rows, math.prod(column_sides), n3 if self.frames is None else len(self.frames)

    @property
    def is_chunked(self) -> bool:
        """Whether the file stores the values in chunks, as HDF5 and Zarr can."""
        return bool(getattr(self.stored, "chunks", None))

    @property
    def chunks(self) -> tuple[int, ...]:
        """The shape of the least part that is read: a chunk, or else a page of the disk.

        A page is taken to end with the last stored axis, along which the values are adjacent.
        """
        if self.is_chunked:
            stored_chunks = cast(Any, self.stored).chunks
        else:
            *outer_sides, length = self.stored.shape
            page = min(length, PAGE_BYTES // self.stored.dtype.itemsize)
            stored_chunks = (1,) * len(outer_sides) + (page,)
        sides = tuple(stored_chunks[axis] for axis in self.axes)
        return sides if len(sides) > 2 else (*sides, 1)  # A matrix has tube length 1.

    @property
    def grid(self) -> tuple[int, ...]:
        """The lengths of all axes but the last, which index the series if the last is time."""
        return tuple(self.stored.shape[axis] for axis in self.axes[:-1])

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the values that are read, in the machine's byte order."""
        return self.encoding.dtype(self.stored.dtype.newbyteorder("="))

    def __getitem__(self, index: tuple[slice, ...]) -> Tensor:
        """Read the values within a slice of each axis, as a masked array if any is missing."""
        return self.encoding.apply(self.stored_part(index))

    def stored_part(self, index: tuple[slice, ...]) -> Tensor:
        """Read the stored numbers within a slice of each axis, in the machine's byte order."""
        with refusing_damage(self.path):
            part = self.stored[self._stored_index(index)]
        spare_axes = [axis for axis in range(part.ndim) if axis not in self.axes]
        ordered = part.transpose(*self.axes, *spare_axes)
        native = ordered.astype(ordered.dtype.newbyteorder("="), copy=False)

        sides = native.shape[: len(self.axes)]
        if self.is_higher_order:
            return native.reshape(sides)
        if len(sides) == 2:
            return native.reshape(*sides, 1)
        tensor = native.reshape(sides[0], math.prod(sides[1:-1]), sides[-1])
        _, cols, _ = index  # Columns of several axes have been read whole, and are cut only now.
        return tensor if len(sides) == 3 else tensor[:, cols]

    def _stored_index(self, index: tuple[slice, ...]) -> tuple[slice, ...]:
        """Return the index into `stored` that stands for a slice of each of the tensor's axes."""
        spans = list(index)
        if self.frames is not None:
            stored_frames = self.frames[spans[-1]]
            spans[-1] = slice(stored_frames.start, stored_frames.stop)
        if len(self.axes) > len(spans):  # Several axes count as the columns, and are taken whole.
            spans[1:2] = [slice(None)] * (len(self.axes) - 2)
        span_by_axis = {axis: slice(taken, taken + 1) for axis, taken in self.at.items()}
        span_by_axis.update(zip(self.axes, spans, strict=False))  # A matrix stores no tube axis.
        stored_axes = range(len(self.stored.shape))
        return tuple(span_by_axis.get(axis, slice(None)) for axis in stored_axes)

    @contextmanager
    def kept_open(self) -> Iterator["Source"]:
        """Yield a source for many small reads. A file that is slow to open stays open for those."""
        kept_open: Any = getattr(self.stored, "kept_open", partial(nullcontext, self.stored))
        with ExitStack() as stack:
            with refusing_damage(self.path):
                stored = stack.enter_context(kept_open())
            yield replace(self, stored=stored)

    def cut(self, frames: slice | None) -> "Source":
        """Return the source of just these frames, or of all for None. It can be cut only once."""
        if frames is None:
            return self
        _, _, count = self.shape
        chosen = frame_range(frames, count, self.path)
        return replace(self, frames=chosen, metadata=self.metadata.cut(chosen))

    def read_unchecked(self) -> Tensor:
        """Return the whole tensor, which may hold NaN or infinity outside its masked gaps.

        An InputError is raised if it is still on disk and would not fit in memory.
        """
        if not isinstance(self.stored, np.ndarray):
            memory.require(self.shape, self.dtype, self.path)
        stored = self.stored_part((slice(None),) * self.ndim)
        note_out_of_range(self.path, self.encoding, self.encoding.count_out_of_range(stored))
        return self.encoding.apply(stored)

    def read(self) -> Tensor:
        """Return the whole tensor, or raise an InputError if a known value is not finite."""
        tensor = self.read_unchecked()
        check_finite(tensor, str(self.path))
        return tensor


def note_out_of_range(path: Path, encoding: Encoding, count: int) -> None:
    """Tell the user that the valid range has masked so many cells, unless that is none."""
    if count:
        advice = read_advice(
            path, f"{Option('raw', True)} skips that.", "Delete that attribute to keep them."
        )
        note(
            f"Values outside the valid range of {path}, {encoding.valid_range} as stored, are "
            f"missing: {counted(count, 'cell')}.{advice}"
        )


def frame_range(frames: slice, count: int, path: Path) -> range:
    """Return the frames that a slice chooses from a file that has `count` of them.

    An InputError is raised if the slice chooses none, or reaches beyond the last.
    """
    chosen = range(count)[frames]
    overshoots = frames.stop is not None and frames.stop > count
    if not chosen or overshoots:
        raise InputError(
            f"{path} has {count} frames, and the range {frames.start or 0}:{frames.stop or ''} "
            f"is not within them. Choose {Option('frames')} within 0:{count}."
        )
    return chosen


def clip_source(path: Path, frames: Stored, picture: Picture) -> Source:
    """Return frames × height × width as the tensor height × width × frames."""
    return Source(path, frames, axes=(1, 2, 0), metadata=Metadata(picture=picture))
