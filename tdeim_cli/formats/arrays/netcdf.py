"""Read classic NetCDF, and write NetCDF-4.

The two share their terms, which `cf.py` explains, but not their layout. NetCDF-4 is HDF5, so
`hdf5.py` reads it.
"""

import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import h5py
import numpy as np
from scipy.io import netcdf_file

from ...base import memory
from ...base.arrays import Array
from ...base.errors import InputError
from ...base.origin import NO_TUBES, Columns, Coordinate, Field, Origin
from ..access.export import Export
from ..access.options import ReadOptions
from ..access.refusals import require_bytes, unsupported
from ..access.source import Source
from ..readings.clock import time_coordinate
from .cf import (
    GAP_ATTRIBUTES,
    NamedArray,
    as_floats,
    listed_names,
    portable_attributes,
    relevant_attributes,
    short_name,
    variables_of,
)
from .declared import field_source
from .variables import choose_variable

if TYPE_CHECKING:
    import h5netcdf

_Item = TypeVar("_Item", int, slice)  # of a shape, or of an index

# A classic file starts with "CDF" and a byte for its variant. SciPy reads only variants 1 and 2.
_VARIANT_OFFSET = 3
_CDF5 = 5
# SciPy reads a classic file whole, before any shape is known. So the memory check counts one value
# for this many bytes of the file, as a file of float32 has.
_BYTES_PER_VALUE = 4
# A character that is replaced in a variable's name, such as each brace of "frames{2}".
_UNSAFE_IN_NAME = re.compile(r"[^\w.+@ -]")


class _BoundedReader(io.BufferedReader):
    """A file that refuses to be read beyond its end.

    SciPy asks for as many bytes as the header says, and takes a short read for the whole.
    """

    def __init__(self, path: Path) -> None:
        """Open the file."""
        super().__init__(io.FileIO(path))
        self._path = path
        self._file_bytes = path.stat().st_size

    def read(self, size: int | None = -1) -> bytes:
        """Return the next `size` bytes, or raise an InputError if there are fewer."""
        require_bytes(self._path, self.tell() + int(size or 0), self._file_bytes)
        return super().read(size)


