"""Open an xarray DataArray as the same variable in a NetCDF file would be."""

from pathlib import Path
from typing import Any

import numpy as np

from ...base.origin import Coordinate, Field
from ..access.options import ReadOptions
from ..access.packing import Meaning
from ..access.source import Source
from .axes import array_source
from .cf import portable_attributes, relevant_attributes

NAME = Path("the DataArray")  # for messages


def open_data_array(array: Any, options: ReadOptions) -> Source:
    """Return a DataArray as a tensor, in which NaN marks a gap."""
    meaning = Meaning(gap_marks=(np.nan,)) if array.dtype.kind == "f" else None
    return array_source(NAME, array.to_numpy(), options, field=field_of(array), meaning=meaning)


def field_of(array: Any) -> Field:
    """Return the names, attributes and coordinates of a DataArray as a file would hold them."""
    return Field(
        variable="" if array.name is None else str(array.name),
        dims=tuple(map(str, array.dims)),
        attributes=portable_attributes(relevant_attributes(array.attrs)),
        coordinates={
            str(name): _coordinate_of(labels)
            for name, labels in array.coords.items()
            if labels.dims
        },
    )


def _coordinate_of(labels: Any) -> Coordinate:
    """Return one of xarray's coordinates as numbers or as text. Times become seconds."""
    values = labels.to_numpy()
    attributes = portable_attributes(relevant_attributes(labels.attrs))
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
