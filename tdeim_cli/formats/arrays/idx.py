"""IDX, the format of MNIST, gzipped or not.

A file starts with a magic number of four bytes: two zeros, a code for the type of the values, and
the number of axes. The length of each axis follows, in four bytes, and then the values in C order.
All numbers are big-endian.
"""

import gzip
import math
import struct
from pathlib import Path

import numpy as np

from ...base import memory
from ...base.arrays import Array
from ..access.options import ReadOptions
from ..access.refusals import damaged, require_bytes
from ..access.source import Source
from ..access.zipped import open_unzipped
from .axes import array_source

_MAGIC_BYTES = 4
_UNSIGNED_BYTE = 0x08
_DTYPES = {_UNSIGNED_BYTE: "u1", 0x09: "i1", 0x0B: ">i2", 0x0C: ">i4", 0x0D: ">f4", 0x0E: ">f8"}


def open_idx(path: Path, options: ReadOptions) -> Source:
    """Open an IDX file as a tensor, which is read whole."""
    return array_source(path, read_idx(path), options)


def read_idx(path: Path) -> Array:
    """Read the array of an IDX file, and refuse a file that is shorter or longer than it says."""
    with open_unzipped(path) as file:
        magic = file.read(_MAGIC_BYTES)
        if not _is_magic_number(magic):
            raise damaged(path, "it does not contain IDX data")
        _, _, type_code, ndim = magic
        dtype = _DTYPES[type_code]
        shape_layout = struct.Struct(f">{ndim}I")
        shape = shape_layout.unpack(file.read(shape_layout.size))

        promised_bytes = math.prod(shape) * np.dtype(dtype).itemsize
        # The length of gzipped data is known only once it has been read.
        if not isinstance(file, gzip.GzipFile):
            require_bytes(path, promised_bytes, path.stat().st_size - file.tell())
        memory.require(shape, dtype, path)
        data = bytearray(file.read(promised_bytes))  # An array on `bytes` would be read-only.
        require_bytes(path, promised_bytes, len(data))
        if file.read(1):
            raise damaged(path, "it is longer than its header promises")
    return np.frombuffer(data, dtype).reshape(shape)


def idx_bytes(array: Array) -> bytes:
    """Return the content of the IDX file that holds this array of unsigned bytes."""
    magic = bytes([0, 0, _UNSIGNED_BYTE, array.ndim])
    shape = struct.pack(f">{array.ndim}I", *array.shape)
    return magic + shape + array.tobytes()


def _is_magic_number(magic: bytes) -> bool:
    """Return whether these bytes can start an IDX file."""
    if len(magic) < _MAGIC_BYTES or not magic.startswith(b"\0\0"):
        return False
    _, _, type_code, ndim = magic
    return type_code in _DTYPES and ndim > 0
