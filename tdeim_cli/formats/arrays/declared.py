"""Open a variable of NetCDF, HDF5 or Zarr, with the encoding that its attributes declare.

The attributes give the packing, the missing-value codes and the valid range, outside which values
are missing. By the CF conventions the range is in stored numbers, even for a packed variable. But
many files give it in unpacked units, or keep the range of a packing that was undone. Such a range
would mask good data, so it is ignored wherever that can be detected.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError, Option
from ...base.notes import note
from ..access.encoding import CF_ATTRIBUTES, Encoding, ValidRange
from ..access.metadata import Field
from ..access.options import ReadOptions
from ..access.source import Source, Stored, Variable, read_advice
from .attributes import as_floats, portable_attributes
from .axes import array_label, array_source
from .cf import MISSING_ATTRIBUTES, PACKING_ATTRIBUTES, NamedArray, field_of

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

# A range is tested on the distinct numbers in a few samples of the array, of this many cells each.
_SAMPLE_CELLS = 2**16
_SAMPLE_POSITIONS = (0, 0.25, 0.5, 0.75, 1)  # from the array's start to its end
# Flags, such as those for land and coast, may fill most cells, but they are few distinct numbers.
_MOST_FLAGS = 16
# A range in unpacked units admits about a tenth of the stored numbers if the scale is 0.1, and
# fewer still with a finer scale or an offset.
_MOST_ADMITTED_BY_CHANCE = 1 / 8
_BYTE_VALUES = 256


class Conventions(Enum):
    """What a file's attributes mean. The same names can mean other things in other files."""

    NONE = auto()  # plain HDF5 or Zarr, which is read as stored
    CF = auto()  # Zarr as xarray writes it, with packing, missing-value codes and valid ranges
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

    `arrays` are all the file's arrays, in which its coordinates are looked up, and `variables` are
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


def _without_units_if_packed(field: Field, array: NamedArray) -> Field:
    """Return the field of an array's stored numbers, which lack its units if it is packed."""
    if not any(key in array.attributes for key in PACKING_ATTRIBUTES):
        return field
    attributes = {key: value for key, value in (field.attributes or {}).items() if key != "units"}
    return replace(field, attributes=attributes)


def _note_ignored_attributes(path: Path, name: str, array: NamedArray) -> None:
    """Note any attributes that look like a CF encoding, but are not applied."""
    attributes = array.attributes
    ignored = [f"{key} = {attributes[key]}" for key in CF_ATTRIBUTES if key in attributes]
    if ignored:
        note(
            f"{path} is read as stored, although {name or 'it'} has {', '.join(ignored)}. Only "
            f"NetCDF and xarray's Zarr define those. Declare gaps with {Option('missing')}."
        )


def declared_encoding(
    path: Path, name: str, array: NamedArray, conventions: Conventions
) -> Encoding:
    """Return the encoding that an array's attributes declare, or refuse an invalid packing."""
    label = array_label(path, name)
    for key in PACKING_ATTRIBUTES:
        if as_floats(array.attributes.get(key, [])) is None:
            advice = read_advice(
                path,
                for_file=f"Correct it, or read the stored numbers with {Option('raw', True)}.",
                in_memory="Correct it, or remove it from attrs.",
            )
            raise InputError(f"The {key} of {label} is not a real number.{advice}")
    attributes = dict(array.attributes)
    for key in MISSING_ATTRIBUTES:
        if as_floats(attributes.get(key, [])) is None:
            code = attributes.pop(key)
            advice = read_advice(
                path,
                for_file=f"Give the missing-value code with {Option('missing')}.",
                in_memory="Set missing values to NaN, as with .where().",
            )
            note(f"The {key} of {label} is {code!r}, which is not a number and is ignored.{advice}")

    encoding = Encoding.of(attributes)
    if conventions is Conventions.NETCDF and "_FillValue" not in attributes:
        encoding = _with_default_fill_value(encoding, array.stored.dtype.newbyteorder("="))
    return _with_valid_range(encoding, array, label)


def _with_default_fill_value(encoding: Encoding, stored_type: np.dtype[Any]) -> Encoding:
    """Return the encoding with NetCDF's default fill value as a further missing-value code.

    NetCDF's guide exempts bytes, which have no value to spare. Integers that are declared with the
    other sign are exempt too, as the default lies in the middle of their range.
    """
    is_exempt = stored_type.itemsize == 1 or encoding.with_sign(stored_type) != stored_type
    if is_exempt or stored_type.name not in DEFAULT_FILL_VALUES:
        return encoding
    codes = (*encoding.missing_codes, DEFAULT_FILL_VALUES[stored_type.name])
    return replace(encoding, missing_codes=codes)


def _with_valid_range(encoding: Encoding, array: NamedArray, label: str) -> Encoding:
    """Return the encoding with the array's valid range, or note why that is not applied.

    `label` is what messages call the array.
    """
    declared = _declared_limits(array.attributes)
    if declared is None or array.stored.dtype.kind not in "iuf":
        return encoding
    stored_type = array.stored.dtype.newbyteorder("=")
    if _declares_unsigned_bytes(declared, stored_type, encoding):
        encoding = replace(encoding, sign="u")
    limits = _with_declared_sign(declared, stored_type, encoding)

    reason = _reason_to_ignore(limits, array.stored, encoding)
    if reason:
        note(f"The valid range of {label}, {limits}, {reason}, so it masks nothing.")
        return encoding
    return replace(encoding, valid_range=limits)


