"""A tensor to be written, which is what every writer takes.

The tensor comes in row blocks, so a writer that can fill its file in pieces never holds it whole.
"""

import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ...base import memory, output
from ...base.arrays import Array, Tensor, double_type
from ...base.errors import InputError
from ...base.notes import note
from .encoding import NODATA_TOLERANCE
from .metadata import Georeference, Metadata, Picture
from .raw import RawArray

_Item = TypeVar("_Item", int, slice)  # of a shape, or of an index

# In frames per second. A rate outside these bounds is taken as unknown, as is an array's rate of 0.
SLOWEST_FRAME_RATE = 0.01
FASTEST_FRAME_RATE = 10_000
DEFAULT_FRAME_RATE = 25
NTSC_DENOMINATOR = 1001  # of television's rates, such as 30000/1001, which must come out exactly


class FileBlock(NamedTuple):
    """A block of the tensor's rows, with its axes in the file's order."""

    where: tuple[slice, ...]  # its index in the file's array
    values: Array


class FileArray(NamedTuple):
    """A tensor with its axes in the file's order. It may have any number from two."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]  # float64 or complex128
    blocks: Iterator[FileBlock]

    def in_fortran_order(self) -> Array:
        """Return the whole array, laid out in memory with its first axis running fastest."""
        array = np.empty(self.shape, self.dtype, order="F")
        for where, values in self.blocks:
            array[where] = values
        return array


class _RoundedBlock(NamedTuple):
    """A block as unsigned integers, with counts of what the rounding lost."""

    pixels: Tensor
    missing_count: int  # the NaNs, which became 0
    clipped_count: int  # the values that lay outside the range of the bit depth


@dataclass(frozen=True)
class Export:
    """A tensor to write, with what a writer needs to know about the input that it came from.

    A job builds it, and `tensors.write_tensor` hands it to a writer. The writer takes the values
    through one method: `array_blocks` for an array, `series` for a table, `pixels` for an image,
    `fill_clip` for a clip, or `whole`. It may do so only once, as `blocks` may be a generator.
    """

    # Pairs of a span of rows and their values, in order. The values are float64, with NaN in gaps,
    # or complex128 if `dtype` is complex.
    blocks: Iterable[tuple[slice, Tensor]]
    shape: tuple[int, ...]  # of all the blocks together
    # The type of the input's data, and its largest known value. They determine the bit depth of an
    # image or a clip. The values in `blocks` are estimates, which may overshoot.
    dtype: np.dtype[Any]
    largest: float
    metadata: Metadata  # from the input's reader; each writer uses what its format can store
    metadata_path: Path  # the file that the metadata was read from, for messages
    # The `playable` option of `restore`. Video is then encoded for common players, at some loss.
    playable: bool = False
    # Set by `recover`. The CSV writer then gives no row to a time that the input skipped.
    only_given_times: bool = False

    @property
    def value_dtype(self) -> np.dtype[Any]:
        """The type of the values in `blocks`."""
        return np.dtype(double_type(self.dtype))

    @property
    def picture(self) -> Picture:
        """The input's pixel and frame metadata, which is empty for an array."""
        return self.metadata.picture or Picture()

    @property
    def frame_rate(self) -> Fraction:
        """The input's frames per second, or a default if it gave no plausible rate."""
        rate = self.picture.frame_rate
        if not SLOWEST_FRAME_RATE < rate < FASTEST_FRAME_RATE:
            return Fraction(DEFAULT_FRAME_RATE)
        return Fraction(rate).limit_denominator(NTSC_DENOMINATOR)

    @property
    def is_still(self) -> bool:
        """Whether the tensor is one image: a grey one, or three channels that are not a clip."""
        _, _, n3 = self.shape
        return n3 == 1 or (n3 == 3 and not self.picture.frame_rate)

    def georeference_as(self, kind: str) -> Georeference | None:
        """Return the input's georeference, if it came from this format."""
        georeference = self.metadata.georeference
        return georeference if georeference and georeference.kind == kind else None

    def require_space(self, path: Path, dtype: DTypeLike = np.float64) -> None:
        """Raise an OSError unless the disk has room for all values in this type at `path`."""
        output.require_space(path.parent, math.prod(self.shape) * np.dtype(dtype).itemsize)

    def array_blocks(self, *, with_spare_axes: bool = False) -> FileArray:
        """Return the shape and the blocks of the array, with the tubes where its file had them.

        `with_spare_axes` puts back the axes that reading dropped, each with length 1.
        """
        spare = self.metadata.field.spare if with_spare_axes and self.metadata.field else ()
        rows, cols, *tube_shape = self.shape
        sides = [rows, cols]
        if self.metadata.folding and self.metadata.has_deep_grid:
            sides = list(self.metadata.folding.grid)
        if not self.metadata.tube_positions:
            tube_shape = []  # A matrix has no tube axis.
        shape = self._in_file_order(sides, tube_shape, spare, 1)
        blocks = self._blocks_in_file_order(sides[1:], tube_shape, spare)
        return FileArray(shape, self.value_dtype, blocks)

    def _in_file_order(
        self, leading: list[_Item], of_tube: list[_Item], spare: tuple[int, ...], of_spare: _Item
    ) -> tuple[_Item, ...]:
        """Return a shape or an index of the file's array, from its items for the tensor's axes."""
        items = list(leading)
        for axis, item in sorted(zip(self.metadata.tube_positions, of_tube, strict=True)):
            items.insert(axis, item)
        for axis in spare:
            items.insert(axis, of_spare)
        return tuple(items)

    def _blocks_in_file_order(
        self, column_sides: list[int], tube_shape: list[int], spare: tuple[int, ...]
    ) -> Iterator[FileBlock]:
        """Yield the blocks with the file's axes. The tensor's columns may be several of those."""
        whole = slice(None)
        all_columns = [whole] * len(column_sides)
        whole_tubes = [whole] * len(tube_shape)
        last_axes = range(-len(tube_shape), 0)
        for rows, block in self.blocks:
            values = block.reshape(len(block), *column_sides, *tube_shape)
            values = np.moveaxis(values, last_axes, self.metadata.tube_positions)
            where = self._in_file_order([rows, *all_columns], whole_tubes, spare, whole)
            yield FileBlock(where, np.expand_dims(values, spare))

    def whole(self) -> Tensor:
        """Return the whole tensor, or raise an InputError if memory is insufficient."""
        memory.require(self.shape, self.value_dtype, "The result")
        return np.concatenate([block for _, block in self.blocks])

    def series(self) -> Array:
        """Return a folded tensor as series × times, without the padding of incomplete cycles."""
        return self.metadata.series(self.whole())

    def unfolded(self) -> "Export":
        """Return the export of a folded clip or field in its file's layout, with one time axis.

        A table stays series × cycles × period. An export that was never folded is unchanged.
        """
        folding = self.metadata.folding
        if folding is None or not folding.grid:
            return self
        if self.metadata.names:
            # The table was a matrix, but its folded tensor has a tube axis.
            return replace(self, metadata=replace(self.metadata, tube_axis=2))

        series = self.series().reshape(*folding.grid, -1)  # (*grid, times)
        if series.ndim == 2:
            # Time goes back along the axis that it had in the file.
            matrix = series if folding.time_axis == 1 else series.T
            tensor = matrix[:, :, None]
        else:
            # `array_blocks` splits the columns again, if they are several axes of a deep grid.
            tensor = series.reshape(len(series), -1, series.shape[-1])
        all_rows = slice(0, len(tensor))
        return replace(self, blocks=[(all_rows, tensor)], shape=tensor.shape)

    def choose_depth(self, path: Path, depths: tuple[int, ...]) -> int:
        """Return the smallest of a format's bit depths that fits the data as it was stored.

        `depths` must be ascending. The largest is used for data stored with even more bits, but an
        InputError that names `path` is raised if the values themselves do not fit.
        """
        stored_bits = self.picture.bit_depth
        if not stored_bits and self.dtype.name == "uint16":
            stored_bits = 16
        value_bits = int(max(self.largest, 0)).bit_length()
        deep_enough = [depth for depth in depths if depth >= max(stored_bits, value_bits)]
        depth = deep_enough[0] if deep_enough else depths[-1]

        if value_bits > depth:
            raise InputError(
                f"{path.name} can only store values up to {2**depth - 1}, but the data is larger. "
                "Restore to .npy, .mat or .tif, or to .png, .y4m or .mkv for 16 bits."
            )
        if self.dtype.kind == "f" and value_bits <= 1:
            note(
                f"{path.name} stores whole numbers, but all values are below 2. "
                "Use .npy or .tif instead."
            )
        return depth

    def pixels(self, path: Path, depths: tuple[int, ...]) -> Tensor:
        """Return the whole tensor as unsigned integers, of the depth that `choose_depth` gives."""
        memory.require(self.shape, np.uint16, path.name)
        depth = self.choose_depth(path, depths)
        return np.concatenate([block for _, block in self._pixel_blocks(depth)])

    def as_frames(self, values: Tensor) -> Array:
        """Return `whole` or `pixels` as frames × height × width, and for a colour clip × 3."""
        if not self.picture.colour:
            return np.moveaxis(values, 2, 0)
        height, width, _ = values.shape
        by_channel = values.reshape(height, width, -1, 3)  # (height, width, frames, 3)
        return np.moveaxis(by_channel, 2, 0)

    def fill_clip(self, frames: RawArray, depth: int) -> None:
        """Write the tensor, rounded to a bit depth, into a file's frames × height × width array."""
        _, _, n3 = self.shape
        if n3 == 3 and self.picture.still:
            note("R, G and B become three grey frames. Restore a photograph to .png or .jpg.")
        for rows, block in self._pixel_blocks(depth):
            frames[:, rows] = block.transpose(2, 0, 1)

    def _pixel_blocks(self, depth: int) -> Iterator[tuple[slice, Tensor]]:
        """Yield `blocks` as unsigned integers of this bit depth, and then note what that lost."""
        missing_count = 0
        clipped_count = 0
        for rows, block in self.blocks:
            rounded = _round_block(block, depth)
            missing_count += rounded.missing_count
            clipped_count += rounded.clipped_count
            yield rows, rounded.pixels

        if missing_count:
            note(
                f"{missing_count:,} missing values became 0, as this format has no NaN. "
                "Write .npy or .nc to keep them."
            )
        if clipped_count:
            size = math.prod(self.shape)
            note(f"{clipped_count:,} of {size:,} values were clipped to 0–{2**depth - 1}.")


