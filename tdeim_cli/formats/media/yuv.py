"""Uncompressed video. The luma is read lazily and written directly; colour goes through FFmpeg.

A raw .yuv file is its frames and nothing else. A .y4m file adds a line of text that describes them,
and a line that says FRAME before each.
"""

import os
import re
from pathlib import Path
from typing import IO

import numpy as np

from ...base import output
from ...base.errors import InputError
from ...base.notes import note
from ..access.export import Export
from ..access.metadata import Picture
from ..access.options import ReadOptions
from ..access.raw import RawArray
from ..access.refusals import damaged, require_bytes
from ..access.source import Source, clip_source
from .frames import neutral_chroma, note_luma, shows_colour
from .pixels import RGB_CHANNELS
from .yuv_layout import (
    USUAL_CHROMA,
    USUAL_DEPTH,
    Layout,
    layout_in_name,
    parse_y4m_header,
    size_in_name,
)

# These keep a damaged file, which may have no line break, from being read whole as one line.
_LONGEST_HEADER = 4096
_LONGEST_FRAME_LINE = 256
_FRAME_LINE = re.compile(rb"FRAME( [ -~]*)?\n")  # such as "FRAME\n" or "FRAME Ip\n"
_Y4M_DEPTHS = (8, 10, 12, 16)
# About so many frames are searched for colour, as reading all of them would not be lazy.
_FRAMES_SEARCHED_FOR_COLOUR = 8


def open_y4m(path: Path, options: ReadOptions) -> Source:
    """Open a .y4m file as height × width × frames."""
    with path.open("rb") as file:
        header = parse_y4m_header(file.readline(_LONGEST_HEADER), path)
        starts = _find_y4m_frames(path, file, header.layout)
    if options.colour:
        from .decoding import decode

        return decode(path, options, "yuv4mpegpipe")
    picture = Picture(
        frame_rate=header.frame_rate,
        bit_depth=header.layout.depth,
        colour_range=header.colour_range,
    )
    return _luma_source(path, header.layout, starts, picture).cut(options.frames)


def _find_y4m_frames(path: Path, file: IO[bytes], layout: Layout) -> tuple[int, ...]:
    """Return the byte at which each frame's samples start, in a file read up to its first frame."""
    file_bytes = path.stat().st_size
    starts: list[int] = []
    while file.tell() < file_bytes:
        if not _FRAME_LINE.fullmatch(file.readline(_LONGEST_FRAME_LINE)):
            raise damaged(path, f"frame {len(starts)} is not where its header puts it")
        start = file.tell()
        require_bytes(path, start + layout.frame_bytes, file_bytes)
        starts.append(start)
        file.seek(layout.frame_bytes, os.SEEK_CUR)
    if not starts:
        raise damaged(path, "it has no frames")
    return tuple(starts)


def open_yuv(path: Path, options: ReadOptions) -> Source:
    """Open a raw .yuv file as height × width × frames."""
    width, height = options.size or size_in_name(path)
    layout = layout_in_name(path, width, height)
    description = f"{width}×{height} {layout.depth}-bit {':'.join(layout.chroma)}"
    if layout.chroma != USUAL_CHROMA or layout.depth != USUAL_DEPTH:
        note(f"Reading {path} as {description}, as its name says.")
    file_bytes = path.stat().st_size
    if file_bytes % layout.frame_bytes:
        raise InputError(
            f"{path} has {file_bytes:,} bytes, which is not a whole number of {description} "
            f"frames of {layout.frame_bytes:,} bytes. "
            "Correct --size, or copy it again if it is truncated."
        )
    if options.colour:
        from .decoding import decode

        size = f"{width}x{height}"
        return decode(path, options, "rawvideo", video_size=size, pixel_format=layout.pixel_format)
    starts = range(0, file_bytes, layout.frame_bytes)
    return _luma_source(path, layout, starts, Picture(bit_depth=layout.depth)).cut(options.frames)


