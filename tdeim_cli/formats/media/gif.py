"""What Pillow leaves undone for GIF: noticing a cut-off file, and keeping identical frames."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from ...base.arrays import Array
from ..access.refusals import damaged


def require_trailer(path: Path) -> None:
    data = path.read_bytes()

    def palette(flags: bytes) -> int:
        return 3 << (flags[0] & 7) + 1 if flags and flags[0] & 0x80 else 0

    at = 13 + palette(data[10:11])
    while (mark := data[at : at + 1]) != b";":
        if not mark:
            raise damaged(path, "its last block is missing")
        if mark in b"!,":
            at += 2 if mark == b"!" else 11 + palette(data[at + 9 : at + 10])
            while at < len(data) and data[at]:
                at += data[at] + 1
        at += 1


def write_animation(path: Path, frames: Array, milliseconds: Sequence[float]) -> None:
    """Pillow's own writer merges identical frames, so the clip would come back shorter."""
    # GIF counts hundredths of a second. Rounding the running total keeps the clip's length.
    delays = 10 * np.diff(np.rint(np.cumsum([0, *milliseconds]) / 10))
    with path.open("wb") as file:
        for index, (frame, delay) in enumerate(zip(frames, delays, strict=True)):
            image = Image.fromarray(np.ascontiguousarray(frame))
            image = image.quantize() if frame.ndim == 3 else image.convert("P")
            if not index:
                file.writelines(GifImagePlugin.getheader(image.copy(), info={"loop": 0})[0])
            file.writelines(GifImagePlugin.getdata(image, duration=delay, include_color_table=True))
        file.write(b";")