def _declared_limits(attributes: Mapping[str, Any]) -> ValidRange | None:
    """Return the limits that the attributes give, or None if they give none.

    A limit stays an int or a float as the file has it, since its type hints at its units.
    """
    both = _numbers_in(attributes.get("valid_range", []))
    if len(both) == 2:
        return ValidRange(*both)
    lowest = _numbers_in(attributes.get("valid_min", []))
    highest = _numbers_in(attributes.get("valid_max", []))
    if not lowest and not highest:
        return None
    return ValidRange(lowest[0] if lowest else -math.inf, highest[0] if highest else math.inf)


def _numbers_in(attribute: Any) -> list[float]:
    """Return an attribute's numbers, also from text such as "0, 100", or [] if it has others."""
    if isinstance(attribute, str):
        words = attribute.replace(",", " ").split()
        attribute = [int(word) if word.lstrip("-").isdecimal() else word for word in words]
    items = attribute if isinstance(attribute, list) else [attribute]
    floats = as_floats(items)
    if floats is None or any(map(math.isnan, floats)):
        return []
    return [item if isinstance(item, int) else float(item) for item in items]


def _declares_unsigned_bytes(
    limits: ValidRange, stored_type: np.dtype[Any], encoding: Encoding
) -> bool:
    """Return whether the limits are such as 0 to 255, NetCDF's older way to say `_Unsigned`."""
    if stored_type != np.int8 or encoding.sign or not isinstance(limits.highest, int):
        return False
    return limits.lowest >= 0 and np.iinfo(np.int8).max < limits.highest < _BYTE_VALUES


def _with_declared_sign(
    limits: ValidRange, stored_type: np.dtype[Any], encoding: Encoding
) -> ValidRange:
    """Return the limits as unsigned if the numbers are, since the file then stores 250 as −6."""
    if encoding.sign != "u" or stored_type.kind != "i":
        return limits
    count = _BYTE_VALUES**stored_type.itemsize  # of all the numbers of the type
    return ValidRange(*(limit + count if -count // 2 <= limit < 0 else limit for limit in limits))


def _reason_to_ignore(limits: ValidRange, stored: Stored, encoding: Encoding) -> str:
    """Return why the limits cannot apply to the stored numbers, or "" if they can."""
    if limits.lowest > limits.highest:
        return "is inverted"
    if _is_unpacked_by_its_type(limits, stored.dtype.newbyteorder("="), encoding):
        return "is in unpacked units"

    numbers = _distinct_numbers(stored, encoding)
    if len(numbers) <= _MOST_FLAGS:  # These may all be flags, so the range is trusted.
        return ""
    admitted = 1 - limits.exclude(numbers).mean()
    admitted_unpacked = 1 - limits.exclude(encoding.unpacked(numbers)).mean()
    if admitted < _MOST_ADMITTED_BY_CHANCE and admitted_unpacked > 1 / 2:
        return "is in unpacked units"
    return "" if admitted else "contains none of the stored numbers"


def _is_unpacked_by_its_type(
    limits: ValidRange, stored_type: np.dtype[Any], encoding: Encoding
) -> bool:
    """Return whether packed integers have limits in floats, which unpacking could also give."""
    finite = [limit for limit in limits if math.isfinite(limit)]
    are_floats = any(isinstance(limit, float) for limit in finite)
    if not (encoding.is_packed and stored_type.kind in "iu" and are_floats):
        return False
    if not all(float(limit).is_integer() for limit in finite):
        return True
    integers = np.iinfo(encoding.with_sign(stored_type))
    ends = encoding.unpacked(np.array([integers.min, integers.max]))
    return all(ends.min() <= limit <= ends.max() for limit in finite)


def _distinct_numbers(stored: Stored, encoding: Encoding) -> Array:
    """Return the distinct numbers, still packed, in some samples of an array, without its gaps."""
    without_packing = replace(encoding, scale=1, offset=0)
    samples = []
    is_one_sample = math.prod(stored.shape) <= _SAMPLE_CELLS
    positions = (0,) if is_one_sample else _SAMPLE_POSITIONS
    for position in positions:
        sample = stored[_sample_at(position, stored.shape)]
        native = sample.astype(sample.dtype.newbyteorder("="))
        samples.append(np.ma.compressed(without_packing.apply(native)))
    numbers = np.unique(np.concatenate(samples))
    return np.asarray(numbers[np.isfinite(numbers)])


def _sample_at(position: float, shape: tuple[int, ...]) -> tuple[slice, ...]:
    """Return the index of at most _SAMPLE_CELLS cells, with the last axes whole if possible."""
    index: list[slice] = []
    room = _SAMPLE_CELLS
    for side in reversed(shape):
        length = max(min(side, room), 1)
        start = max(round(position * (side - length)), 0)
        index.insert(0, slice(start, start + length))
        room //= length
    return tuple(index)
