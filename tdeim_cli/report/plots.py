"""The figures of a rank sweep, and the pieces from which the experiments draw their own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.table import Table, column, distinct, where
from .style import Files, line_style, panels, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

SLICES = {"row": "Horizontal slices", "col": "Lateral slices"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TITLE = 24  # characters of a user's file name


def whole_axis(axes: Axes, label: str = "Rank R (slices per side)") -> None:
    """Label the horizontal axis, and give it whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _power(value: float, position: float) -> str:
    return "10" + str(round(np.log10(value))).translate(_RAISED)


def _log_ticks(axis: Axis, span: float) -> None:
    """In plain text, as parsing mathematics would take longer than all the drawing."""
    from matplotlib.ticker import LogLocator, NullLocator

    axis.set_minor_locator(NullLocator())
    if span > 300:
        axis.set_major_formatter(_power)
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(
            lambda value, _: f"{value:g}" if value < 1e4 else f"{value:.0e}".replace("e+0", "e")
        )


def log_if_wide(axes: Axes, values: list[float]) -> float:
    """Returns the ratio that the values span if the axis is now logarithmic, and otherwise 0."""
    positive = [value for value in values if 0 < value < np.inf]
    if not positive or (span := max(positive) / min(positive)) < 8:
        return 0
    axes.set_yscale("log", nonpositive="mask")
    _log_ticks(axes.yaxis, span)
    return span


def selector_lines(axes: Axes, table: Table, quantity: str) -> None:
    """Draw a quantity against the rank, with a line for each selector."""
    selectors = distinct(table, "selector")
    for selector in selectors:
        ranks, values = (column(table, name, selector=selector) for name in ("rank", quantity))
        style = line_style(selector, selectors)
        if len(ranks) == 1:
            style["marker"] = style["marker"] or "_"
        axes.plot(ranks, values, markevery=max(1, len(ranks) // 10), **style)
    whole_axis(axes)


def _heading(title: str, text: str) -> str:
    return f"{plain(title, _TITLE)}: {text.lower()}" if title else text


def scores(paths: Files, table: Table, title: str) -> None:
    """Draw the leverage scores of the rows and of the columns, with TDEIM's picks marked."""
    with panels(paths, [_heading(title, text) for text in SLICES.values()], [1.3] * 2) as both:
        for axes, axis in zip(both, SLICES, strict=True):
            rows = where(table, axis=axis)
            picked = [row for row in rows if row["tdeim_order"] is not None]
            axes.plot(column(rows, "score"), color="#555555", lw=0.8, label="Score")
            style: dict[str, Any] = line_style("tdeim") | {
                "linestyle": "",
                "label": f"TDEIM's {len(picked)} picks",
            }
            axes.plot(column(picked, "index"), column(picked, "score"), **style)
            whole_axis(axes, "Index, from 0")
            axes.set(ylabel="Tubal leverage score", ylim=(0, None))


def error_curves(axes: Axes, table: Table) -> float:
    """A random selector is its median, within its shaded range. Returns as `log_if_wide` does."""
    selector_lines(axes, table, "rel_error")
    drawn = [row for row in table if row["trials"] > 1]
    for selector in distinct(drawn, "selector"):
        ends = (column(drawn, name, selector=selector) for name in ("rank", "rel_min", "rel_max"))
        colour = line_style(selector, distinct(table, "selector"))["color"]
        axes.fill_between(next(ends), next(ends), next(ends), color=colour, alpha=0.17, lw=0)
    axes.set_ylabel("Relative error")
    return log_if_wide(axes, column(table, "rel_error"))


def errors(paths: Files, tables: Mapping[str, Table]) -> None:
    """Draw each selector's error against the rank, with a panel for each titled table."""
    titles = [plain(title, 36) for title in tables]
    with panels(paths, titles, [2.0] * len(tables), right=0.62) as every:
        for axes, table in zip(every, tables.values(), strict=True):
            span = error_curves(axes, table)
            largest = max(table, key=lambda row: row["rel_error"])
            norm = largest["abs_error"] / largest["rel_error"] if largest["rel_error"] else 1
            scale = (lambda v, n=norm: v * n, lambda v, n=norm: v / n)
            other = axes.secondary_yaxis("right", functions=scale)
            other.set_ylabel("Absolute error")
            if span:
                other.set_yscale("log")
                _log_ticks(other.yaxis, span)
            else:
                other.ticklabel_format(axis="y", scilimits=(-2, 4))
            if (trials := max(column(table, "trials"))) > 1:
                axes.set_xlabel(f"Rank R (shaded: range of {trials} draws)")


def constants(paths: Files, table: Table, title: str) -> None:
    """Draw TDEIM's error constants η̃p and η̃q against the rank."""
    with panels(paths, [_heading(title, text) for text in SLICES.values()], [1.3] * 2) as both:
        for axes, side in zip(both, "pq", strict=True):
            values = column(table, f"eta_{side}")
            axes.plot(column(table, "rank"), values, **line_style("tdeim"))
            whole_axis(axes)
            log_if_wide(axes, values)
            axes.set_ylabel(f"Error constant η̃{side}")
