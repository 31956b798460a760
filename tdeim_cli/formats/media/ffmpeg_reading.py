"""Decode video through FFmpeg, keeping the stored values. `__init__.py` defines the terms."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av import VideoFrame, VideoStream
from av.container import InputContainer

from ...base.arrays import Array
from ...base.errors import InputError
from ..access.metadata import Picture
from ..access.options import ReadOptions
from ..access.refusals import ContentError, damaged, unsupported
from ..access.source import Source, frame_range
from .frames import FULL_RANGE, UNKNOWN_RANGE, Frame, has_colour, stack_frames
from .pixels import RGB_CHANNELS, UPRIGHT, Orientation, Page, as_page

# Never FFmpeg's text, playlist or concat demuxers, which take any text or reach other files.
_DEMUXERS = "mov,avi,matroska,mpeg,mpegts,mpegvideo,flv,asf,ogg,nut,mxf,ivf,rm,dv,wtv,h264,hevc,m4v"
# In a clip that was cut from a longer one, these codecs report the lost references as errors. So
# an error does not stop them, and we rely on their flag for a frame that is corrupt.
_LENIENT_CODECS = ("h264", "hevc")
# A title that is not in UTF-8 is no reason to reject the video. PyAV accepts one by default from
# version 19 on, and no longer has the argument.
_PYAV_MAJOR = int(av.__version__.partition(".")[0])
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if _PYAV_MAJOR < 19 else {}

_MAX_DEPTH = 16
_YUV_CHANNELS = 3
# The packed formats that we take luma from. It is every other sample, starting from this one.
_FIRST_LUMA_SAMPLE = {"yuyv422": 0, "yvyu422": 0, "uyvy422": 1, "ya8": 0}


class _Yuv(NamedTuple):
    """Views of a frame's samples, without the padding of their rows."""

    luma: Array  # (height, width)
    chroma: list[Array]  # U and V, separate or interleaved


def decode(path: Path, options: ReadOptions, demuxer: str | None, **demuxer_options: str) -> Source:
    """Return the selected frames of a file's first video stream, as height × width × frames.

    Without a `demuxer`, FFmpeg guesses one. `demuxer_options` are passed on to it.
    """
    with _open_container(path, demuxer, demuxer_options) as container:
        stream = _first_video_stream(path, container)
        return _read_stream(path, container, stream, options)


@contextmanager
def _open_container(
    path: Path, demuxer: str | None, demuxer_options: dict[str, str]
) -> Iterator[InputContainer]:
    """Open a file with `demuxer`, or else with one of those that we allow."""
    all_options = {**demuxer_options, "format_whitelist": demuxer or _DEMUXERS}
    with path.open("rb") as file:
        container = av.open(file, "r", demuxer, container_options=all_options, **_ANY_METADATA)
        with container:
            yield container


def _first_video_stream(path: Path, container: InputContainer) -> VideoStream:
    """Return the first video stream, or raise an InputError if there is none or it has no codec."""
    for stream in container.streams.video:
        is_cover_art = stream.disposition & stream.disposition.attached_pic
        if is_cover_art:
            continue
        if stream.codec_context is None:
            raise unsupported(path, "a video codec that FFmpeg lacks")
        return stream
    raise InputError(f"{path} has no video stream. Choose a file that contains video.")


def _read_stream(
    path: Path, container: InputContainer, stream: VideoStream, options: ReadOptions
) -> Source:
    """Return a stream's selected frames. Its first frame gives the depth, range and orientation."""
    frame_rate = float(stream.average_rate or stream.guessed_rate or 0)
    seconds = (container.duration or 0) / av.time_base
    stated_count = stream.frames or round(seconds * frame_rate)
    expected_count = len(range(stated_count)[options.frames or slice(None)])

    decoded = _intact_frames(path, container, stream)
    first = next(decoded, None)
    if first is None:
        _require_frame_range(path, options, count=0)
        raise damaged(path, "it has no frames")
    orientation = _orientation(first)
    picture = Picture(
        frame_rate=frame_rate,
        bit_depth=max(_bit_depth(first), 8),
        colour=options.colour,
        colour_range=_colour_range(first),
    )
    frames = _selected_frames(path, chain([first], decoded), orientation, options)
    return stack_frames(path, frames, expected_count, picture)


def _intact_frames(
    path: Path, container: InputContainer, stream: VideoStream
) -> Iterator[VideoFrame]:
    """Yield a stream's frames, and raise an InputError at one that the codec flags as corrupt."""
    for index, frame in enumerate(_decode_packets(path, container, stream)):
        if frame.is_corrupt:
            raise damaged(path, f"frame {index} is corrupt")
        yield frame


