"""The chart of `tdeim fill`: series or sample frames, with the filled values marked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array, Indices
from ..formats.access.metadata import Coordinate
from ..impute.fill import Imputation
from ..series.duration import SECOND
from ..series.schedule import TimeGrid
from ..series.series_set import Content
from .figures import COLUMN, Files, figure
from .map_layout import MISSING_GREY, MapLayout, draw_cells, layout_of
from .style import drawable_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SERIES = 12
MOST_FRAMES = 3

# Lengths in inches.
_WIDTH = 2 * COLUMN
_SERIES_HEIGHT = 0.95
_LEGEND_HEIGHT = 0.6
_MAP_WIDTH = 2.7
_MAP_HEIGHTS = (1.0, 3.0)  # the least and the greatest
_MAP_LABELS = 0.6  # above and below it together

_KNOWN = "#1F4E79"
_FILLED = "#E8590C"
_MOST_DOTS = 2000  # With more times than this, dots would hide the line.


def draw(paths: Files, result: Imputation, coordinates: Mapping[str, Coordinate]) -> None:
    """Draw the series or the frames that have the most gaps. The coordinates are a grid's."""
    data = result.data
    is_picture = data.content is not Content.TIME_SERIES and not result.has_series
    grid = data.in_cycles().shape[:2] if is_picture else data.grid_shape
    if len(grid) < 2 or min(grid[-2:]) == 1:
        _draw_all_series(paths, result)
    else:
        _draw_frames(paths, result, grid, coordinates if len(grid) == 2 else {})


def _with_most_gaps(counts: Array, most: int) -> Indices:
    """Return the indices of the largest counts, in their own order."""
    return np.sort(np.argsort(-counts, kind="stable")[:most])


def _draw_all_series(paths: Files, result: Imputation) -> None:
    """Draw a panel for each series."""
    from matplotlib import dates

    data = result.data
    shown = _with_most_gaps(result.gaps.sum(axis=1), MOST_SERIES)
    times, time_label = _time_axis(data.times, data.length)
    with figure(paths, _WIDTH, _SERIES_HEIGHT * len(shown) + _LEGEND_HEIGHT) as drawing:
        drawing.set_layout_engine("constrained")
        panels = drawing.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        for axes, index, name in zip(panels, shown, data.describe(shown), strict=True):
            axes.set_title(drawable_text(name if data.names else f"Series {name}"), pad=2)
            _draw_series(axes, times, result, index)
        panels[-1].set_xlabel(time_label)
        if times.dtype.kind == "M":
            locator = panels[-1].xaxis.get_major_locator()
            panels[-1].xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        is_part = len(shown) < len(data)
        title = f"The {len(shown)} of {len(data):,} series with the most gaps" if is_part else None
        handles, labels = panels[0].get_legend_handles_labels()
        drawing.legend(handles, labels, loc="outside upper center", ncols=len(labels), title=title)


def _time_axis(times: TimeGrid, length: int) -> tuple[Array, str]:
    """Return the position of each time, as a date if possible, and the label of their axis."""
    schedule = times.scale
    if schedule is None:
        return np.arange(length), "Time index"
    if times.uneven:
        values = schedule.start + schedule.step * times.uneven.steps
    else:
        values = schedule.slot_times(length)
    if not schedule.unit:
        return values, "Time"
    if schedule.unit == "time of day":
        return values / 3600, "Hour"
    if schedule.unit == "months":
        return values.round().astype("M8[M]"), ""
    return (values * SECOND).round().astype("M8[us]"), "UTC" if times.slot_offsets else ""


