"""The masks by which a TIFF marks missing cells without a nodata value.

A mask is a picture that is 0 in the gaps. It has one channel for all bands, or one for each. It is
either the next page of the file, or the first of a TIFF of its own, named NAME.tif.msk.
"""

from pathlib import Path
from typing import Any

import numpy as np
from tifffile import TiffPage

from ...base.arrays import Array, shape_text
from ...base.errors import InputError

_MASK_ENDINGS = (".msk", ".MSK")


def masks_by_page(all_pages: list[Any]) -> dict[int, TiffPage]:
    """Return the masks among a file's pages, by the file offset of the picture before each."""
    masks: dict[int, TiffPage] = {}
    picture = None
    for page in all_pages:
        if page.is_reduced:  # Overviews and their masks may lie in between.
            continue
        if not page.is_mask:
            picture = page
        elif picture is not None:
            masks.setdefault(picture.offset, page)
    return masks


def mask_file_of(path: Path) -> Path | None:
    """Return the file beside a TIFF that holds its mask, if there is one."""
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
            f"The mask in {mask_path} is {shape_text(mask.shape)}, and its picture is "
            f"{shape_text(samples.shape)}. Remove the mask, or pass over it with --raw."
        )
    return np.asarray(mask == 0)


def unwritten_pieces(page: Any) -> Array:
    """Return the cells of the strips or tiles that have no bytes, as (height, width, channels).

    They stand for the nodata value, but tifffile gives zeros if it cannot parse that.
    """
    keyframe = page.keyframe
    gaps = np.zeros((keyframe.imagelength, keyframe.imagewidth, keyframe.samplesperpixel), bool)
    for number, byte_count in enumerate(page.databytecounts):
        if not byte_count:
            piece_of(gaps, page, number)[...] = True
    return gaps


def piece_of(picture: Array, page: Any, number: int) -> Array:
    """Return a view of the cells that the strip or tile of this number holds.

    That is either one channel of a rectangle, or all of them.
    """
    _, position, shape = page.keyframe.decode(None, number)  # Without data, it only locates.
    first_channel, _, top, left, _ = position
    _, rows, columns, channels = shape
    in_rectangle = picture[top : top + rows, left : left + columns]
    return in_rectangle[:, :, first_channel : first_channel + channels]
