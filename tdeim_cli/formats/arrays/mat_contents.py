"""The arrays of a MAT file up to v7, from their headers alone.

SciPy's own listing fails on MATLAB objects, and does not look inside structs or cells.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from ...base import memory
from ..access.refusals import damaged, require_bytes
from ..access.source import Variable
from .variables import DEEPEST

NEVER_DATA = ("char", "string", "datetime", "duration", "categorical", "function_handle")
MOST_CELLS = 10_000
_CELL, _STRUCT, _OBJECT, _OPAQUE, _COMPRESSED = 1, 2, 3, 17, 15
_NUMERIC, _LOGICAL, _HEADER_BYTES = range(5, 16), 0x200, 4096


class Entry(NamedTuple):
    variable: Variable
    route: tuple[str | int, ...]  # the variable's name, and then elements and fields within it


class _Matrix:
    """One array's bytes, taken element by element."""

    def __init__(self, data: memoryview, order: str) -> None:
        self._data, self._order, self._at = data, order, 0
        (self.flags,) = struct.unpack_from(f"{order}I", self._element())
        self.kind = self.flags & 0xFF
        self.shape = () if self.kind == _OPAQUE else self._integers()
        self.name = self._text()

    def _element(self) -> memoryview:
        tag, size = struct.unpack_from(f"{self._order}2I", self._data, self._at)
        start, size = (self._at + 4, tag >> 16) if tag >> 16 else (self._at + 8, size)
        self._at = start + size + -(start + size) % 8
        return self._data[start : start + size]

    def _integers(self) -> tuple[int, ...]:
        data = self._element()
        return struct.unpack(f"{self._order}{len(data) // 4}I", data)

    def _text(self) -> str:
        return bytes(self._element()).decode("latin-1")

    def _members(self) -> Iterator[tuple[str, tuple[str | int, ...]]]:
        count = math.prod(self.shape)
        if self.kind == _CELL:
            yield from ((f"{{{n + 1}}}", (n,)) for n in range(count))
            return
        if self.kind == _OBJECT:
            self._text()
        (length,), names = self._integers(), self._text()
        fields = [
            names[i : i + length].partition("\0")[0] for i in range(0, len(names), length or 1)
        ]
        for n in range(count if fields else 0):
            yield from ((f"({n + 1})" * (count > 1) + f".{f}", (n, f)) for f in fields)

    def entries(self, name: str, route: tuple[str | int, ...], depth: int = 0) -> dict[str, Entry]:
        if depth > DEEPEST:
            raise RecursionError
        found = {}
        if self.kind in _NUMERIC:
            found[name] = Entry(Variable(self.shape, depth > 0, bool(self.flags & _LOGICAL)), route)
        elif self.kind == _OPAQUE and (kind := self._text() and self._text()) not in NEVER_DATA:
            found[name] = Entry(Variable(unread=f"a MATLAB object of class {kind}"), route)
        elif self.kind in (_CELL, _STRUCT, _OBJECT):
            if math.prod(self.shape) > MOST_CELLS:
                raise RecursionError
            for suffix, steps in self._members():
                if data := self._element():
                    inner = _Matrix(data, self._order)
                    found |= inner.entries(name + suffix, route + steps, depth + 1)
        return found


def _body(file: IO[bytes], start: int, size: int, packed: bool, most: int) -> memoryview:
    file.seek(start)
    if not packed:
        return memoryview(file.read(min(size, most)))
    return memoryview(zlib.decompressobj().decompress(file.read(min(size, 2 * most)), most + 8))[8:]


def contents(path: Path, file: IO[bytes]) -> dict[str, Entry]:
    order, length = "<" if file.read(128)[126:] == b"IM" else ">", path.stat().st_size
    found: dict[str, Entry] = {}
    at = 128
    while at < length:
        file.seek(at)
        tag, size = struct.unpack(f"{order}2I", file.read(8))
        require_bytes(path, at + 8 + size, length)
        if not size:
            raise damaged(path, "it has a variable of no length")
        place = (file, at + 8, size, tag == _COMPRESSED)
        matrix = _Matrix(_body(*place, _HEADER_BYTES), order)
        if matrix.kind in (_CELL, _STRUCT, _OBJECT):
            matrix = _Matrix(_body(*place, min(1100 * size, memory.available() // 4)), order)
        try:
            found |= matrix.entries(matrix.name, (matrix.name,)) if matrix.name else {}
        except RecursionError:
            found[matrix.name] = Entry(Variable(unread="nested too deep, or too many cells"), ())
        at += 8 + size
    return found
