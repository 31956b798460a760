"""Read parts of one HDF5 dataset, with the filters that it needs. `hdf5.py` explains the terms."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...base.arrays import Array
from ..access.refusals import unsupported


@dataclass(frozen=True)
class LazyDataset:
    """A dataset that opens its file for each read, so that it can be sent to another process."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...] | None  # the shape of a chunk, if it is stored in chunks

    @classmethod
    def of(cls, path: Path, name: str, dataset: h5py.Dataset) -> "LazyDataset":
        """Return a stand-in for an open dataset, which the file at `path` holds under `name`."""
        # MATLAB stores a complex number as a record of these two fields.
        is_complex = dataset.dtype.names == ("real", "imag")
        dtype = np.dtype(complex) if is_complex else dataset.dtype
        return cls(path, name, dataset.shape, dtype, dataset.chunks)

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        """Read a part of the dataset."""
        with h5py.File(self.path, "r") as file:
            dataset = file[self.name]
            _require_filters(self.path, dataset)
            return np.asarray(dataset[index])


def _require_filters(path: Path, dataset: h5py.Dataset) -> None:
    """Load the filters that a dataset needs, and refuse it if one of them cannot be had."""
    properties = dataset.id.get_create_plist()
    filter_names = {}  # by the number under which a filter is registered
    for position in range(properties.get_nfilters()):
        number, _flags, _parameters, name = properties.get_filter(position)
        filter_names[number] = name.decode(errors="replace")

    all_are_loaded = all(h5py.h5z.filter_avail(number) for number in filter_names)
    # A virtual dataset draws on other datasets, and does not list the filters that those need.
    if dataset.is_virtual or not all_are_loaded:
        import_module("hdf5plugin")  # Importing it registers Zstandard, Blosc and more.
    for number, name in filter_names.items():
        if not h5py.h5z.filter_avail(number):
            raise unsupported(path, f"the HDF5 filter {number} {name}".strip())
