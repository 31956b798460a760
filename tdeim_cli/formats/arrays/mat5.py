"""List and read the arrays of a MAT file of v5 to v7.

SciPy's reader will not do. Its listing fails on MATLAB objects, and does not look inside structs or
cells. It also trusts a file's types and indices, so that one wrong byte can crash the process.

The layout is that of MathWorks' "MAT-File Format". After a header, the file is a series of data
elements. Each has a tag, which gives its type and its length, and then its data. A top-level
element contains one variable, perhaps compressed with zlib. MATLAB calls any variable a matrix, and
the data of a matrix is again a series of elements:

    flags and class | shape | name | values | imaginary parts, if any

In place of values, a cell array has one matrix for each cell. A struct has the names of its fields,
and then one matrix for each field of each of its records. An opaque object has no shape. A sparse
matrix has the row of each value, and where each column starts among them, before its values.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base import memory
from ...base.arrays import Array
from ..access.refusals import damaged, require_bytes
from ..access.source import Variable

# The classes of matrices.
_CELL = 1
_STRUCT = 2
_OBJECT = 3  # a struct with the name of a class
_SPARSE = 5
_SINGLE = 7
_NUMERIC_CLASSES = {
    _SPARSE: "f8",
    6: "f8",
    _SINGLE: "f4",
    8: "i1",
    9: "u1",
    10: "i2",
    11: "u2",
    12: "i4",
    13: "u4",
    14: "i8",
    15: "u8",
}
_OPAQUE = 17  # an object such as a string or a table, whose layout MathWorks does not publish

# The first word of a matrix has its class in the lowest byte, and flags in the next.
_CLASS_MASK = 0xFF
_LOGICAL_FLAG = 0x200
_COMPLEX_FLAG = 0x800

# The types of elements. MATLAB may store values in a smaller type than that of their class.
_COMPRESSED_TYPE = 15
_NUMBER_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}

_FILE_HEADER_BYTES = 128
_BYTE_ORDER_MARK = slice(126, 128)  # in that header: "IM" if little-endian, and "MI" if big-endian
_TAG_BYTES = 8  # two 32-bit words: an element's type, and the length of its data
_WORD_BYTES = 4
_ALIGNMENT = 8  # each element within a matrix is padded to a multiple of this many bytes
_READ_BYTES = 2**20  # of the file at a time, so that compressed data is never held whole

# Variables of these MATLAB classes cannot be the tensor, so they are skipped silently.
NON_DATA_CLASSES = ("char", "string", "datetime", "duration", "categorical", "function_handle")
# Tensor Toolbox keeps these as indices or factors, none of which is the tensor itself.
_TOOLBOX_CLASSES = ("sptensor", "sptenmat", "ktensor", "ttensor", "symktensor", "sumtensor")
# These guard against a file, perhaps a damaged one, that would take very long to list.
MOST_CELLS = 10_000  # in one cell array, or records in one struct
_DEEPEST = 64  # levels of structs and cells

_CONTAINERS = (_CELL, _STRUCT, _OBJECT)
_MATRIX_HEADER_BYTES = 4096  # ample for the class, the shape and the name of a matrix
_MEMORY_DIVISOR = 4  # listing a container may unpack it into a quarter of the available memory


class TopElement(NamedTuple):
    """Where the data of a top-level element lies in its file, and how it is stored."""

    path: Path
    start: int
    size: int  # in bytes, as stored
    is_compressed: bool
    byte_order: str  # "<" or ">"

    def read(self, file: BufferedReader, most_bytes: int) -> memoryview:
        """Return up to `most_bytes` from the start of the matrix's data, decompressed."""
        file.seek(self.start)
        if not self.is_compressed:
            data = bytearray(min(self.size, most_bytes))
            file.readinto(data)
            return memoryview(data)
        # What was compressed is a whole element, so it starts with another tag.
        wanted = _TAG_BYTES + most_bytes
        decompressor = zlib.decompressobj()
        data = bytearray()
        for done in range(0, self.size, _READ_BYTES):
            compressed = file.read(min(_READ_BYTES, self.size - done))
            data += decompressor.decompress(compressed, wanted - len(data))
            if len(data) == wanted:
                return memoryview(data)[_TAG_BYTES:]
        # zlib verifies a checksum at its stream's end. Some valid files lack that end, and then the
        # length is all that can be checked.
        _, size = struct.unpack_from(f"{self.byte_order}2I", data)
        if not decompressor.eof and len(data) != _TAG_BYTES + size:
            raise damaged(self.path, "a compressed variable has the wrong length")
        return memoryview(data)[_TAG_BYTES:]


class Entry(NamedTuple):
    """One array of a MAT file."""

    variable: Variable
    top: TopElement  # the top-level variable that it is, or is in
    span: slice = slice(0, None)  # where its matrix lies in the data of `top`


class _TooMuchToListError(Exception):
    """A variable is nested too deep, or has too many cells."""


