"""The masks by which a TIFF marks missing cells without a nodata value.

A mask is a picture that is 0 in the gaps. It has one channel for all bands, or one for each. It is
either the next page of the file, or the first of a TIFF of its own, named NAME.tif.msk. LERC, a
compression for maps, also keeps a mask within each strip or tile.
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


def lerc_gaps(page: Any) -> Array:
    """Return the cells that LERC has left out of a page, as (height, width, channels).

    tifffile decodes those as zeros, so each strip or tile is decoded again for its mask.
    """
    import imagecodecs

    keyframe = page.keyframe
    # A page has either several planes of one channel, or one plane of all.
    planes, _, height, width, channels = keyframe.shaped
    gaps = np.zeros((planes, height, width, channels), bool)
    pieces = page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts)
    for data, number in pieces:
        if data is None:  # The piece was never written.
            continue
        _, is_valid = imagecodecs.lerc_decode(data, masks=True)
        if is_valid is None:
            continue
        _, (plane, _, top, left, _), _ = keyframe.decode(None, number)
        is_valid = np.moveaxis(np.array(is_valid, ndmin=3), 0, -1)  # (rows, columns, masks)
        rows, columns, _ = is_valid.shape
        piece = gaps[plane, top : top + rows, left : left + columns]
        piece[...] = ~is_valid[: piece.shape[0], : piece.shape[1]]  # A tile may overhang the edge.
    return np.moveaxis(gaps, 0, 2).reshape(height, width, -1)
