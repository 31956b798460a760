"""Pixel handling that all formats share: orientation, transparency and size limits.

Every reader returns a `Page`, which is upright, and composited over white if it was transparent.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.notes import note
from ..access.export import Export
from ..access.metadata import Georeference

# Numbers of channels. Alpha, if there is any, is one more and comes last.
GREY_CHANNELS = 1
RGB_CHANNELS = 3


class Packing(NamedTuple):
    """The scale and offset of a channel: value = stored number × scale + offset."""

    scale: float = 1
    offset: float = 0


@dataclass(frozen=True)
class MapMetadata:
    """The metadata of a TIFF page that is a map, or has bands other than grey or RGB."""

    gaps: Array | None  # (height, width, channels) or (height, width, 1), if there are any
    packings: list[Packing]  # one for each channel
    georeference: Georeference


@dataclass(frozen=True)
class Page:
    """One image, upright and without alpha."""

    values: Array  # (height, width, channels)
    was_transparent: bool = False  # so it was composited over white
    had_colour: bool = False  # `values` is only the luma of a coloured frame
    milliseconds: float = 0  # its duration in an animation
    map_metadata: MapMetadata | None = None  # `maps.py` applies it once the pages are stacked


class Pages(ABC):
    """The pages of an open image file, in order."""

    @abstractmethod
    def __len__(self) -> int:
        """Return the number of pages."""

    @abstractmethod
    def __getitem__(self, index: int) -> Page:
        """Return one page, which may be decoded on demand."""


class Orientation(NamedTuple):
    """The steps that turn stored pixels upright, in the order in which they apply."""

    transpose: bool = False
    reverse_rows: bool = False
    reverse_columns: bool = False


UPRIGHT = Orientation()
# Cameras store pixels in the sensor's orientation, and record it in this EXIF and TIFF tag.
_ORIENTATION_BY_TAG = {
    1: UPRIGHT,
    2: Orientation(reverse_columns=True),
    3: Orientation(reverse_rows=True, reverse_columns=True),
    4: Orientation(reverse_rows=True),
    5: Orientation(transpose=True),
    6: Orientation(transpose=True, reverse_columns=True),
    7: Orientation(transpose=True, reverse_rows=True, reverse_columns=True),
    8: Orientation(transpose=True, reverse_rows=True),
}


def orientation_from_tag(tag: int) -> Orientation:
    """Return the orientation for the value of an Orientation tag, or upright if it is unknown."""
    return _ORIENTATION_BY_TAG.get(tag, UPRIGHT)


def peak(values: Array) -> float:
    """Return the value of white in this array's type: the largest integer, or 1 for floats."""
    return float(np.iinfo(values.dtype).max) if values.dtype.kind in "iu" else 1.0


def rounded_like(values: Array, like: Array) -> Array:
    """Return `values` in the type of `like`, rounded if that type holds integers."""
    if like.dtype.kind in "iu":
        values = np.rint(values)
    return values.astype(like.dtype)


def has_alpha(values: Array) -> bool:
    """Return whether a grey or RGB image has an extra channel."""
    return values.shape[2] in (GREY_CHANNELS + 1, RGB_CHANNELS + 1)


def as_page(
    values: Array,
    orientation: Orientation = UPRIGHT,
    *,
    alpha: bool = False,
    premultiplied: bool = False,
    white: float | None = None,
) -> Page:
    """Turn stored pixels upright, and composite them over white if they are transparent.

    `alpha` says that the last channel is alpha, and `premultiplied` that the file has already
    multiplied the other channels by it. `white` is the value of white and of opaque, if the samples
    do not fill their type.
    """
    values = apply_orientation(np.atleast_3d(values), orientation)
    if not alpha:
        return Page(values)
    if white is None:
        white = peak(values)
    is_opaque = (values[:, :, -1] >= white).all()
    if is_opaque:
        return Page(values[:, :, :-1])
    return Page(
        _composite_over_white(values, white, premultiplied=premultiplied), was_transparent=True
    )


def apply_orientation(values: Array, orientation: Orientation) -> Array:
    """Return a view of the pixels as they are meant to be seen."""
    if orientation.transpose:
        values = values.swapaxes(0, 1)
    if orientation.reverse_rows:
        values = values[::-1]
    if orientation.reverse_columns:
        values = values[:, ::-1]
    return values


def _composite_over_white(values: Array, white: float, *, premultiplied: bool) -> Array:
    """Return an image whose last channel is alpha as it looks on a white background."""
    colour = values[:, :, :-1]
    opacity = values[:, :, -1:] / white  # (height, width, 1), from 0 to 1
    blended = (colour if premultiplied else colour * opacity) + white * (1 - opacity)
    # A premultiplied sum can overshoot. Floats that were brighter than white may stay so.
    brightest = max(white, colour.max())
    return rounded_like(np.minimum(blended, brightest), values)


def note_transparency(path: Path) -> None:
    """Tell the user that a file's transparent pixels were composited over white."""
    note(f"{path} has transparent pixels, which were composited over white.")


def require_max_side(export: Export, path: Path, max_side: int) -> None:
    """Raise an InputError if the tensor has more rows or columns than `max_side`.

    Beyond a format's limit, its encoder would fail with an obscure error.
    """
    rows, columns, _ = export.shape
    if max(rows, columns) > max_side:
        raise InputError(
            f"{path.name} can have at most {max_side:,} rows and columns, but the tensor has "
            f"{rows:,} rows and {columns:,} columns. Restore to .tif, .y4m, .npy or .mat."
        )
