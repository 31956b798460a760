"""NetCDF. The classic format is read here, and NetCDF-4 as the HDF5 that it is."""

import io
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import netcdf_file

from ...base import memory
from ...base.errors import InputError
from ...base.origin import NO_TUBES, Coordinate, Field, Origin
from ..access.export import Export
from ..access.options import ReadOptions
from ..access.packing import CF_ATTRIBUTES
from ..access.refusals import require_bytes, unsupported
from ..access.source import Source
from ..readings.clock import time_coordinate
from .cf import NamedArray, described_attributes, variables_of
from .declared import field_source
from .variables import choose_variable


class _Bounded(io.BufferedReader):
    """SciPy asks for as much as the header says, and takes a short read for the whole."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._path, self._size = path, path.stat().st_size

    def read(self, size: int | None = -1) -> bytes:
        require_bytes(self._path, self.tell() + int(size or 0), self._size)
        return super().read(size)


def open_netcdf(path: Path, options: ReadOptions) -> Source:
    memory.require((path.stat().st_size // 4,), "u1", path)
    with _Bounded(path) as stream:
        if stream.peek(4)[3] == 5:
            raise unsupported(path, "the CDF-5 variant of NetCDF; `nccopy -k nc4` converts it")
        file: Any = netcdf_file(stream, mmap=False)
    arrays = {
        name: NamedArray(
            each.data, each.dimensions, described_attributes(vars(each), CF_ATTRIBUTES)
        )
        for name, each in file.variables.items()
    }
    variables = variables_of(arrays)
    name = choose_variable(path, variables, options)
    return field_source(path, name, arrays, variables, options, follows_cf=True)


def _add_coordinate(file: Any, name: str, coordinate: Coordinate, source: Path) -> None:
    """Write a coordinate, unless it runs along a dimension that the variable does not have."""
    if not all(dim in file.dimensions for dim in coordinate.dims):
        return
    for dim, length in zip(coordinate.dims, coordinate.values.shape, strict=True):
        size = file.dimensions[dim].size
        if length < size:
            raise InputError(
                f"{source} has only {length} values of the coordinate {name} for the {size} along "
                f"{dim}. Write .npy or .mat, which hold no coordinates."
            )
        # HDF5 allows labels to outnumber the data, as the edges of bins do.
        coordinate = coordinate.cut(dim, slice(size))
    values = coordinate.values
    dtype = h5py.string_dtype() if values.dtype.hasobject else values.dtype
    variable = file.create_variable(name, coordinate.dims, dtype, data=values)
    variable.attrs.update(coordinate.attributes)


def _table_as_field(export: Export) -> Export:
    """Return a table as a matrix along the dimensions time and place."""
    series = export.series().T[:, :, None]  # (times, places, 1)
    coordinates = {"place": Coordinate(("place",), np.array(export.origin.places, object), {})}
    if export.origin.clock:
        coordinates["time"] = time_coordinate(export.origin.clock, "time", len(series))
    origin = Origin(
        tube_axis=NO_TUBES, field=Field(dims=("time", "place"), coordinates=coordinates)
    )
    return replace(
        export, bands=[(slice(0, len(series)), series)], shape=series.shape, origin=origin
    )


def write_netcdf(export: Export, path: Path) -> None:
    """NetCDF-4 in float64, unpacked, under the names that the input had."""
    import h5netcdf

    export = _table_as_field(export) if export.origin.places else export
    field = export.origin.field or Field()
    shape, bands = export.array_bands()
    spare, sides = field.spare, list(shape)
    for axis in spare:
        sides.insert(axis, 1)
    dims = field.dims or [f"dim_{axis}" for axis in range(len(sides))]
    attributes = dict(field.attributes or {})
    marks = [attributes.pop(key) for key in ("_FillValue", "missing_value") if key in attributes]
    fill = float(np.ravel(marks[0])[0]) if marks else math.nan
    with h5netcdf.File(path, "w") as file:
        file.dimensions = dict(zip(dims, sides, strict=True))
        for name, coordinate in field.coordinates.items():
            _add_coordinate(file, name, coordinate, export.source)
        if named := [
            n for n in str(attributes.pop("coordinates", "")).split() if n in file.variables
        ]:
            attributes["coordinates"] = " ".join(named)
        name = re.sub(r"[^\w.+@ -]", "_", (field.variable or "x").rpartition("/")[2])
        variable = file.create_variable(name, dims, np.float64, fillvalue=fill)
        variable.attrs.update(attributes)
        for place, band in bands:
            index: list[slice | int] = [*place, *[slice(None)] * (len(shape) - len(place))]
            for axis in spare:
                index.insert(axis, 0)
            # A true value that equals the mark would be read back as a gap.
            values = np.where(band == fill, np.nextafter(fill, np.inf), band)
            variable[tuple(index)] = np.where(np.isnan(band), fill, values)