def _draw_series(axes: Axes, times: Array, result: Imputation, index: int) -> None:
    """Draw the known values of a series, the filled ones with their error, and the gaps left."""
    values = result.data.values[index].astype(float)
    is_filled = result.is_filled[index]
    known = np.where(is_filled, np.nan, values)
    # The filled line includes the known value on each side, so that the two lines join.
    joined = np.where(_widened(is_filled), values, np.nan)
    dots: dict[str, Any] = {"marker": ".", "markersize": 2.5 if len(times) <= _MOST_DOTS else 1.2}

    axes.plot(times, known, color=_KNOWN, linewidth=0.6, label="Known")
    is_alone = ~np.isnan(known) & np.isnan(np.roll(known, 1)) & np.isnan(np.roll(known, -1))
    axes.plot(times[is_alone], known[is_alone], color=_KNOWN, linestyle="", **dots)
    axes.plot(
        times, joined, color=_FILLED, linewidth=0.6, label="Filled", markevery=is_filled, **dots
    )
    error = result.cell_rmse[index]
    band: dict[str, Any] = {"color": _FILLED, "alpha": 0.25, "linewidth": 0}
    axes.fill_between(times, joined - error, joined + error, label="± expected error", **band)
    axes.fill_between(
        times,
        0,
        1,
        where=_widened(result.gaps[index] & ~is_filled).tolist(),
        transform=axes.get_xaxis_transform(),
        color=MISSING_GREY,
        linewidth=0,
        zorder=0,
        label="Left missing",
    )
    axes.margins(x=0)


def _widened(cells: Array) -> Array:
    """Return a mask of a series with one more cell on each side of every run."""
    padded = np.pad(cells, 1)
    return np.asarray(padded[:-2] | cells | padded[2:])


def _draw_frames(
    paths: Files, result: Imputation, grid: tuple[int, ...], coordinates: Mapping[str, Coordinate]
) -> None:
    """Draw some frames as they were given, and beside them filled, with the gaps outlined."""
    data = result.data
    shape = (int(np.prod(grid[:-1])), grid[-1], -1)  # The maps of a 3-D grid are stacked.
    values = data.values.reshape(shape).astype(float)
    is_filled = result.is_filled.reshape(shape)
    shown = _sample_frames(is_filled.sum(axis=(0, 1)))
    layout = layout_of(shape[:2], coordinates)
    finite = values[:, :, shown][~np.isnan(values[:, :, shown])]
    limits = (finite.min(), finite.max()) if len(finite) else (0, 1)

    height = float(np.clip(_MAP_WIDTH * layout.shape, *_MAP_HEIGHTS)) + _MAP_LABELS
    with figure(paths, _WIDTH, height * len(shown)) as drawing:
        drawing.set_layout_engine("constrained")
        panels = drawing.subplots(len(shown), 2, sharex=True, sharey=True, squeeze=False)
        for (left, right), frame in zip(panels, shown.tolist(), strict=True):
            filled, was_gap = values[:, :, frame], is_filled[:, :, frame]
            draw_cells(left, layout, np.where(was_gap, np.nan, filled), limits)
            mesh = draw_cells(right, layout, filled, limits)
            _outline(right, layout, was_gap)
            has_time = data.content is Content.TIME_SERIES and data.times.scale
            left.set_title(f"{data.times.text(frame) if has_time else f'Slice {frame}'}, as given")
            right.set_title(f"{np.count_nonzero(was_gap):,} filled, outlined")
            left.label_outer()
            right.label_outer()
        drawing.colorbar(mesh, ax=panels, label=drawable_text(data.units), shrink=0.8, aspect=30)


def _sample_frames(counts: Array) -> Indices:
    """Return the frame with the most filled cells in each of a few equal stretches of time."""
    frames = np.flatnonzero(counts) if counts.any() else np.arange(1)
    stretches = np.array_split(frames, min(MOST_FRAMES, len(frames)))
    return np.array([stretch[counts[stretch].argmax()] for stretch in stretches])


def _outline(axes: Axes, layout: MapLayout, cells: Array) -> None:
    """Draw the edges between some cells of a map and the others."""
    from matplotlib.collections import LineCollection

    corners = np.stack(layout.corners, axis=-1)
    padded = np.pad(cells[layout.order], 1)
    across = np.diff(padded[:, 1:-1], axis=0)  # For booleans, this is True where they differ.
    down = np.diff(padded[1:-1], axis=1)
    edges = np.concatenate(
        [
            np.stack([corners[:, :-1][across], corners[:, 1:][across]], axis=1),
            np.stack([corners[:-1][down], corners[1:][down]], axis=1),
        ]
    )
    width = float(
        np.clip(40 / max(cells.shape), 0.3, 0.6)
    )  # in points, thin enough to leave small cells visible
    axes.add_collection(
        LineCollection(list(edges), colors="red", linewidths=width, rasterized=True)
    )
