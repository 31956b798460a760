"""The attributes of NetCDF, HDF5 and Zarr as plain values, and those that can be written back."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...base.notes import note

# The libraries record a file's structure in these. They do not describe the data.
_STRUCTURAL_ATTRIBUTES = (
    "CLASS",
    "NAME",
    "DIMENSION_LIST",
    "DIMENSION_LABELS",
    "REFERENCE_LIST",
    "_ARRAY_DIMENSIONS",
    "_NCProperties",
    "_nc3_strict",
    "_Netcdf4Coordinates",
    "_Netcdf4Dimid",
)
_NETCDF_INTEGERS = range(-(2**63), 2**64)  # from the least int64 to the greatest uint64
# A character that NetCDF's text cannot contain: NUL, or a surrogate such as "\udcb0", which is how
# h5py gives a byte that is not UTF-8.
_UNWRITABLE_CHARACTER = re.compile(r"[\x00\ud800-\udfff]")


def plain_attributes(
    attributes: Mapping[str, Any], names: Iterable[str] | None = None
) -> dict[str, Any]:
    """Return the named attributes that are present, as Python's numbers, lists and text.

    Without names it returns all but the structural ones. One that cannot be read is left out.
    """
    if names is None:
        names = [name for name in attributes if name not in _STRUCTURAL_ATTRIBUTES]
    plain = {}
    for name in names:
        if name in attributes:
            with suppress(OSError, TypeError, ValueError):
                plain[name] = _plain_value(attributes[name])
    return plain


def _plain_value(value: Any) -> Any:
    """Return an attribute's one number or string, or a flat list if it has more or none."""
    # This is how h5py gives an attribute that has no value.
    if hasattr(value, "shape") and value.shape is None:
        return "" if value.dtype.kind == "S" else []
    items: list[object] = []
    for item in np.ravel(value).tolist():
        if isinstance(item, bytes):
            items.append(decoded(item))
        elif isinstance(item, np.longdouble):  # `tolist` leaves these as they are.
            items.append(float(item))
        else:
            items.append(item)
    return items[0] if len(items) == 1 else items


def decoded(data: bytes) -> str:
    """Return a name or a text, which should be UTF-8, but is Latin-1 in some older files."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def as_floats(value: Any) -> list[float] | None:
    """Return the numbers in an attribute, even as text, or None if it has anything else."""
    try:
        return [float(item) for item in np.ravel(value).tolist()]
    except (TypeError, ValueError, OverflowError):
        return None


def portable_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes that both a saved result and NetCDF can store, and note the others.

    HDF5 and Zarr also allow references, mappings, booleans and more.
    """
    portable = {}
    for name, value in attributes.items():
        items = value if isinstance(value, list | tuple) else [value]
        if all(map(_is_portable_text, items)) or all(map(_is_portable_number, items)):
            portable[name] = value
        else:
            note(f"The attribute {name} is neither plain text nor numbers, and is left out.")
    return portable


def _is_portable_text(item: object) -> bool:
    return isinstance(item, str) and not _UNWRITABLE_CHARACTER.search(item)


def _is_portable_number(item: object) -> bool:
    if isinstance(item, bool):
        return False
    return item in _NETCDF_INTEGERS if isinstance(item, int) else isinstance(item, float)
