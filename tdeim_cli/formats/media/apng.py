"""Animated PNG at its full depth. Each frame is decoded as a PNG of its own, and composed."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np

from ...base import memory
from ...base.arrays import Array
from ..access.refusals import damaged, require_bytes
from . import pixels
from .pixels import Page

_CLEAR, _PREVIOUS = 1, 2  # what becomes of a frame's region afterwards


def _chunks(path: Path, data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at, name = 8, b""
    while name != b"IEND":
        size, name = struct.unpack_from(">I4s", data, at)
        require_bytes(path, end := at + 12 + size, len(data))
        if zlib.crc32(data[at + 4 : end - 4]) != int.from_bytes(data[end - 4 : end]):
            raise damaged(path, "a chunk fails its checksum")
        yield name, data[at + 8 : end - 4]
        at = end


def _chunk(name: bytes, data: bytes) -> bytes:
    return len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4)


def _over(top: Array, under: Array) -> Array:
    cover, behind = (each[:, :, -1:] / pixels.peak(top) for each in (top, under))
    behind = behind * (1 - cover)
    colour = (top[:, :, :-1] * cover + under[:, :, :-1] * behind) / (cover + behind).clip(1e-12)
    return pixels.rounded_like(np.dstack([colour, (cover + behind) * pixels.peak(top)]), top)


def read_apng(path: Path) -> list[Page]:
    """Without a default image that is not part of the animation."""
    data, shared = path.read_bytes(), b""
    (_, header), *chunks = _chunks(path, data)
    frames: list[tuple[bytes, list[bytes]]] = []
    for name, body in chunks:
        if name in (b"PLTE", b"tRNS"):
            shared += _chunk(name, body)
        elif name == b"fcTL":
            frames.append((body, []))
        elif name in (b"IDAT", b"fdAT") and frames:
            frames[-1][1].append(body[4:] if name == b"fdAT" else body)
    size = struct.unpack_from(">2I", header)[::-1]
    memory.require((*size, len(frames)), np.uint64, path)
    pictures: list[Page] = []
    for control, parts in frames:
        width, height, x, y, delay, per_second, dispose, blend = struct.unpack(">4x4I2H2B", control)
        if x + width > size[1] or y + height > size[0]:
            raise damaged(path, "a frame lies outside the picture")
        body = shared + _chunk(b"IDAT", b"".join(parts)) + _chunk(b"IEND", b"")
        own = data[:8] + _chunk(b"IHDR", control[4:12] + header[8:]) + body
        values = np.atleast_3d(imagecodecs.png_decode(own))
        if values.shape[2] in (1, 3):
            values = np.dstack([values, np.full_like(values[:, :, 0], pixels.peak(values))])
        if not pictures:
            canvas = np.zeros((*size, values.shape[2]), values.dtype)
        region = canvas[y : y + height, x : x + width]
        before = region.copy()
        region[:] = _over(values, before) if blend else values
        shown = pixels.as_page(canvas.copy(), alpha=True)
        pictures.append(replace(shown, milliseconds=1000 * delay / (per_second or 100)))
        if dispose in (_CLEAR, _PREVIOUS):
            region[:] = before if dispose == _PREVIOUS else 0
    return pictures
