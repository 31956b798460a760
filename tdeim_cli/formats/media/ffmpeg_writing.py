"""Encode a tensor's frames through FFmpeg. `__init__.py` defines the terms."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av import VideoFrame, VideoStream
from av.container import OutputContainer

from ...base import progress
from ...base.arrays import Array
from ...base.notes import note
from ..access.export import Export
from ..access.metadata import Picture
from ..access.raw import RawArray
from .frames import FULL_RANGE, LIMITED_RANGE, UNKNOWN_RANGE, neutral_chroma, planar_format
from .pixels import GREY_CHANNELS, RGB_CHANNELS

_RANGE_TAGS = {"limited": LIMITED_RANGE, "full": FULL_RANGE}


class EncoderSettings(NamedTuple):
    """How FFmpeg is to encode a clip."""

    codec: str
    pixel_format: str
    codec_options: dict[str, str]
    even_sides: bool = False  # an odd height or width is padded by one, as players require
    muxer: str | None = None  # named only for .y4m and .yuv; otherwise the suffix chooses it


class _Size(NamedTuple):
    """The size of a frame."""

    height: int
    width: int


def encode(export: Export, path: Path, depth: int, settings: EncoderSettings) -> None:
    """Write a tensor as a clip, with its values rounded to `depth` bits.

    `path` is in a staging folder, so the scratch file is removed with it if this fails.
    """
    scratch = path.with_suffix(".frames")
    planes = _store_planes(export, scratch, depth)
    size = _encoded_size(export, settings)
    range_tag = _range_tag(export.picture, settings)
    # .y4m above 8 bits is unofficial, so FFmpeg writes it only with relaxed strictness.
    muxer_options = {"strict": "-1"} if settings.muxer else {}
    with av.open(str(path.absolute()), "w", settings.muxer, muxer_options) as container:
        stream = _add_stream(container, export, settings, size, range_tag)
        make_frame = _colour_frame if export.picture.colour else _grey_frame
        for index, channels in enumerate(_read_frames(planes, export.picture, size)):
            frame = make_frame(channels, depth, settings.pixel_format)
            frame.color_range = range_tag
            frame.pts = index  # the presentation time, in frames
            container.mux(stream.encode(frame))
        container.mux(stream.encode())  # Flush the frames that the codec has buffered.
    scratch.unlink()


def _store_planes(export: Export, scratch: Path, depth: int) -> RawArray:
    """Write the tensor to a scratch file, and return it there as (n3, rows, columns).

    An encoder takes whole frames, and the tensor comes in blocks of rows.
    """
    rows, columns, n3 = export.shape
    export.require_space(scratch, _sample_type(depth))
    scratch.touch()
    planes = RawArray(scratch, (n3, rows, columns), _sample_type(depth))
    export.fill_clip(planes, depth)
    return planes


def _sample_type(depth: int) -> np.dtype[Any]:
    """Return the type in which our pixel formats hold a sample of this depth."""
    return np.dtype("u1" if depth == 8 else "<u2")


def _encoded_size(export: Export, settings: EncoderSettings) -> _Size:
    """Return the size of the frames in the file, and note if it is not the tensor's."""
    rows, columns, _ = export.shape
    if not settings.even_sides:
        return _Size(rows, columns)
    size = _Size(height=rows + rows % 2, width=columns + columns % 2)
    if size != (rows, columns):
        note(
            f"Padded to {size.width}×{size.height} by repeating the edge: players need even sides."
        )
    return size


def _range_tag(picture: Picture, settings: EncoderSettings) -> int:
    """Return FFmpeg's number for the colour range of the encoded frames."""
    if not picture.colour:
        return _RANGE_TAGS.get(picture.colour_range, UNKNOWN_RANGE)  # Luma is written as it is.
    # FFmpeg converts RGB to YUV of limited range.
    return LIMITED_RANGE if settings.pixel_format.startswith("yuv") else FULL_RANGE


def _add_stream(
    container: OutputContainer,
    export: Export,
    settings: EncoderSettings,
    size: _Size,
    range_tag: int,
) -> VideoStream:
    """Add a video stream to the container, with its codec set up for the frames."""
    stream = container.add_stream(settings.codec, export.frame_rate, settings.codec_options)
    assert isinstance(stream, VideoStream)
    codec = stream.codec_context
    codec.width = size.width
    codec.height = size.height
    codec.pix_fmt = settings.pixel_format
    codec.color_range = range_tag
    return stream


def _read_frames(planes: RawArray, picture: Picture, size: _Size) -> Iterator[Array]:
    """Yield each frame as (channels, height, width), with its edge repeated to reach `size`."""
    n3, rows, columns = planes.shape
    channel_count = RGB_CHANNELS if picture.colour else GREY_CHANNELS
    padding = [(0, 0), (0, size.height - rows), (0, size.width - columns)]
    starts = range(0, n3, channel_count)
    for start in progress.track(starts, "Encoding", n3 // channel_count):
        span = slice(start, start + channel_count)
        yield np.pad(planes[(span,)], padding, "edge")


def _colour_frame(channels: Array, depth: int, pixel_format: str) -> VideoFrame:
    """Return R, G and B of `depth` bits as a frame, converted to `pixel_format`."""
    red, green, blue = channels
    size = _Size(*red.shape)
    frame = _frame_of_planes([green, blue, red], size, planar_format("gbr", depth))
    return frame.reformat(format=pixel_format)


def _grey_frame(channels: Array, depth: int, pixel_format: str) -> VideoFrame:
    """Return one channel of `depth` bits as the luma of a YUV frame that has no colour.

    If `pixel_format` has fewer bits, the lowest are dropped.
    """
    frame_depth = av.VideoFormat(pixel_format).components[0].bits
    luma = channels[0] >> (depth - frame_depth)
    chroma = neutral_chroma(frame_depth)
    return _frame_of_planes([luma, chroma, chroma], _Size(*luma.shape), pixel_format)


def _frame_of_planes(planes: Sequence[Array | int], size: _Size, pixel_format: str) -> VideoFrame:
    """Return a new frame in a planar format. A number among `planes` fills a whole plane."""
    frame = VideoFrame(size.width, size.height, pixel_format)
    dtype = _sample_type(frame.format.components[0].bits)
    for plane, samples in zip(frame.planes, planes, strict=True):
        padded_rows = np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)
        padded_rows[:, : plane.width] = samples
    return frame
