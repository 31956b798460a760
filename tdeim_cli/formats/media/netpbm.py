"""PGM and PPM, at their own depth. Pillow stretches their range, and cuts 16-bit colour."""

import re
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ..access.refusals import damaged, require_bytes, unsupported

_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\r\n]*+)++(\d{1,10})" * 3 + rb"(?:#[^\r\n]*+)?\s")


def read_netpbm(path: Path) -> list[Array]:
    """A file may hold several pictures, one after another."""
    data, at = path.read_bytes(), 0
    pictures: list[Array] = []
    while data[at : at + 8].strip():
        if not (header := _HEADER.match(data, at)):
            raise damaged(path, "a header is cut short, or a picture is longer than it says")
        kind, width, height, top = map(int, header.groups())
        if not (0 < top < 2**16 and width and height):
            raise unsupported(path, f"a size of {width}×{height} with values up to {top}")
        dtype = np.dtype("u1" if top < 256 else ">u2")
        count = width * height * (3 if kind in (3, 6) else 1)
        if kind in (2, 3):
            words = re.sub(rb"#.*", b"", data[header.end() :]).split()
            if len(words) != count:
                raise damaged(path, f"it has {len(words):,} of {count:,} values")
            values, at = np.array(words).astype(np.uint32), len(data)
        else:
            require_bytes(path, at := header.end() + count * dtype.itemsize, len(data))
            values = np.frombuffer(data, dtype, count, header.end())
        if values.max() > top:
            raise unsupported(path, f"values above its stated maximum of {top}")
        pictures.append(values.astype(dtype.newbyteorder("=")).reshape(height, width, -1))
    return pictures


def netpbm_bytes(values: Array) -> bytes:
    height, width, channels = values.shape
    header = f"P{5 if channels == 1 else 6}\n{width} {height}\n{np.iinfo(values.dtype).max}\n"
    return header.encode() + values.astype(values.dtype.newbyteorder(">")).tobytes()
