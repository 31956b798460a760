"""Video containers, through PyAV."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import av
import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.notes import note
from ...base.origin import Origin, Picture
from ..access.export import Export
from ..access.options import ReadOptions
from ..access.refusals import damaged, require_bytes, unsupported
from ..access.source import Source, frame_range
from . import pixels
from .encoding import Target, encode
from .pixels import Page

# Never FFmpeg's text, playlist or concat demuxers, which take any text or reach other files.
_DEMUXERS = "mov,avi,matroska,mpeg,mpegts,mpegvideo,flv,asf,ogg,nut,mxf,ivf,rm,dv,wtv,h264,hevc,m4v"
_MP4_BOXES = (
    b"ftyp",
    b"moov",
    b"mdat",
    b"moof",
    b"mfra",
    b"free",
    b"skip",
    b"wide",
    b"uuid",
    b"sidx",
    b"meta",
)
_FULL_RANGE = 2
# EXIF orientations, by whether a display matrix reverses the rows and the columns.
_FLIPS = {(False, False): 1, (False, True): 2, (True, True): 3, (True, False): 4}


def _container(file: IO[bytes]) -> tuple[str | None, int]:
    """The demuxer, and the length that the file claims: FFmpeg plays a cut-off file silently."""
    start, size, end = file.read(256), file.seek(0, os.SEEK_END), 0
    if start.startswith(b"RIFF"):
        while end < size and file.seek(end) == end and (box := file.read(8))[:4] == b"RIFF":
            end += 8 + int.from_bytes(box[4:], "little")
        return "avi", end
    if start.startswith(b"\x1a\x45\xdf\xa3"):
        at = start.index(b"\x18\x53\x80\x67") + 4
        width = 9 - start[at].bit_length()
        unknown = 2 ** (7 * width) - 1
        length = int.from_bytes(start[at : at + width]) & unknown
        return "matroska", 0 if length == unknown else at + width + length
    while end + 8 <= size and file.seek(end) == end and (box := file.read(16))[4:8] in _MP4_BOXES:
        length = int.from_bytes(box[:4])
        end += (int.from_bytes(box[8:]) if length == 1 else length) or size - end
    return "mp4" if end else None, end


def _samples(frame: Any, index: int, bits: int) -> Array:
    plane = frame.planes[index]
    dtype = np.dtype("u1" if bits == 8 else ">u2" if frame.format.is_big_endian else "<u2")
    lines = np.frombuffer(plane, dtype).reshape(plane.height, -1)[
        :: -1 if plane.line_size < 0 else 1
    ]
    return lines.astype(dtype.newbyteorder("="), copy=False)


def _rgb(frame: Any, bits: int) -> Array:
    if bits <= 8:
        return np.asarray(frame.to_ndarray(format="rgb24"))
    if not (frame.format.is_rgb and frame.format.is_planar):
        return np.asarray(frame.to_ndarray(format="rgb48le") >> (16 - bits))
    planes = (component.plane for component in frame.format.components[:3])
    return np.dstack([_samples(frame, plane, bits)[:, : frame.width] for plane in planes])


def _stored_values(frame: Any, colour: bool) -> tuple[Array, bool]:
    """RGB, or else the luma as it is stored and whether that leaves out colour.

    Converting to "gray" would stretch the luma's range.
    """
    form = frame.format
    if (bits := form.components[0].bits) > 16:
        raise ValueError(f"the pixel format {form.name}")
    if colour or form.is_rgb or form.has_palette or bits < 8:
        return _rgb(frame, bits), False
    lines, first = _samples(frame, 0, bits), int(form.name == "uyvy422")
    if sum(component.plane == 0 for component in form.components) > 1:
        if form.name not in ("yuyv422", "yvyu422", "uyvy422", "ya8"):
            raise ValueError(f"the pixel format {form.name}")
        lines, chroma = lines[:, first::2], [lines[:, 1 - first :: 2][:, : frame.width]]
    else:
        planes = {component.plane for component in form.components[1:3]}
        chroma = [_samples(frame, p, bits)[:, : frame.planes[p].width] for p in planes]
    coloured = len(form.components) > 2 and any(pixels.shows_colour(c, bits) for c in chroma)
    return lines[:, : frame.width], coloured


def _orientation(frame: Any) -> int:
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
        return 1
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
    return _FLIPS[d < 0, a < 0] if abs(a) >= abs(b) else 4 + _FLIPS[b < 0, c < 0]


def _decoded(path: Path, container: Any, stream: Any) -> Iterator[Any]:
    """From the first keyframe on. Frames before it refer to what a cut has removed."""
    codec, start = stream.codec_context, None
    # After a cut, these codecs report the lost references. They flag a frame that is corrupt.
    strict = codec.name not in ("h264", "hevc")
    codec.options = {"err_detect": "crccheck" + "+explode" * strict}
    for packet in container.demux(stream):
        if packet.is_corrupt and strict:
            raise damaged(path, "a frame is cut short")
        if start is None and packet.is_keyframe:
            start = -math.inf if packet.pts is None else packet.pts
        if strict and start is not None and packet.pts is not None and packet.pts < start:
            continue
        try:
            yield from packet.decode()
        except av.InvalidDataError as error:
            if start is not None:
                raise damaged(path, "a frame cannot be decoded") from error


def decode(path: Path, options: ReadOptions, demuxer: str | None, **settings: str) -> Source:
    wanted = options.frames or slice(None)
    facts: dict[str, Any] = {}
    settings["format_whitelist"] = demuxer or _DEMUXERS
    with (
        path.open("rb") as file,
        av.open(
            file, "r", demuxer, container_options=settings, metadata_errors="replace"
        ) as container,
    ):
        streams = [
            s for s in container.streams.video if not s.disposition & s.disposition.attached_pic
        ]
        if not streams:
            raise InputError(f"{path} has no video stream. Choose a file with a picture.")
        stream = streams[0]
        if stream.codec_context is None:
            raise unsupported(path, "a video codec that FFmpeg lacks")

        def frames() -> Iterator[tuple[str, Page]]:
            count, orientation = 0, 1
            for count, frame in enumerate(_decoded(path, container, stream), 1):
                if frame.is_corrupt:
                    raise damaged(path, f"frame {count - 1} is corrupt")
                if count == 1:
                    orientation, form = _orientation(frame), frame.format
                    full = form.is_rgb or form.has_palette or frame.color_range == _FULL_RANGE
                    tag = "full" if full else "limited" if frame.color_range else ""
                    facts.update(depth=max(form.components[0].bits, 8), range=tag)
                if count > (wanted.start or 0):
                    values, coloured = _stored_values(frame, options.colour)
                    shown = pixels.as_page(values, orientation)
                    yield f"frame {count - 1}", replace(shown, had_colour=coloured)
                if count == wanted.stop:
                    return
            if options.frames:
                frame_range(wanted, count, path)

        rate = float(stream.average_rate or stream.guessed_rate or 0)
        expected = stream.frames or round((container.duration or 0) / av.time_base * rate)
        picture = Picture(frame_rate=rate, colour=options.colour)
        source = pixels.stack(path, frames(), len(range(expected)[wanted]), picture)
    picture = replace(picture, bit_depth=facts["depth"], colour_range=facts["range"])
    return replace(source, origin=Origin(picture=picture))


def open_video(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        demuxer, length = _container(file)
    require_bytes(path, length, path.stat().st_size)
    return decode(path, options, demuxer)


def write_video(export: Export, path: Path) -> None:
    mp4 = path.suffix.lower() == ".mp4"
    depth = export.depth(path, (8, 10) if mp4 and not export.playable else (8, 10, 12, 16))
    deep, odd = f"{depth}le" * (depth > 8), export.shape[0] % 2 or export.shape[1] % 2
    grey = ("yuv444p" if odd else "yuv420p") + deep
    if export.playable:
        target = Target("libx264", "yuv420p", {"crf": "18"}, even=True)
    elif not mp4:
        target = Target(
            "ffv1", (f"gbrp{deep}" if deep else "bgr0") if export.picture.colour else grey, {}
        )
    elif export.picture.colour and not deep:
        target = Target("libx264rgb", "rgb24", {"qp": "0"})
    else:
        target = Target("libx264", f"yuv444p{deep}" if export.picture.colour else grey, {"qp": "0"})
    encode(export, path, depth, target)
    if mp4 and not export.playable:
        note(f"{path.name} is lossless H.264, which common players reject. --playable suits them.")
