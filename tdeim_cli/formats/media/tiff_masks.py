"""The ways in which a TIFF marks missing cells, other than by storing a nodata value.

- A mask is an image that is 0 in the gaps, with one channel for all bands or one for each. It is
  either the next page of the file, or the first page of a separate TIFF named NAME.tif.msk.
- A sparse file leaves out whole segments, which are its strips or tiles.
- LERC compression keeps a mask inside each segment. It stands for NaN in floats, and in bytes for
  an alpha band of only 0 and 255.
"""

from pathlib import Path
from typing import Any, Literal

import imagecodecs
import numpy as np
from tifffile import TiffPage

from ...base.arrays import Array, shape_text
from ...base.errors import InputError, Option
from ..access.refusals import ContentError

_MASK_ENDINGS = (".msk", ".MSK")
_OPAQUE = 255


def masks_by_page(all_pages: list[Any]) -> dict[int, TiffPage]:
    """Return the masks among a file's pages, by the file offset of the image before each."""
    masks: dict[int, TiffPage] = {}
    image = None
    for page in all_pages:
        if page.is_reduced:  # Overviews and their masks may lie in between.
            continue
        if not page.is_mask:
            image = page
        elif image is not None:
            masks.setdefault(image.offset, page)
    return masks


def find_mask_file(path: Path) -> Path | None:
    """Return the sidecar file with a TIFF's mask, if there is one."""
    for ending in _MASK_ENDINGS:
        mask_path = path.with_name(path.name + ending)
        if mask_path.is_file():
            return mask_path
    return None


def gaps_in_mask(mask_path: Path, mask: Array, samples: Array) -> Array:
    """Return the gaps that a mask marks in a page's samples. Both are (height, width, channels)."""
    fits = mask.shape[:2] == samples.shape[:2] and mask.shape[2] in (1, samples.shape[2])
    if not fits:
        raise InputError(
            f"The mask in {mask_path} is {shape_text(mask.shape)}, but its image is "
            f"{shape_text(samples.shape)}. Remove it, or ignore it with {Option('raw', True)}."
        )
    return np.asarray(mask == 0)


def unwritten_segments(page: Any) -> Array:
    """Return the cells of the strips or tiles that have no bytes, as (height, width, channels).

    They stand for the nodata value, but tifffile gives zeros if it cannot parse that.
    """
    keyframe = page.keyframe
    gaps = np.zeros((keyframe.imagelength, keyframe.imagewidth, keyframe.samplesperpixel), bool)
    for number, byte_count in enumerate(page.databytecounts):
        if not byte_count:
            _segment_view(gaps, page, number)[...] = True
    return gaps


def read_lerc(page: Any) -> Array:
    """Decode a LERC-compressed page to (height, width, channels).

    tifffile would ignore the masks, and mix up bands whose masks differ.
    """
    keyframe = page.keyframe
    shape = (keyframe.imagelength, keyframe.imagewidth, keyframe.samplesperpixel)
    samples = np.full(shape, keyframe.nodata, keyframe.dtype)
    segments = page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts)
    for data, number in segments:
        if data is None:  # The segment was never written.
            continue
        segment = _segment_view(samples, page, number)
        rows, columns, channels = segment.shape
        decoded = _decode_lerc_segment(data, channels, page.parent.byteorder)
        within = decoded[:rows, :columns]  # A tile may overhang the image's edge.
        if within.shape != segment.shape:
            raise ContentError("LERC data whose shape differs from that in its tags")
        segment[...] = within
    return samples


def _decode_lerc_segment(data: bytes, channels: int, byte_order: Literal["<", ">"]) -> Array:
    """Return a strip or a tile as (rows, columns, channels), with its mask as NaN or alpha."""
    values, is_valid = imagecodecs.lerc_decode(data, masks=True)
    if is_valid is None:
        is_valid = np.ones(values.shape[:2], bool)
    if is_valid.ndim == 3:  # Each channel has its own mask, and then the channels come first.
        values = np.moveaxis(values, 0, -1)
        is_valid = np.moveaxis(is_valid, 0, -1)
    # The bytes were compressed in the file's byte order.
    values = np.atleast_3d(values).view(values.dtype.newbyteorder(byte_order))
    is_valid = np.atleast_3d(is_valid)

    if values.dtype.kind == "f":
        return np.where(is_valid, values, np.nan)
    if values.shape[2] < channels:
        return np.dstack([values, is_valid * _OPAQUE])
    return values


def _segment_view(image: Array, page: Any, number: int) -> Array:
    """Return a view of the cells in the strip or tile with this number.

    That is either one channel of a rectangle, or all of them.
    """
    _, position, shape = page.keyframe.decode(None, number)  # Without data, it only locates.
    first_channel, _, top, left, _ = position
    _, rows, columns, channels = shape
    in_rectangle = image[top : top + rows, left : left + columns]
    return in_rectangle[:, :, first_channel : first_channel + channels]
