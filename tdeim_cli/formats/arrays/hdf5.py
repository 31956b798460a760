"""HDF5, NetCDF-4, and MATLAB v7.3, which is HDF5 with the axes reversed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...base.arrays import Array
from ...base.origin import Field
from ..access.options import ReadOptions
from ..access.packing import CF_ATTRIBUTES
from ..access.refusals import unsupported
from ..access.source import Source
from .axes import array_source, last_to_first
from .cf import NamedArray, auxiliary_names, described_attributes
from .declared import field_source
from .hdf5_contents import Contents, require_parts
from .variables import choose_variable

MATLAB_HEADER = b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\x00\x02IM"
_NETCDF_MARKS = ("_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates")
_NO_COORDINATE = "This is a netCDF dimension but not a netCDF variable"


@dataclass(frozen=True)
class Dataset:
    """Opens the file for each read, so that it can be sent to another process."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...] | None

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        with h5py.File(self.path, "r") as file:
            self._require_filters(dataset := file[self.name])
            return np.asarray(dataset[index])

    def _require_filters(self, dataset: Any) -> None:
        plan = dataset.id.get_create_plist()
        filters = [plan.get_filter(i) for i in range(plan.get_nfilters())]
        if dataset.is_virtual or not all(h5py.h5z.filter_avail(each[0]) for each in filters):
            import_module("hdf5plugin")
        for number, _, _, name in filters:
            if not h5py.h5z.filter_avail(number):
                label = f"the HDF5 filter {number} {name.decode(errors='replace')}"
                raise unsupported(self.path, label.strip())


def _dataset(path: Path, name: str, item: Any) -> Dataset:
    dtype = np.dtype(complex) if item.dtype.names == ("real", "imag") else item.dtype
    return Dataset(path, name, item.shape, dtype, item.chunks)


def _dims(item: Any) -> tuple[str, ...]:
    if item.is_scale and item.ndim == 1:
        return (item.name.rpartition("/")[2],)
    names = tuple(d.label or (d[0].name.rpartition("/")[2] if len(d) else "") for d in item.dims)
    return names if all(names) else ()


def open_hdf5(path: Path, options: ReadOptions) -> Source:
    with h5py.File(path, "r") as file:
        contents = Contents(file, matlab=False)
        arrays = {
            name: NamedArray(
                _dataset(path, name, item),
                _dims(item),
                described_attributes(item.attrs, CF_ATTRIBUTES),
            )
            for name, item in contents.datasets.items()
            if _NO_COORDINATE not in str(item.attrs.get("NAME"))
        }
        auxiliary = auxiliary_names(arrays)
        variables = {
            name: replace(each, auxiliary=True) if name.rpartition("/")[2] in auxiliary else each
            for name, each in contents.variables.items()
            if name in arrays or each.unread
        }
        name = choose_variable(path, variables, options)
        require_parts(path, chosen := contents.datasets[name])
        holders = (file, chosen.file, *contents.datasets.values())
        is_netcdf = any(mark in holder.attrs for holder in holders for mark in _NETCDF_MARKS)
    return field_source(path, name, arrays, variables, options, is_netcdf)


def open_mat73(path: Path, options: ReadOptions) -> Source:
    with h5py.File(path, "r") as file:
        contents = Contents(file, matlab=True)
        name = choose_variable(path, contents.variables, options)
        stored = _dataset(path, contents.datasets[name].name, contents.datasets[name])
    order = last_to_first(stored)
    return array_source(path, stored, options, order, Field(name), variables=contents.variables)


@contextmanager
def create_mat73(path: Path, name: str, shape: tuple[int, ...]) -> Iterator[Any]:
    """A float64 MATLAB variable to fill, indexed with its axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        chunks = tuple(min(side, 64) for side in shape[:0:-1]) + (min(shape[0], 8),)  # noqa: RUF005
        dataset = file.create_dataset(name, shape[::-1], np.float64, chunks=chunks)
        dataset.attrs["MATLAB_class"] = np.bytes_("double")
        yield dataset
    with path.open("r+b") as raw:
        raw.write(MATLAB_HEADER)
