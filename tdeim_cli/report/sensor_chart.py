"""The chart of `tdeim select`: the error against the number of sensors, and for a grid a map."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Array, Indices
from ..formats.access.metadata import Coordinate
from ..sensors.cross_validation import ValidationErrors
from ..sensors.model import SensorModel
from .figures import COLUMN, Files, figure, lettered
from .map_layout import MapLayout, draw_cells, layout_of
from .ownership import SIGNATURE
from .plots import integer_x_axis
from .style import drawable_text, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Lengths in inches.
_CURVE_HEIGHT = 2.5  # with its labels
_WIDTH_WITH_MAP = 5.0
_MAP_WIDTH = 3.7  # without its labels and its colour bar
_MAP_HEIGHTS = (1.5, 4.5)  # the least and the greatest, likewise
_MAP_LABELS = 0.75  # above and below it together

_HEADROOM = 1.08  # The axis ends at this multiple of the largest error, clear of its marker.
_TITLE_INDENT = 0.095  # of the width, which is about where the title of the curves starts
_MAP_MARGIN = 0.04  # of each side, which keeps the circle of a pick on the border in the frame
_MOST_NUMBERED = 40  # More picks would hide the map with their numbers, and are drawn as dots.
_SHORT_UNITS = 12  # characters, which fit on one line with the word RMSE
_LONGEST_UNITS = 20


def draw(paths: Files, model: SensorModel, coordinates: Mapping[str, Coordinate]) -> None:
    """Draw the expected error at each count, and if the series form a grid of two axes, its map.

    Each of the coordinates has the shape of that grid.
    """
    grid = model.series.grid_shape
    label = _error_label(model.series.units)
    curve_title = "Expected error in the unmeasured series"
    if len(grid) != 2 or min(grid) == 1:
        with figure(paths, COLUMN, _CURVE_HEIGHT, SIGNATURE) as drawing:
            drawing.set_layout_engine("constrained")
            _draw_curves(drawing.add_subplot(title=curve_title), model.errors, label)
        return

    layout = layout_of(grid, coordinates)
    map_height = float(np.clip(_MAP_WIDTH * layout.shape, *_MAP_HEIGHTS))
    heights = [_CURVE_HEIGHT, map_height + _MAP_LABELS]
    with figure(paths, _WIDTH_WITH_MAP, sum(heights), SIGNATURE) as drawing:
        drawing.set_layout_engine("constrained")
        upper, lower = drawing.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
        _draw_curves(upper.add_subplot(title=lettered(0, curve_title)), model.errors, label)
        axes = lower.add_subplot()
        # The map's own title would stick out where the map is narrow.
        map_title = lettered(1, "Each cell's expected error, and the picks")
        lower.suptitle(map_title, size=axes.title.get_fontsize(), x=_TITLE_INDENT, ha="left")
        _draw_map(drawing, axes, layout, model.errors.place_rmse.reshape(grid), label)
        _mark_picks(axes, layout, model.rows)


def _error_label(units: str) -> str:
    """Return the label of an axis of errors, short enough for the colour bar of a low map."""
    if not units:
        return "RMSE"
    separator = " " if len(units) <= _SHORT_UNITS else "\n"
    return f"RMSE{separator}({drawable_text(units, _LONGEST_UNITS)})"


def _draw_curves(axes: Axes, expected: ValidationErrors, label: str) -> None:
    """Draw the error against the number of sensors, beside that of the mean cycle."""
    axes.plot(expected.rmses_of_mean, ":", color="black", label="The mean alone")
    axes.plot(expected.rmses, "o-", color=line_style("tdeim")["color"], label="Recovered")
    integer_x_axis(axes, "Number of sensors")
    top = _HEADROOM * max(expected.rmses.max(), expected.rmses_of_mean.max())
    axes.set(ylabel=label, ylim=(0, top or 1))  # An axis needs two different ends.
    axes.legend(loc="best")


def _draw_map(drawing: Figure, axes: Axes, layout: MapLayout, errors: Array, label: str) -> None:
    """Draw each cell's error in colour. A cell that never had a reading is NaN, and grey."""
    mesh = draw_cells(axes, layout, errors, limits=(0, np.nanmax(errors) or 1))
    mesh.sticky_edges.x.clear()  # These would forbid a margin.
    mesh.sticky_edges.y.clear()
    axes.margins(_MAP_MARGIN)
    drawing.colorbar(mesh, ax=axes, label=label, panchor=False)


def _mark_picks(axes: Axes, layout: MapLayout, rows: Indices) -> None:
    """Mark the chosen cells, with their order from 1 if they are few."""
    xs, ys = layout.x.centres.flat[rows], layout.y.centres.flat[rows]
    if len(rows) > _MOST_NUMBERED:
        axes.plot(xs, ys, "o", color="white", markeredgecolor="black", markeredgewidth=0.5)
        return
    circle = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.5}
    for order, (x, y) in enumerate(zip(xs, ys, strict=True), start=1):
        axes.text(x, y, str(order), ha="center", va="center", size=7, bbox=circle)
