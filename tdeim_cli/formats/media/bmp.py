"""BMP with any bit masks. Pillow knows only the usual few.

In such a file each pixel is one word of 16 or 32 bits. The header has a mask for each of red,
green, blue and perhaps alpha, which says which bits of the word hold that channel.
"""

import math
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..access.refusals import require_bytes, unsupported
from . import pixels
from .pixels import Orientation, Page

# The values of the header's "compression" that announce masks, under their names in Windows.
_BITFIELDS = 3
_ALPHABITFIELDS = 6
_WORD_BITS = (16, 32)
_HEADER = struct.Struct("<10x2I2i2xHI")  # the fields of _Header, and the bytes between them
_MASKS_START = 54  # after the file header's 14 bytes, and the first 40 of the info header
_INFO_BYTES_WITH_ALPHA = 56  # an info header of this length or more has a fourth mask
_ROW_ALIGNMENT_BYTES = 4  # each row is padded to a multiple of this
_MIN_DEPTH = 8  # narrower channels, as in 5-6-5 bits, are stretched to it


class _Header(NamedTuple):
    """The header fields that describe the pixels."""

    pixels_start: int
    info_bytes: int  # the length of the info header, which identifies its version
    width: int
    height: int  # negative if the top row comes first; usually the bottom row does
    word_bits: int
    compression: int


def read_masked_bmp(path: Path) -> Page:
    """Return the image in a BMP file that has bit masks."""
    data = path.read_bytes()
    header = _Header(*_HEADER.unpack_from(data))
    has_masks = header.compression in (_BITFIELDS, _ALPHABITFIELDS)
    if not has_masks or header.word_bits not in _WORD_BITS or header.width < 1:
        raise unsupported(path, f"BMP compression {header.compression} at {header.word_bits} bits")
    masks = _read_masks(data, header)
    words = _read_words(path, data, header)
    depth = max(_MIN_DEPTH, *(mask.bit_count() for mask in masks))
    white = 2**depth - 1
    values = _split_channels(words, masks, white)
    orientation = Orientation(reverse_rows=header.height > 0)
    return pixels.as_page(values, orientation, alpha=pixels.has_alpha(values), white=white)


def _read_masks(data: bytes, header: _Header) -> tuple[int, ...]:
    """Return the masks of red, green and blue, and that of alpha if it has any bits."""
    if header.info_bytes < _INFO_BYTES_WITH_ALPHA and header.compression != _ALPHABITFIELDS:
        return struct.unpack_from("<3I", data, _MASKS_START)
    red, green, blue, alpha = struct.unpack_from("<4I", data, _MASKS_START)
    return (red, green, blue, alpha) if alpha else (red, green, blue)


def _read_words(path: Path, data: bytes, header: _Header) -> Array:
    """Return a view of the pixels' words, as (height, width) in the file's order of rows."""
    height = abs(header.height)
    word_bytes = header.word_bits // 8
    row_bytes = math.ceil(header.width * word_bytes / _ROW_ALIGNMENT_BYTES) * _ROW_ALIGNMENT_BYTES
    require_bytes(path, header.pixels_start + row_bytes * height, len(data))
    return np.ndarray(
        shape=(height, header.width),
        dtype=f"<u{word_bytes}",
        buffer=data,
        offset=header.pixels_start,
        strides=(row_bytes, word_bytes),
    )


def _split_channels(words: Array, masks: tuple[int, ...], white: int) -> Array:
    """Return (height, width, channels), with each channel stretched to run from 0 to `white`."""
    # Dividing by the mask gives 0 to 1, wherever its bits lie. An empty mask gives 0.
    fractions = [(words.astype(np.uint32) & mask) / (mask or 1) for mask in masks]
    values: Array = np.rint(np.dstack(fractions) * white).astype(np.min_scalar_type(white))
    return values
