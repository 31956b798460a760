"""ENVI, the format of hyperspectral images: a text header beside a file of raw values, the cube.

A cube is read as lines × samples × bands. These are ENVI's words for the rows, the columns and
the wavelengths.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base.notes import note
from ..access.encoding import Encoding
from ..access.export import Export, with_gaps_marked
from ..access.metadata import Field
from ..access.options import ReadOptions
from ..access.pairs import CUBE_SUFFIXES
from ..access.raw import RawArray
from ..access.refusals import (
    absent,
    damaged,
    parsed_number,
    refusing_bad_georeference,
    require_bytes,
    unsupported,
)
from ..access.source import Source, Stored
from ..access.strided import StridedArray
from ..registry import envi_cubes_of, envi_header_of, output_files
from .axes import array_source
from .envi_header import (
    AXES,
    GAP_KEY,
    Header,
    entries_of,
    georeference_of,
    items_of,
    read_header,
    write_header,
)

# The header's "interleave" says in which order the cube stores its axes.
_STORED_AXES = {
    "bsq": ("bands", "lines", "samples"),  # band sequential
    "bil": ("lines", "bands", "samples"),  # band interleaved by line
    "bip": ("lines", "samples", "bands"),  # band interleaved by pixel
}
# The types by the header's "data type".
_DTYPES = {
    "1": "u1",
    "2": "i2",
    "3": "i4",
    "4": "f4",
    "5": "f8",
    "6": "c8",
    "9": "c16",
    "12": "u2",
    "13": "u4",
    "14": "i8",
    "15": "u8",
}
_FLOAT64 = "5"
_LITTLE_ENDIAN = "0"  # the two values of the header's "byte order"
_BIG_ENDIAN = "1"
_REQUIRED_KEYS = (*AXES, "data type", "interleave")
_IGNORED_SCALES = (
    "reflectance scale factor",
    "data gain values",
    "data offset values",
    "data reflectance gain values",
    "data reflectance offset values",
)


class _Padding(NamedTuple):
    """The bytes that are no data before and after each frame.

    A major frame is one entry of the cube's first stored axis, and a minor one of its second.
    """

    before: int
    after: int


class _Layout(NamedTuple):
    """Where a header says that the values lie in the cube."""

    shape: tuple[int, ...]  # in the stored order
    dtype: np.dtype[Any]
    offset: int  # the byte at which the first value begins
    strides: tuple[int, int, int]  # in bytes
    is_padded: bool
    file_bytes: int


def open_envi(path: Path, options: ReadOptions) -> Source:
    """Open an ENVI image, from the path of either its header or its cube."""
    header_path = envi_header_of(path) or path
    header = read_header(header_path)
    _require_plain_cube(header_path, header)
    stored_axes = _STORED_AXES[header["interleave"].lower()]
    layout = _layout_of(header_path, header, stored_axes)
    cube_path = _cube_of(header_path, layout) if path == header_path else path
    stored = _open_cube(cube_path, header_path, layout)
    ignored = [key for key in _IGNORED_SCALES if key in header]
    if ignored:
        note(f"{path} is read as stored, without its {' and '.join(ignored)}.")

    encoding = Encoding(missing_codes=(_gap_mark(header),) if GAP_KEY in header else ())
    order = tuple(stored_axes.index(axis) for axis in AXES)
    field = Field(dims=AXES, georeference=georeference_of(header))
    return array_source(path, stored, options, order=order, field=field, encoding=encoding)


def _require_plain_cube(header_path: Path, header: Header) -> None:
    """Raise an InputError unless a header describes a cube that can be read."""
    for key in _REQUIRED_KEYS:
        if key not in header:
            raise unsupported(header_path, f"a header without {key!r}")
    is_compressed = parsed_number(header.get("file compression", "0"), int) != 0
    if is_compressed or header["interleave"].lower() not in _STORED_AXES:
        raise unsupported(header_path, "compression, or an unknown interleave")


def _gap_mark(header: Header) -> float:
    """Return the number that marks a gap, which is NaN if the header names none."""
    return parsed_number(items_of(header.get(GAP_KEY, "nan"))[0], float)


def _layout_of(header_path: Path, header: Header, stored_axes: tuple[str, ...]) -> _Layout:
    """Return the layout of a header's cube."""
    dtype = _stored_dtype(header_path, header)
    shape = tuple(parsed_number(header[axis], int) for axis in stored_axes)
    skipped = parsed_number(header.get("header offset", "0"), int)  # bytes at the start of the cube
    major = _padding(header, "major frame offsets")
    minor = _padding(header, "minor frame offsets")
    if min(*shape, skipped, *major, *minor) < 0:
        raise damaged(header_path, "it gives a negative size")

    major_count, minor_count, value_count = shape
    minor_bytes = minor.before + value_count * dtype.itemsize + minor.after
    major_bytes = major.before + minor_count * minor_bytes + major.after
    return _Layout(
        shape=shape,
        dtype=dtype,
        offset=skipped + major.before + minor.before,
        strides=(major_bytes, minor_bytes, dtype.itemsize),
        is_padded=any((*major, *minor)),
        file_bytes=skipped + major_count * major_bytes,
    )


