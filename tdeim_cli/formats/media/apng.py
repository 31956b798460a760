"""Animated PNG (APNG), at its full depth, which Pillow would cut to 8 bits for colour.

A PNG file is a signature and a series of what its specification calls chunks. These matter here:

    IHDR        the image's size, depth and kind of colour; always first
    PLTE, tRNS  a palette, and which colours are transparent
    fcTL        the start of a frame: its position, its duration and how it is drawn
    IDAT, fdAT  compressed pixels, of the first image and of later frames
    IEND        the end

Each frame is wrapped as an ordinary PNG, decoded, and drawn on a canvas over those before it.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np

from ...base import memory
from ...base.arrays import Array
from ..access.refusals import damaged, require_bytes
from . import pixels
from .pixels import Page

_SIGNATURE_BYTES = 8
# A chunk is a length, a name, a body, and a checksum of the name and the body.
_LENGTH_BYTES = 4
_NAME_BYTES = 4
_CHECKSUM_BYTES = 4
_SIZE = struct.Struct(">2I")  # the width and the height, with which IHDR begins
_SEQUENCE_NUMBER_BYTES = 4  # with which fcTL and fdAT begin
_CONTROL = struct.Struct(">4x4I2H2B")  # fcTL: the sequence number, and the fields of _FrameControl

# What becomes of a frame's region once it has been shown. With 0 it stays as it is.
_DISPOSE_TO_BACKGROUND = 1
_DISPOSE_TO_PREVIOUS = 2
_DEFAULT_TICKS_PER_SECOND = 100  # what the specification takes 0 to mean
_MIN_OPACITY = 1e-12  # guards against 0 / 0 where both images are transparent


class _PngChunk(NamedTuple):
    """One part of a PNG file, without its length and its checksum."""

    name: bytes
    body: bytes


class _FrameControl(NamedTuple):
    """Where a frame is drawn, how, and for how long."""

    width: int
    height: int
    left: int
    top: int
    ticks: int  # the duration
    ticks_per_second: int
    dispose: int  # 0, _DISPOSE_TO_BACKGROUND or _DISPOSE_TO_PREVIOUS
    blend: int  # 0 replaces what is on the canvas, and 1 composites the frame over it

    @property
    def milliseconds(self) -> float:
        """The frame's duration."""
        return 1000 * self.ticks / (self.ticks_per_second or _DEFAULT_TICKS_PER_SECOND)


class _StoredFrame(NamedTuple):
    """A frame that is not yet decoded."""

    control: bytes  # the body of its fcTL
    compressed: list[bytes]  # its pixels, in one or more pieces


class _Animation(NamedTuple):
    """The parts of a file that are needed to decode its frames."""

    signature: bytes
    header: bytes  # the body of IHDR
    palette: bytes  # the whole PLTE and tRNS chunks, which serve every frame
    frames: list[_StoredFrame]


def read_apng(path: Path) -> list[Page]:
    """Return the frames as a viewer shows them.

    A default image, which stands in for the animation where that cannot play, is left out.
    """
    animation = _parse(path)
    width, height = _SIZE.unpack_from(animation.header)
    # A pixel takes at most 8 bytes, for four channels of 16 bits.
    memory.require((height, width, len(animation.frames)), np.uint64, path)
    canvas: Array | None = None
    pages: list[Page] = []
    for frame in animation.frames:
        control = _FrameControl(*_CONTROL.unpack(frame.control))
        if control.left + control.width > width or control.top + control.height > height:
            raise damaged(path, "a frame extends beyond the image")
        values = _decode_with_alpha(animation, frame, control)
        if canvas is None:
            canvas = np.zeros((height, width, values.shape[2]), values.dtype)
        pages.append(_render(canvas, values, control))
    return pages


