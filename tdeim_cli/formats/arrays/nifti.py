"""NIfTI-1 and NIfTI-2, gzipped or not, with the axes in the header's order."""

import math
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ...base import memory
from ..access.options import ReadOptions
from ..access.packing import Meaning
from ..access.raw import RawArray
from ..access.refusals import absent, damaged, require_bytes
from ..access.source import Source, Stored
from ..access.zipped import is_zipped, open_unzipped
from .axes import array_source, last_to_first


def _voxels(path: Path, shape: tuple[int, ...], dtype: np.dtype[Any], offset: int) -> Stored:
    size = math.prod(shape) * dtype.itemsize
    if not is_zipped(path):
        require_bytes(path, offset + size, path.stat().st_size)
        return RawArray(path, shape, dtype, offset)
    memory.require(shape, dtype, path)
    with open_unzipped(path) as file:
        file.seek(offset)
        data = bytearray(file.read(size))
        file.read(2**16)  # Reaching the end verifies the checksum.
    require_bytes(path, size, len(data))
    return np.frombuffer(data, dtype).reshape(shape)


def open_nifti(path: Path, options: ReadOptions) -> Source:
    with open_unzipped(path) as file:
        start = file.read(540)
    kind: Any = nibabel.Nifti2Header if start[4:7] in (b"n+2", b"ni2") else nibabel.Nifti1Header
    header = kind(start[: kind.sizeof_hdr], check=False)
    shape, offset, data = header.get_data_shape(), header.get_data_offset(), path
    if min(shape) < 0 or offset < 0:
        raise damaged(path, "its header gives a negative size")
    if header["magic"].item().startswith(b"ni"):
        if not (data := path.with_name(path.name.replace(".hdr", ".img"))).is_file():
            raise absent(path, data.name)
    else:
        offset = max(offset, kind.single_vox_offset)
    stored = _voxels(data, shape[::-1], header.get_data_dtype(), offset)
    slope, intercept = header.get_slope_inter()
    meaning = Meaning(slope or 1, intercept or 0)
    return array_source(path, stored, options, last_to_first(stored), meaning=meaning)