def _luma_source(
    path: Path, layout: Layout, starts: tuple[int, ...] | range, picture: Picture
) -> Source:
    """Return the luma of the frames at these bytes, and note if it leaves out colour."""
    # U and V are at most as large as the luma each. Whatever follows them is alpha.
    sample_count = min(layout.chroma_samples, 2 * layout.luma_samples)
    step = max(1, len(starts) // _FRAMES_SEARCHED_FOR_COLOUR)
    for start in starts[::step]:
        chroma = np.fromfile(path, layout.dtype, sample_count, offset=start + layout.luma_bytes)
        if shows_colour(chroma, layout.depth):
            note_luma(path)
            break
    return clip_source(path, layout.luma(path, starts), picture)


def write_y4m(export: Export, path: Path) -> None:
    """Write a clip as .y4m: grey as the luma of 4:2:0, and colour as 4:4:4."""
    height, width, _ = export.shape
    depth = export.choose_depth(path, _Y4M_DEPTHS)
    if export.picture.colour:
        layout = Layout(width, height, chroma="444", depth=depth)
        # This "codec" hands the frames to the muxer as they are.
        _write_colour(export, path, layout, codec="wrapped_avframe", muxer="yuv4mpegpipe")
    else:
        layout = Layout(width, height, chroma="420", depth=depth)
        header = _grey_y4m_header(export, layout)
        _write_grey(export, path, layout, header=header, frame_line=b"FRAME\n")


def _grey_y4m_header(export: Export, layout: Layout) -> bytes:
    """Return the first line of a .y4m file in 4:2:0."""
    rate = export.frame_rate
    fields = [
        "YUV4MPEG2",
        f"W{layout.width}",
        f"H{layout.height}",
        f"F{rate.numerator}:{rate.denominator}",
        "Ip",  # progressive, which is to say not interlaced
        "C420jpeg" if layout.depth == 8 else f"C420p{layout.depth}",
    ]
    if export.picture.colour_range:
        fields.append(f"XCOLORRANGE={export.picture.colour_range.upper()}")
    return " ".join(fields).encode() + b"\n"


def write_yuv(export: Export, path: Path) -> None:
    """Write a clip as raw .yuv, in the layout that a reader will take from its name."""
    height, width, _ = export.shape
    layout = layout_in_name(path, width, height)
    export.choose_depth(path, (layout.depth,))  # It refuses data that this depth cannot hold.
    if export.picture.colour:
        _write_colour(export, path, layout, codec="rawvideo", muxer="rawvideo")
    else:
        _write_grey(export, path, layout, header=b"", frame_line=b"")


def _write_colour(export: Export, path: Path, layout: Layout, *, codec: str, muxer: str) -> None:
    """Write a colour clip through FFmpeg, which converts its RGB to YUV."""
    from .encoding import Target, encode

    frame_count = export.shape[2] // RGB_CHANNELS
    scratch_bytes = RGB_CHANNELS * layout.luma_bytes  # `encode` first stores every frame as RGB.
    output.require_space(path.parent, frame_count * (scratch_bytes + layout.frame_bytes))
    target = Target(codec, layout.pixel_format, codec_options={}, muxer=muxer)
    encode(export, path, layout.depth, target)


def _write_grey(
    export: Export, path: Path, layout: Layout, *, header: bytes, frame_line: bytes
) -> None:
    """Write a grey clip, with `header` at its start and `frame_line` before each frame."""
    frame_count = export.shape[2]
    output.require_space(path.parent, frame_count * layout.frame_bytes)
    luma = _write_all_but_luma(path, layout, frame_count, header, frame_line)
    export.fill_clip(luma, layout.depth)


def _write_all_but_luma(
    path: Path, layout: Layout, frame_count: int, header: bytes, frame_line: bytes
) -> RawArray:
    """Write a clip with neutral chroma and holes for its luma, and return those holes.

    The tensor comes in bands of rows, so no frame is complete until the last band.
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
