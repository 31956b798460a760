"""ENVI, the format of hyperspectral images: a text header beside a file of raw values, the cube.

A cube is read as lines × samples × bands. These are ENVI's words for the rows, the columns and
the wavelengths. The header has entries such as `bands = 6` or `fwhm = {9.1, 9.3}`.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...base.notes import note, redirected
from ..access.encoding import Encoding
from ..access.export import Export, with_gaps_marked
from ..access.metadata import Field, Georeference
from ..access.options import ReadOptions
from ..access.pairs import CUBE_SUFFIXES
from ..access.raw import RawArray, StridedArray
from ..access.refusals import (
    absent,
    damaged,
    parsed_number,
    refusing_bad_georeference,
    require_bytes,
    unsupported,
)
from ..access.source import Source, Stored
from ..registry import envi_cubes_of, envi_header_of, output_files
from ..text.decoding import read_text
from .axes import array_source

_Header: TypeAlias = dict[str, str]  # The keys are in lower case, and a list keeps its braces.

_AXES = ("lines", "samples", "bands")
_MISSING_KEY = "data ignore value"

_COMMENT = re.compile(r"^[ \t]*;.*$", re.MULTILINE)
# A value is either a list in braces, which may take many lines, or the rest of its line.
_ENTRY = re.compile(r"^(?P<key>[^=\n]+)=[ \t]*(?P<value>\s*\{[^}]*\}|.*)", re.MULTILINE)

# These describe the stored numbers of one cube, so they do not apply to its approximation.
_STORAGE_KEYS = (
    *_AXES,
    "header offset",
    "file type",
    "file compression",
    "data type",
    "byte order",
    "major frame offsets",
    "minor frame offsets",
    "read procedures",
    "classes",
    "class lookup",
    "class names",
)
# These list one item for each band.
_BAND_KEYS = (
    "wavelength",
    "fwhm",
    "band names",
    "bbl",
    "data gain values",
    "data offset values",
    "data reflectance gain values",
    "data reflectance offset values",
    "solar irradiance",
)
_TIE_POINT_KEYS = ("geo points", "rpc info")  # Both locate the image by its own pixel numbers.
_LOCATION_KEYS = ("map info", "coordinate system string", *_TIE_POINT_KEYS)
# "map info" is {projection, sample, line, easting, northing, pixel width, pixel height, ...}. It
# locates that one pixel, and may end in the degrees by which the image is rotated anticlockwise.
_POSITION_ITEMS = slice(3, 5)
_PIXEL_ITEMS = slice(5, 7)
# A number that is an item of its own or follows "=", unlike that in "WGS-84".
_NUMBER = re.compile(r"[,=]\s*([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)")
_ROTATION = re.compile(r"rotation\s*=\s*([-+.\de]+)", re.IGNORECASE)
_START_KEY_BY_AXIS = {0: "y start", 1: "x start"}  # the first pixel's number in a larger scene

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
_REQUIRED_KEYS = (*_AXES, "data type", "interleave")
_IGNORED_SCALES = (
    "reflectance scale factor",
    "data gain values",
    "data offset values",
    "data reflectance gain values",
    "data reflectance offset values",
)


class _Padding(NamedTuple):
    """The bytes of padding before and after each frame.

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
    header = _read_header(header_path)
    _require_plain_cube(header_path, header)
    stored_axes = _STORED_AXES[header["interleave"].lower()]
    layout = _layout_of(header_path, header, stored_axes)
    cube_path = _cube_of(header_path, layout) if path == header_path else path
    stored = _open_cube(cube_path, header_path, layout)
    ignored = [key for key in _IGNORED_SCALES if key in header]
    if ignored:
        note(f"{path} is read as stored, without its {' and '.join(ignored)}.")

    codes = (_missing_code(header),) if _MISSING_KEY in header else ()
    encoding = Encoding(missing_codes=codes, is_nodata=True)
    order = tuple(stored_axes.index(axis) for axis in _AXES)
    field = Field(dims=_AXES, georeference=_georeference_of(header))
    return array_source(path, stored, options, order=order, field=field, encoding=encoding)


def _require_plain_cube(header_path: Path, header: _Header) -> None:
    """Raise an InputError unless a header describes a cube that can be read."""
    for key in _REQUIRED_KEYS:
        if key not in header:
            raise unsupported(header_path, f"a header without {key!r}")
    is_compressed = parsed_number(header.get("file compression", "0"), int) != 0
    if is_compressed or header["interleave"].lower() not in _STORED_AXES:
        raise unsupported(header_path, "compression, or an unknown interleave")


def _missing_code(header: _Header) -> float:
    """Return the missing-value code, which is NaN if the header gives none."""
    return parsed_number(_items_of(header.get(_MISSING_KEY, "nan"))[0], float)


def _layout_of(header_path: Path, header: _Header, stored_axes: tuple[str, ...]) -> _Layout:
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


def _stored_dtype(header_path: Path, header: _Header) -> np.dtype[Any]:
    """Return the type of the cube's values, in their byte order."""
    if header["data type"] not in _DTYPES:
        raise unsupported(header_path, f"the data type {header['data type']}")
    dtype = np.dtype(_DTYPES[header["data type"]])
    byte_order = header.get("byte order")
    if dtype.itemsize > 1 and byte_order not in (_LITTLE_ENDIAN, _BIG_ENDIAN):
        raise unsupported(header_path, "a header without a byte order of 0 or 1")
    return dtype.newbyteorder(">" if byte_order == _BIG_ENDIAN else "<")


