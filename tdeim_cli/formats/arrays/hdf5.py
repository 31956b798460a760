"""HDF5, and NetCDF-4, which is HDF5 with further conventions.

An HDF5 file is a tree of groups, which are like folders, and of datasets, which are arrays. Both
can have attributes. A dataset may be stored in chunks, each of which passes through filters such as
compression. A dimension scale is a dataset that labels an axis of others.

NetCDF-4 stores each dimension as a dimension scale, which is the dimension's coordinate if it has
one, and otherwise a dummy. A variable that has a dimension's name without being its coordinate is
stored under another name. Along an unlimited dimension, each variable is stored only as far as it
was written, and the dimension is as long as the longest of them.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...base.arrays import Array
from ..access.options import ReadOptions
from ..access.source import Source, Variable
from .attributes import plain_attributes
from .cf import NamedArray, auxiliary_names, short_name
from .declared import DEFAULT_FILL_VALUES, Conventions, field_source
from .hdf5_datasets import (
    Contents,
    LazyDataset,
    is_from_octave,
    list_contents,
    listed_name,
    require_linked_files,
)
from .mat73 import open_mat73
from .variables import choose_variable

# NetCDF's libraries leave these attributes on the file or on its datasets, but early ones did not.
_NETCDF_ATTRIBUTES = ("_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates")
_DUMMY_SCALE = "This is a netCDF dimension but not a netCDF variable"  # in its attribute NAME
_CF_CONVENTIONS = re.compile(r"\bCF(\b|\d)|COARDS", re.IGNORECASE)  # as in "CF-1.6, ACDD-1.3"
_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_NO_COORDINATE_PREFIX = "_nc4_non_coord_"


def open_hdf5(path: Path, options: ReadOptions) -> Source:
    """Open the tensor of an HDF5 or NetCDF-4 file."""
    with h5py.File(path, "r") as file:
        if is_from_octave(file):
            return open_mat73(path, options)
        contents = list_contents(file, matlab=False)
        datasets = {}
        arrays = {}
        for stored_name, dataset in contents.datasets.items():
            if not _is_dummy_scale(dataset):
                known_name = _variable_name(stored_name)
                datasets[known_name] = dataset
                arrays[known_name] = _named_array(path, stored_name, dataset)
        variables = _choosable_variables(contents, arrays)
        var = listed_name(options.var, file, datasets)
        name = choose_variable(path, variables, replace(options, var=var))
        require_linked_files(path, datasets[name])

        conventions = Conventions.NONE
        if _is_netcdf(path, file, datasets[name], contents.datasets.values()):
            conventions = Conventions.NETCDF
            arrays = _with_whole_dimensions(arrays, datasets, masked=not options.raw)
            variables = _choosable_variables(contents, arrays)  # Some may have grown.
        global_attributes = plain_attributes(datasets[name].file.attrs)
    return field_source(path, name, arrays, variables, options, conventions, global_attributes)


def _named_array(path: Path, stored_name: str, dataset: h5py.Dataset) -> NamedArray:
    """Return a dataset with its dimensions and attributes."""
    stored = LazyDataset.of(path, stored_name, dataset)
    return NamedArray(stored, _dims_of(dataset), plain_attributes(dataset.attrs))


def _dims_of(dataset: h5py.Dataset) -> tuple[str, ...]:
    """Return the names of a dataset's axes, or () unless every axis has one."""
    if dataset.is_scale and dataset.ndim == 1:
        return (short_name(dataset.name),)
    if dataset.is_scale and dataset.ndim == 2 and dataset.dtype == "S1":
        # Names that are spelt letter by letter. HDF5 cannot attach scales to a scale.
        return short_name(dataset.name), "letters"
    names = tuple(_axis_name(axis) for axis in dataset.dims)
    return names if all(names) else ()


def _axis_name(axis: Any) -> str:
    """Return an axis's label, or else the name of its first scale, or else "".

    `axis` is an item of h5py's `Dataset.dims`, which acts as a list of the scales attached to it.
    """
    label: str = axis.label
    if label:
        return label
    if len(axis) > 0:
        return short_name(axis[0].name)
    return ""


def _choosable_variables(
    contents: Contents, arrays: Mapping[str, NamedArray]
) -> dict[str, Variable]:
    """Return the variables without dummy scales, and with bounds and coordinates marked."""
    auxiliary = auxiliary_names(arrays)
    variables = {}
    for stored_name, variable in contents.variables.items():
        name = _variable_name(stored_name)
        if variable.unread:
            variables[name] = variable
        elif not _is_dummy_scale(contents.datasets[stored_name]):
            is_auxiliary = variable.auxiliary or short_name(name) in auxiliary
            shape = arrays[name].stored.shape
            variables[name] = replace(variable, shape=shape, auxiliary=is_auxiliary)
    return variables


def _is_netcdf(
    path: Path, file: h5py.File, chosen: h5py.Dataset, datasets: Collection[h5py.Dataset]
) -> bool:
    """Return whether one of a file's datasets is a NetCDF variable, perhaps of a linked file."""
    for item in (file, chosen.file, *datasets):
        if any(key in item.attrs for key in _NETCDF_ATTRIBUTES):
            return True
    conventions = plain_attributes(chosen.file.attrs, ("Conventions", "conventions"))
    if _CF_CONVENTIONS.search(str(conventions)) or any(map(_is_dummy_scale, datasets)):
        return True
    has_dimensions = all(len(scales) > 0 for scales in chosen.dims)
    return has_dimensions and path.suffix.lower() in _NETCDF_SUFFIXES


def _is_dummy_scale(dataset: h5py.Dataset) -> bool:
    """Return whether a dataset only stands for a dimension, and is not a variable."""
    return _DUMMY_SCALE in str(dataset.attrs.get("NAME"))


def _variable_name(stored_name: str) -> str:
    """Return the name by which NetCDF knows a dataset, such as "z" for "_nc4_non_coord_z"."""
    return stored_name.replace(_NO_COORDINATE_PREFIX, "")


@dataclass(frozen=True)
class _PaddedDataset(LazyDataset):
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


def _with_whole_dimensions(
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
            padded = _PaddedDataset(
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
