"""Variables with named axes and attributes, as in NetCDF and in the Zarr that xarray writes.

Such files follow the Climate and Forecast (CF) conventions, whose terms are used here:

- A dimension is a named axis, which several variables may share.
- A coordinate is a variable that labels positions along dimensions, as latitudes do. It either has
  the name of its one dimension, or is listed in the attribute `coordinates` of the labelled array.
- A coordinate's attribute `bounds` names a variable with the edges of its cells.
- The attribute `grid_mapping` names a variable whose own attributes describe the map's projection.
- Packed values are stored as small integers, and mean `stored * scale_factor + add_offset`.
- A cell that equals the attribute `_FillValue` or `missing_value` is missing.

Variables may lie in nested groups, and then have names such as "ocean/surface/sst". An attribute
may name another by a path such as "/grid/lat" or "../lat". They are written back without groups.
"""

import math
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ..access.metadata import Coordinate, Field
from ..access.source import Stored, Variable
from .attributes import as_floats, decoded, plain_attributes, portable_attributes

MISSING_ATTRIBUTES = ("_FillValue", "missing_value")
PACKING_ATTRIBUTES = ("scale_factor", "add_offset")
# These describe a variable. They apply to its approximation too, so they are written back.
DESCRIPTIVE_ATTRIBUTES = (
    "units",
    "long_name",
    "standard_name",
    "calendar",
    "axis",
    "positive",
    "coordinates",
    "grid_mapping",
    "cell_methods",
    "cell_measures",
    "comment",
    "cf_role",
)
# These name the edges of a coordinate's cells. Times that stand for many years have the second.
BOUNDS_ATTRIBUTES = ("bounds", "climatology")
_NAMING_ATTRIBUTES = ("coordinates", "grid_mapping", "cell_measures", *BOUNDS_ATTRIBUTES)
# A coordinate is read whole and saved with every result, so one with more values is left out.
_LARGEST_COORDINATE = 2**22
# A coordinate with one of these as its name, units or standard name is a latitude or northing.
_NORTHING_WORDS = ("lat", "latitude", "degrees_north", "projection_y_coordinate")


@dataclass(frozen=True)
class NamedArray:
    """A stored array, with the names of its axes and its attributes."""

    stored: Stored
    dims: tuple[str, ...]  # empty unless every axis has a name
    attributes: dict[str, Any]  # as `plain_attributes` returns them


def short_name(name: str) -> str:
    """Return a variable's name without its groups, such as "sst" for "ocean/surface/sst"."""
    return name.rpartition("/")[2]


def listed_names(attributes: Mapping[str, Any], key: str) -> list[str]:
    """Return the variables that an attribute lists, such as ["lat", "lon"] for "lat lon"."""
    return str(attributes.get(key, "")).split()


def bounds_names(attributes: Mapping[str, Any]) -> list[str]:
    """Return the variables with the edges of a coordinate's cells."""
    return [name for key in BOUNDS_ATTRIBUTES for name in listed_names(attributes, key)]


def grid_mapping_names(attributes: Mapping[str, Any]) -> list[str]:
    """Return a variable's grid mappings, which it lists as "crs" or as "osgb: x y wgs: lat lon"."""
    words = listed_names(attributes, "grid_mapping")
    return [word.removesuffix(":") for word in words if word.endswith(":")] or words


def measure_names(attributes: Mapping[str, Any]) -> list[str]:
    """Return the variables with the sizes of a variable's cells, listed as "area: cell_area"."""
    return listed_names(attributes, "cell_measures")[1::2]


def auxiliary_names(arrays: Mapping[str, NamedArray]) -> set[str]:
    """Return the short names of the arrays that others list as their bounds or coordinates."""
    names: set[str] = set()
    for array in arrays.values():
        names.update(map(short_name, bounds_names(array.attributes)))
        names.update(map(short_name, listed_names(array.attributes, "coordinates")))
    return names


def variables_of(arrays: Mapping[str, NamedArray]) -> dict[str, Variable]:
    """Return the numeric arrays as variables, from which to choose the tensor."""
    auxiliary = auxiliary_names(arrays)
    return {
        name: Variable(array.stored.shape, auxiliary=short_name(name) in auxiliary)
        for name, array in arrays.items()
        if array.stored.dtype.kind in "biufc"  # booleans, integers, floats and complex numbers
    }


