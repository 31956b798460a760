"""List the arrays of a MAT file of v5 to v7, without making arrays of their values.

SciPy's listing fails on MATLAB objects, and does not look inside structs or cells.
`mat_elements.py` describes the layout.
"""

import math
import struct
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

from ...base import memory
from ..access.refusals import damaged
from ..access.source import Variable
from .mat_elements import CELL, NUMERIC, OBJECT, OPAQUE, STRUCT, Matrix, TopElement, top_elements

# Variables of these MATLAB classes cannot be the tensor, so they are passed over in silence.
NON_DATA_CLASSES = ("char", "string", "datetime", "duration", "categorical", "function_handle")
# These guard against a file, perhaps a damaged one, that would take very long to list.
MOST_CELLS = 10_000  # in one cell array, or records in one struct
_DEEPEST = 64  # levels of structs and cells

_CONTAINERS = (CELL, STRUCT, OBJECT)
_MATRIX_HEADER_BYTES = 4096  # ample for the class, the shape and the name of a matrix
_MEMORY_DIVISOR = 4  # listing a container may unpack it into a quarter of the available memory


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
    for top in top_elements(path, file):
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


def _entries_in(matrix: Matrix, name: str, depth: int) -> dict[str, Entry]:
    """Return the entry of a matrix, or for a container the entries of all that it holds.

    `depth` counts the containers around the matrix.
    """
    if depth > _DEEPEST:
        raise _TooMuchToListError
    if matrix.class_code in _CONTAINERS:
        return _entries_in_container(matrix, name, depth)
    if matrix.class_code in NUMERIC:
        variable = Variable(matrix.shape, indirect=depth > 0, logical=matrix.is_logical)
        return {name: Entry(variable, matrix.top, matrix.span)}
    if matrix.class_code == OPAQUE:
        class_name = _read_opaque_class(matrix)
        if class_name not in NON_DATA_CLASSES:
            unread = Variable(unread=f"a MATLAB object of class {class_name}")
            return {name: Entry(unread, matrix.top)}
    return {}


def _entries_in_container(container: Matrix, name: str, depth: int) -> dict[str, Entry]:
    """Return the entries of all the members of a cell array, a struct or an object."""
    if math.prod(container.shape) > MOST_CELLS:
        raise _TooMuchToListError
    entries: dict[str, Entry] = {}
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
    if container.class_code == CELL:
        for position in range(count):
            yield f"{{{position + 1}}}"
        return

    if container.class_code == OBJECT:
        container.read_text()  # the name of its class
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
