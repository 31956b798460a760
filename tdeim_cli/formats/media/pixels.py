"""The rules for pixels that all image and video formats share."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base import memory
from ...base.arrays import Array
from ...base.errors import InputError
from ...base.notes import note
from ...base.origin import Picture
from ..access.refusals import damaged
from ..access.source import Source, clip_source


@dataclass(frozen=True)
class Page:
    """Height × width × channels, upright and without alpha."""

    values: Array
    was_transparent: bool = False
    had_colour: bool = False
    milliseconds: float = 0  # for which an animation shows it


def peak(values: Array) -> float:
    return float(np.iinfo(values.dtype).max) if values.dtype.kind in "iu" else 1.0


def rounded_like(values: Array, like: Array) -> Array:
    return (np.rint(values) if like.dtype.kind in "iu" else values).astype(like.dtype)


def as_page(
    values: Array, orientation: int = 1, *, alpha: bool = False, premultiplied: bool = False
) -> Page:
    """Apply the EXIF orientation, and lay the last channel, if it is alpha, over white."""
    values = np.atleast_3d(values)
    if orientation in (5, 6, 7, 8):
        values = values.swapaxes(0, 1)
    values = values[:: -1 if orientation in (3, 4, 7, 8) else 1]
    values = values[:, :: -1 if orientation in (2, 3, 6, 7) else 1]
    if not alpha:
        return Page(values)
    colour, white = values[:, :, :-1], peak(values)
    if (values[:, :, -1] >= white).all():
        return Page(colour)
    cover = values[:, :, -1:] / white
    blended = (colour if premultiplied else colour * cover) + white * (1 - cover)
    return Page(rounded_like(np.minimum(blended, max(white, colour.max())), values), True)


def _luma(values: Array) -> Array:
    """BT.601, in the 16-bit fixed point that image libraries use."""
    weighted: Array = values @ (np.array([19595, 38470, 7471]) / 65536)
    return rounded_like(np.floor(weighted + 0.5) if values.dtype.kind in "iu" else weighted, values)


def note_transparency(path: Path) -> None:
    note(f"{path} has transparent pixels, which were laid over white.")


def note_luma(path: Path) -> None:
    note(f"{path} has colour frames, of which only the luma is used. --colour keeps R, G and B.")


def stack(path: Path, frames: Iterable[tuple[str, Page]], count: int, picture: Picture) -> Source:
    """Named pictures, about `count` of them, as height × width × frames.

    Colour becomes luma, or with `picture.colour` three tubes for each frame.
    """
    planes: list[Array] = []
    coloured = transparent = False
    for name, frame in frames:
        values = frame.values
        if values.shape[2] not in (1, 3):
            raise InputError(
                f"{path} has more than three axes: {name} has {values.shape[2]} channels. "
                "Export one channel."
            )
        if planes and (values.shape[:2], values.dtype) != (planes[0].shape, planes[0].dtype):
            now, before = (f"{p.shape[1]}×{p.shape[0]} {p.dtype}" for p in (values, planes[0]))
            raise InputError(
                f"{path} has frames of different sizes or depths: {name} is {now}, and those "
                f"before it are {before}. Make them all the same."
            )
        if len(planes) % 64 == 0:
            tubes = max(count * (3 if picture.colour else 1), len(planes))
            memory.require((*values.shape[:2], tubes), values.dtype, path)
        transparent |= frame.was_transparent
        if picture.colour:
            planes += [values[:, :, channel % values.shape[2]] for channel in range(3)]
        elif values.shape[2] == 3 and (values != values[:, :, :1]).any():
            coloured = True
            planes.append(_luma(values))
        else:
            coloured |= frame.had_colour
            planes.append(values[:, :, 0].copy())
    if not planes:
        raise damaged(path, "it has no frames")
    if transparent:
        note_transparency(path)
    if coloured:
        note_luma(path)
    return clip_source(path, np.stack(planes), picture)


def shows_colour(chroma: Array, depth: int) -> bool:
    """Lossy coding moves neutral chroma by a step or two."""
    neutral, step = 1 << (depth - 1), 1 << (depth - 8)
    return (
        bool(chroma.size)
        and max(int(chroma.max()) - neutral, neutral - int(chroma.min())) > 2 * step
    )
