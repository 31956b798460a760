"""Zarr arrays and groups."""

import base64
import struct
from pathlib import Path
from typing import Any

from ...base.errors import needs_dask
from ..access.options import ReadOptions
from ..access.packing import CF_ATTRIBUTES
from ..access.source import Source
from .cf import NamedArray, described_attributes, variables_of
from .declared import field_source
from .variables import choose_variable


def _named(array: Any) -> NamedArray:
    attributes = described_attributes(array.attrs, CF_ATTRIBUTES)
    dims = array.attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", ())
    # xarray keeps _FillValue in Zarr's own fill value in format 2, and as base64 in format 3.
    if array.metadata.zarr_format == 2:
        if dims and array.metadata.fill_value is not None and array.dtype.kind in "iuf":
            attributes.setdefault("_FillValue", array.metadata.fill_value.item())
    elif isinstance(fill := attributes.get("_FillValue"), str) and fill.endswith("="):
        attributes["_FillValue"] = struct.unpack("<d", base64.b64decode(fill).ljust(8)[:8])[0]
    return NamedArray(array, tuple(dims) if dims and all(dims) else (), attributes)


def open_zarr(path: Path, options: ReadOptions) -> Source:
    try:
        import zarr
    except ImportError as error:
        raise needs_dask(f"Reading the Zarr store {path}") from error
    stored: Any = zarr.open(path.absolute(), mode="r")
    grouped = isinstance(stored, zarr.Group)
    members = sorted(stored.members(max_depth=None)) if grouped else [("", stored)]
    arrays = {name: _named(array) for name, array in members if isinstance(array, zarr.Array)}
    variables = variables_of(arrays) if grouped else {}
    name = choose_variable(path, variables, options) if grouped else ""
    return field_source(path, name, arrays, variables, options, bool(arrays[name].dims))
