"""Variables with named axes and attributes, as in NetCDF and in the Zarr that xarray writes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.origin import Coordinate, Field
from ..access.source import Variable

_KEPT = ("units", "long_name", "standard_name", "calendar", "axis", "positive", "coordinates")
_PACKING = ("scale_factor", "add_offset")
LARGEST_COORDINATE = 2**22  # values


@dataclass(frozen=True)
class NamedArray:
    """A stored array, with the names of its axes and its attributes."""

    stored: Any
    dims: tuple[str, ...]
    attributes: dict[str, Any]


def plain_attributes(attributes: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Those that are present, as Python's own numbers, lists and text."""

    def plain(value: Any) -> Any:
        items = np.ravel(value).tolist()
        items = [i.decode(errors="replace") if isinstance(i, bytes) else i for i in items]
        return items[0] if len(items) == 1 else items

    found = {name: attributes[name] for name in names if name in attributes}
    # An empty HDF5 attribute has no shape.
    return {name: plain(v) for name, v in found.items() if getattr(v, "shape", ()) is not None}


def described_attributes(attributes: Mapping[str, Any], more: tuple[str, ...]) -> dict[str, Any]:
    return plain_attributes(attributes, (*_KEPT, "bounds", *more))


def auxiliary_names(arrays: Mapping[str, NamedArray]) -> set[str]:
    pointers = (
        f.attributes.get(key, "") for f in arrays.values() for key in ("bounds", "coordinates")
    )
    return {name for text in pointers for name in str(text).split()}


def variables_of(arrays: Mapping[str, NamedArray]) -> dict[str, Variable]:
    auxiliary = auxiliary_names(arrays)
    return {
        name: Variable(f.stored.shape, auxiliary=name.rpartition("/")[2] in auxiliary)
        for name, f in arrays.items()
        if f.stored.dtype.kind in "biufc"
    }


def _coordinate(array: NamedArray) -> Coordinate:
    values = np.asarray(array.stored[(slice(None),) * len(array.dims)])
    dims = tuple(array.dims)
    if values.dtype == "S1" and values.ndim == 2:  # Classic NetCDF spells names letter by letter.
        values = np.array([b"".join(row) for row in values])
        dims = dims[:1]
    if values.dtype.kind in "biuf":
        values = values.astype(values.dtype.newbyteorder("="))
    else:
        names = [
            v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.flat
        ]
        values = np.reshape(names, values.shape).astype(object)
    return Coordinate(dims, values, plain_attributes(array.attributes, _KEPT + _PACKING))


def _nearest(short_name: str, variable: str, arrays: Mapping[str, NamedArray]) -> NamedArray | None:
    """Return the array of this name in the variable's own group, or else in the nearest above."""
    groups = variable.split("/")[:-1]
    for depth in range(len(groups), -1, -1):
        name = "/".join([*groups[:depth], short_name])
        if name in arrays and name != variable:
            return arrays[name]
    return None


def field_of(variable: str, arrays: Mapping[str, NamedArray]) -> Field:
    """Return what is needed to write a variable again under its own names."""
    array = arrays[variable]
    coordinates = {}
    for name in (*array.dims, *str(array.attributes.get("coordinates", "")).split()):
        labels = _nearest(name, variable, arrays)
        if labels is None or len(labels.dims) != len(labels.stored.shape):
            continue
        if labels.stored.dtype.shape:  # Each of its values is itself an array.
            continue
        if np.prod(labels.stored.shape, dtype=float) <= LARGEST_COORDINATE:
            coordinates[name] = _coordinate(labels)
    attributes = plain_attributes(array.attributes, (*_KEPT, "_FillValue", "missing_value"))
    return Field(variable, tuple(array.dims), attributes=attributes, coordinates=coordinates)
