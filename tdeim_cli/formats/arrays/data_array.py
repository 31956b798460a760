"""Open an xarray DataArray as the same variable in a NetCDF file would be."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..access.encoding import CF_ATTRIBUTES, Encoding
from ..access.metadata import Coordinate, Field
from ..access.options import ReadOptions
from ..access.source import Source
from .attributes import plain_attributes, portable_attributes
from .axes import array_source
from .cf import DESCRIPTIVE_ATTRIBUTES, as_grid_mapping, grid_mapping_names

NAME = Path("the DataArray")  # for messages
_KEPT_ATTRIBUTES = (*DESCRIPTIVE_ATTRIBUTES, *CF_ATTRIBUTES)


def open_data_array(array: Any, options: ReadOptions) -> Source:
    """Return a DataArray as a tensor, in which NaN marks a gap."""
    encoding = Encoding(missing_codes=(np.nan,)) if array.dtype.kind == "f" else None
    field = _portable(field_of(array))
    return array_source(NAME, array.to_numpy(), options, field=field, encoding=encoding)


def _portable(field: Field) -> Field:
    """Return a field without the attributes that cannot be saved, and note those."""
    attributes = portable_attributes(field.attributes or {})
    coordinates = {
        name: replace(coordinate, attributes=portable_attributes(coordinate.attributes))
        for name, coordinate in field.coordinates.items()
    }
    return replace(field, attributes=attributes, coordinates=coordinates)


def field_of(array: Any) -> Field:
    """Return the names, attributes and coordinates of a DataArray as a file would hold them."""
    attributes = plain_attributes(array.attrs, _KEPT_ATTRIBUTES)
    # Where xarray has made a coordinate of the grid mapping, it keeps its name in the encoding.
    attributes |= plain_attributes(array.encoding, ["grid_mapping"])
    coordinates = {}
    for name, labels in array.coords.items():
        if name in grid_mapping_names(attributes):
            coordinates[name] = as_grid_mapping(plain_attributes(labels.attrs))
        elif labels.dims:
            coordinates[str(name)] = _coordinate_of(labels)
    return Field(
        variable="" if array.name is None else str(array.name),
        dims=tuple(map(str, array.dims)),
        attributes=attributes,
        coordinates=coordinates,
    )


def utc_offsets_of(array: Any, time_dim: str | None) -> tuple[float, ...] | None:
    """Return the different offsets of a DataArray's dates in seconds, as `SheetFacts` has them."""
    times = array[time_dim]
    zoned = _zoned_times(times)
    if zoned is None:
        return () if times.dtype.kind == "M" else None
    offsets = zoned.tz_localize(None) - zoned.tz_convert(None)
    return tuple(sorted(set(offsets.total_seconds())))


def _zoned_times(labels: Any) -> Any:
    """Return a coordinate as pandas' index if it has times with a zone, and else None."""
    index = labels.to_index() if labels.ndim == 1 else None
    return index if getattr(index, "tz", None) is not None else None


def _coordinate_of(labels: Any) -> Coordinate:
    """Return one of xarray's coordinates as numbers or as text. Times become seconds in UTC."""
    zoned = _zoned_times(labels)
    values = labels.to_numpy() if zoned is None else zoned.tz_convert(None).to_numpy()
    attributes = plain_attributes(labels.attrs, _KEPT_ATTRIBUTES)
    second = np.timedelta64(1, "s")
    if values.dtype.kind == "M":
        values = (values - np.datetime64("1970-01-01")) / second
        attributes = {"units": "seconds since 1970-01-01"}
    elif values.dtype.kind == "m":
        values = values / second
        attributes = {"units": "seconds"}
    elif values.dtype.kind not in "iuf":
        values = np.array(list(map(str, values.flat)), object).reshape(values.shape)
    return Coordinate(tuple(map(str, labels.dims)), values, attributes)
