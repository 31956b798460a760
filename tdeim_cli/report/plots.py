"""The figures of a rank sweep, and the pieces from which the experiments draw their own."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.table import Table, column, distinct, where
from .figures import Files, panels
from .style import drawable_text, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

SLICES = {"row": "Horizontal slices", "col": "Lateral slices"}  # by a table's column "axis"

# The spread of some values is the largest over the smallest.
_LOG_SPREAD = 8  # From this spread on, a linear axis would flatten the small values.
_POWERS_SPREAD = 300  # Above it, ticks at 1, 2 and 5 would crowd, so only powers of ten get one.
_LONG_TICK = 1e4  # From here on, a tick is written like 2e4 to fit in the margin.
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARKERS_PER_LINE = 10  # roughly; a marker at every rank would hide a long line

# The characters of a user's file name that fit in a panel's title: alone, and with other words.
_NAME_ALONE = 36
_NAME_WITH_WORDS = 24

# In inches.
_ERRORS_HEIGHT = 2.0
_SIDE_HEIGHT = 1.3  # of the panel for the horizontal slices, and of that for the lateral ones
_TENSOR_HEIGHT = 1.7  # of a panel with many selectors, one of several in a figure
_SECOND_AXIS_MARGIN = 0.62


def integer_x_axis(axes: Axes, label: str = "Rank R (slices per side)") -> None:
    """Label the horizontal axis, and give it whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    axes.set_xlabel(label)
    locator = MaxNLocator(nbins=6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_locator(locator)


def _power_tick(value: float, position: float) -> str:
    """Return a power of ten as text such as 10⁻³. Matplotlib also passes the tick's position."""
    exponent = round(np.log10(value))
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def _number_tick(value: float, position: float) -> str:
    """Return a round number as text such as 0.5 or 2e4."""
    if value < _LONG_TICK:
        return f"{value:g}"
    return f"{value:.0e}".replace("e+0", "e")


def _log_ticks(axis: Axis, spread: float) -> None:
    """Give a logarithmic axis suitable ticks for values of this spread.

    They are plain text, as parsing mathematics would take longer than all the drawing.
    """
    from matplotlib.ticker import LogLocator, NullLocator

    axis.set_minor_locator(NullLocator())
    if spread > _POWERS_SPREAD:
        axis.set_major_formatter(_power_tick)
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(_number_tick)


def log_if_wide(axes: Axes, values: list[float]) -> float:
    """Make the vertical axis logarithmic if the positive values are widely spread.

    Return their spread, which is the largest over the smallest, or 0 if the axis stays linear.
    """
    positive = [value for value in values if 0 < value < np.inf]
    if not positive:
        return 0
    spread = max(positive) / min(positive)
    if spread < _LOG_SPREAD:
        return 0
    axes.set_yscale("log", nonpositive="mask")
    _log_ticks(axes.yaxis, spread)
    return spread


def selector_lines(axes: Axes, table: Table, quantity: str) -> None:
    """Draw a quantity against the rank, with a line for each selector."""
    selectors = distinct(table, "selector")
    for selector in selectors:
        ranks = column(table, "rank", selector=selector)
        values = column(table, quantity, selector=selector)
        style = line_style(selector, selectors)
        if len(ranks) == 1 and not style["marker"]:
            style["marker"] = "_"  # One point makes no line, and would not show without a marker.
        marker_step = max(1, len(ranks) // _MARKERS_PER_LINE)
        axes.plot(ranks, values, markevery=marker_step, **style)
    integer_x_axis(axes)


def _shade_ranges(axes: Axes, table: Table) -> None:
    """Shade from each random selector's least error to its greatest."""
    selectors = distinct(table, "selector")
    random_rows = [row for row in table if row["trials"] > 1]
    for selector in distinct(random_rows, "selector"):
        rows = where(random_rows, selector=selector)
        ranks = column(rows, "rank")
        least = column(rows, "rel_min")
        greatest = column(rows, "rel_max")
        colour = line_style(selector, selectors)["color"]
        axes.fill_between(ranks, least, greatest, color=colour, alpha=0.17, linewidth=0)


def error_curves(axes: Axes, table: Table) -> float:
    """Draw each selector's relative error against the rank, and return what `log_if_wide` does.

    A random selector's line is its median, within its shaded range.
    """
    selector_lines(axes, table, "rel_error")
    _shade_ranges(axes, table)
    axes.set_ylabel("Relative error")
    return log_if_wide(axes, column(table, "rel_error"))


def _tensor_norm(table: Table) -> float:
    """Return the norm that turns a table's relative errors into its absolute ones."""
    largest = max(table, key=lambda row: row["rel_error"])
    if largest["rel_error"] == 0:
        return 1  # All errors are zero, so any scale is right.
    norm: float = largest["abs_error"] / largest["rel_error"]
    return norm


def _add_absolute_axis(axes: Axes, norm: float, spread: float) -> None:
    """Add a scale of absolute errors on the right. `spread` is what `log_if_wide` returned."""

    def to_absolute(relative: ArrayLike) -> ArrayLike:
        return np.multiply(relative, norm)

    def to_relative(absolute: ArrayLike) -> ArrayLike:
        return np.divide(absolute, norm)

    right_axis = axes.secondary_yaxis("right", functions=(to_absolute, to_relative))
    right_axis.set_ylabel("Absolute error")
    if spread:
        right_axis.set_yscale("log")
        _log_ticks(right_axis.yaxis, spread)
    else:
        # Ticks outside 10⁻² to 10⁴ share a power of ten, so that they fit in the margin.
        right_axis.ticklabel_format(axis="y", scilimits=(-2, 4))


def _panel_titles(tensors: Iterable[str]) -> list[str]:
    """Return the titles of some tensors, which may be users' file names, as a panel shows them."""
    return [drawable_text(title, _NAME_ALONE) for title in tensors]


def draw_each_tensor(
    paths: Files, tables: Mapping[str, Table], draw: Callable[[Axes, Table], None]
) -> None:
    """Draw a panel for each titled table, two to a row."""
    columns = min(len(tables), 2)
    heights = [_TENSOR_HEIGHT] * math.ceil(len(tables) / columns)
    with panels(paths, _panel_titles(tables), heights, columns) as all_axes:
        for axes, table in zip(all_axes, tables.values(), strict=True):
            draw(axes, table)


def draw_errors(paths: Files, tables: Mapping[str, Table]) -> None:
    """Draw each selector's error against the rank, with a panel for each titled table."""
    heights = [_ERRORS_HEIGHT] * len(tables)
    with panels(paths, _panel_titles(tables), heights, right=_SECOND_AXIS_MARGIN) as all_axes:
        for axes, table in zip(all_axes, tables.values(), strict=True):
            spread = error_curves(axes, table)
            _add_absolute_axis(axes, _tensor_norm(table), spread)
            trials = max(column(table, "trials"))
            if trials > 1:
                axes.set_xlabel(f"Rank R (shaded: range of {trials} draws)")


def _side_titles(title: str) -> list[str]:
    """Return the titles of the panels for a tensor's horizontal and its lateral slices."""
    if not title:
        return list(SLICES.values())
    name = drawable_text(title, _NAME_WITH_WORDS)
    return [f"{name}: {side.lower()}" for side in SLICES.values()]


def draw_scores(paths: Files, table: Table, title: str) -> None:
    """Draw the leverage scores of the rows and of the columns, with TDEIM's picks marked."""
    with panels(paths, _side_titles(title), [_SIDE_HEIGHT, _SIDE_HEIGHT]) as all_axes:
        for axes, axis in zip(all_axes, SLICES, strict=True):
            rows = where(table, axis=axis)
            axes.plot(column(rows, "score"), color="#555555", linewidth=0.8, label="Score")

            picked = [row for row in rows if row["tdeim_order"] is not None]
            style = line_style("tdeim")
            style["linestyle"] = ""  # markers only
            style["label"] = f"TDEIM's {len(picked)} picks"
            axes.plot(column(picked, "index"), column(picked, "score"), **style)

            integer_x_axis(axes, "Index, from 0")
            axes.set(ylabel="Tubal leverage score", ylim=(0, None))


def constant_lines(
    axes: Axes, subscript: str, lines: Iterable[tuple[Table, Mapping[str, Any]]]
) -> None:
    """Draw η̃p or η̃q against the rank, given the table and the style of each line."""
    drawn = []
    for table, style in lines:
        values = column(table, f"eta_{subscript}")
        axes.plot(column(table, "rank"), values, **style)
        drawn += values
    integer_x_axis(axes)
    log_if_wide(axes, drawn)
    axes.set_ylabel(f"Error constant η̃{subscript}")


def draw_constants(paths: Files, table: Table, title: str) -> None:
    """Draw TDEIM's error constants against the rank: η̃p of the rows, and η̃q of the columns."""
    with panels(paths, _side_titles(title), [_SIDE_HEIGHT, _SIDE_HEIGHT]) as all_axes:
        for axes, subscript in zip(all_axes, ("p", "q"), strict=True):
            constant_lines(axes, subscript, [(table, line_style("tdeim"))])


def constant_curves(axes: Axes, table: Table, subscript: str) -> None:
    """Draw each selector's η̃p or η̃q against the rank. A line breaks where it is infinite."""
    selector_lines(axes, table, f"eta_{subscript}")
    log_if_wide(axes, column(table, f"eta_{subscript}"))
    axes.set_ylabel(f"Error constant η̃{subscript}")


def draw_selector_constants(paths: Files, table: Table, title: str) -> None:
    """Draw every selector's error constants against the rank."""
    with panels(paths, _side_titles(title), [_TENSOR_HEIGHT, _TENSOR_HEIGHT]) as all_axes:
        for axes, subscript in zip(all_axes, ("p", "q"), strict=True):
            constant_curves(axes, table, subscript)
