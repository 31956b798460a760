"""Uncompressed planar video, .y4m and raw .yuv. The luma is read lazily; colour goes to FFmpeg."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.notes import note
from ...base.origin import Picture
from ..access.export import Export
from ..access.options import ReadOptions
from ..access.raw import RawArray
from ..access.refusals import damaged, require_bytes
from ..access.source import Source, clip_source
from . import pixels

# Chroma planes, and by how much their width and height are divided.
_CHROMA = {"420": (2, 2, 2), "422": (2, 2, 1), "444": (2, 1, 1), "411": (2, 4, 1)}
_CHROMA |= {"444alpha": (3, 1, 1), "mono": (0, 1, 1)}
_COLOUR_TAG = r"(444alpha|420|422|444|411|mono)(?:jpeg|mpeg2|paldv|p?(9|10|12|14|16))?"
_NAMED_SIZES = {"sqcif": (128, 96), "qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576)}


@dataclass(frozen=True)
class Layout:
    width: int
    height: int
    chroma: str = "420"
    depth: int = 8

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype("u1" if self.depth <= 8 else "<u2")

    @property
    def chroma_samples(self) -> int:
        planes, across, down = _CHROMA[self.chroma]
        return planes * math.ceil(self.width / across) * math.ceil(self.height / down)

    @property
    def frame_bytes(self) -> int:
        return (self.width * self.height + self.chroma_samples) * self.dtype.itemsize

    @property
    def form(self) -> str:
        """FFmpeg's name for it."""
        return f"yuv{self.chroma}p" + f"{self.depth}le" * (self.depth > 8)

    def luma(self, path: Path, starts: tuple[int, ...] | range) -> RawArray:
        return RawArray(path, (len(starts), self.height, self.width), self.dtype, starts=starts)


def open_y4m(path: Path, options: ReadOptions) -> Source:
    size = path.stat().st_size
    with path.open("rb") as file:
        layout, frame_rate = _parse_header(header := file.readline(4096), path)
        starts: list[int] = []
        while file.tell() < size:
            if not re.fullmatch(rb"FRAME( [ -~]*)?\n", file.readline(256)):
                raise damaged(path, f"frame {len(starts)} is not where its header puts it")
            starts.append(file.tell())
            require_bytes(path, starts[-1] + layout.frame_bytes, size)
            file.seek(layout.frame_bytes, 1)
    if not starts:
        raise damaged(path, "it has no frames")
    if options.colour:
        from .video import decode

        return decode(path, options, "yuv4mpegpipe")
    tag = re.search(rb"XCOLORRANGE=(FULL|LIMITED)", header)
    colour_range = tag[1].decode().lower() if tag else ""
    picture = Picture(frame_rate, layout.depth, colour_range=colour_range)
    return _luma_source(path, layout, tuple(starts), picture).cut(options.frames)