def _parse(path: Path) -> _Animation:
    """Sort a file's chunks into its frames and what those have in common."""
    data = path.read_bytes()
    header, *chunks = _read_chunks(path, data)
    palette = b""
    frames: list[_StoredFrame] = []
    for name, body in chunks:
        if name in (b"PLTE", b"tRNS"):
            palette += _chunk_bytes(name, body)
        elif name == b"fcTL":
            frames.append(_StoredFrame(control=body, compressed=[]))
        elif not frames:
            continue  # Pixels that come before any fcTL are the default image.
        elif name == b"IDAT":
            frames[-1].compressed.append(body)
        elif name == b"fdAT":
            frames[-1].compressed.append(body[_SEQUENCE_NUMBER_BYTES:])
    return _Animation(data[:_SIGNATURE_BYTES], header.body, palette, frames)


def _read_chunks(path: Path, data: bytes) -> Iterator[_PngChunk]:
    """Yield the chunks up to IEND, and raise an InputError at a truncated or corrupt one."""
    start = _SIGNATURE_BYTES
    name = b""
    while name != b"IEND":
        length, name = struct.unpack_from(">I4s", data, start)
        name_start = start + _LENGTH_BYTES
        body_start = name_start + _NAME_BYTES
        body_end = body_start + length
        end = body_end + _CHECKSUM_BYTES
        require_bytes(path, end, len(data))
        if zlib.crc32(data[name_start:body_end]) != int.from_bytes(data[body_end:end]):
            raise damaged(path, "a chunk fails its checksum")
        yield _PngChunk(name, data[body_start:body_end])
        start = end


def _chunk_bytes(name: bytes, body: bytes) -> bytes:
    """Return a chunk as it is stored in a file."""
    length = len(body).to_bytes(_LENGTH_BYTES)
    checksum = zlib.crc32(name + body).to_bytes(_CHECKSUM_BYTES)
    return length + name + body + checksum


def _decode_with_alpha(animation: _Animation, frame: _StoredFrame, control: _FrameControl) -> Array:
    """Return a frame's pixels with alpha as the last channel, which is opaque if it had none."""
    header = _SIZE.pack(control.width, control.height) + animation.header[_SIZE.size :]
    png = (
        animation.signature
        + _chunk_bytes(b"IHDR", header)
        + animation.palette
        + _chunk_bytes(b"IDAT", b"".join(frame.compressed))
        + _chunk_bytes(b"IEND", b"")
    )
    values = np.atleast_3d(imagecodecs.png_decode(png))  # (height, width, channels)
    if pixels.has_alpha(values):
        return values
    opaque = np.full_like(values[:, :, 0], pixels.peak(values))
    return np.dstack([values, opaque])


def _render(canvas: Array, values: Array, control: _FrameControl) -> Page:
    """Draw a frame, return what is then seen, and leave the canvas ready for the next frame."""
    rows = slice(control.top, control.top + control.height)
    columns = slice(control.left, control.left + control.width)
    previous = canvas[rows, columns].copy()
    canvas[rows, columns] = _alpha_composite(values, previous) if control.blend else values
    page = pixels.as_page(canvas.copy(), alpha=True)
    if control.dispose == _DISPOSE_TO_BACKGROUND:
        canvas[rows, columns] = 0
    elif control.dispose == _DISPOSE_TO_PREVIOUS:
        canvas[rows, columns] = previous
    return replace(page, milliseconds=control.milliseconds)


def _alpha_composite(front: Array, back: Array) -> Array:
    """Composite one image over another. All three have alpha as their last channel."""
    white = pixels.peak(front)
    front_weight = front[:, :, -1:] / white  # (height, width, 1), from 0 to 1
    back_weight = back[:, :, -1:] / white * (1 - front_weight)
    opacity = front_weight + back_weight
    colour = front[:, :, :-1] * front_weight + back[:, :, :-1] * back_weight
    colour /= opacity.clip(_MIN_OPACITY)
    return pixels.rounded_like(np.dstack([colour, opacity * white]), front)