def field_of(variable: str, arrays: Mapping[str, NamedArray]) -> Field:
    """Return the names, attributes and coordinates with which to write a variable back."""
    array = arrays[variable]
    listed = listed_names(array.attributes, "coordinates")
    names = [*array.dims, *listed, *measure_names(array.attributes)]
    coordinates = _read_coordinates(names, variable, arrays)
    for full_name, coordinate in list(coordinates.items()):
        coordinates |= _read_coordinates(bounds_names(coordinate.attributes), full_name, arrays)
    for full_name in _full_names(grid_mapping_names(array.attributes), variable, arrays):
        coordinates[full_name] = as_grid_mapping(portable_attributes(arrays[full_name].attributes))
    by_short_name = {
        short_name(name): replace(coordinate, attributes=_without_groups(coordinate.attributes))
        for name, coordinate in coordinates.items()
    }

    # The variable is written back unpacked, so the attributes of its packing are dropped.
    attributes = plain_attributes(array.attributes, DESCRIPTIVE_ATTRIBUTES + MISSING_ATTRIBUTES)
    attributes = _without_groups(portable_attributes(attributes))
    return Field(variable, array.dims, attributes=attributes, coordinates=by_short_name)


def _without_groups(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes with short names for the variables that they list."""
    shortened = dict(attributes)
    for key in attributes.keys() & _NAMING_ATTRIBUTES:
        shortened[key] = " ".join(map(short_name, listed_names(attributes, key)))
    return shortened


def as_grid_mapping(attributes: Mapping[str, Any]) -> Coordinate:
    """Return a grid mapping with these attributes. Its value means nothing, and becomes 0."""
    described = {key: value for key, value in attributes.items() if key not in MISSING_ATTRIBUTES}
    return Coordinate((), np.zeros((), np.int32), described)


def has_map_coordinates(field: Field) -> bool:
    """Return whether a field has a grid mapping, or coordinates on the earth's surface."""
    if any(name in field.coordinates for name in grid_mapping_names(field.attributes or {})):
        return True
    for name, coordinate in field.coordinates.items():
        words = (name, *(coordinate.attributes.get(key) for key in ("units", "standard_name")))
        if any(str(word).lower() in _NORTHING_WORDS for word in words):
            return True
    return False


def _read_coordinates(
    names: list[str], variable: str, arrays: Mapping[str, NamedArray]
) -> dict[str, Coordinate]:
    """Read those of the coordinates that a variable names which the file has, by full name."""
    return {
        full_name: _read_coordinate(arrays[full_name])
        for full_name in _full_names(names, variable, arrays)
        if _can_be_coordinate(arrays[full_name])
    }


def _full_names(names: list[str], variable: str, arrays: Mapping[str, NamedArray]) -> list[str]:
    """Return the arrays that a variable refers to by these names or paths, if the file has them.

    A name is sought in the variable's group, and then in each group above.
    """
    groups = variable.split("/")[:-1]
    folders = ["/" + "/".join(groups[:depth]) for depth in range(len(groups), -1, -1)]
    full_names = []
    for name in names:
        paths = [posixpath.normpath(posixpath.join(folder, name)).lstrip("/") for folder in folders]
        found = [path for path in paths if path in arrays and path != variable]
        full_names += found[:1]
    return full_names


def _can_be_coordinate(array: NamedArray) -> bool:
    """Return whether an array has named axes and single values, and is small enough to save."""
    if len(array.dims) != len(array.stored.shape):
        return False
    if array.stored.dtype.shape:  # Each of its values is itself an array.
        return False
    return math.prod(array.stored.shape) <= _LARGEST_COORDINATE


def _read_coordinate(array: NamedArray) -> Coordinate:
    """Read an array as a coordinate, of numbers in this machine's byte order or else of text."""
    dims = array.dims
    everything = (slice(None),) * len(dims)
    values = np.asarray(array.stored[everything])
    # Classic NetCDF has no strings. It spells each name letter by letter, along a second axis.
    if values.dtype == "S1" and values.ndim == 2:
        values = np.array([b"".join(letters) for letters in values])
        dims = dims[:1]
    if values.dtype.type is np.longdouble:  # Neither a saved result nor NetCDF has this type.
        values = values.astype(np.float64)
    elif values.dtype.kind in "biuf":
        values = values.astype(values.dtype.newbyteorder("="))
    else:
        values = _as_text(values)
    # The values stay as they were stored, so the attributes of their packing stay with them.
    keys = (*DESCRIPTIVE_ATTRIBUTES, *PACKING_ATTRIBUTES, "_Unsigned", *BOUNDS_ATTRIBUTES)
    attributes = plain_attributes(array.attributes, keys)
    for key in MISSING_ATTRIBUTES:
        codes = as_floats(array.attributes.get(key, []))
        if codes and values.dtype.kind in "iuf" and (values == codes[0]).any():
            attributes["_FillValue"] = codes[0]
    return Coordinate(dims, values, portable_attributes(attributes))


def _as_text(values: Array) -> Array:
    """Return an array of the same shape that holds each value as a Python string."""
    texts = [decoded(value) if isinstance(value, bytes) else str(value) for value in values.flat]
    return np.reshape(texts, values.shape).astype(object)
