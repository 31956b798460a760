"""A tensor on its way to a file. It comes band by band, so it need never be held whole."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ...base import memory
from ...base.arrays import Array, Shape, Tensor
from ...base.errors import InputError
from ...base.notes import note
from ...base.origin import NO_TUBES, Origin, Picture
from .raw import RawArray


@dataclass(frozen=True)
class Export:
    bands: Iterable[tuple[slice, Tensor]]  # of horizontal slices, in float64
    shape: Shape
    dtype: np.dtype[Any]  # of the data that it stands for
    largest: float  # in that data
    origin: Origin
    source: Path  # the file that the origin was read from, for messages
    playable: bool = False  # a clip for common players, at some loss
    only_given_times: bool = False  # a table gets no row for a time that the input skipped

    @property
    def picture(self) -> Picture:
        """What the input said about its pixels and frames, which is nothing for an array."""
        return self.origin.picture or Picture()

    @property
    def frame_rate(self) -> Fraction:
        rate = self.picture.frame_rate
        return Fraction(rate if 0.01 < rate < 10_000 else 25).limit_denominator(1001)

    @property
    def is_still(self) -> bool:
        return self.shape[2] == 1 or (self.shape[2] == 3 and not self.picture.frame_rate)

    def array_bands(self) -> tuple[tuple[int, ...], Iterator[tuple[tuple[slice, ...], Array]]]:
        """The shape that the array had in its file, and its bands with their places in it."""
        orders = {NO_TUBES: (0, 1), 0: (2, 0, 1), 1: (0, 2, 1), 2: (0, 1, 2)}
        axes = orders[self.origin.tube_axis]
        places = [slice(None)] * axes.index(0)
        bands = (
            ((*places, span), band.transpose(axes) if axes[2:] else band[:, :, 0])
            for span, band in self.bands
        )
        return tuple(self.shape[axis] for axis in axes), bands

    def whole(self) -> Tensor:
        memory.require(self.shape, np.float64, "The result")
        return np.concatenate([band for _, band in self.bands])

    def series(self) -> Array:
        """Places × times, without the padding of an incomplete cycle."""
        return self.origin.series(self.whole())

    def unfolded(self) -> "Export":
        """A folded clip or field as it lay in its file. A table stays places × cycles × tubes."""
        fold = self.origin.fold
        if fold is None or not fold.grid:
            return self
        if self.origin.places:
            return replace(self, origin=replace(self.origin, tube_axis=2))
        x = self.series().reshape(*fold.grid, -1)
        if x.ndim == 2:
            x = (x if fold.time_axis else x.T)[:, :, None]
        return replace(self, bands=[(slice(0, len(x)), x)], shape=x.shape)

    def depth(self, path: Path, depths: tuple[int, ...]) -> int:
        """The least of a format's bit depths that holds the data as it was stored."""
        by_type = 16 if self.dtype.name == "uint16" and not self.picture.bit_depth else 0
        by_value = int(max(self.largest, 0)).bit_length()
        wanted = max(self.picture.bit_depth, by_type, by_value)
        depth = next((depth for depth in depths if depth >= wanted), depths[-1])
        if by_value > depth:
            raise InputError(
                f"{path.name} would hold values up to {2**depth - 1}, and the data is larger. "
                "Restore to .npy, .mat or .tif, or to .png, .y4m or .mkv for 16 bits."
            )
        if self.dtype.kind == "f" and by_value <= 1:
            note(
                f"{path.name} holds whole numbers, and the data is below 2. "
                "Use .npy or .tif instead."
            )
        return depth

    def _quantized_bands(self, depth: int) -> Iterator[tuple[slice, Tensor]]:
        clipped, blank, top = 0, 0, 2**depth - 1
        for span, band in self.bands:
            blank += int(np.count_nonzero(np.isnan(band)))
            band = np.rint(np.nan_to_num(band))
            clipped += int(np.count_nonzero((band < 0) | (band > top)))
            yield span, band.clip(0, top, out=band).astype(np.uint8 if depth == 8 else np.uint16)
        if blank:
            note(f"{blank:,} missing values became 0: this format has no NaN. .npy and .nc do.")
        if clipped:
            note(f"{clipped:,} of {math.prod(self.shape):,} values were clipped to 0–{top}.")

    def pixels(self, path: Path, depths: tuple[int, ...]) -> Tensor:
        memory.require(self.shape, np.uint16, path.name)
        depth = self.depth(path, depths)
        return np.concatenate([band for _, band in self._quantized_bands(depth)])

    def as_frames(self, values: Tensor) -> Array:
        """Frames × height × width, and for a colour clip × 3."""
        shaped = values.reshape(*values.shape[:2], -1, 3) if self.picture.colour else values
        return np.moveaxis(shaped, 2, 0)

    def fill_clip(self, frames: RawArray, depth: int) -> None:
        if self.shape[2] == 3 and self.picture.still:
            note("R, G and B become three grey frames. Restore a photograph to .png or .jpg.")
        for span, band in self._quantized_bands(depth):
            frames[:, span] = band.transpose(2, 0, 1)
