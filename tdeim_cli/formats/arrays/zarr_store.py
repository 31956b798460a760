"""Zarr, whose store is a folder that holds one array, or a group of them, in chunks.

Zarr's format has two versions, 2 and 3. xarray writes NetCDF's dimensions and attributes into
either, so an array with named dimensions is taken to follow the CF conventions.
"""

import base64
import struct
from pathlib import Path
from typing import Any

from ...base.errors import needs_dask
from ..access.options import ReadOptions
from ..access.source import Source
from .attributes import plain_attributes
from .cf import NamedArray, variables_of
from .declared import Conventions, field_source
from .variables import choose_variable

_FLOAT64 = struct.Struct("<d")


def open_zarr(path: Path, options: ReadOptions) -> Source:
    """Open the tensor of a Zarr store, without reading its values."""
    try:
        import zarr
    except ImportError as error:
        raise needs_dask(f"Reading the Zarr store {path}") from error

    root = zarr.open(path.absolute(), mode="r")
    if isinstance(root, zarr.Group):
        arrays = {
            member_name: _named_array(member)
            for member_name, member in sorted(root.members(max_depth=None))
            if isinstance(member, zarr.Array)
        }
        variables = variables_of(arrays)
        name = choose_variable(path, variables, options)
        global_attributes = plain_attributes(root.attrs)
    else:
        name = ""
        arrays = {name: _named_array(root)}
        variables = {}
        global_attributes = {}
    conventions = Conventions.CF if arrays[name].dims else Conventions.NONE
    return field_source(path, name, arrays, variables, options, conventions, global_attributes)


def _named_array(array: Any) -> NamedArray:
    """Return a `zarr.Array` with its dimensions and attributes, as NetCDF would have them."""
    attributes = plain_attributes(array.attrs)
    dims = array.attrs.get("_ARRAY_DIMENSIONS")  # xarray adds this, as version 2 names no axes
    if array.metadata.zarr_format == 2:
        # Here xarray keeps _FillValue as Zarr's fill value, which stands in for unwritten chunks.
        fill_value = array.metadata.fill_value
        if dims and fill_value is not None and array.dtype.kind in "iuf":
            attributes.setdefault("_FillValue", fill_value.item())
    else:
        dims = dims or array.metadata.dimension_names
        if "_FillValue" in attributes:
            attributes["_FillValue"] = _decoded_fill_value(attributes["_FillValue"])

    if not dims or not all(dims):
        return NamedArray(array, (), attributes)
    return NamedArray(array, tuple(dims), attributes)


def _decoded_fill_value(attribute: object) -> object:
    """Return a _FillValue of version 3, where xarray writes a float as the base64 of its bytes."""
    # The base64 of eight bytes always ends in one "=" of padding.
    if not isinstance(attribute, str) or not attribute.endswith("="):
        return attribute
    data = base64.b64decode(attribute).ljust(_FLOAT64.size)
    (value,) = _FLOAT64.unpack_from(data)
    return value
