"""Classic NetCDF in its three variants, CDF-1, CDF-2 and CDF-5. `cf.py` explains the terms.

The layout is that of "File Format Specifications" in the NetCDF Users Guide. All numbers are
big-endian. A header is followed by each variable's values, and consists of:

    "CDF" and the variant | the number of records | dimensions | global attributes | variables

One dimension may be unlimited, so that the file can grow along it. A record holds one entry along
it of every variable that has it. The records come last, one after another.

The header is read here since neither library will do. SciPy's stumbles over attributes with names
such as `variables`, and netCDF4 reads zeros where a file is cut short.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ..access.options import ReadOptions
from ..access.raw import StridedArray, dense_strides
from ..access.refusals import damaged, require_bytes
from ..access.source import Source
from .attributes import decoded, plain_attributes
from .cf import NamedArray, variables_of
from .declared import Conventions, field_source
from .variables import choose_variable

_WORD_BYTES = 4  # Names, attributes and the parts of a record are padded to a multiple of this.
_LONG_BYTES = 8
_UNLIMITED = 0  # the length that the header gives the unlimited dimension
# The types by their numbers, which count from 1. Only CDF-5 has those after ">f8".
_TYPE_NAMES = ("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8")
_DTYPES = dict(enumerate(map(np.dtype, _TYPE_NAMES), start=1))
# The tag that starts each of the header's lists. An empty list may have 0 in its place.
_DIMENSIONS_TAG = 10
_VARIABLES_TAG = 11
_ATTRIBUTES_TAG = 12


class _Dimension(NamedTuple):
    """A named axis."""

    name: str
    length: int  # or _UNLIMITED


class _Variable(NamedTuple):
    """A variable's entry in the header."""

    dimensions: list[_Dimension]
    attributes: dict[str, Any]
    dtype: np.dtype[Any]
    offset: int  # the byte at which its first value lies

    @property
    def is_in_records(self) -> bool:
        """Whether it runs along the unlimited dimension, which is then its first."""
        return bool(self.dimensions) and self.dimensions[0].length == _UNLIMITED

    @property
    def bytes_per_record(self) -> int:
        """The size of its part of a record, without padding."""
        return math.prod(dim.length for dim in self.dimensions[1:]) * self.dtype.itemsize


class _Header(NamedTuple):
    """The parsed header of a file."""

    record_count: int | None  # None if the file was written as a stream, which cannot know it
    attributes: dict[str, Any]
    variables: dict[str, _Variable]


def open_netcdf(path: Path, options: ReadOptions) -> Source:
    """Open the tensor of a classic NetCDF file, without reading its values."""
    with path.open("rb") as file:
        header = _HeaderReader(path, file).read_header()
    arrays = _named_arrays(path, header)
    variables = variables_of(arrays)
    name = choose_variable(path, variables, options)
    return field_source(
        path, name, arrays, variables, options, Conventions.NETCDF, header.attributes
    )


def _named_arrays(path: Path, header: _Header) -> dict[str, NamedArray]:
    """Return every variable as an array in the file, and refuse a file that is too short."""
    file_bytes = path.stat().st_size
    in_records = [variable for variable in header.variables.values() if variable.is_in_records]
    record_bytes = _record_bytes(in_records)
    record_count = header.record_count or 0
    if header.record_count is None and in_records:
        record_count = max(file_bytes - in_records[0].offset, 0) // record_bytes

    arrays = {}
    for name, variable in header.variables.items():
        shape = tuple(dim.length for dim in variable.dimensions)
        strides = dense_strides(shape, variable.dtype)
        stored = StridedArray(path, shape, variable.dtype, variable.offset, strides)
        if variable.is_in_records:
            stored = replace(
                stored, shape=(record_count, *shape[1:]), strides=(record_bytes, *strides[1:])
            )
        require_bytes(path, stored.end, file_bytes)
        dims = tuple(dim.name for dim in variable.dimensions)
        arrays[name] = NamedArray(stored, dims, variable.attributes)
    return arrays


