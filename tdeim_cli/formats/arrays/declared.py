"""Open a variable of NetCDF, HDF5 or Zarr, with or without what its attributes declare."""

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.notes import note
from ..access.encoding import CF_ATTRIBUTES, Encoding
from ..access.metadata import Field
from ..access.options import ReadOptions
from ..access.source import Source, Variable
from .attributes import as_floats, portable_attributes
from .axes import array_source, subject_of
from .cf import GAP_ATTRIBUTES, PACKING_ATTRIBUTES, NamedArray, field_of
from .valid_range import with_valid_range

# What NetCDF leaves in a cell that was never written, unless the variable has a _FillValue.
DEFAULT_FILL_VALUES = {
    "int8": -127,
    "uint8": 255,
    "int16": -32_767,
    "uint16": 65_535,
    "int32": -2_147_483_647,
    "uint32": 2**32 - 1,
    "int64": -(2**63) + 2,
    "uint64": 2**64 - 2,
    "float32": 9.969209968386869e36,
    "float64": 9.969209968386869e36,
}


class Conventions(Enum):
    """What a file's attributes mean. The same names can mean other things in other files."""

    NONE = auto()  # plain HDF5 or Zarr, which is read as stored
    CF = auto()  # Zarr as xarray writes it, with packing, marks of gaps and valid ranges
    NETCDF = auto()  # all of those, and default fill values


def field_source(
    path: Path,
    name: str,
    arrays: Mapping[str, NamedArray],
    variables: Mapping[str, Variable],
    options: ReadOptions,
    conventions: Conventions,
    global_attributes: Mapping[str, Any],
) -> Source:
    """Open the variable `name`, which is "" if the file is one nameless array.

    `arrays` are all the file's arrays, among which its coordinates are sought, and `variables` are
    those that a user could choose. The global attributes are those of the file as a whole.
    """
    array = arrays[name]
    field = field_of(name, arrays)
    encoding = Encoding()
    if conventions is not Conventions.NONE:
        field = replace(field, global_attributes=portable_attributes(global_attributes))
    if options.raw:
        field = _without_units_if_packed(field, array)
    elif conventions is Conventions.NONE:
        _note_ignored_attributes(path, name, array)
    else:
        encoding = declared_encoding(path, name, array, conventions)
    return array_source(
        path, array.stored, options, field=field, encoding=encoding, variables=variables
    )


def declared_encoding(
    path: Path, name: str, array: NamedArray, conventions: Conventions
) -> Encoding:
    """Return what an array's attributes say of its numbers, or refuse an unusable packing."""
    subject = subject_of(path, name)
    for key in PACKING_ATTRIBUTES:
        if as_floats(array.attributes.get(key, [])) is None:
            raise InputError(
                f"In {path}, the {key} of {name or 'the array'} is not a real number. "
                "Correct it, or read the stored numbers with --raw."
            )
    attributes = dict(array.attributes)
    for key in GAP_ATTRIBUTES:
        if as_floats(attributes.get(key, [])) is None:
            mark = attributes.pop(key)
            note(
                f"The {key} of {subject} is {mark!r}, which is no number and marks nothing. "
                "--missing VALUE declares gaps."
            )

    encoding = Encoding.of(attributes)
    if conventions is Conventions.NETCDF and "_FillValue" not in attributes:
        encoding = _with_default_fill_value(encoding, array.stored.dtype.newbyteorder("="))
    return with_valid_range(encoding, array, subject)


def _with_default_fill_value(encoding: Encoding, stored_type: np.dtype[Any]) -> Encoding:
    """Return the meaning with NetCDF's default fill value as a further mark of a gap.

    NetCDF's guide exempts bytes, which have no value to spare. Integers that are meant with the
    other sign are exempt too, as the default lies in the middle of their range.
    """
    is_exempt = stored_type.itemsize == 1 or encoding.with_sign(stored_type) != stored_type
    if is_exempt or stored_type.name not in DEFAULT_FILL_VALUES:
        return encoding
    return replace(
        encoding, missing_codes=(*encoding.missing_codes, DEFAULT_FILL_VALUES[stored_type.name])
    )


def _without_units_if_packed(field: Field, array: NamedArray) -> Field:
    """Return the field of an array's stored numbers, which lack its units if it is packed."""
    if not any(key in array.attributes for key in PACKING_ATTRIBUTES):
        return field
    attributes = {key: value for key, value in (field.attributes or {}).items() if key != "units"}
    return replace(field, attributes=attributes)


def _note_ignored_attributes(path: Path, name: str, array: NamedArray) -> None:
    """Tell the user of any attributes that look like CF's packing or gaps, and are not applied."""
    attributes = array.attributes
    ignored = [f"{key} = {attributes[key]}" for key in CF_ATTRIBUTES if key in attributes]
    if ignored:
        note(
            f"{path} is read as stored, although {name or 'it'} has {', '.join(ignored)}. Only "
            "NetCDF and xarray's Zarr define those. --missing VALUE declares gaps."
        )