def list_entries(path: Path, file: BufferedReader) -> dict[str, Entry]:
    """Return a file's arrays by their names in MATLAB, such as "x", "scene.cube" or "frames{2}"."""
    room = memory.available() // _MEMORY_DIVISOR
    entries: dict[str, Entry] = {}
    for top in _top_elements(path, file):
        data = top.read(file, _MATRIX_HEADER_BYTES)
        if Matrix(top, data).class_code in _CONTAINERS:
            # The headers of a container's members lie among their values, so all of it is needed.
            data = top.read(file, room)
        matrix = Matrix(top, data)
        if not matrix.name:  # MATLAB keeps the data of opaque objects in a nameless matrix.
            continue
        try:
            entries |= _entries_in(matrix, matrix.name, depth=0)
        except _TooMuchToListError:
            entries[matrix.name] = Entry(Variable(unread="nested too deep, or too many cells"), top)
        except struct.error:  # The data ended before its last member.
            if len(data) < room:  # We read all there is, so the file is damaged.
                raise
            entries[matrix.name] = Entry(Variable(unread="too large for the available memory"), top)
    return entries


def _top_elements(path: Path, file: BufferedReader) -> Iterator[TopElement]:
    """Yield where each variable lies, and refuse one that is empty or cut short."""
    file.seek(0)
    file_header = file.read(_FILE_HEADER_BYTES)
    byte_order = "<" if file_header[_BYTE_ORDER_MARK] == b"IM" else ">"
    file_bytes = path.stat().st_size
    position = _FILE_HEADER_BYTES
    while position < file_bytes:
        file.seek(position)
        element_type, size = struct.unpack(f"{byte_order}2I", file.read(_TAG_BYTES))
        start = position + _TAG_BYTES
        require_bytes(path, start + size, file_bytes)
        if size == 0:
            raise damaged(path, "it has a variable of zero length")
        yield TopElement(path, start, size, element_type == _COMPRESSED_TYPE, byte_order)
        position = start + size