def _luma_source(
    path: Path, layout: Layout, starts: tuple[int, ...] | range, picture: Picture
) -> Source:
    area = layout.width * layout.height
    count = min(layout.chroma_samples, 2 * area)
    for start in starts[:: max(1, len(starts) // 8)]:
        chroma = np.fromfile(path, layout.dtype, count, offset=start + area * layout.dtype.itemsize)
        if pixels.shows_colour(chroma, layout.depth):
            pixels.note_luma(path)
            break
    return clip_source(path, layout.luma(path, starts), picture)


def _parse_header(line: bytes, path: Path) -> tuple[Layout, float]:
    if not re.fullmatch(rb"YUV4MPEG2( +[WHFIACX][!-~]*)+ *\n", line):
        raise damaged(path, "its header is garbled")
    fields = [field for field in line.decode().split()[1:] if field[0] != "X"]
    tags = {field[0]: field[1:] for field in fields}
    width, height = (int(tags[key]) if tags.get(key, "").isdigit() else 0 for key in "WH")
    if not width or not height or len(tags) < len(fields):
        raise damaged(path, "its header does not give one width and one height")
    if not (colour := re.fullmatch(_COLOUR_TAG, tags.get("C", "420"))):
        raise InputError(
            f"{path} has the unknown colour space {tags['C']!r}. "
            "Convert it to 4:2:0, 4:2:2, 4:4:4 or mono."
        )
    rate = re.fullmatch(r"(\d+):([1-9]\d*)", tags.get("F", ""))
    layout = Layout(width, height, colour[1], int(colour[2] or 8))
    return layout, int(rate[1]) / int(rate[2]) if rate else 0


def _size_in_name(path: Path) -> tuple[int, int]:
    name = path.stem.lower()
    sizes = {(int(w), int(h)) for w, h in re.findall(r"([1-9]\d*)[x×]([1-9]\d*)", name)}
    named = re.findall(r"(?:sq|q|(?<![a-z\d])4|(?<![a-z\d]))cif(?![a-z])", name)
    sizes = sizes or {_NAMED_SIZES[word] for word in named}
    if len(sizes) != 1:
        raise InputError(
            f"The frame size of {path} is unknown: raw YUV has no header. "
            "Give --size WxH, or put qcif, cif or WxH in the file name."
        )
    return sizes.pop()


def layout_in_name(path: Path, width: int, height: int) -> Layout:
    """8-bit 4:2:0, unless the name says otherwise, as in clip_yuv444p.yuv or clip_10bit.yuv."""
    name = re.sub(r"\d+[x×]\d+", "", path.stem.lower())
    chroma = re.search(r"(?<!\d)(422|444)(?!\d)", name)
    depth = re.search(r"(?<!\d)(10|12|16)[-_]?bit|4\d\dp(10|12|16)(?!\d)", name)
    bits = int(depth[1] or depth[2]) if depth else 8
    return Layout(width, height, chroma[1] if chroma else "420", bits)


def open_yuv(path: Path, options: ReadOptions) -> Source:
    layout = layout_in_name(path, *(options.size or _size_in_name(path)))
    kind = f"{layout.width}×{layout.height} {layout.depth}-bit {':'.join(layout.chroma)}"
    if (layout.chroma, layout.depth) != ("420", 8):
        note(f"Reading {path} as {kind}, as its name says.")
    size = path.stat().st_size
    if size % layout.frame_bytes:
        raise InputError(
            f"{path} has {size:,} bytes, which is not a whole number of {kind} frames of "
            f"{layout.frame_bytes:,} bytes. Correct --size, or copy it again if it is truncated."
        )
    if options.colour:
        from .video import decode

        sides = f"{layout.width}x{layout.height}"
        return decode(path, options, "rawvideo", video_size=sides, pixel_format=layout.form)
    starts = range(0, size, layout.frame_bytes)
    return _luma_source(path, layout, starts, Picture(bit_depth=layout.depth)).cut(options.frames)


def _create(path: Path, layout: Layout, frames: int, header: bytes, marker: bytes) -> RawArray:
    grey = np.full(layout.chroma_samples, 1 << (layout.depth - 1), layout.dtype).tobytes()
    step = len(marker) + layout.frame_bytes
    with path.open("wb") as file:
        file.write(header)
        for _ in range(frames):
            file.write(marker)
            file.seek(layout.frame_bytes - len(grey), 1)
            file.write(grey)
    return layout.luma(path, range(len(header) + len(marker), len(header) + frames * step, step))


def _write_colour(export: Export, path: Path, layout: Layout, codec: str, muxer: str) -> None:
    from .encoding import Target, encode

    encode(export, path, layout.depth, Target(codec, layout.form, {}, muxer=muxer))


def write_y4m(export: Export, path: Path) -> None:
    (height, width, frames), rate = export.shape, export.frame_rate
    depth = export.depth(path, (8, 10, 12, 16))
    if export.picture.colour:
        layout = Layout(width, height, "444", depth)
        _write_colour(export, path, layout, "wrapped_avframe", "yuv4mpegpipe")
        return
    header = f"YUV4MPEG2 W{width} H{height} F{rate.numerator}:{rate.denominator} Ip "
    header += "C420jpeg" if depth == 8 else f"C420p{depth}"
    if export.picture.colour_range:
        header += f" XCOLORRANGE={export.picture.colour_range.upper()}"
    layout = Layout(width, height, depth=depth)
    export.fill_clip(_create(path, layout, frames, f"{header}\n".encode(), b"FRAME\n"), depth)


def write_yuv(export: Export, path: Path) -> None:
    layout = layout_in_name(path, export.shape[1], export.shape[0])
    depth = export.depth(path, (layout.depth,))
    if export.picture.colour:
        _write_colour(export, path, layout, "rawvideo", "rawvideo")
    else:
        export.fill_clip(_create(path, layout, export.shape[2], b"", b""), depth)