def _decode_packets(
    path: Path, container: InputContainer, stream: VideoStream
) -> Iterator[VideoFrame]:
    """Yield the frames from the first keyframe on, and raise an InputError at a damaged packet.

    Frames before that keyframe refer to what a cut has removed, so their errors are ignored.
    """
    codec = stream.codec_context
    strict = codec.name not in _LENIENT_CODECS
    # "crccheck" verifies checksums, and "explode" makes an error stop the decoder.
    codec.options = {"err_detect": "crccheck+explode" if strict else "crccheck"}
    seen_keyframe = False
    start_time = -math.inf  # of the first keyframe; a packet's `pts` is the time at which it shows
    for packet in container.demux(stream):
        if strict and packet.is_corrupt:
            raise damaged(path, "a frame is truncated")
        if packet.is_keyframe and not seen_keyframe:
            seen_keyframe = True
            if packet.pts is not None:
                start_time = packet.pts
        # A frame can be stored after the keyframe and yet show before it.
        if strict and packet.pts is not None and packet.pts < start_time:
            continue
        try:
            yield from packet.decode()
        except av.InvalidDataError as error:
            if seen_keyframe:
                raise damaged(path, "a frame cannot be decoded") from error


def _selected_frames(
    path: Path, decoded: Iterable[VideoFrame], orientation: Orientation, options: ReadOptions
) -> Iterator[Frame]:
    """Yield the frames within `options.frames`, and decode none after them."""
    span = options.frames or slice(None)
    count = 0
    for index, frame in enumerate(decoded):
        count = index + 1
        is_before = index < (span.start or 0)
        # Only an empty span gets past its stop. Its error needs the total number of frames.
        is_after = span.stop is not None and index >= span.stop
        if is_before or is_after:
            continue
        yield Frame(f"frame {index}", _frame_as_page(frame, orientation, colour=options.colour))
        if count == span.stop:
            return
    # Only now is the clip's true length known.
    _require_frame_range(path, options, count)


def _require_frame_range(path: Path, options: ReadOptions, count: int) -> None:
    """Raise an InputError if `options.frames` does not lie within a clip of `count` frames."""
    if options.frames is not None:
        frame_range(options.frames, count, path)


def _orientation(frame: VideoFrame) -> Orientation:
    """Return how to rotate or mirror a frame, which video from a phone often needs.

    Its display matrix is 3 × 3, and begins with the rows (a, b, _) and (c, d, _). It moves the
    pixel in column x and row y to column a x + c y and row b x + d y.
    """
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return UPRIGHT
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
    if abs(a) >= abs(b):
        return Orientation(reverse_rows=d < 0, reverse_columns=a < 0)
    return Orientation(transpose=True, reverse_rows=b < 0, reverse_columns=c < 0)


def _colour_range(frame: VideoFrame) -> str:
    """Return "full" or "limited", or "" if the frame does not say."""
    if frame.format.is_rgb or frame.format.has_palette or frame.color_range == FULL_RANGE:
        return "full"
    if frame.color_range == UNKNOWN_RANGE:
        return ""
    return "limited"


def _bit_depth(frame: VideoFrame) -> int:
    """Return the bits in a sample of the frame's first channel."""
    return frame.format.components[0].bits


def _frame_as_page(frame: VideoFrame, orientation: Orientation, *, colour: bool) -> Page:
    """Return a frame's stored luma, or RGB if it has no such luma or `colour` asks for that.

    Having FFmpeg convert it to "gray" would stretch the luma's range.
    """
    pixel_format = frame.format
    depth = _bit_depth(frame)
    if depth > _MAX_DEPTH:
        raise ContentError(f"the pixel format {pixel_format.name}")
    if colour or pixel_format.is_rgb or pixel_format.has_palette or depth < 8:
        return as_page(_rgb(frame), orientation)
    luma, chroma = _unpack_yuv(frame) if _is_packed(frame) else _planar_yuv(frame)
    # A grey format has at most a second channel, and that is alpha.
    has_chroma = len(pixel_format.components) >= _YUV_CHANNELS
    had_colour = has_chroma and any(has_colour(samples, depth) for samples in chroma)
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
    depth = _bit_depth(frame)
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
    dtype = np.dtype("u1" if _bit_depth(frame) == 8 else two_bytes)
    rows = np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)
    if plane.line_size < 0:  # FFmpeg's sign that the bottom row comes first
        rows = rows[::-1]
    return rows.astype(dtype.newbyteorder("="), copy=False)