def _record_bytes(in_records: list[_Variable]) -> int:
    """Return the size of a record. Its parts are padded, unless there is only one."""
    if len(in_records) == 1:
        return in_records[0].bytes_per_record
    return sum(_padded(variable.bytes_per_record) for variable in in_records)


def _padded(size: int) -> int:
    """Return a number of bytes rounded up to whole words."""
    return size + -size % _WORD_BYTES


class _HeaderReader:
    """A file's header. Each `read` method takes the next of its parts."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        """Read the variant, which decides how wide the header's numbers are."""
        self._path = path
        self._file = file
        self._file_bytes = path.stat().st_size
        variant = self._read_bytes(_WORD_BYTES)[-1]
        self._count_bytes = _LONG_BYTES if variant == 5 else _WORD_BYTES
        self._offset_bytes = _WORD_BYTES if variant == 1 else _LONG_BYTES

    def read_header(self) -> _Header:
        """Return all that follows the variant."""
        record_count = self._read_count()
        is_streamed = record_count == 256**self._count_bytes - 1  # All its bits are set.
        dimensions = [
            _Dimension(self._read_name(), self._read_count())
            for _ in self._read_list_start(_DIMENSIONS_TAG)
        ]
        attributes = self._read_attributes()
        variables = {}
        for _ in self._read_list_start(_VARIABLES_TAG):
            name = self._read_name()
            variables[name] = self._read_variable(dimensions)
        return _Header(None if is_streamed else record_count, attributes, variables)

    def _read_variable(self, dimensions: list[_Dimension]) -> _Variable:
        """Return what follows a variable's name. `dimensions` are those of the file."""
        positions = [self._read_count() for _ in self._read_length()]
        if any(position >= len(dimensions) for position in positions):
            raise damaged(self._path, "a variable has a dimension that the file lacks")
        attributes = self._read_attributes()
        dtype = self._read_type()
        self._read_count()  # This is its size, which is wrong for a variable beyond 4 GB.
        offset = self._read_integer(self._offset_bytes)
        return _Variable(
            [dimensions[position] for position in positions], attributes, dtype, offset
        )

    def _read_attributes(self) -> dict[str, Any]:
        """Return a list of attributes by name."""
        attributes: dict[str, Any] = {}
        for _ in self._read_list_start(_ATTRIBUTES_TAG):
            name = self._read_name()
            dtype = self._read_type()
            data = self._read_bytes(self._read_count() * dtype.itemsize)
            attributes[name] = data if dtype.kind == "S" else np.frombuffer(data, dtype)
        return plain_attributes(attributes)

    def _read_list_start(self, tag: int) -> range:
        """Check the tag that starts a list, and return a range with a step for each item."""
        if self._read_integer(_WORD_BYTES) not in (tag, 0):
            raise damaged(self._path, "its header is garbled")
        return self._read_length()

    def _read_length(self) -> range:
        """Return a range with a step for each item that follows, if the file can hold so many."""
        count = self._read_count()
        require_bytes(self._path, self._file.tell() + count * _WORD_BYTES, self._file_bytes)
        return range(count)

    def _read_type(self) -> np.dtype[Any]:
        number = self._read_integer(_WORD_BYTES)
        if number not in _DTYPES:
            raise damaged(self._path, f"its header has the unknown type {number}")
        return _DTYPES[number]

    def _read_name(self) -> str:
        return decoded(self._read_bytes(self._read_count()))

    def _read_count(self) -> int:
        return self._read_integer(self._count_bytes)

    def _read_integer(self, size: int) -> int:
        return int.from_bytes(self._read_bytes(size), "big")

    def _read_bytes(self, size: int) -> bytes:
        """Return the next bytes, and skip their padding."""
        require_bytes(self._path, self._file.tell() + _padded(size), self._file_bytes)
        return self._file.read(_padded(size))[:size]
