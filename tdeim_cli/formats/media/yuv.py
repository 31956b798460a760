"""Uncompressed video. The luma is read lazily and written directly; colour goes through FFmpeg.

A frame is its luma plane and then its chroma planes, each row by row and without padding. A raw
.yuv file has only frames, so their layout is taken from its name. A .y4m file adds a header line
that gives the layout, and a line that says FRAME before each frame.
"""

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ...base import output
from ...base.errors import InputError, Option
from ...base.notes import note
from ..access.export import Export
from ..access.metadata import Picture
from ..access.options import ReadOptions
from ..access.raw import RawArray
from ..access.refusals import damaged, require_bytes
from ..access.source import Source, clip_source
from .frames import has_colour, neutral_chroma, note_luma, planar_format
from .pixels import RGB_CHANNELS

# These keep a damaged file, which may have no line break, from being read whole as one line.
_MAX_HEADER_BYTES = 4096
_MAX_FRAME_LINE_BYTES = 256
_FRAME_LINE = re.compile(rb"FRAME( [ -~]*)?\n")  # such as "FRAME\n" or "FRAME Ip\n"
_Y4M_DEPTHS = (8, 10, 12, 16)
# About this many frames are checked for colour, since checking all would read the whole file.
_FRAMES_SEARCHED_FOR_COLOUR = 8


class _Subsampling(NamedTuple):
    """The planes that follow the luma."""

    planes: int
    across: int  # luma columns per chroma column
    down: int  # luma rows per chroma row


_SUBSAMPLINGS = {
    "420": _Subsampling(planes=2, across=2, down=2),
    "422": _Subsampling(planes=2, across=2, down=1),
    "444": _Subsampling(planes=2, across=1, down=1),
    "411": _Subsampling(planes=2, across=4, down=1),
    "444alpha": _Subsampling(planes=3, across=1, down=1),
    "mono": _Subsampling(planes=0, across=1, down=1),
}
_DEFAULT_CHROMA = "420"
_DEFAULT_DEPTH = 8

# Such as "YUV4MPEG2 W176 H144 F30000:1001 Ip C420jpeg\n". The first letter of a field says what it
# gives: Width, Height, Frame rate, Interlacing, Aspect ratio, Colour space or an eXtension.
_Y4M_HEADER = re.compile(rb"YUV4MPEG2( +[WHFIACX][!-~]*)+ *\n")
# Such as 422, 420p10, mono16 or 420jpeg. Words like jpeg say where chroma sits among the pixels.
_Y4M_COLOUR_SPACE = re.compile(
    r"(?P<chroma>444alpha|420|422|444|411|mono)(?:jpeg|mpeg2|paldv|p?(?P<depth>9|10|12|14|16))?"
)
_Y4M_FRAME_RATE = re.compile(r"(?P<frames>\d+):(?P<seconds>[1-9]\d*)")  # such as 30000:1001
_Y4M_COLOUR_RANGE = re.compile(rb"XCOLORRANGE=(FULL|LIMITED)")  # FFmpeg's extension

