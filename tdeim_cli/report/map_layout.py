"""How a grid lies on a map: where each cell is, which way is up, and in what proportions."""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..formats.access.metadata import Coordinate
from .style import drawable_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh

MISSING_GREY = "0.85"
_USUAL_SHAPE = 2 / 3  # a map's height over its width, where nothing tells

# The CF conventions mark these by their units, and many files only by their names.
_LATITUDE = re.compile(r"degrees?_?n(orth)?|(\w*_|x)?lat(itude)?(_\w*|\d)?", re.IGNORECASE)
_LONGITUDE = re.compile(r"degrees?_?e(ast)?|(\w*_|x)?lon(g|gitude)?(_\w*|\d)?", re.IGNORECASE)
_X = re.compile(r"x|easting|projection_x_coordinate", re.IGNORECASE)
_Y = re.compile(r"y|northing|projection_y_coordinate", re.IGNORECASE)
_VERTICAL = re.compile(r"z|depth|height|alt(itude)?|lev(el)?|up|down", re.IGNORECASE)
FULL_TURN = 360  # degrees
HIGHEST_LATITUDE = 80  # Nearer to a pole, a map would have to be drawn without any width.


class MapAxis(NamedTuple):
    """One direction of a map."""

    label: str
    centres: Array  # of the cells, in the shape of the grid
    is_reversed: bool = False  # whether it counts downward, as a picture's rows and depths do


class MapLayout(NamedTuple):
    """The two directions of a map."""

    x: MapAxis
    y: MapAxis
    aspect: float | None  # the length of a unit of y over that of x, if they are comparable
    # Indexes the grid so that neighbours on the map are neighbours in the array.
    order: tuple[Array | slice, ...] = ()

    @property
    def shape(self) -> float:
        """The map's height over its width."""
        width, height = np.ptp(self.x.centres), np.ptp(self.y.centres)
        return float(self.aspect * height / width) if self.aspect and width else _USUAL_SHAPE

    @property
    def corners(self) -> tuple[Array, Array]:
        """The x and the y of the cells' corners, in the `order`."""
        return _corners(self.x.centres[self.order]), _corners(self.y.centres[self.order])


def _corners(centres: Array) -> Array:
    """Return one coordinate of the cells' corners, which lie halfway between their centres."""
    # Mirroring the centres about the border gives the outer cells their outer neighbours.
    padded = np.pad(centres.astype(float), 1, mode="reflect", reflect_type="odd")
    return np.asarray((padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4)


def draw_cells(
    axes: "Axes", layout: MapLayout, values: Array, limits: tuple[float, float]
) -> "QuadMesh":
    """Draw a grid of values in colours that span the limits, with NaN in grey."""
    from matplotlib import colormaps

    colours = colormaps["viridis"].with_extremes(bad=MISSING_GREY)
    mesh = axes.pcolormesh(*layout.corners, values[layout.order], cmap=colours, rasterized=True)
    mesh.set_clim(*limits)
    axes.set_aspect(layout.aspect or "auto")
    axes.set(xlabel=drawable_text(layout.x.label), ylabel=drawable_text(layout.y.label))
    axes.yaxis.set_inverted(layout.y.is_reversed)
    axes.locator_params(nbins="auto", steps=[1, 2, 5, 10], min_n_ticks=1)  # A thin map has one.
    axes.grid(False)
    return mesh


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
    angles = {name: axis for name, axis in coordinates.items() if _may_be_degrees(axis)}
    east, north = _find(angles, _LONGITUDE), _find(angles, _LATITUDE)
    if east is None or north is None:
        return None
    # A grid may cross the date line, where its longitudes jump by a full turn.
    longitudes = coordinates[east].values.astype(float)
    for axis in (1, 0):
        longitudes = np.unwrap(longitudes, period=FULL_TURN, axis=axis)
    latitudes = coordinates[north].values.astype(float)
    order = _west_to_east(longitudes)
    if not (_is_ordered(longitudes[order]) and _is_ordered(latitudes)):  # as around a pole
        return None
    middle = min(abs(latitudes.min() + latitudes.max()) / 2, HIGHEST_LATITUDE)
    return MapLayout(
        x=MapAxis("Longitude (°E)", longitudes),
        y=MapAxis("Latitude (°N)", latitudes),
        aspect=1 / math.cos(math.radians(middle)),
        order=order,
    )


def _west_to_east(longitudes: Array) -> tuple[Array | slice, ...]:
    """Return the index that sorts a grid by its longitudes, if those run along one axis alone.

    A cut of Europe from a grid of 0° to 360° has its west after its east.
    """
    if (longitudes == longitudes[:1]).all():
        return slice(None), np.argsort(longitudes[0])
    if (longitudes == longitudes[:, :1]).all():
        return (np.argsort(longitudes[:, 0]),)
    return ()


def _may_be_degrees(coordinate: Coordinate) -> bool:
    """Return whether a coordinate is in degrees, or does not say."""
    return str(coordinate.attributes.get("units", "degrees")).lower().startswith(("deg", "°"))


def _by_axes(coordinates: Mapping[str, Coordinate]) -> MapLayout | None:
    """Return the layout by the coordinates of the grid's two axes, if both have one."""
    axes = {
        name: axis
        for name, axis in coordinates.items()
        if axis.dims == (name,) and _is_ordered(axis.values)
    }
    if len(axes) != 2:
        return None
    vertical = _find(axes, _VERTICAL)
    y = vertical or _y_axis_of_plan(axes)
    (x,) = axes.keys() - {y}

    units = {str(axis.attributes.get("units", "")) for axis in axes.values()}
    return MapLayout(
        x=_map_axis(x, axes[x]),
        y=_map_axis(y, axes[y]),
        # A vertical section would be a mere line at true scale.
        aspect=1 if len(units) == 1 and not vertical else None,
    )


def _y_axis_of_plan(axes: Mapping[str, Coordinate]) -> str:
    """Return which of two horizontal axes goes up the map: y, or else not x, or else the first."""
    # The first axis of the grid is the one whose coordinate changes from row to row.
    first = next(name for name, axis in axes.items() if axis.values[0, 0] != axis.values[1, 0])
    (second,) = axes.keys() - {first}
    unmarked = second if _find(axes, _X) == first else first
    return _find(axes, _Y) or unmarked


def _map_axis(name: str, coordinate: Coordinate) -> MapAxis:
    units = coordinate.attributes.get("units")
    counts_down = coordinate.attributes.get("positive") == "down" or name.lower() == "depth"
    return MapAxis(f"{name} ({units})" if units else name, coordinate.values, counts_down)


def _find(coordinates: Mapping[str, Coordinate], pattern: re.Pattern[str]) -> str | None:
    """Return the first coordinate that has a name, units or another mark of this pattern."""
    for name, coordinate in coordinates.items():
        marks = map(coordinate.attributes.get, ("units", "standard_name", "axis", "positive"))
        if any(pattern.fullmatch(str(mark)) for mark in [name, *marks]):
            return name
    return None


def _is_ordered(values: Array) -> bool:
    """Return whether a grid's values only rise, or only fall, along one of its axes."""
    steps = [np.diff(values.astype(float), axis=axis) for axis in (0, 1)]
    return any((step > 0).all() or (step < 0).all() for step in steps)
