"""The header of an ENVI image: a text of entries such as `bands = 6` or `fwhm = {9.1, 9.3}`."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from ...base.notes import redirected
from ..access.metadata import Georeference
from ..text.decoding import read_text

Header: TypeAlias = dict[str, str]  # The keys are in lower case, and a list keeps its braces.

AXES = ("lines", "samples", "bands")
GAP_KEY = "data ignore value"

_COMMENT = re.compile(r"^[ \t]*;.*$", re.MULTILINE)
# A value is either a list in braces, which may take many lines, or the rest of its line.
_ENTRY = re.compile(r"^(?P<key>[^=\n]+)=[ \t]*(?P<value>\s*\{[^}]*\}|.*)", re.MULTILINE)

# These describe the stored numbers of one cube, so they do not hold for its approximation.
_STORAGE_KEYS = (
    *AXES,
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
# locates that one pixel, and may end in the degrees by which the image is turned anticlockwise.
_PLACE_ITEMS = slice(3, 5)
_PIXEL_ITEMS = slice(5, 7)
# A number that is an item of its own or follows "=", unlike that in "WGS-84".
_NUMBER = re.compile(r"[,=]\s*([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)")
_ROTATION = re.compile(r"rotation\s*=\s*([-+.\de]+)", re.IGNORECASE)
_START_KEY_BY_AXIS = {0: "y start", 1: "x start"}  # the first pixel's number in a larger scene


def read_header(path: Path) -> Header:
    """Read the entries of a header."""
    with redirected(lambda text: None):  # Windows-1252 is usual here, and needs no note.
        text = read_text(path, legacy=True)
    header = {}
    for entry in _ENTRY.finditer(_COMMENT.sub("", text)):
        key = " ".join(entry["key"].lower().split())
        if entry["value"].strip():
            header[key] = entry["value"].strip()
    return header


def write_header(header: Header, path: Path) -> None:
    """Write a header, in UTF-8."""
    lines = ["ENVI", *(f"{key} = {value}" for key, value in header.items())]
    path.write_bytes("\n".join([*lines, ""]).encode())


def items_of(value: str) -> list[str]:
    """Return the items of a list such as "{400, 410}". Any other value is one item."""
    return [item.strip() for item in value.strip("{}, \t\n").split(",")]


def _as_list(items: list[str]) -> str:
    """Return items as a header lists them. GDAL takes no line beyond 10,000 characters."""
    return "{" + ",\n ".join(items) + "}"


def georeference_of(header: Header) -> Georeference:
    """Return the entries that also hold for an approximation of the cube."""
    whole: dict[str, str | list[float]] = {}
    bands = {}
    for key, value in header.items():
        if key in _BAND_KEYS and len(items_of(value)) == int(header["bands"]):
            bands[key] = items_of(value)
        elif key not in _STORAGE_KEYS:
            whole[key] = value
    is_located = any(key in header for key in _LOCATION_KEYS)
    return Georeference("envi", is_located, whole, bands)


def entries_of(georeference: Georeference) -> Header:
    """Return the entries that `georeference_of` took, for the part of the cube that is in use."""
    header = {key: str(value) for key, value in georeference.header.items()}
    header |= {key: _as_list(items) for key, items in georeference.bands.items()}
    for axis, start in georeference.starts.items():
        if axis == AXES.index("bands"):
            header.pop("default bands", None)  # It gives bands by their numbers.
        elif start:
            header = _starting_at(header, axis, start)
    return header


def lie_alike(first: Georeference, second: Georeference) -> bool:
    """Return whether two cubes have the same numbers in their map information."""
    ours, theirs = _map_numbers(first), _map_numbers(second)
    return len(ours) == len(theirs) and all(map(math.isclose, ours, theirs))


def _map_numbers(georeference: Georeference) -> list[float]:
    return [
        float(number) for number in _NUMBER.findall(entries_of(georeference).get("map info", ""))
    ]


def _starting_at(header: Mapping[str, str], axis: int, start: int) -> Header:
    """Return the entries of an image that has lost so many of its first lines or samples."""
    moved = {key: value for key, value in header.items() if key not in _TIE_POINT_KEYS}
    if "map info" in moved:
        moved["map info"] = _moved_map_info(moved["map info"], axis, start)
    start_key = _START_KEY_BY_AXIS[axis]
    with suppress(KeyError):
        moved[start_key] = f"{float(moved[start_key]) + start:.15g}"
    return moved


def _moved_map_info(map_info: str, axis: int, pixels: int) -> str:
    """Return map information that is moved on by so many lines (axis 0) or samples (axis 1)."""
    items = items_of(map_info)
    easting, northing = map(float, items[_PLACE_ITEMS])
    width, height = map(float, items[_PIXEL_ITEMS])
    rotation = _ROTATION.search(map_info)
    angle = math.radians(float(rotation[1])) if rotation else 0
    if axis == 0:  # Lines run south, unless the image is turned.
        easting += pixels * height * math.sin(angle)
        northing -= pixels * height * math.cos(angle)
    else:
        easting += pixels * width * math.cos(angle)
        northing += pixels * width * math.sin(angle)
    items[_PLACE_ITEMS] = [str(easting), str(northing)]
    return "{" + ", ".join(items) + "}"
