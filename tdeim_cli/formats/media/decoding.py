"""Read a clip's frames through FFmpeg. `ffmpeg.py` explains the terms."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import av
import numpy as np
from av import VideoFrame, VideoStream
from av.container import InputContainer

from ...base.errors import InputError
from ..access.metadata import Picture
from ..access.options import ReadOptions
from ..access.refusals import damaged, unsupported
from ..access.source import Source, frame_range
from .ffmpeg import FULL_RANGE, UNKNOWN_RANGE
from .frames import Frame, join_frames
from .pixels import UPRIGHT, Orientation
from .planes import depth_of, frame_as_page

# Never FFmpeg's text, playlist or concat demuxers, which take any text or reach other files.
_DEMUXERS = "mov,avi,matroska,mpeg,mpegts,mpegvideo,flv,asf,ogg,nut,mxf,ivf,rm,dv,wtv,h264,hevc,m4v"
# In a clip that was cut from a longer one, these codecs report the lost references as errors. So
# an error does not stop them, and we rely on their flag for a frame that is corrupt.
_LENIENT_CODECS = ("h264", "hevc")
# A title that is not in UTF-8 is no reason to refuse the pictures. PyAV accepts one by default from
# version 19 on, and no longer has the argument.
_PYAV_MAJOR = int(av.__version__.partition(".")[0])
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if _PYAV_MAJOR < 19 else {}


def decode(path: Path, options: ReadOptions, demuxer: str | None, **demuxer_options: str) -> Source:
    """Return the chosen frames of a file's first video stream, as height × width × frames.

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
    """Return the first stream of moving pictures, or refuse a file that has none to decode."""
    for stream in container.streams.video:
        is_cover_art = stream.disposition & stream.disposition.attached_pic
        if is_cover_art:
            continue
        if stream.codec_context is None:
            raise unsupported(path, "a video codec that FFmpeg lacks")
        return stream
    raise InputError(f"{path} has no video stream. Choose a file with a picture.")


def _read_stream(
    path: Path, container: InputContainer, stream: VideoStream, options: ReadOptions
) -> Source:
    """Return a stream's chosen frames. Its first frame gives the depth, range and orientation."""
    frame_rate = float(stream.average_rate or stream.guessed_rate or 0)
    seconds = (container.duration or 0) / av.time_base
    claimed_count = stream.frames or round(seconds * frame_rate)
    expected_count = len(range(claimed_count)[options.frames or slice(None)])

    decoded = _intact_frames(path, container, stream)
    first = next(decoded, None)
    if first is None:
        _require_chosen_frames(path, options, count=0)
        raise damaged(path, "it has no frames")
    orientation = _orientation(first)
    picture = Picture(
        frame_rate=frame_rate,
        bit_depth=max(depth_of(first), 8),
        colour=options.colour,
        colour_range=_colour_range(first),
    )
    frames = _chosen_frames(path, chain([first], decoded), orientation, options)
    return join_frames(path, frames, expected_count, picture)


def _intact_frames(
    path: Path, container: InputContainer, stream: VideoStream
) -> Iterator[VideoFrame]:
    """Yield a stream's frames, and refuse the file at one that the codec flags as corrupt."""
    for index, frame in enumerate(_decode_packets(path, container, stream)):
        if frame.is_corrupt:
            raise damaged(path, f"frame {index} is corrupt")
        yield frame


def _decode_packets(
    path: Path, container: InputContainer, stream: VideoStream
) -> Iterator[VideoFrame]:
    """Yield the frames from the first keyframe on, and refuse the file at a damaged packet.

    Frames before that keyframe refer to what a cut has removed, so their errors are no damage.
    """
    codec = stream.codec_context
    strict = codec.name not in _LENIENT_CODECS
    # "crccheck" verifies checksums, and "explode" makes an error stop the decoder.
    codec.options = {"err_detect": "crccheck+explode" if strict else "crccheck"}
    seen_keyframe = False
    start_time = -math.inf  # of the first keyframe; a packet's `pts` is the time at which it shows
    for packet in container.demux(stream):
        if strict and packet.is_corrupt:
            raise damaged(path, "a frame is cut short")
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


def _chosen_frames(
    path: Path, decoded: Iterable[VideoFrame], orientation: Orientation, options: ReadOptions
) -> Iterator[Frame]:
    """Yield the frames within `options.frames`, and decode none after them."""
    span = options.frames or slice(None)
    count = 0
    for index, frame in enumerate(decoded):
        count = index + 1
        is_before = index < (span.start or 0)
        # Only an empty span gets past its stop. Its refusal needs the count of all frames.
        is_after = span.stop is not None and index >= span.stop
        if is_before or is_after:
            continue
        yield Frame(f"frame {index}", frame_as_page(frame, orientation, colour=options.colour))
        if count == span.stop:
            return
    # Only now is the clip's true length known.
    _require_chosen_frames(path, options, count)


def _require_chosen_frames(path: Path, options: ReadOptions, count: int) -> None:
    """Raise an InputError if `options.frames` does not lie within a clip of `count` frames."""
    if options.frames is not None:
        frame_range(options.frames, count, path)


def _orientation(frame: VideoFrame) -> Orientation:
    """Return how a frame is to be turned or mirrored, as a telephone's clip often is.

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
