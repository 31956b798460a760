"""Write NetCDF-4. `cf.py` explains the terms."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ..access.export import Export
from ..access.metadata import NO_TUBES, Columns, Coordinate, Field, Metadata
from .attributes import as_floats, portable_attributes
from .cf import (
    BOUNDS_ATTRIBUTES,
    MISSING_ATTRIBUTES,
    bounds_names,
    grid_mapping_names,
    listed_names,
    measure_names,
    short_name,
)
from .cf_time import time_coordinate
from .hdf5_output import hdf5_output

# A character that is replaced in a variable's name, such as each brace of "frames{2}".
_UNSAFE_IN_NAME = re.compile(r"[^\w.+@ -]")


def write_netcdf(export: Export, path: Path) -> None:
    """Write a tensor as NetCDF-4 in float64, unpacked, under the names that the input had."""
    if export.metadata.names:
        export = _table_as_field(export)
    field = export.metadata.field or Field()
    shape, _, blocks = export.array_blocks(with_spare_axes=True)
    dims = _netcdf_names(field.dims) or tuple(f"dim_{axis}" for axis in range(len(shape)))
    sizes = _dimension_sizes(dims, shape, export.metadata_path)
    coordinates = _fitting_coordinates(field, sizes, export.metadata_path)
    fill_value = _fill_value(field.attributes or {})

    export.require_space(path)
    with hdf5_output(path) as output, h5netcdf.File(output, "w") as file:
        file.dimensions = sizes
        _set_attributes(file, field.global_attributes)
        for name, coordinate in coordinates.items():
            _add_coordinate(file, name, coordinate, coordinates.keys())
        variable = _add_variable(file, field, dims, fill_value)
        for where, values in blocks:
            variable[where] = _with_fill_value(values, fill_value)
            output.raise_any_error()


def _table_as_field(export: Export) -> Export:
    """Return the series of a table as a matrix along the dimensions time and place."""
    series = export.series().T[:, :, None]  # (times, series, 1)
    names = np.array(export.metadata.names, object)
    coordinates = {"place": Coordinate(("place",), names, attributes={})}
    times = time_coordinate(export.metadata.columns or Columns(), "time", len(series))
    if times:
        coordinates["time"] = times
    field = Field(dims=("time", "place"), coordinates=coordinates)
    metadata = Metadata(tube_axis=NO_TUBES, field=field)
    all_times = slice(0, len(series))
    return replace(export, blocks=[(all_times, series)], shape=series.shape, metadata=metadata)


def _netcdf_names(dims: tuple[str, ...]) -> tuple[str, ...]:
    """Return the names of axes without slashes, each of which would start a group."""
    return tuple(dim.replace("/", "_") for dim in dims)


def _dimension_sizes(
    dims: tuple[str, ...], sides: tuple[int, ...], metadata_path: Path
) -> dict[str, int]:
    """Return the size of each dimension, and refuse a name that axes of different lengths share.

    HDF5's labels allow that, but a dimension of NetCDF has only one size.
    """
    sizes: dict[str, int] = {}
    for dim, side in zip(dims, sides, strict=True):
        if dim in sizes and sizes[dim] != side:
            raise InputError(
                f"{metadata_path} has two axes named {dim}, of lengths {sizes[dim]} and {side}. "
                "Write .npy or .mat, which do not store axis names."
            )
        sizes[dim] = side
    return sizes


def _fill_value(attributes: Mapping[str, Any]) -> float:
    """Return the fill value to write: the input's first missing-value code, or else NaN.

    An input that does not follow CF may have anything in these attributes, such as "n/a".
    """
    for key in MISSING_ATTRIBUTES:
        codes = as_floats(attributes.get(key, []))
        if codes:
            return codes[0]
    return math.nan


def _fitting_coordinates(
    field: Field, sizes: Mapping[str, int], metadata_path: Path
) -> dict[str, Coordinate]:
    """Return the coordinates that run along the variable's dimensions alone, and their bounds.

    `metadata_path` is the file that they came from, for messages.
    """
    renamed = {
        name: replace(coordinate, dims=_netcdf_names(coordinate.dims))
        for name, coordinate in field.coordinates.items()
    }
    fitting = {}
    for name, coordinate in renamed.items():
        if not set(coordinate.dims) <= set(sizes):
            continue
        fitting[name] = _cut_to_fit(name, coordinate, sizes, metadata_path)
        for bounds in bounds_names(coordinate.attributes):
            if bounds in renamed:
                fitting[bounds] = _cut_to_fit(bounds, renamed[bounds], sizes, metadata_path)
    return fitting


def _cut_to_fit(
    name: str, coordinate: Coordinate, sizes: Mapping[str, int], metadata_path: Path
) -> Coordinate:
    """Return a coordinate that is as long as the dimensions, or refuse one that is shorter."""
    for dim, length in zip(coordinate.dims, coordinate.values.shape, strict=True):
        size = sizes.get(dim, length)  # Bounds have a dimension of their own, for a cell's corners.
        if length < size:
            raise InputError(
                f"{metadata_path} has only {length} values of the coordinate {name} for the "
                f"{size} along {dim}. Write .npy or .mat, which do not store coordinates."
            )
        # HDF5 allows labels to outnumber the data, as the edges of bins do.
        coordinate = coordinate.cut(dim, slice(size))
    return coordinate


def _add_coordinate(
    file: h5netcdf.File, name: str, coordinate: Coordinate, written: Collection[str]
) -> None:
    """Write a coordinate. `written` are the names of all that the file is to have."""
    values = coordinate.values
    for dim, length in zip(coordinate.dims, values.shape, strict=True):
        if dim not in file.dimensions:
            file.dimensions[dim] = length
    if values.dtype == bool:  # NetCDF has no booleans.
        values = values.astype(np.int8)
    dtype = h5py.string_dtype() if values.dtype.hasobject else values.dtype

    attributes = dict(coordinate.attributes)
    for key in BOUNDS_ATTRIBUTES:
        if not set(listed_names(attributes, key)) <= set(written):
            del attributes[key]
    fill_value = attributes.pop("_FillValue", None)
    variable = file.create_variable(name, coordinate.dims, dtype, values, fill_value)
    _set_attributes(variable, attributes)


def _add_variable(
    file: h5netcdf.File, field: Field, dims: tuple[str, ...], fill_value: float
) -> h5netcdf.Variable:
    """Create the tensor's variable, with its attributes and as yet no values."""
    attributes = _without_absent_names(set(file.variables), field.attributes or {})
    for key in MISSING_ATTRIBUTES:  # The fill value takes their place.
        attributes.pop(key, None)
    default_name = "values" if "x" in dims else "x"  # A dimension's name is that of its coordinate.
    variable_name = _UNSAFE_IN_NAME.sub("_", short_name(field.variable or default_name))
    variable = file.create_variable(variable_name, dims, np.float64, fillvalue=fill_value)
    _set_attributes(variable, attributes)
    return variable


