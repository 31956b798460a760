"""PGM and PPM, at their stored depth. Pillow stretches their range, and cuts 16-bit colour.

These are the grey and the RGB format of the Netpbm family. An image is a line or two of text, with
its kind, width, height and largest possible value ("maxval"), and then its samples row by row.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..access.refusals import damaged, require_bytes, unsupported
from .pixels import GREY_CHANNELS, RGB_CHANNELS

# The kinds of image, by the digit after the P with which they begin.
_TEXT_GREY = 2
_TEXT_RGB = 3
_BINARY_GREY = 5
_BINARY_RGB = 6
SIGNATURE = re.compile(rb"P([2356])")

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d{1,10})"  # after any spaces and comments
# Such as "P5 # a comment\n640 480\n255\n". Exactly one space or line break ends it.
_HEADER = re.compile(SIGNATURE.pattern + _NUMBER * 3 + rb"(?:" + _COMMENT + rb")?\s")

_LARGEST_MAXVAL = 2**16 - 1
_LARGEST_IN_ONE_BYTE = 255
_BLANK_BYTES_AT_END = 8  # after an image, this many blank bytes count as the end of the file


class _Header(NamedTuple):
    """The text fields that precede an image."""

    kind: int
    width: int
    height: int
    maxval: int
    samples_start: int  # in the file

    @property
    def dtype(self) -> np.dtype[np.unsignedinteger]:
        """The type of a binary sample. Of two bytes, the more significant comes first."""
        return np.dtype("u1" if self.maxval <= _LARGEST_IN_ONE_BYTE else ">u2")

    @property
    def sample_count(self) -> int:
        """The number of samples in all channels together."""
        channels = RGB_CHANNELS if self.kind in (_TEXT_RGB, _BINARY_RGB) else GREY_CHANNELS
        return self.width * self.height * channels


def read_netpbm(path: Path) -> list[Array]:
    """Return a file's images as (height, width, channels). Several may follow one another."""
    data = path.read_bytes()
    position = 0
    images: list[Array] = []
    while data[position : position + _BLANK_BYTES_AT_END].strip():
        header = _read_header(path, data, position)
        if header.kind in (_TEXT_GREY, _TEXT_RGB):
            samples = _read_text_samples(path, data, header)
            position = len(data)
        else:
            position = header.samples_start + header.sample_count * header.dtype.itemsize
            require_bytes(path, position, len(data))
            samples = np.frombuffer(data, header.dtype, header.sample_count, header.samples_start)
        if samples.max() > header.maxval:
            raise unsupported(path, f"values above its stated maximum of {header.maxval}")
        native = samples.astype(header.dtype.newbyteorder("="))
        images.append(native.reshape(header.height, header.width, -1))
    return images


def _read_header(path: Path, data: bytes, position: int) -> _Header:
    """Return the header at `position`, or raise an InputError if it is invalid."""
    match = _HEADER.match(data, position)
    if not match:
        raise damaged(path, "a header is incomplete, or an image is longer than stated")
    kind, width, height, maxval = map(int, match.groups())
    if width == 0 or height == 0 or not 1 <= maxval <= _LARGEST_MAXVAL:
        raise unsupported(path, f"a size of {width}×{height} with values up to {maxval}")
    return _Header(kind, width, height, maxval, samples_start=match.end())


def _read_text_samples(path: Path, data: bytes, header: _Header) -> Array:
    """Return samples that are written as decimal numbers, which run to the end of the file."""
    words = re.sub(rb"#.*", b"", data[header.samples_start :]).split()
    if len(words) != header.sample_count:
        raise damaged(path, f"it has {len(words):,} of {header.sample_count:,} values")
    try:
        return np.array(words).astype(np.uint32)
    except (OverflowError, ValueError) as error:
        raise damaged(path, "a value is not a whole number from 0 to its maximum") from error


def netpbm_bytes(values: Array) -> bytes:
    """Return a binary PGM or PPM file of (height, width, channels), of 8 or 16 bits."""
    height, width, channels = values.shape
    kind = _BINARY_GREY if channels == GREY_CHANNELS else _BINARY_RGB
    maxval = np.iinfo(values.dtype).max
    header = f"P{kind}\n{width} {height}\n{maxval}\n"
    return header.encode() + values.astype(values.dtype.newbyteorder(">")).tobytes()