def _stored_dtype(header_path: Path, header: Header) -> np.dtype[Any]:
    """Return the type of the cube's values, in their byte order."""
    if header["data type"] not in _DTYPES:
        raise unsupported(header_path, f"the data type {header['data type']}")
    dtype = np.dtype(_DTYPES[header["data type"]])
    byte_order = header.get("byte order")
    if dtype.itemsize > 1 and byte_order not in (_LITTLE_ENDIAN, _BIG_ENDIAN):
        raise unsupported(header_path, "a header without a byte order of 0 or 1")
    return dtype.newbyteorder(">" if byte_order == _BIG_ENDIAN else "<")


def _padding(header: Header, key: str) -> _Padding:
    """Return the frame offsets that a header gives under this key. One number holds for both."""
    offsets = [parsed_number(item or "0", int) for item in items_of(header.get(key, "0"))]
    return _Padding(before=offsets[0], after=offsets[-1])


def _cube_of(header_path: Path, layout: _Layout) -> Path:
    """Return the cube beside a header: a file of just the right size, if there is one.

    Otherwise it is one with a usual suffix or with bytes to spare, whose length is checked later.
    """
    candidates = envi_cubes_of(header_path)
    for cube_path in candidates:
        if cube_path.stat().st_size == layout.file_bytes:
            return cube_path
    for cube_path in candidates:
        suffix = cube_path.name[len(header_path.stem) :]
        if suffix.lower() in CUBE_SUFFIXES or cube_path.stat().st_size > layout.file_bytes:
            return cube_path
    raise absent(header_path, f"a raw file such as {header_path.stem}.img")


def _open_cube(cube_path: Path, header_path: Path, layout: _Layout) -> Stored:
    """Return the cube as it is stored, after checking its length against the header."""
    file_bytes = cube_path.stat().st_size
    require_bytes(cube_path, layout.file_bytes, file_bytes)
    if file_bytes > layout.file_bytes:
        note(
            f"{cube_path} is longer than {header_path} says. "
            "Check the header's sizes and data type."
        )
    if layout.is_padded:
        return StridedArray(cube_path, layout.shape, layout.dtype, layout.offset, layout.strides)
    return RawArray(cube_path, layout.shape, layout.dtype, layout.offset)


def write_envi(export: Export, path: Path) -> None:
    """Write a header to `path`, and beside it the cube in float64, a few lines at a time."""
    georeference = export.georeference_as("envi")
    with refusing_bad_georeference(export.metadata_path):
        entries = entries_of(georeference) if georeference else {}
        gap_mark = _gap_mark(entries)
        interleave = entries.pop("interleave", "bsq").lower()
        order = [AXES.index(axis) for axis in _STORED_AXES[interleave]]

    # What --at has dropped of an ENVI cube's own axes is needed again.
    shape, pieces = export.array_blocks(with_spare_axes=georeference is not None)
    lines, samples, band_count = (*shape, 1)[:3]  # A matrix is one band.
    sides = (lines, samples, band_count)
    _, cube_path = output_files(path)
    export.require_space(cube_path)
    cube_path.touch()
    cube = RawArray(cube_path, tuple(sides[axis] for axis in order), np.dtype("<f8"))
    has_gaps = False
    for where, values in pieces:
        index = (*where, slice(None))
        has_gaps |= bool(np.isnan(values).any())
        marked = with_gaps_marked(np.atleast_3d(values), gap_mark)
        cube[tuple(index[axis] for axis in order)] = marked.transpose(order)

    if has_gaps and math.isnan(gap_mark):
        entries[GAP_KEY] = "nan"
    storage = {
        "samples": str(samples),
        "lines": str(lines),
        "bands": str(band_count),
        "header offset": "0",
        "file type": "ENVI Standard",
        "data type": _FLOAT64,
        "interleave": interleave,
        "byte order": _LITTLE_ENDIAN,
    }
    write_header(storage | entries, path)