def _without_absent_names(written: set[str], attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a variable's attributes without the names of other variables that were not written."""
    kept = dict(attributes)
    coordinates = [name for name in listed_names(attributes, "coordinates") if name in written]
    kept.pop("coordinates", None)
    if coordinates:
        kept["coordinates"] = " ".join(coordinates)
    if not written.issuperset(grid_mapping_names(attributes)):
        del kept["grid_mapping"]
    if not written.issuperset(measure_names(attributes)):
        del kept["cell_measures"]
    return kept


def _set_attributes(target: Any, attributes: Mapping[str, Any]) -> None:
    """Set the attributes that NetCDF can store on the file or on one of its variables."""
    # A saved fit may have attributes of any of JSON's types.
    for name, value in portable_attributes(attributes).items():
        # Plain text becomes NetCDF's characters, as older programs cannot read its strings.
        is_plain_text = isinstance(value, str) and value.isascii() and value != ""
        target.attrs[name] = np.bytes_(value) if is_plain_text else value


def _with_fill_value(block: Array, fill_value: float) -> Array:
    """Return a block with the fill value in place of NaN, and nowhere else."""
    # A true value that equals it would be read back as a gap, so it becomes the next float.
    # NetCDF's readers compare exactly, so it need not move as far as for GDAL.
    values = np.where(block == fill_value, np.nextafter(fill_value, np.inf), block)
    return np.where(np.isnan(block), fill_value, values)