class Matrix:
    """One matrix, which may be nested. Each `read` method takes the next of its elements.

    A struct.error says that the data ended before that element.
    """

    def __init__(self, top: TopElement, top_data: memoryview, span: slice = slice(0, None)) -> None:
        """Read the elements with which every matrix starts.

        `top_data` is that of the top-level matrix, in which a nested one takes up `span`.
        """
        self.top = top
        self.span = span
        self._data = top_data[: span.stop]
        self._position: int = span.start
        (flags,) = struct.unpack_from(f"{top.byte_order}I", self._read_bytes())
        self.class_code: int = flags & _CLASS_MASK
        self.is_logical = bool(flags & _LOGICAL_FLAG)
        self._is_complex = bool(flags & _COMPLEX_FLAG)
        self.shape = () if self.class_code == _OPAQUE else self.read_integers()
        self.name = self.read_text()

    def read_integers(self) -> tuple[int, ...]:
        """Return the next element as 32-bit integers."""
        data = self._read_bytes()
        count = len(data) // _WORD_BYTES
        return struct.unpack(f"{self.top.byte_order}{count}I", data)

    def read_text(self) -> str:
        """Return the next element as text."""
        return bytes(self._read_bytes()).decode("latin-1")

    def read_matrix(self) -> "Matrix | None":
        """Return the next element as a matrix, or None if it is [], which needs no header."""
        _, span = self._read_tag()
        return Matrix(self.top, self._data, span) if span.stop > span.start else None

    def read_array(self) -> Array:
        """Return the values of a numeric matrix as a dense array, in the type of its class."""
        if self.class_code == _SPARSE:
            return self._read_sparse()
        return self._read_values(math.prod(self.shape)).reshape(self.shape, order="F")

    def _read_sparse(self) -> Array:
        """Return a sparse matrix as a dense one."""
        rows = self._read_numbers()  # This and the values may have unused entries at the end.
        column_starts = self._read_numbers()
        try:
            _, width = self.shape
            # Clipping keeps a damaged start from allocating a huge array.
            starts: Array = column_starts[: width + 1].astype(np.intp).clip(0, len(rows))
            columns = np.repeat(np.arange(width), np.diff(starts))
            # Stacking checks that there are as many of each. NumPy would otherwise broadcast.
            indices = np.stack([rows[: column_starts[width]], columns])  # (2, values)
            cells = np.ravel_multi_index(tuple(indices), self.shape)
        except (IndexError, OverflowError, TypeError, ValueError) as error:
            raise damaged(self.top.path, "a sparse matrix has invalid indices") from error
        values = self._read_values(len(cells))
        dense = np.zeros(self.shape, values.dtype)
        np.add.at(dense.ravel(), cells, values)
        return dense

    def _read_values(self, count: int) -> Array:
        """Return `count` values, from the next element and from any imaginary parts after it."""
        real = self._read_part(count)
        if self.is_logical:
            return real
        if not self._is_complex:
            return real.astype(_NUMERIC_CLASSES[self.class_code], copy=False)
        values = real.astype(np.complex64 if self.class_code == _SINGLE else np.complex128)
        values.imag = self._read_part(count)
        return values

    def _read_part(self, count: int) -> Array:
        """Return the real or the imaginary parts of `count` values."""
        is_sparse = self.class_code == _SPARSE
        element_type, span = self._read_tag()
        data = self._data[span]
        # MATLAB stores a sparse logical matrix as bytes, but tags those as doubles.
        if is_sparse and self.is_logical and len(data) == count:
            return np.frombuffer(data, np.uint8).astype(bool)
        numbers = self._as_numbers(element_type, data)
        if len(numbers) < count or (len(numbers) > count and not is_sparse):
            raise damaged(self.top.path, "a variable's values do not fit its shape")
        return numbers[:count]

    def _read_numbers(self) -> Array:
        """Return the next element as numbers of the type in its tag."""
        element_type, span = self._read_tag()
        return self._as_numbers(element_type, self._data[span])

    def _as_numbers(self, element_type: int, data: memoryview) -> Array:
        """Return an element's data as a vector, which shares its memory."""
        if element_type not in _NUMBER_TYPES:
            raise damaged(self.top.path, f"a variable has the unknown data type {element_type}")
        dtype = np.dtype(self.top.byte_order + _NUMBER_TYPES[element_type])
        return np.frombuffer(data, dtype, count=len(data) // dtype.itemsize)

    def _read_bytes(self) -> memoryview:
        """Return the data of the next element."""
        _, span = self._read_tag()
        return self._data[span]

    def _read_tag(self) -> tuple[int, slice]:
        """Return the type of the next element and where its data lies, and move past it."""
        tag_layout = f"{self.top.byte_order}2I"
        first_word, second_word = struct.unpack_from(tag_layout, self._data, self._position)
        # A small element has its length in the upper half of the first word, and its data in
        # place of the second.
        small_size, element_type = divmod(first_word, 2**16)
        if small_size > _WORD_BYTES:
            raise damaged(self.top.path, "a variable has an invalid tag")
        if small_size:
            start = self._position + _WORD_BYTES
            end = start + small_size
        else:
            start = self._position + _TAG_BYTES
            end = start + second_word
        padding = -end % _ALIGNMENT
        self._position = end + padding
        return element_type, slice(start, end)


def _entries_in(matrix: Matrix, name: str, depth: int) -> dict[str, Entry]:
    """Return the entry of a matrix, or for a container the entries of all its members.

    `depth` counts the containers around the matrix.
    """
    if depth > _DEEPEST:
        raise _TooMuchToListError
    if matrix.class_code in _CONTAINERS:
        return _entries_in_container(matrix, name, depth)
    if matrix.class_code in _NUMERIC_CLASSES:
        variable = Variable(matrix.shape, indirect=depth > 0, logical=matrix.is_logical)
        return {name: Entry(variable, matrix.top, matrix.span)}
    if matrix.class_code == _OPAQUE:
        class_name = _read_opaque_class(matrix)
        if class_name not in NON_DATA_CLASSES:
            return {name: Entry(unread_object(class_name), matrix.top)}
    return {}


def unread_object(class_name: str) -> Variable:
    """Return the variable that stands for a MATLAB object, which cannot be read."""
    variable = Variable(unread=f"a MATLAB object of class {class_name}")
    if class_name in _TOOLBOX_CLASSES:
        return replace(variable, remedy="In MATLAB, save double(full(X)) in its place")
    return variable


def _entries_in_container(container: Matrix, name: str, depth: int) -> dict[str, Entry]:
    """Return the entries of all the members of a cell array, a struct or an object."""
    if math.prod(container.shape) > MOST_CELLS:
        raise _TooMuchToListError
    entries: dict[str, Entry] = {}
    class_name = container.read_text() if container.class_code == _OBJECT else ""
    if class_name in _TOOLBOX_CLASSES:
        entries[name] = Entry(unread_object(class_name), container.top)
    # `_suffixes` first reads any field names from the container, and this loop then its members.
    for suffix in _suffixes(container):
        member = container.read_matrix()
        if member is not None:
            entries |= _entries_in(member, name + suffix, depth + 1)
    return entries


def _suffixes(container: Matrix) -> Iterator[str]:
    """Yield what MATLAB writes after a container's name for each member: "{2}" or "(2).cube".

    They come in the order of the members' matrices, which are next to be read.
    """
    count = math.prod(container.shape)
    if container.class_code == _CELL:
        for position in range(count):
            yield f"{{{position + 1}}}"
        return

    field_names = _read_field_names(container)
    for position in range(count):
        subscript = f"({position + 1})" if count > 1 else ""
        for field_name in field_names:
            yield f"{subscript}.{field_name}"


def _read_field_names(matrix: Matrix) -> list[str]:
    """Read a struct's field names, which are stored as a width and then names padded to it."""
    widths = matrix.read_integers()
    padded_names = matrix.read_text()
    if len(widths) != 1:
        raise damaged(matrix.top.path, "a struct's field names have no width")
    (width,) = widths
    step = width or 1  # A struct without fields may give a width of 0.
    starts = range(0, len(padded_names), step)
    return [padded_names[start : start + width].partition("\0")[0] for start in starts]


def _read_opaque_class(matrix: Matrix) -> str:
    """Read the class of an opaque object, which follows the name of a type system like "MCOS"."""
    type_system = matrix.read_text()
    return matrix.read_text() if type_system else ""
