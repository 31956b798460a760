"""Variables with named axes and attributes, as in NetCDF and in the Zarr that xarray writes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..access.source import Variable

_KEPT = ("units", "long_name", "standard_name", "calendar", "axis", "positive", "coordinates")
_PACKING = ("scale_factor", "add_offset")
LARGEST_COORDINATE = 2**22  # values


@dataclass(frozen=True)
class Field:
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


def auxiliary_names(fields: Mapping[str, Field]) -> set[str]:
    pointers = (
        f.attributes.get(key, "") for f in fields.values() for key in ("bounds", "coordinates")
    )
    return {name for text in pointers for name in str(text).split()}


def variables_of(fields: Mapping[str, Field]) -> dict[str, Variable]:
    auxiliary = auxiliary_names(fields)
    return {
        name: Variable(f.stored.shape, auxiliary=name.rpartition("/")[2] in auxiliary)
        for name, f in fields.items()
        if f.stored.dtype.kind in "biufc"
    }


def _coordinate(field: Field) -> dict[str, Any]:
    values = np.asarray(field.stored[(slice(None),) * len(field.dims)])
    dims, attributes = list(field.dims), plain_attributes(field.attributes, _KEPT + _PACKING)
    if values.dtype == "S1" and values.ndim == 2:  # Classic NetCDF spells names letter by letter.
        values, dims = np.array([b"".join(row) for row in values]), dims[:1]
    if values.dtype.kind in "biuf":
        dtype, items = values.dtype.name, values.tolist()
    else:
        dtype = "str"
        items = [
            v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.flat
        ]
        items = np.reshape(items, values.shape).tolist()
    return {"dims": dims, "dtype": dtype, "values": items, "attributes": attributes}


def hints_of(name: str, fields: Mapping[str, Field]) -> dict[str, Any]:
    """What is needed to write the variable again under its own names."""
    field, coords = fields[name], {}
    groups = name.split("/")[:-1]
    for short in (*field.dims, *str(field.attributes.get("coordinates", "")).split()):
        places = ("/".join([*groups[:depth], short]) for depth in range(len(groups), -1, -1))
        found = next((fields[place] for place in places if place in fields and place != name), None)
        sized = found and np.prod(found.stored.shape, dtype=float) <= LARGEST_COORDINATE
        if found and sized and len(found.dims) == len(found.stored.shape):
            coords[short] = _coordinate(found)
    kept = plain_attributes(field.attributes, (*_KEPT, "_FillValue", "missing_value"))
    return {"variable": name, "dims": list(field.dims), "attributes": kept, "coords": coords}


def cut_coordinates(coords: dict[str, Any], dim: str, part: range) -> dict[str, Any]:
    def cut(each: dict[str, Any]) -> dict[str, Any]:
        if dim not in each["dims"]:
            return each
        return each | {"values": np.take(each["values"], part, each["dims"].index(dim)).tolist()}

    return {name: cut(each) for name, each in coords.items()}
