"""Read and write video files, such as MP4, MKV and AVI.

FFmpeg decodes a truncated file without an error, so the length that its container states is checked
here first.
"""

import os
from pathlib import Path
from typing import IO, NamedTuple

from ...base.errors import Option
from ...base.notes import note
from ..access.export import Export
from ..access.options import ReadOptions
from ..access.refusals import require_bytes
from ..access.source import Source
from .ffmpeg_reading import decode
from .ffmpeg_writing import EncoderSettings, encode
from .frames import planar_format
from .pixels import require_max_side

_DEPTHS = (8, 10, 12, 16)
_H264_DEPTHS = (8, 10)  # all that x264, FFmpeg's encoder of H.264, can write
_H264_MAX_SIDE = 16_384  # the limit of x264
_AVI_MAX_SIDE = 65_535  # AVI has 16 bits for a side

_START_BYTES = 256  # room for a Matroska file's header, and for the start of its segment

# An AVI file is one or more RIFF blocks. Each is this name, a length of 4 bytes, and its content.
_RIFF = b"RIFF"
_RIFF_HEADER_BYTES = 8

# A Matroska or WebM file is a short header, and a "segment" that holds all else.
_MATROSKA_HEADER_ID = b"\x1a\x45\xdf\xa3"
_MATROSKA_SEGMENT_ID = b"\x18\x53\x80\x67"

# An MP4 or MOV file is a series of "boxes". Each is a length of 4 bytes, a name, and its content.
_BOX_HEADER_BYTES = 8
_LONG_BOX_HEADER_BYTES = 16  # with a length of 8 bytes after the name
_LENGTH_FOLLOWS_NAME = 1  # in place of a length
_RUNS_TO_END_OF_FILE = 0  # also in place of a length
_TOP_LEVEL_BOXES = (
    b"ftyp",  # the file's type
    b"moov",  # the index of the frames
    b"mdat",  # the frames
    b"moof",  # these three index a file that is written in fragments
    b"mfra",
    b"sidx",
    b"free",  # these three are padding
    b"skip",
    b"wide",
    b"uuid",  # a vendor's extension
    b"meta",  # titles and the like
)


class _Container(NamedTuple):
    """The format and the length that a video file's container states."""

    demuxer: str | None  # FFmpeg's name for the container's reader, or None to let it guess
    stated_bytes: int  # 0 if the file does not say


def open_video(path: Path, options: ReadOptions) -> Source:
    """Open a video file as height × width × frames, unless it is truncated."""
    with path.open("rb") as file:
        container = _identify_container(file)
    require_bytes(path, container.stated_bytes, path.stat().st_size)
    return decode(path, options, container.demuxer)


def _identify_container(file: IO[bytes]) -> _Container:
    """Return the container of a newly opened file, with the length that it states."""
    start = file.read(_START_BYTES)
    file_bytes = file.seek(0, os.SEEK_END)
    if start.startswith(_RIFF):
        return _Container("avi", _avi_length(file, file_bytes))
    if start.startswith(_MATROSKA_HEADER_ID):
        return _Container("matroska", _matroska_length(start))
    mp4_length = _mp4_length(file, file_bytes)
    if mp4_length:
        return _Container("mp4", mp4_length)
    return _Container(demuxer=None, stated_bytes=0)


def _avi_length(file: IO[bytes], file_bytes: int) -> int:
    """Return where the last RIFF block claims to end."""
    end = 0
    while end < file_bytes:
        file.seek(end)
        header = file.read(_RIFF_HEADER_BYTES)
        if not header.startswith(_RIFF):
            break
        end += _RIFF_HEADER_BYTES + int.from_bytes(header.removeprefix(_RIFF), "little")
    return end


def _matroska_length(start: bytes) -> int:
    """Return where the segment claims to end, or 0 if it does not say, as in a live stream."""
    _, _, after_id = start.partition(_MATROSKA_SEGMENT_ID)
    if not after_id:
        raise EOFError("it has no Matroska segment")
    length_start = len(start) - len(after_id)
    # The length takes one byte, and one more for each zero bit with which it begins.
    leading_zeros = 8 - start[length_start].bit_length()
    length_bytes = 1 + leading_zeros
    length_end = length_start + length_bytes
    # Those zeros and the 1 after them are not part of the number, which leaves 7 bits per byte.
    all_ones = (1 << (7 * length_bytes)) - 1
    length = int.from_bytes(start[length_start:length_end]) & all_ones
    if length == all_ones:
        return 0
    return length_end + length


