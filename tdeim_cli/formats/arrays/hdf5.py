"""HDF5, and NetCDF-4, which is HDF5 with the conventions of `netcdf4.py` on top.

An HDF5 file is a tree of groups, which are like folders, and of datasets, which are arrays. Both
can have attributes. A dataset may be stored in chunks, each of which passes through filters such as
compression. A dimension scale is a dataset that labels an axis of others, and it is how NetCDF-4
stores both a dimension and its coordinate.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from ..access.options import ReadOptions
from ..access.source import Source, Variable
from . import netcdf4
from .attributes import plain_attributes
from .cf import NamedArray, auxiliary_names, short_name
from .declared import Conventions, field_source
from .hdf5_contents import Contents, list_contents
from .hdf5_dataset import LazyDataset
from .hdf5_parts import require_parts
from .variables import choose_variable


def open_hdf5(path: Path, options: ReadOptions) -> Source:
    """Open the tensor of an HDF5 or NetCDF-4 file."""
    with h5py.File(path, "r") as file:
        contents = list_contents(file, matlab=False)
        datasets = {}
        arrays = {}
        for stored_name, dataset in contents.datasets.items():
            if not netcdf4.is_dummy_scale(dataset):
                known_name = netcdf4.variable_name(stored_name)
                datasets[known_name] = dataset
                arrays[known_name] = _named_array(path, stored_name, dataset)
        variables = _choosable_variables(contents, arrays)
        var = _listed_name(options.var, file, datasets)
        name = choose_variable(path, variables, replace(options, var=var))
        require_parts(path, datasets[name])

        conventions = Conventions.NONE
        if netcdf4.is_netcdf(path, file, datasets[name], contents.datasets.values()):
            conventions = Conventions.NETCDF
            arrays = netcdf4.with_whole_dimensions(arrays, datasets, masked=not options.raw)
            variables = _choosable_variables(contents, arrays)  # Some may have grown.
        global_attributes = plain_attributes(datasets[name].file.attrs)
    return field_source(path, name, arrays, variables, options, conventions, global_attributes)


def _named_array(path: Path, stored_name: str, dataset: h5py.Dataset) -> NamedArray:
    """Return a dataset with its dimensions and attributes."""
    stored = LazyDataset.of(path, stored_name, dataset)
    return NamedArray(stored, _dims_of(dataset), plain_attributes(dataset.attrs))


def _listed_name(
    var: str | None, file: h5py.File, datasets: Mapping[str, h5py.Dataset]
) -> str | None:
    """Return the name under which `datasets` has the one that `--var` leads to, or else `var`.

    A group is listed under only one of its names, so a path through a link to it may be missing.
    """
    if var is None or var.lstrip("/") in datasets:
        return var
    for spelling in (var, var.replace(".", "/")):  # --var also takes MATLAB's dots between groups.
        with suppress(KeyError, OSError, RuntimeError, ValueError):  # It may lead nowhere.
            target = file[spelling]
            for name, dataset in datasets.items():
                if dataset == target:
                    return name
    return var


def _dims_of(dataset: h5py.Dataset) -> tuple[str, ...]:
    """Return the names of a dataset's axes, or () unless every axis has one."""
    if dataset.is_scale and dataset.ndim == 1:
        return (short_name(dataset.name),)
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
        name = netcdf4.variable_name(stored_name)
        if variable.unread:
            variables[name] = variable
        elif not netcdf4.is_dummy_scale(contents.datasets[stored_name]):
            is_auxiliary = variable.auxiliary or short_name(name) in auxiliary
            shape = arrays[name].stored.shape
            variables[name] = replace(variable, shape=shape, auxiliary=is_auxiliary)
    return variables
