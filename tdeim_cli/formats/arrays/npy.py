"""NumPy's .npy, and .npz, which is a zip archive of .npy files.

Headers are checked before any values are read, and nothing is ever unpickled.
"""

import math
import zipfile
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import DTypeLike

from ...base import memory
from ...base.arrays import Array
from ...base.errors import InputError
from ..access.export import Export
from ..access.metadata import Field
from ..access.options import ReadOptions
from ..access.raw import RawArray
from ..access.refusals import damaged, require_bytes, unsupported
from ..access.source import Source, Variable
from .axes import array_source, last_to_first
from .variables import choose_variable

_TEXT_AND_TIME_KINDS = "SUMm"  # NumPy's codes for bytes, strings, dates and durations
_ZIP_RECORD_START = b"PK"


class NpyHeader(NamedTuple):
    """What an .npy file says about its array."""

    shape: tuple[int, ...]
    fortran_order: bool  # the values are stored with the axes reversed
    dtype: np.dtype[Any]


class Archive:
    """The arrays of an .npz file, which are read only when they are asked for."""

    def __init__(self, path: Path) -> None:
        """Read and check the header of every array."""
        self._path = path
        self.headers: dict[str, NpyHeader] = {}
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                # Opening an entry verifies its name, so a damaged one is never skipped.
                with archive.open(entry) as file:
                    if entry.filename.endswith(".npy"):
                        name = entry.filename.removesuffix(".npy")
                        self.headers[name] = _read_header(path, file, entry.file_size)
                # If the length of an entry's comment is damaged, that swallows the next entry.
                if entry.comment.startswith(_ZIP_RECORD_START):
                    raise damaged(path, "its table of contents is garbled")

    def __getitem__(self, name: str) -> Array:
        """Read an array, which also verifies its checksum."""
        with zipfile.ZipFile(self._path) as archive, archive.open(f"{name}.npy") as file:
            return npy_format.read_array(file, allow_pickle=False)


def open_npy(path: Path, options: ReadOptions) -> Source:
    """Open an .npy file as a tensor, without reading its values."""
    with path.open("rb") as file:
        header = _read_header(path, file, path.stat().st_size)
        offset = file.tell()
    if header.fortran_order:
        stored = RawArray(path, header.shape[::-1], header.dtype, offset)
        return array_source(path, stored, options, order=last_to_first(stored))
    stored = RawArray(path, header.shape, header.dtype, offset)
    return array_source(path, stored, options)


def open_npz(path: Path, options: ReadOptions) -> Source:
    """Open the tensor of an .npz file, which is read whole."""
    archive = Archive(path)
    variables = {
        name: Variable(header.shape, logical=header.dtype.kind == "b")
        for name, header in archive.headers.items()
        if header.dtype.kind not in _TEXT_AND_TIME_KINDS
    }
    name = choose_variable(path, variables, options)
    header = archive.headers[name]
    if header.dtype.hasobject:
        raise InputError(
            f"{path} contains object data, which is never unpickled. Save it as floats."
        )
    memory.require(header.shape, header.dtype, path)
    return array_source(path, archive[name], options, field=Field(name), variables=variables)


def write_npy(export: Export, path: Path) -> None:
    """Write a tensor as .npy in float64 or complex128, block by block."""
    shape, dtype, blocks = export.array_blocks()
    export.require_space(path, dtype)
    stored = create_npy(path, shape, dtype)
    for index, block in blocks:
        stored[index] = block


def create_npy(path: Path, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> RawArray:
    """Write the header of an .npy file, and return its array to be filled piece by piece."""
    dtype = np.dtype(dtype).newbyteorder("<")
    with path.open("wb") as file:
        header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
        npy_format.write_array_header_1_0(file, header)
        return RawArray(path, shape, dtype, file.tell())


def _read_header(path: Path, file: IO[bytes], file_bytes: int) -> NpyHeader:
    """Read an .npy header, and refuse it unless header and array take exactly `file_bytes`.

    The file is left at the first value. `path` is for messages, and may be that of an archive.
    """
    version = npy_format.read_magic(file)
    if version == (1, 0):
        header = NpyHeader(*npy_format.read_array_header_1_0(file))
    else:  # Version 3 is laid out like version 2.
        header = NpyHeader(*npy_format.read_array_header_2_0(file))
    if any(side < 0 for side in header.shape):
        raise damaged(path, "its header gives a negative size")
    if header.dtype.hasobject:  # Objects are pickled, so their length is not known in advance.
        return header

    promised_bytes = file.tell() + math.prod(header.shape) * header.dtype.itemsize
    require_bytes(path, promised_bytes, file_bytes)
    if promised_bytes < file_bytes:
        raise unsupported(path, f"{file_bytes - promised_bytes:,} more bytes after the array")
    return header