def _mp4_length(file: IO[bytes], file_bytes: int) -> int:
    """Return where the last box claims to end, or 0 if the file does not begin with a box.

    The scan stops at anything that is not a box, as some programs append a tag to the file.
    """
    end = 0
    while end + _BOX_HEADER_BYTES <= file_bytes:
        file.seek(end)
        header = file.read(_LONG_BOX_HEADER_BYTES)
        length = int.from_bytes(header[:4])
        name = header[4:_BOX_HEADER_BYTES]
        if name not in _TOP_LEVEL_BOXES:
            break
        if length == _LENGTH_FOLLOWS_NAME:
            length = int.from_bytes(header[_BOX_HEADER_BYTES:])
        if length == _RUNS_TO_END_OF_FILE:
            return file_bytes
        end += length
    return end


def write_video(export: Export, path: Path) -> None:
    """Write a clip losslessly, or for common players if `export.playable` is set."""
    is_mp4 = path.suffix.lower() == ".mp4"
    if export.playable or is_mp4:
        require_max_side(export, path, _H264_MAX_SIDE)
    elif path.suffix.lower() == ".avi":
        require_max_side(export, path, _AVI_MAX_SIDE)

    if export.playable:
        depth = export.choose_depth(path, _DEPTHS)
        encode(export, path, depth, _playable_h264())
    elif is_mp4:
        depth = export.choose_depth(path, _H264_DEPTHS)
        encode(export, path, depth, _lossless_h264(export, depth))
        note(
            f"{path.name} is lossless H.264, which most players cannot open. "
            f"Use {Option('playable', True)} for a file that they can."
        )
    else:
        depth = export.choose_depth(path, _DEPTHS)
        encode(export, path, depth, _ffv1(export, depth))


def _playable_h264() -> EncoderSettings:
    """Return the settings of ordinary H.264, in 8-bit 4:2:0."""
    # The "constant rate factor" trades size for quality. 0 loses nothing, and the default is 23.
    return EncoderSettings("libx264", "yuv420p", {"crf": "18"}, even_sides=True)


def _lossless_h264(export: Export, depth: int) -> EncoderSettings:
    """Return the settings of H.264 that keeps every sample."""
    lossless = {"qp": "0"}  # the "quantisation parameter"
    if not export.picture.colour:
        return EncoderSettings("libx264", _grey_format(export, depth), lossless)
    if depth == 8:
        return EncoderSettings("libx264rgb", "rgb24", lossless)
    # The encoder takes RGB at 8 bits only, so deeper colour is converted, which rounds it.
    return EncoderSettings("libx264", planar_format("yuv444", depth), lossless)


def _ffv1(export: Export, depth: int) -> EncoderSettings:
    """Return the settings of FFV1, a lossless codec for archives."""
    if not export.picture.colour:
        pixel_format = _grey_format(export, depth)
    elif depth == 8:
        pixel_format = "bgr0"  # FFV1 takes 8-bit RGB packed: blue, green, red and a spare byte.
    else:
        pixel_format = planar_format("gbr", depth)
    # From version 3 on, FFV1 divides a frame into "slices" with a checksum each. FFmpeg makes two
    # rows of them if it can, and then needs two columns. Version 1 leaves the frame whole.
    options = {"level": "1"} if _is_too_narrow_to_slice(export, pixel_format) else {}
    return EncoderSettings("ffv1", pixel_format, options)


def _is_too_narrow_to_slice(export: Export, pixel_format: str) -> bool:
    """Return whether a frame's smallest plane has one column and several rows."""
    rows, columns, _ = export.shape
    if pixel_format.startswith("yuv420"):
        rows //= 2
        columns //= 2
    return columns == 1 and rows > 1


def _grey_format(export: Export, depth: int) -> str:
    """Return the pixel format for a grey clip: the usual 4:2:0, unless a side cannot be halved."""
    rows, columns, _ = export.shape
    has_odd_side = rows % 2 == 1 or columns % 2 == 1
    return planar_format("yuv444" if has_odd_side else "yuv420", depth)
