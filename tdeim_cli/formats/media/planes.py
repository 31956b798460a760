"""The numbers in a decoded video frame, as they are stored. `ffmpeg` explains the terms."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from av import VideoFrame

from ...base.arrays import Array
from ..access.refusals import ContentError
from .frames import shows_colour
from .pixels import RGB_CHANNELS, Orientation, Page, as_page

_GREATEST_DEPTH = 16
_YUV_CHANNELS = 3
# The packed formats that we take luma from. It is every other sample, starting from this one.
_FIRST_LUMA_SAMPLE = {"yuyv422": 0, "yvyu422": 0, "uyvy422": 1, "ya8": 0}


class _Yuv(NamedTuple):
    """Views of a frame's samples, without the padding of their rows."""

    luma: Array  # (height, width)
    chroma: list[Array]  # U and V, apart or interleaved


def depth_of(frame: VideoFrame) -> int:
    """Return the bits in a sample of the frame's first channel."""
    return frame.format.components[0].bits


def frame_as_page(frame: VideoFrame, orientation: Orientation, *, colour: bool) -> Page:
    """Return a frame's stored luma, or RGB if it has no such luma or `colour` asks for that.

    Having FFmpeg convert it to "gray" would stretch the luma's range.
    """
    pixel_format = frame.format
    depth = depth_of(frame)
    if depth > _GREATEST_DEPTH:
        raise ContentError(f"the pixel format {pixel_format.name}")
    if colour or pixel_format.is_rgb or pixel_format.has_palette or depth < 8:
        return as_page(_rgb(frame), orientation)
    luma, chroma = _unpack_yuv(frame) if _is_packed(frame) else _planar_yuv(frame)
    # A grey format has at most a second channel, and that is alpha.
    has_chroma = len(pixel_format.components) >= _YUV_CHANNELS
    had_colour = has_chroma and any(shows_colour(samples, depth) for samples in chroma)
    return replace(as_page(luma, orientation), had_colour=had_colour)


def _is_packed(frame: VideoFrame) -> bool:
    """Return whether the luma is interleaved with other channels."""
    in_first_plane = [component for component in frame.format.components if component.plane == 0]
    return len(in_first_plane) > 1


def _unpack_yuv(frame: VideoFrame) -> _Yuv:
    """Return the channels of a frame in which luma and chroma alternate."""
    rows = _padded_rows(frame, 0)
    if frame.format.name not in _FIRST_LUMA_SAMPLE:
        raise ContentError(f"the pixel format {frame.format.name}")
    first_luma = _FIRST_LUMA_SAMPLE[frame.format.name]
    first_chroma = 1 - first_luma
    luma = rows[:, first_luma::2]
    chroma = rows[:, first_chroma::2]
    return _Yuv(luma[:, : frame.width], [chroma[:, : frame.width]])


def _planar_yuv(frame: VideoFrame) -> _Yuv:
    """Return the channels of a frame whose luma has a plane to itself."""
    luma = _plane_samples(frame, 0)
    chroma_planes = {component.plane for component in frame.format.components[1:_YUV_CHANNELS]}
    return _Yuv(luma, [_plane_samples(frame, index) for index in chroma_planes])


def _rgb(frame: VideoFrame) -> Array:
    """Return a frame as (height, width, 3), at its stored depth or else at 8 bits."""
    depth = depth_of(frame)
    if depth <= 8:
        return np.asarray(frame.to_ndarray(format="rgb24"))
    if frame.format.is_rgb and frame.format.is_planar:
        components = frame.format.components[:RGB_CHANNELS]
        return np.dstack([_plane_samples(frame, component.plane) for component in components])
    stretched: Array = frame.to_ndarray(format="rgb48le")  # to 16 bits, which the shift undoes
    return stretched >> (16 - depth)


def _plane_samples(frame: VideoFrame, index: int) -> Array:
    """Return a plane that holds one channel as (height, width)."""
    return _padded_rows(frame, index)[:, : frame.planes[index].width]


def _padded_rows(frame: VideoFrame, index: int) -> Array:
    """Return the rows of a plane with their padding, from the top, in the machine's byte order."""
    plane = frame.planes[index]
    two_bytes = ">u2" if frame.format.is_big_endian else "<u2"
    dtype = np.dtype("u1" if depth_of(frame) == 8 else two_bytes)
    rows = np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)
    if plane.line_size < 0:  # FFmpeg's sign that the bottom row comes first
        rows = rows[::-1]
    return rows.astype(dtype.newbyteorder("="), copy=False)
