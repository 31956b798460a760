"""Which container a video file is, and how long it says that it is.

FFmpeg plays a cut-off file silently, so the lengths that AVI, Matroska and MP4 state are read here.
"""

import os
from typing import IO, NamedTuple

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
_RUNS_TO_END_OF_FILE = 0  # likewise
_OUTERMOST_BOXES = (
    b"ftyp",  # the file's type
    b"moov",  # the index of the frames
    b"mdat",  # the frames
    b"moof",  # these three index a file that is written in fragments
    b"mfra",
    b"sidx",
    b"free",  # these three are padding
    b"skip",
    b"wide",
    b"uuid",  # a maker's extension
    b"meta",  # titles and the like
)


class Container(NamedTuple):
    """What a video file's outermost structure says."""

    demuxer: str | None  # FFmpeg's name for the container's reader, or None to let it guess
    claimed_bytes: int  # 0 if the file does not say


def identify_container(file: IO[bytes]) -> Container:
    """Return the container of a newly opened file, with the length that it claims."""
    start = file.read(_START_BYTES)
    file_bytes = file.seek(0, os.SEEK_END)
    if start.startswith(_RIFF):
        return Container("avi", _avi_length(file, file_bytes))
    if start.startswith(_MATROSKA_HEADER_ID):
        return Container("matroska", _matroska_length(start))
    mp4_length = _mp4_length(file, file_bytes)
    if mp4_length:
        return Container("mp4", mp4_length)
    return Container(demuxer=None, claimed_bytes=0)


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
    # Those zeros and the 1 after them are no part of the number, which leaves 7 bits for each byte.
    all_ones = (1 << (7 * length_bytes)) - 1
    length = int.from_bytes(start[length_start:length_end]) & all_ones
    if length == all_ones:
        return 0
    return length_end + length


def _mp4_length(file: IO[bytes], file_bytes: int) -> int:
    """Return where the last box claims to end, or 0 if the file does not begin with a box.

    What is no box ends the count, as some programs append a tag to the file.
    """
    end = 0
    while end + _BOX_HEADER_BYTES <= file_bytes:
        file.seek(end)
        header = file.read(_LONG_BOX_HEADER_BYTES)
        length = int.from_bytes(header[:4])
        name = header[4:_BOX_HEADER_BYTES]
        if name not in _OUTERMOST_BOXES:
            break
        if length == _LENGTH_FOLLOWS_NAME:
            length = int.from_bytes(header[_BOX_HEADER_BYTES:])
        if length == _RUNS_TO_END_OF_FILE:
            return file_bytes
        end += length
    return end
