"""TIFF pages that are compressed with LERC, which keeps a mask within each strip or tile.

The mask stands for NaN in floats, and for an alpha band of only 0 and 255 in bytes. tifffile passes
it over, and mixes up bands whose masks differ. So the pieces are put together here.
"""

from typing import Any, Literal

import imagecodecs
import numpy as np

from ...base.arrays import Array
from ..access.refusals import ContentError
from .tiff_masks import piece_of

_OPAQUE = 255


def read_lerc(page: Any) -> Array:
    """Return a page's samples as they were before compression, as (height, width, channels)."""
    keyframe = page.keyframe
    shape = (keyframe.imagelength, keyframe.imagewidth, keyframe.samplesperpixel)
    samples = np.full(shape, keyframe.nodata, keyframe.dtype)
    pieces = page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts)
    for data, number in pieces:
        if data is None:  # The piece was never written.
            continue
        piece = piece_of(samples, page, number)
        rows, columns, channels = piece.shape
        decoded = _decode_piece(data, channels, page.parent.byteorder)
        within = decoded[:rows, :columns]  # A tile may overhang the picture's edge.
        if within.shape != piece.shape:
            raise ContentError("LERC data whose shape differs from that in its tags")
        piece[...] = within
    return samples


def _decode_piece(data: bytes, channels: int, byte_order: Literal["<", ">"]) -> Array:
    """Return a strip or a tile as (rows, columns, channels), with what its mask stands for."""
    values, is_valid = imagecodecs.lerc_decode(data, masks=True)
    if is_valid is None:
        is_valid = np.ones(values.shape[:2], bool)
    if is_valid.ndim == 3:  # Each channel has its own mask, and then the channels come first.
        values = np.moveaxis(values, 0, -1)
        is_valid = np.moveaxis(is_valid, 0, -1)
    # The bytes were compressed in the order that the file has them in.
    values = np.atleast_3d(values).view(values.dtype.newbyteorder(byte_order))
    is_valid = np.atleast_3d(is_valid)

    if values.dtype.kind == "f":
        return np.where(is_valid, values, np.nan)
    if values.shape[2] < channels:
        return np.dstack([values, is_valid * _OPAQUE])
    return values
