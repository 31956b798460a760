"""Two things that Pillow does not do for GIF: detect truncation, and write identical frames.

A GIF file is a header, perhaps a palette, and a series of blocks. The first byte of a block says
whether it is an image, an extension (a delay or a comment, say) or the trailer that ends the file.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from ...base.arrays import Array
from ..access.refusals import damaged

_IMAGE = b","
_EXTENSION = b"!"
_TRAILER = b";"

# The lengths and offsets of the GIF89a specification.
_HEADER_BYTES = 13
_FLAGS_IN_HEADER = 10
_EXTENSION_HEADER_BYTES = 2
_IMAGE_HEADER_BYTES = 11  # with the one byte between its palette and its data
_FLAGS_IN_IMAGE_HEADER = 9
_HAS_PALETTE = 0b1000_0000  # a bit of the flags
_PALETTE_DEPTH = 0b0000_0111  # the flags that give the bits per palette index, minus one
_BYTES_PER_COLOUR = 3

_MILLISECONDS_PER_TICK = 10  # GIF counts hundredths of a second
_LOOP_FOR_EVER = 0


def require_trailer(path: Path) -> None:
    """Raise an InputError unless the file's blocks lead to a trailer."""
    data = path.read_bytes()
    position = _HEADER_BYTES + _palette_bytes(data, _FLAGS_IN_HEADER)
    while position < len(data):
        kind = data[position : position + 1]
        if kind == _TRAILER:
            return
        if kind == _EXTENSION:
            position = _skip_data(data, position + _EXTENSION_HEADER_BYTES)
        elif kind == _IMAGE:
            palette_bytes = _palette_bytes(data, position + _FLAGS_IN_IMAGE_HEADER)
            position = _skip_data(data, position + _IMAGE_HEADER_BYTES + palette_bytes)
        else:
            position += 1  # Pillow also skips a stray byte between blocks.
    raise damaged(path, "its last block is missing")


def _palette_bytes(data: bytes, flags_position: int) -> int:
    """Return the length of the palette that a byte of flags announces, or 0 without one."""
    if flags_position >= len(data):
        return 0
    flags = data[flags_position]
    if not flags & _HAS_PALETTE:
        return 0
    colours = 1 << ((flags & _PALETTE_DEPTH) + 1)
    return _BYTES_PER_COLOUR * colours


def _skip_data(data: bytes, position: int) -> int:
    """Return where the block ends whose data starts at `position`.

    The data comes in sub-blocks, which each begin with a length byte. The last is empty.
    """
    while position < len(data) and data[position]:
        position += 1 + data[position]
    return position + 1


def write_animation(path: Path, frames: Array, milliseconds: Sequence[float]) -> None:
    """Write grey or RGB frames as a looping GIF, in which each shows for its `milliseconds`.

    Pillow's writer of whole files merges identical frames, so the clip would come back shorter.
    """
    delays = _rounded_delays(milliseconds)
    with path.open("wb") as file:
        for index, (frame, delay) in enumerate(zip(frames, delays, strict=True)):
            image = _with_palette(frame)
            if index == 0:
                # It gets a copy, as it may change the image's palette.
                header, _ = GifImagePlugin.getheader(image.copy(), info={"loop": _LOOP_FOR_EVER})
                file.writelines(header)
            file.writelines(GifImagePlugin.getdata(image, duration=delay, include_color_table=True))
        file.write(_TRAILER)


def _rounded_delays(milliseconds: Sequence[float]) -> Array:
    """Return the frames' durations in milliseconds, rounded to whole ticks.

    Rounding the running total, and not each duration, keeps the clip's length.
    """
    elapsed_ticks = np.rint(np.cumsum([0, *milliseconds]) / _MILLISECONDS_PER_TICK)  # (frames + 1,)
    delays: Array = _MILLISECONDS_PER_TICK * np.diff(elapsed_ticks)
    return delays


def _with_palette(frame: Array) -> Image.Image:
    """Return a frame as indices into at most 256 colours, which for grey loses nothing."""
    image = Image.fromarray(np.ascontiguousarray(frame))
    return image.quantize() if image.mode == "RGB" else image.convert("P")
