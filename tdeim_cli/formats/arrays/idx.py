"""IDX, the format of MNIST, gzipped or not."""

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

_TYPES = {0x08: "u1", 0x09: "i1", 0x0B: ">i2", 0x0C: ">i4", 0x0D: ">f4", 0x0E: ">f8"}


def is_idx(start: bytes) -> bool:
    return len(start) >= 4 and start[:2] == b"\0\0" and start[2] in _TYPES and start[3] > 0


def read_idx(path: Path) -> Array:
    with open_unzipped(path) as file:
        magic = file.read(4)
        if not is_idx(magic):
            raise damaged(path, "it does not hold IDX data")
        shape, dtype = struct.unpack(f">{magic[3]}I", file.read(4 * magic[3])), _TYPES[magic[2]]
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if not isinstance(file, gzip.GzipFile):
            require_bytes(path, size, path.stat().st_size - file.tell())
        memory.require(shape, dtype, path)
        data = bytearray(file.read(size))
        require_bytes(path, size, len(data))
        if file.read(1):
            raise damaged(path, "it holds more than its header promises")
    return np.frombuffer(data, dtype).reshape(shape)


def open_idx(path: Path, options: ReadOptions) -> Source:
    return array_source(path, read_idx(path), options)


def idx_bytes(array: Array) -> bytes:
    """The IDX file of an array of bytes."""
    return struct.pack(f">HBB{array.ndim}I", 0, 0x08, array.ndim, *array.shape) + array.tobytes()