def _padding(header: _Header, key: str) -> _Padding:
    """Return the frame offsets that a header gives under this key. One number applies to both."""
    offsets = [parsed_number(item or "0", int) for item in _items_of(header.get(key, "0"))]
    return _Padding(before=offsets[0], after=offsets[-1])


def _cube_of(header_path: Path, layout: _Layout) -> Path:
    """Return the cube beside a header: a file of exactly the right size, if there is one.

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
        entries = _entries_of(georeference) if georeference else {}
        missing_code = _missing_code(entries)
        interleave = entries.pop("interleave", "bsq").lower()
        order = [_AXES.index(axis) for axis in _STORED_AXES[interleave]]

    # An ENVI input's own axes are restored, even if the `at` option dropped them.
    shape, _, blocks = export.array_blocks(with_spare_axes=georeference is not None)
    lines, samples, band_count = (*shape, 1)[:3]  # A matrix is one band.
    sides = (lines, samples, band_count)
    _, cube_path = output_files(path)
    export.require_space(cube_path)
    cube_path.touch()
    cube = RawArray(cube_path, tuple(sides[axis] for axis in order), np.dtype("<f8"))
    has_gaps = False
    for where, values in blocks:
        index = (*where, slice(None))
        has_gaps |= bool(np.isnan(values).any())
        marked = with_gaps_marked(np.atleast_3d(values), missing_code)
        cube[tuple(index[axis] for axis in order)] = marked.transpose(order)

    if has_gaps and math.isnan(missing_code):
        entries[_MISSING_KEY] = "nan"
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
    _write_header(storage | entries, path)


def same_georeference(first: Georeference, second: Georeference) -> bool:
    """Return whether two cubes have the same numbers in their map information."""
    ours, theirs = _map_numbers(first), _map_numbers(second)
    return len(ours) == len(theirs) and all(map(math.isclose, ours, theirs))


def _map_numbers(georeference: Georeference) -> list[float]:
    return [
        float(number) for number in _NUMBER.findall(_entries_of(georeference).get("map info", ""))
    ]


def _read_header(path: Path) -> _Header:
    """Read the entries of a header."""
    with redirected(lambda text: None):  # Windows-1252 is usual here, and needs no note.
        text = read_text(path, legacy=True)
    header = {}
    for entry in _ENTRY.finditer(_COMMENT.sub("", text)):
        key = " ".join(entry["key"].lower().split())
        if entry["value"].strip():
            header[key] = entry["value"].strip()
    return header


def _write_header(header: _Header, path: Path) -> None:
    """Write a header, in UTF-8."""
    lines = ["ENVI", *(f"{key} = {value}" for key, value in header.items())]
    path.write_bytes("\n".join([*lines, ""]).encode())


def _items_of(value: str) -> list[str]:
    """Return the items of a list such as "{400, 410}". Any other value is one item."""
    return [item.strip() for item in value.strip("{}, \t\n").split(",")]


def _as_list(items: list[str]) -> str:
    """Return items as a header lists them. GDAL rejects lines over 10,000 characters."""
    return "{" + ",\n ".join(items) + "}"


def _georeference_of(header: _Header) -> Georeference:
    """Return the entries that also apply to an approximation of the cube."""
    whole: dict[str, str | list[float]] = {}
    bands = {}
    for key, value in header.items():
        if key in _BAND_KEYS and len(_items_of(value)) == int(header["bands"]):
            bands[key] = _items_of(value)
        elif key not in _STORAGE_KEYS:
            whole[key] = value
    is_located = any(key in header for key in _LOCATION_KEYS)
    return Georeference("envi", is_located, whole, bands)


def _entries_of(georeference: Georeference) -> _Header:
    """Return the entries that `_georeference_of` took, for the part of the cube that is in use."""
    header = {key: str(value) for key, value in georeference.header.items()}
    header |= {key: _as_list(items) for key, items in georeference.bands.items()}
    for axis, start in georeference.starts.items():
        if axis == _AXES.index("bands"):
            header.pop("default bands", None)  # It gives bands by their numbers.
        elif start:
            header = _starting_at(header, axis, start)
    return header


def _starting_at(header: Mapping[str, str], axis: int, start: int) -> _Header:
    """Return the entries of an image that has lost its first `start` lines or samples."""
    moved = {key: value for key, value in header.items() if key not in _TIE_POINT_KEYS}
    if "map info" in moved:
        moved["map info"] = _moved_map_info(moved["map info"], axis, start)
    start_key = _START_KEY_BY_AXIS[axis]
    with suppress(KeyError):
        moved[start_key] = f"{float(moved[start_key]) + start:.15g}"
    return moved


def _moved_map_info(map_info: str, axis: int, pixels: int) -> str:
    """Return map information that is shifted by `pixels` lines (axis 0) or samples (axis 1)."""
    items = _items_of(map_info)
    easting, northing = map(float, items[_POSITION_ITEMS])
    width, height = map(float, items[_PIXEL_ITEMS])
    rotation = _ROTATION.search(map_info)
    angle = math.radians(float(rotation[1])) if rotation else 0
    if axis == 0:  # Lines run south, unless the image is rotated.
        easting += pixels * height * math.sin(angle)
        northing -= pixels * height * math.cos(angle)
    else:
        easting += pixels * width * math.cos(angle)
        northing += pixels * width * math.sin(angle)
    items[_POSITION_ITEMS] = [str(easting), str(northing)]
    return "{" + ", ".join(items) + "}"