def open_netcdf(path: Path, options: ReadOptions) -> Source:
    """Open the tensor of a classic NetCDF file, which is read whole."""
    memory.require((path.stat().st_size // _BYTES_PER_VALUE,), "u1", path)
    with _BoundedReader(path) as stream:
        variant = stream.peek(_VARIANT_OFFSET + 1)[_VARIANT_OFFSET]
        if variant == _CDF5:
            raise unsupported(path, "the CDF-5 variant of NetCDF; `nccopy -k nc4` converts it")
        file = netcdf_file(stream, mmap=False)

    arrays = {}
    for array_name, variable in file.variables.items():
        # SciPy gives a variable's NetCDF attributes as attributes of the Python object.
        attributes = relevant_attributes(vars(variable))
        arrays[array_name] = NamedArray(variable.data, variable.dimensions, attributes)
    variables = variables_of(arrays)
    name = choose_variable(path, variables, options)
    return field_source(path, name, arrays, variables, options, follows_cf=True)


def write_netcdf(export: Export, path: Path) -> None:
    """Write a tensor as NetCDF-4 in float64, unpacked, under the names that the input had."""
    import h5netcdf

    if export.origin.places:
        export = _readings_as_field(export)
    field = export.origin.field or Field()
    shape, bands = export.array_bands()
    sides = _with_spare_axes(shape, field.spare, 1)
    dims = _netcdf_names(field.dims) or tuple(f"dim_{axis}" for axis in range(len(sides)))
    dimensions = _dimension_sizes(dims, sides, export.origin_path)
    fill_value = _fill_value(field.attributes or {})

    with h5netcdf.File(path, "w") as file:
        file.dimensions = dimensions
        for name, coordinate in field.coordinates.items():
            renamed = replace(coordinate, dims=_netcdf_names(coordinate.dims))
            _add_coordinate(file, name, renamed, export.origin_path)
        variable = _add_variable(file, field, dims, fill_value)
        for leading_spans, band in bands:
            whole_axes = (slice(None),) * (len(shape) - len(leading_spans))
            index = _with_spare_axes(leading_spans + whole_axes, field.spare, 0)
            variable[index] = _with_gaps_marked(band, fill_value)


def _readings_as_field(export: Export) -> Export:
    """Return readings from a sheet as a matrix along the dimensions time and place."""
    series = export.series().T[:, :, None]  # (times, places, 1)
    place_names = np.array(export.origin.places, object)
    coordinates = {"place": Coordinate(("place",), place_names, attributes={})}
    times = time_coordinate(export.origin.columns or Columns(), "time", len(series))
    if times:
        coordinates["time"] = times
    field = Field(dims=("time", "place"), coordinates=coordinates)
    origin = Origin(tube_axis=NO_TUBES, field=field)
    all_times = slice(0, len(series))
    return replace(export, bands=[(all_times, series)], shape=series.shape, origin=origin)


def _netcdf_names(dims: tuple[str, ...]) -> tuple[str, ...]:
    """Return the names of axes without slashes, each of which would start a group."""
    return tuple(dim.replace("/", "_") for dim in dims)


def _with_spare_axes(
    per_axis: Sequence[_Item], spare: tuple[int, ...], filler: int
) -> tuple[_Item | int, ...]:
    """Return a shape or an index with `filler` put in for each axis that reading dropped."""
    restored: list[_Item | int] = list(per_axis)
    for axis in spare:
        restored.insert(axis, filler)
    return tuple(restored)


def _dimension_sizes(
    dims: tuple[str, ...], sides: tuple[int, ...], origin_path: Path
) -> dict[str, int]:
    """Return the size of each dimension, and refuse a name that axes of different lengths share.

    HDF5's labels allow that, but a dimension of NetCDF has only one size.
    """
    sizes: dict[str, int] = {}
    for dim, side in zip(dims, sides, strict=True):
        if dim in sizes and sizes[dim] != side:
            raise InputError(
                f"{origin_path} has two axes named {dim}, of lengths {sizes[dim]} and {side}. "
                "Write .npy or .mat, which hold no names of axes."
            )
        sizes[dim] = side
    return sizes


def _fill_value(attributes: Mapping[str, Any]) -> float:
    """Return the number that is to mark gaps: the input's first such mark, or else NaN.

    An input that does not follow CF may have anything in these attributes, such as "n/a".
    """
    for key in GAP_ATTRIBUTES:
        marks = as_floats(attributes.get(key, []))
        if marks:
            return marks[0]
    return math.nan


def _add_coordinate(
    file: "h5netcdf.File", name: str, coordinate: Coordinate, origin_path: Path
) -> None:
    """Write a coordinate, unless it runs along a dimension that the variable does not have.

    `origin_path` is the file that it came from, for messages.
    """
    if not all(dim in file.dimensions for dim in coordinate.dims):
        return
    for dim, length in zip(coordinate.dims, coordinate.values.shape, strict=True):
        size = file.dimensions[dim].size
        if length < size:
            raise InputError(
                f"{origin_path} has only {length} values of the coordinate {name} for the "
                f"{size} along {dim}. Write .npy or .mat, which hold no coordinates."
            )
        # HDF5 allows labels to outnumber the data, as the edges of bins do.
        coordinate = coordinate.cut(dim, slice(size))
    values = coordinate.values
    if values.dtype == bool:  # NetCDF has no booleans.
        values = values.astype(np.int8)
    dtype = h5py.string_dtype() if values.dtype.hasobject else values.dtype
    variable = file.create_variable(name, coordinate.dims, dtype, data=values)
    variable.attrs.update(portable_attributes(coordinate.attributes))


def _add_variable(
    file: "h5netcdf.File", field: Field, dims: tuple[str, ...], fill_value: float
) -> "h5netcdf.Variable":
    """Create the tensor's variable, with its attributes and as yet no values."""
    # A fit that an earlier release saved may have attributes of any of JSON's types.
    attributes = portable_attributes(field.attributes or {})
    for key in GAP_ATTRIBUTES:  # The fill value takes their place.
        attributes.pop(key, None)
    # The list of coordinates must name only those that were written.
    written = [name for name in listed_names(attributes, "coordinates") if name in file.variables]
    attributes.pop("coordinates", None)
    if written:
        attributes["coordinates"] = " ".join(written)

    variable_name = _UNSAFE_IN_NAME.sub("_", short_name(field.variable or "x"))
    variable = file.create_variable(variable_name, dims, np.float64, fillvalue=fill_value)
    variable.attrs.update(attributes)
    return variable


def _with_gaps_marked(band: Array, fill_value: float) -> Array:
    """Return a band with the fill value in place of NaN, and nowhere else."""
    # A true value that equals the mark would be read back as a gap, so it becomes the next float.
    values = np.where(band == fill_value, np.nextafter(fill_value, np.inf), band)
    return np.where(np.isnan(band), fill_value, values)
