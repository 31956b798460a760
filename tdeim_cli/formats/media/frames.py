"""Stack frames into a clip, and handle luma, chroma and colour range for all video formats."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base import memory
from ...base.arrays import Array
from ...base.errors import InputError, Option
from ...base.notes import note
from ..access.metadata import Picture
from ..access.refusals import damaged
from ..access.source import Source, clip_source
from .maps import apply_map_metadata
from .pixels import GREY_CHANNELS, RGB_CHANNELS, MapMetadata, Page, note_transparency, rounded_like

# BT.601's 0.299 R + 0.587 G + 0.114 B, in the 16-bit fixed point that image libraries use.
_LUMA_WEIGHTS = np.array([19595, 38470, 7471]) / 65536
# Lossy coding moves neutral chroma by a step or two, counted at 8 bits.
_CHROMA_NOISE = 2
# A clip may be longer than it claims, so the free memory is checked again as it grows.
_PLANES_BETWEEN_MEMORY_CHECKS = 64

# FFmpeg's codes for the colour range (AVColorRange).
UNKNOWN_RANGE = 0
LIMITED_RANGE = 1
FULL_RANGE = 2


class Frame(NamedTuple):
    """One frame of a clip."""

    name: str  # for messages, such as "frame 3" or "f3.png"
    page: Page


def stack_frames(
    path: Path, frames: Iterable[Frame], expected_count: int, picture: Picture
) -> Source:
    """Stack frames into a height × width × frames tensor, and apply any map metadata.

    Colour becomes luma, or with `picture.colour` three frontal slices per frame. `expected_count`
    may be an estimate: it is only used to fail early if the clip would not fit in memory.
    """
    expected_n3 = expected_count * RGB_CHANNELS if picture.colour else expected_count
    planes: list[Array] = []  # of (height, width), one per frontal slice
    map_metadata: dict[str, MapMetadata | None] = {}  # by the frame's name
    was_transparent = False
    lost_colour = False
    for frame in frames:
        values = frame.page.values
        _require_grey_or_rgb(path, frame)
        if planes:
            _require_same_size_and_depth(path, frame, planes[0])
        if len(planes) % _PLANES_BETWEEN_MEMORY_CHECKS == 0:
            n3 = max(expected_n3, len(planes))
            memory.require((*values.shape[:2], n3), values.dtype, path)

        map_metadata[frame.name] = frame.page.map_metadata
        was_transparent |= frame.page.was_transparent
        if picture.colour:
            planes += _rgb_planes(values)
        elif _is_coloured(values):
            lost_colour = True
            planes.append(_luma(values))
        else:
            lost_colour |= frame.page.had_colour
            # A view would hold on to the whole decoded frame.
            planes.append(values[:, :, 0].copy())

    if not planes:
        raise damaged(path, "it has no frames")
    if was_transparent:
        note_transparency(path)
    if lost_colour:
        note_luma(path)
    return apply_map_metadata(clip_source(path, np.stack(planes), picture), map_metadata)


def _require_grey_or_rgb(path: Path, frame: Frame) -> None:
    """Raise an InputError if a frame has channels that would need a fourth axis."""
    channels = frame.page.values.shape[2]
    if channels not in (GREY_CHANNELS, RGB_CHANNELS):
        raise InputError(
            f"{path} has more than three axes: {frame.name} has {channels} channels. "
            "Export one channel."
        )


def _require_same_size_and_depth(path: Path, frame: Frame, first_plane: Array) -> None:
    """Raise an InputError unless a frame has the size and the type of the clip's first plane."""
    values = frame.page.values
    if values.shape[:2] != first_plane.shape or values.dtype != first_plane.dtype:
        raise InputError(
            f"{path} has frames of different sizes or depths: {frame.name} is "
            f"{_describe(values)}, but the earlier ones are {_describe(first_plane)}. "
            "Make them all the same."
        )


def _describe(values: Array) -> str:
    """Return a picture's size and type, such as "176×144 uint8"."""
    height, width = values.shape[:2]
    return f"{width}×{height} {values.dtype}"


def _rgb_planes(values: Array) -> list[Array]:
    """Return the R, G and B of a picture. For a grey one, all three are the same."""
    if values.shape[2] == GREY_CHANNELS:
        return [values[:, :, 0]] * RGB_CHANNELS
    return [values[:, :, channel] for channel in range(RGB_CHANNELS)]


def _is_coloured(values: Array) -> bool:
    """Return whether a picture has R, G and B, and they differ somewhere."""
    return values.shape[2] == RGB_CHANNELS and bool((values != values[:, :, :1]).any())


def _luma(rgb: Array) -> Array:
    """Return the brightness of an RGB picture, in the picture's type."""
    luma: Array = rgb @ _LUMA_WEIGHTS  # (height, width)
    if rgb.dtype.kind in "iu":
        luma = np.floor(luma + 0.5)  # Image libraries round a half up, not to the even number.
    return rounded_like(luma, rgb)


def neutral_chroma(depth: int) -> int:
    """Return the chroma of a grey pixel, which is the middle of the range: 128 at 8 bits."""
    return 1 << (depth - 1)


def has_colour(chroma: Array, depth: int) -> bool:
    """Return whether any chroma sample is further from grey than lossy coding would move it."""
    neutral = neutral_chroma(depth)
    tolerance = _CHROMA_NOISE << (depth - 8)
    if not chroma.size:
        return False
    furthest = max(int(chroma.max()) - neutral, neutral - int(chroma.min()))
    return furthest > tolerance


def note_luma(path: Path) -> None:
    """Tell the user that a clip's colour was dropped."""
    note(f"{path} is in colour, but only its luma is read. {Option('colour', True)} keeps RGB.")


def planar_format(channels: str, depth: int) -> str:
    """Return the name of a planar pixel format, for `channels` such as "gbr" or "yuv420"."""
    if depth > 8:
        return f"{channels}p{depth}le"
    return f"{channels}p"
