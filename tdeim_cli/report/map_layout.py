"""How a grid lies on a map: where each cell is, which way is up, and in what proportions."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.origin import Coordinate

# The CF conventions mark these by their units, and many files only by their names.
_LATITUDE = re.compile(r"degrees?_?n(orth)?|(\w*_|x)?lat(itude)?(_\w*|\d)?", re.IGNORECASE)
_LONGITUDE = re.compile(r"degrees?_?e(ast)?|(\w*_|x)?lon(g|gitude)?(_\w*|\d)?", re.IGNORECASE)
_ACROSS = re.compile(r"x|easting|projection_x_coordinate", re.IGNORECASE)
_UPWARD = re.compile(r"y|northing|projection_y_coordinate", re.IGNORECASE)
FULL_TURN = 360  # degrees
HIGHEST_LATITUDE = 80  # Nearer to a pole, a map would have to be drawn without any width.


class MapAxis(NamedTuple):
    """One direction of a map."""

    label: str
    centres: Array  # of the cells, in the shape of the grid
    is_reversed: bool = False  # whether it counts downward, as a picture's rows and depths do


class MapLayout(NamedTuple):
    """The two directions of a map."""

    across: MapAxis
    upward: MapAxis
    aspect: float | None  # the length of a unit upward over one across, if they are comparable


def layout_of(grid: tuple[int, ...], coordinates: Mapping[str, Coordinate]) -> MapLayout:
    """Return the layout of a grid of at least 2 × 2. The coordinates have its shape."""
    usable = {name: axis for name, axis in coordinates.items() if _are_finite(axis.values)}
    return _by_degrees(usable) or _by_axes(usable) or _as_picture(grid)


def _as_picture(grid: tuple[int, ...]) -> MapLayout:
    """Return the layout of square cells, with the first row on top."""
    rows, cols = np.indices(grid)
    return MapLayout(MapAxis("Column", cols), MapAxis("Row", rows, is_reversed=True), aspect=1)


def _are_finite(values: Array) -> bool:
    return not values.dtype.hasobject and bool(np.isfinite(values).all())


def _by_degrees(coordinates: Mapping[str, Coordinate]) -> MapLayout | None:
    """Return the layout by longitude and latitude, with true proportions at the middle latitude."""
    east, north = _find(coordinates, _LONGITUDE), _find(coordinates, _LATITUDE)
    if east is None or north is None:
        return None
    # A grid may cross the date line, where its longitudes jump by a full turn.
    longitudes = coordinates[east].values.astype(float)
    for axis in (1, 0):
        longitudes = np.unwrap(longitudes, period=FULL_TURN, axis=axis)
    latitudes = coordinates[north].values.astype(float)
    if not (_is_ordered(longitudes) and _is_ordered(latitudes)):  # as around a pole
        return None
    middle = min(abs(latitudes.min() + latitudes.max()) / 2, HIGHEST_LATITUDE)
    return MapLayout(
        across=MapAxis("Longitude (°E)", longitudes),
        upward=MapAxis("Latitude (°N)", latitudes),
        aspect=1 / math.cos(math.radians(middle)),
    )


def _by_axes(coordinates: Mapping[str, Coordinate]) -> MapLayout | None:
    """Return the layout by the coordinates of the grid's own two axes, if both have one."""
    own = {
        name: axis
        for name, axis in coordinates.items()
        if axis.dims == (name,) and _is_ordered(axis.values)
    }
    if len(own) != 2:
        return None
    # Unless their names say otherwise, the grid's first axis goes up, as in a matrix.
    upward, across = sorted(own, key=lambda name: own[name].values[0, 0] == own[name].values[1, 0])
    if _find(own, _ACROSS) == upward or _find(own, _UPWARD) == across:
        upward, across = across, upward
    units = {str(axis.attributes.get("units", "")) for axis in own.values()}
    return MapLayout(
        across=_map_axis(across, own[across]),
        upward=_map_axis(upward, own[upward]),
        aspect=1 if len(units) == 1 else None,
    )


def _map_axis(name: str, coordinate: Coordinate) -> MapAxis:
    units = coordinate.attributes.get("units")
    counts_down = coordinate.attributes.get("positive") == "down" or name.lower() == "depth"
    return MapAxis(f"{name} ({units})" if units else name, coordinate.values, counts_down)


def _find(coordinates: Mapping[str, Coordinate], pattern: re.Pattern[str]) -> str | None:
    """Return the first coordinate that has a name, units or another mark of this pattern."""
    for name, coordinate in coordinates.items():
        marks = [coordinate.attributes.get(key) for key in ("units", "standard_name", "axis")]
        if any(pattern.fullmatch(str(mark)) for mark in [name, *marks]):
            return name
    return None


def _is_ordered(values: Array) -> bool:
    """Return whether a grid's values only rise, or only fall, along one of its axes."""
    steps = [np.diff(values.astype(float), axis=axis) for axis in (0, 1)]
    return any((step > 0).all() or (step < 0).all() for step in steps)
