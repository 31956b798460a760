"""What NetCDF-4 makes of the HDF5 file that it is.

It stores each dimension as a dimension scale, which is the dimension's coordinate if it has one,
and otherwise a dummy. A variable that has a dimension's name without being its coordinate is
stored under another name. Along an unlimited dimension, each variable is stored only as far as it
was written, and the dimension is as long as the longest of them.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np

from ...base.arrays import Array
from .attributes import plain_attributes
from .cf import NamedArray
from .declared import DEFAULT_FILL_VALUES
from .hdf5_dataset import LazyDataset

# NetCDF's libraries leave these attributes on the file or on its datasets, but early ones did not.
_PRIVATE_MARKS = ("_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates")
_DUMMY_SCALE = "This is a netCDF dimension but not a netCDF variable"  # in its attribute NAME
_CF_CONVENTIONS = re.compile(r"\bCF(\b|\d)|COARDS", re.IGNORECASE)  # as in "CF-1.6, ACDD-1.3"
_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_NO_COORDINATE_PREFIX = "_nc4_non_coord_"


def is_netcdf(
    path: Path, file: h5py.File, chosen: h5py.Dataset, datasets: Collection[h5py.Dataset]
) -> bool:
    """Return whether one of a file's datasets is a NetCDF variable, perhaps of a linked file."""
    for holder in (file, chosen.file, *datasets):
        if any(mark in holder.attrs for mark in _PRIVATE_MARKS):
            return True
    conventions = plain_attributes(chosen.file.attrs, ("Conventions", "conventions"))
    if _CF_CONVENTIONS.search(str(conventions)) or any(map(is_dummy_scale, datasets)):
        return True
    has_dimensions = all(len(scales) > 0 for scales in chosen.dims)
    return has_dimensions and path.suffix.lower() in _SUFFIXES


def is_dummy_scale(dataset: h5py.Dataset) -> bool:
    """Return whether a dataset only stands for a dimension, and is no variable."""
    return _DUMMY_SCALE in str(dataset.attrs.get("NAME"))


def variable_name(stored_name: str) -> str:
    """Return the name by which NetCDF knows a dataset, such as "z" for "_nc4_non_coord_z"."""
    return stored_name.replace(_NO_COORDINATE_PREFIX, "")


@dataclass(frozen=True)
class PaddedDataset(LazyDataset):
    """A dataset that was written only in part, with the fill value in the rest of its shape."""

    fill_value: float
    is_rest_masked: bool

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        """Read a part of the dataset."""
        shape = [len(range(side)[span]) for side, span in zip(self.shape, index, strict=True)]
        part = np.ma.MaskedArray(np.full(shape, self.fill_value, self.dtype), mask=True)
        written = super().__getitem__(index)  # It ends early where the slices reach beyond it.
        part[tuple(slice(side) for side in written.shape)] = written
        return part if self.is_rest_masked else np.ma.getdata(part)


def with_whole_dimensions(
    arrays: Mapping[str, NamedArray], datasets: Mapping[str, h5py.Dataset], *, masked: bool
) -> dict[str, NamedArray]:
    """Return the arrays of these datasets, each as long as its unlimited dimensions are.

    With `masked`, what was never written is masked. It holds the fill value in any case.
    """
    lengths: dict[str, int] = {}  # by dimension
    for name in arrays:
        for axis, dimension in _unlimited_axes(datasets[name]):
            lengths[dimension] = max(lengths.get(dimension, 0), datasets[name].shape[axis])

    whole_arrays = dict(arrays)
    for name, array in arrays.items():
        shape = list(array.stored.shape)
        for axis, dimension in _unlimited_axes(datasets[name]):
            shape[axis] = lengths[dimension]
        stored = array.stored
        assert isinstance(stored, LazyDataset)
        if tuple(shape) != stored.shape and stored.dtype.name in DEFAULT_FILL_VALUES:
            padded = PaddedDataset(
                path=stored.path,
                name=stored.name,
                shape=tuple(shape),
                dtype=stored.dtype,
                chunks=stored.chunks,
                fill_value=_fill_value(array),
                is_rest_masked=masked,
            )
            whole_arrays[name] = replace(array, stored=padded)
    return whole_arrays


def _unlimited_axes(dataset: h5py.Dataset) -> Iterator[tuple[int, str]]:
    """Yield each axis that can grow, with the full name of its dimension's scale."""
    for axis, most in enumerate(dataset.maxshape):
        if most is not None:
            continue
        if dataset.is_scale and axis == 0:
            yield axis, dataset.name
        elif len(dataset.dims[axis]) > 0:
            yield axis, dataset.dims[axis][0].name


def _fill_value(array: NamedArray) -> float:
    """Return the number that NetCDF gives for a cell that was never written."""
    declared = array.attributes.get("_FillValue")
    if isinstance(declared, int | float):
        return declared
    return DEFAULT_FILL_VALUES[array.stored.dtype.name]
