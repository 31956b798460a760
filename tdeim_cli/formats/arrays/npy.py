"""NumPy's .npy and .npz. Headers are read first, and nothing is unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from ...base import memory
from ...base.arrays import Array
from ...base.errors import InputError
from ...base.origin import Field
from ..access.export import Export
from ..access.options import ReadOptions
from ..access.raw import RawArray
from ..access.refusals import damaged, require_bytes, unsupported
from ..access.source import Source, Variable
from .axes import array_source, last_to_first
from .variables import choose_variable


def _header(file: IO[bytes], size: int, path: Path) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    short = npy_format.read_magic(file) == (1, 0)
    read = npy_format.read_array_header_1_0 if short else npy_format.read_array_header_2_0
    shape, fortran, dtype = read(file)
    if min(shape, default=0) < 0:
        raise damaged(path, "its header gives a negative size")
    if not dtype.hasobject:
        promised = file.tell() + math.prod(shape) * dtype.itemsize
        require_bytes(path, promised, size)
        if promised < size:
            raise unsupported(path, f"{size - promised:,} more bytes after the array")
    return shape, fortran, dtype


def open_npy(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        shape, fortran, dtype = _header(file, path.stat().st_size, path)
        stored = RawArray(path, shape[::-1] if fortran else shape, dtype, file.tell())
    return array_source(path, stored, options, last_to_first(stored) if fortran else ())


class Archive:
    """The arrays of an .npz file. Reading one verifies its checksum."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.headers = {}
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                # Opening an entry verifies its name, so a damaged one is never passed over.
                with archive.open(entry) as file:
                    if entry.filename.endswith(".npy"):
                        self.headers[entry.filename[:-4]] = _header(file, entry.file_size, path)
                if entry.comment.startswith(b"PK"):  # It has swallowed the next entry.
                    raise damaged(path, "its table of contents is garbled")

    def __getitem__(self, name: str) -> Array:
        with zipfile.ZipFile(self._path) as archive, archive.open(f"{name}.npy") as file:
            return npy_format.read_array(file, allow_pickle=False)


def open_npz(path: Path, options: ReadOptions) -> Source:
    archive = Archive(path)
    variables = {
        name: Variable(shape, logical=dtype.kind == "b")
        for name, (shape, _, dtype) in archive.headers.items()
        if dtype.kind not in "SUMm"
    }
    name = choose_variable(path, variables, options)
    shape, _, dtype = archive.headers[name]
    if dtype.hasobject:
        raise InputError(f"{path} holds object data, which is never unpickled. Save it as floats.")
    memory.require(shape, dtype, path)
    return array_source(path, archive[name], options, field=Field(name), variables=variables)


def create_npy(path: Path, shape: tuple[int, ...]) -> RawArray:
    """An empty float64 .npy file, to be filled piece by piece."""
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        npy_format.write_array_header_1_0(file, header)
        return RawArray(path, shape, np.dtype("<f8"), file.tell())


def write_npy(export: Export, path: Path) -> None:
    shape, bands = export.array_bands()
    target = create_npy(path, shape)
    for place, band in bands:
        target[place] = band
