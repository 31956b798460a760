"""BMP with any bit masks. Pillow knows only the usual few."""

import struct
from pathlib import Path

import numpy as np

from ..access.refusals import require_bytes, unsupported
from . import pixels
from .pixels import Page

_WITH_ALPHA_MASK = 6


def read_masked_bmp(path: Path) -> Page:
    data = path.read_bytes()
    offset, header, width, height, bits, method = struct.unpack_from("<10x2I2i2xHI", data)
    if bits not in (16, 32) or method not in (3, _WITH_ALPHA_MASK) or width < 1:
        raise unsupported(path, f"BMP compression {method} at {bits} bits")
    masks = struct.unpack_from(
        "<4I" if header >= 56 or method == _WITH_ALPHA_MASK else "<3I", data, 54
    )
    line = -(-width * bits // 32) * 4
    require_bytes(path, offset + line * abs(height), len(data))
    words = np.ndarray((abs(height), width), f"<u{bits // 8}", data, offset, (line, bits // 8))
    masks = masks[:3] + tuple(filter(None, masks[3:]))
    top = 2 ** max(8, *(mask.bit_count() for mask in masks)) - 1
    channels = [(words.astype(np.uint32) & mask) / (mask or 1) for mask in masks]
    dtype = np.min_scalar_type(top)
    scales = [top] * 3 + [np.iinfo(dtype).max]
    values = np.rint(np.dstack(channels) * scales[: len(masks)]).astype(dtype)
    return pixels.as_page(values, 4 if height > 0 else 1, alpha=len(masks) == 4)