def with_gaps_marked(values: Array, code: float) -> Array:
    """Return floats with a missing-value code in place of NaN, and nowhere else.

    A true value that a reader would mistake for the code is moved just far enough from it.
    """
    if not math.isfinite(code):
        return np.where(np.isnan(values), code, values)
    tolerance = 2 * NODATA_TOLERANCE * abs(code)  # This leaves room for rounding to float32.
    # Moving towards 0 cannot overflow, and a code of 0 has only itself near it.
    beside_code = code - math.copysign(2 * tolerance, code) if code else sys.float_info.min
    with np.errstate(over="ignore"):
        is_near = np.abs(values - code) <= tolerance
    return np.where(np.isnan(values), code, np.where(is_near, beside_code, values))


def _round_block(block: Tensor, depth: int) -> _RoundedBlock:
    """Round a block to the nearest unsigned integers of this bit depth."""
    brightest = 2**depth - 1
    missing_count = int(np.count_nonzero(np.isnan(block)))
    levels = np.rint(np.nan_to_num(block))
    clipped_count = int(np.count_nonzero((levels < 0) | (levels > brightest)))
    levels.clip(0, brightest, out=levels)
    pixels = levels.astype(np.uint8 if depth == 8 else np.uint16)
    return _RoundedBlock(pixels, missing_count, clipped_count)