_SIZE_IN_NAME = re.compile(r"([1-9]\d*)[x×]([1-9]\d*)")  # such as 176x144
# The width and height of the Common Intermediate Format and its variants, used for test clips.
_NAMED_SIZES = {"sqcif": (128, 96), "qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576)}
# One of those names, as in foreman_cif or foremanqcif, but not the letters within pacific.
_NAMED_SIZE = re.compile(r"(?:sq|q|(?<![a-z\d])4|(?<![a-z\d]))cif(?![a-z])")
_CHROMA_IN_NAME = re.compile(r"(?<!\d)(422|444)(?!\d)")  # as in yuv444p, but not in 14220
# Such as 10bit, 12-bit or 420p10.
_DEPTH_IN_NAME = re.compile(
    r"(?<!\d)(?P<before_bit>10|12|16)[-_]?bit|4\d\dp(?P<after_chroma>10|12|16)(?!\d)"
)


@dataclass(frozen=True)
class _FrameLayout:
    """The size, the chroma and the depth of a file's frames."""

    width: int
    height: int
    chroma: str = _DEFAULT_CHROMA  # a key of _SUBSAMPLINGS
    depth: int = _DEFAULT_DEPTH

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of a sample."""
        return np.dtype("u1" if self.depth <= 8 else "<u2")

    @property
    def luma_samples(self) -> int:
        """The number of samples in a frame's luma."""
        return self.width * self.height

    @property
    def chroma_samples(self) -> int:
        """The number of samples in a frame after its luma, with those of any alpha."""
        planes, across, down = _SUBSAMPLINGS[self.chroma]
        return planes * math.ceil(self.width / across) * math.ceil(self.height / down)

    @property
    def luma_bytes(self) -> int:
        """The length of a frame's luma."""
        return self.luma_samples * self.dtype.itemsize

    @property
    def frame_bytes(self) -> int:
        """The length of a whole frame."""
        return self.luma_bytes + self.chroma_samples * self.dtype.itemsize

    @property
    def pixel_format(self) -> str:
        """FFmpeg's name for this layout."""
        return planar_format(f"yuv{self.chroma}", self.depth)

    def luma(self, path: Path, starts: tuple[int, ...] | range) -> RawArray:
        """Return the luma on disk as (frames, height, width), for frames at these byte offsets."""
        return RawArray(path, (len(starts), self.height, self.width), self.dtype, starts=starts)


class _Y4mHeader(NamedTuple):
    """The fields in the first line of a .y4m file."""

    layout: _FrameLayout
    frame_rate: float  # 0 if it is not stated
    colour_range: str  # "full" or "limited", or "" if it is not stated


def open_y4m(path: Path, options: ReadOptions) -> Source:
    """Open a .y4m file as height × width × frames."""
    with path.open("rb") as file:
        header = _parse_y4m_header(file.readline(_MAX_HEADER_BYTES), path)
        starts = _find_y4m_frames(path, file, header.layout)
    if options.colour:
        from .ffmpeg_reading import decode

        return decode(path, options, "yuv4mpegpipe")
    picture = Picture(
        frame_rate=header.frame_rate,
        bit_depth=header.layout.depth,
        colour_range=header.colour_range,
    )
    return _luma_source(path, header.layout, starts, picture).cut(options.frames)


def _parse_y4m_header(line: bytes, path: Path) -> _Y4mHeader:
    """Parse the first line of a .y4m file, or raise an InputError."""
    if not _Y4M_HEADER.fullmatch(line):
        raise damaged(path, "its header is invalid")
    _signature, *words = line.decode().split()
    words = [word for word in words if not word.startswith("X")]  # Only extensions may repeat.
    fields = {word[0]: word[1:] for word in words}
    width = _int_or_zero(fields.get("W", ""))
    height = _int_or_zero(fields.get("H", ""))
    has_repeats = len(fields) < len(words)
    if width == 0 or height == 0 or has_repeats:
        raise damaged(path, "its header lacks a valid size or repeats a field")

    colour_space = _Y4M_COLOUR_SPACE.fullmatch(fields.get("C", _DEFAULT_CHROMA))
    if not colour_space:
        raise InputError(
            f"{path} has the unknown colour space {fields['C']!r}. "
            "Convert it to 4:2:0, 4:2:2, 4:4:4 or mono."
        )
    depth = int(colour_space["depth"] or _DEFAULT_DEPTH)
    rate = _Y4M_FRAME_RATE.fullmatch(fields.get("F", ""))
    colour_range = _Y4M_COLOUR_RANGE.search(line)
    return _Y4mHeader(
        layout=_FrameLayout(width, height, colour_space["chroma"], depth),
        frame_rate=int(rate["frames"]) / int(rate["seconds"]) if rate else 0,
        colour_range=colour_range[1].decode().lower() if colour_range else "",
    )


def _int_or_zero(text: str) -> int:
    """Return the integer in a header field, or 0 if it has anything else."""
    return int(text) if text.isdigit() else 0


def _find_y4m_frames(path: Path, file: IO[bytes], layout: _FrameLayout) -> tuple[int, ...]:
    """Return the byte offset of each frame's samples. `file` must be at its first frame."""
    file_bytes = path.stat().st_size
    starts: list[int] = []
    while file.tell() < file_bytes:
        if not _FRAME_LINE.fullmatch(file.readline(_MAX_FRAME_LINE_BYTES)):
            raise damaged(path, f"frame {len(starts)} is not at the expected offset")
        start = file.tell()
        require_bytes(path, start + layout.frame_bytes, file_bytes)
        starts.append(start)
        file.seek(layout.frame_bytes, os.SEEK_CUR)
    if not starts:
        raise damaged(path, "it has no frames")
    return tuple(starts)


def open_yuv(path: Path, options: ReadOptions) -> Source:
    """Open a raw .yuv file as height × width × frames."""
    width, height = options.size or _size_from_name(path)
    layout = _layout_from_name(path, width, height)
    description = f"{width}×{height} {layout.depth}-bit {':'.join(layout.chroma)}"
    if layout.chroma != _DEFAULT_CHROMA or layout.depth != _DEFAULT_DEPTH:
        note(f"Reading {path} as {description}, based on its name.")
    file_bytes = path.stat().st_size
    if file_bytes % layout.frame_bytes:
        raise InputError(
            f"{path} has {file_bytes:,} bytes, which is not a whole number of {description} "
            f"frames of {layout.frame_bytes:,} bytes. "
            f"Correct {Option('size')}, or copy it again if it is truncated."
        )
    if options.colour:
        from .ffmpeg_reading import decode

        size = f"{width}x{height}"
        return decode(path, options, "rawvideo", video_size=size, pixel_format=layout.pixel_format)
    starts = range(0, file_bytes, layout.frame_bytes)
    return _luma_source(path, layout, starts, Picture(bit_depth=layout.depth)).cut(options.frames)


def _size_from_name(path: Path) -> tuple[int, int]:
    """Return the (width, height) in a file's name, given as WxH or else as a word such as cif."""
    name = path.stem.lower()
    sizes = {(int(width), int(height)) for width, height in _SIZE_IN_NAME.findall(name)}
    if not sizes:
        sizes = {_NAMED_SIZES[word] for word in _NAMED_SIZE.findall(name)}
    if len(sizes) != 1:
        raise InputError(
            f"The frame size of {path} is unknown: raw YUV has no header. "
            f"Give {Option('size', 'WxH')}, or put qcif, cif or WxH in the file name."
        )
    return sizes.pop()


def _layout_from_name(path: Path, width: int, height: int) -> _FrameLayout:
    """Return 8-bit 4:2:0, unless the name says otherwise, as clip_yuv444p or clip_10bit does."""
    # A size such as 444x422 must not be taken for the chroma.
    name = re.sub(r"\d+[x×]\d+", "", path.stem.lower())
    chroma_match = _CHROMA_IN_NAME.search(name)
    chroma = chroma_match[1] if chroma_match else _DEFAULT_CHROMA
    depth = _DEFAULT_DEPTH
    depth_match = _DEPTH_IN_NAME.search(name)
    if depth_match:
        depth = int(depth_match["before_bit"] or depth_match["after_chroma"])
    return _FrameLayout(width, height, chroma, depth)


def _luma_source(
    path: Path, layout: _FrameLayout, starts: tuple[int, ...] | range, picture: Picture
) -> Source:
    """Return the luma of the frames at these byte offsets, with a note if they have colour."""
    # U and V are at most as large as the luma each. Whatever follows them is alpha.
    sample_count = min(layout.chroma_samples, 2 * layout.luma_samples)
    step = max(1, len(starts) // _FRAMES_SEARCHED_FOR_COLOUR)
    for start in starts[::step]:
        chroma = np.fromfile(path, layout.dtype, sample_count, offset=start + layout.luma_bytes)
        if has_colour(chroma, layout.depth):
            note_luma(path)
            break
    return clip_source(path, layout.luma(path, starts), picture)


def write_y4m(export: Export, path: Path) -> None:
    """Write a clip as .y4m: grey as the luma of 4:2:0, and colour as 4:4:4."""
    height, width, _ = export.shape
    depth = export.choose_depth(path, _Y4M_DEPTHS)
    if export.picture.colour:
        layout = _FrameLayout(width, height, chroma="444", depth=depth)
        # This "codec" hands the frames to the muxer as they are.
        _write_colour(export, path, layout, codec="wrapped_avframe", muxer="yuv4mpegpipe")
    else:
        layout = _FrameLayout(width, height, chroma="420", depth=depth)
        header = _grey_y4m_header(export, layout)
        _write_grey(export, path, layout, header=header, frame_line=b"FRAME\n")


def _grey_y4m_header(export: Export, layout: _FrameLayout) -> bytes:
    """Return the first line of a .y4m file in 4:2:0."""
    rate = export.frame_rate
    fields = [
        "YUV4MPEG2",
        f"W{layout.width}",
        f"H{layout.height}",
        f"F{rate.numerator}:{rate.denominator}",
        "Ip",  # progressive, that is, not interlaced
        "C420jpeg" if layout.depth == 8 else f"C420p{layout.depth}",
    ]
    if export.picture.colour_range:
        fields.append(f"XCOLORRANGE={export.picture.colour_range.upper()}")
    return " ".join(fields).encode() + b"\n"


def write_yuv(export: Export, path: Path) -> None:
    """Write a clip as raw .yuv, in the layout that a reader will take from its name."""
    height, width, _ = export.shape
    layout = _layout_from_name(path, width, height)
    export.choose_depth(path, (layout.depth,))  # This raises if the data exceeds the depth.
    if export.picture.colour:
        _write_colour(export, path, layout, codec="rawvideo", muxer="rawvideo")
    else:
        _write_grey(export, path, layout, header=b"", frame_line=b"")


def _write_colour(
    export: Export, path: Path, layout: _FrameLayout, *, codec: str, muxer: str
) -> None:
    """Write a colour clip through FFmpeg, which converts its RGB to YUV."""
    from .ffmpeg_writing import EncoderSettings, encode

    frame_count = export.shape[2] // RGB_CHANNELS
    scratch_bytes = RGB_CHANNELS * layout.luma_bytes  # `encode` first stores every frame as RGB.
    output.require_space(path.parent, frame_count * (scratch_bytes + layout.frame_bytes))
    target = EncoderSettings(codec, layout.pixel_format, codec_options={}, muxer=muxer)
    encode(export, path, layout.depth, target)


def _write_grey(
    export: Export, path: Path, layout: _FrameLayout, *, header: bytes, frame_line: bytes
) -> None:
    """Write a grey clip, with `header` at its start and `frame_line` before each frame."""
    frame_count = export.shape[2]
    output.require_space(path.parent, frame_count * layout.frame_bytes)
    luma = _write_all_but_luma(path, layout, frame_count, header, frame_line)
    export.fill_clip(luma, layout.depth)


def _write_all_but_luma(
    path: Path, layout: _FrameLayout, frame_count: int, header: bytes, frame_line: bytes
) -> RawArray:
    """Write a clip with neutral chroma and holes for its luma, and return those holes.

    The tensor comes in blocks of rows, so no frame is complete until the last block.
    """
    chroma = np.full(layout.chroma_samples, neutral_chroma(layout.depth), layout.dtype).tobytes()
    with path.open("wb") as file:
        file.write(header)
        for _ in range(frame_count):
            file.write(frame_line)
            file.seek(layout.luma_bytes, os.SEEK_CUR)
            file.write(chroma)
    first_start = len(header) + len(frame_line)
    step = len(frame_line) + layout.frame_bytes
    starts = range(first_start, first_start + frame_count * step, step)
    return layout.luma(path, starts)
