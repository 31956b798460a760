"""Figures, drawn from tables alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ..base.table import Table, column, distinct, where
from .style import Files, line_style, panels, plain

_SLICES = {"row": "Horizontal slices", "col": "Lateral slices"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TITLE = 24  # characters of a user's file name


def whole_axis(axes: Axes, label: str = "Rank R (slices per side)") -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _power(value: float, position: float) -> str:
    return "10" + str(round(np.log10(value))).translate(_RAISED)


def _log_ticks(axis: Axis, span: float) -> None:
    """In plain text, as parsing mathematics would take longer than all the drawing."""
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


def _lines(axes: Axes, table: Table, quantity: str) -> None:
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
    with panels(paths, [_heading(title, text) for text in _SLICES.values()], [1.3] * 2) as both:
        for axes, axis in zip(both, _SLICES, strict=True):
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
    _lines(axes, table, "rel_error")
    drawn = [row for row in table if row["trials"] > 1]
    for selector in distinct(drawn, "selector"):
        ends = (column(drawn, name, selector=selector) for name in ("rank", "rel_min", "rel_max"))
        colour = line_style(selector, distinct(table, "selector"))["color"]
        axes.fill_between(next(ends), next(ends), next(ends), color=colour, alpha=0.17, lw=0)
    axes.set_ylabel("Relative error")
    return log_if_wide(axes, column(table, "rel_error"))


def errors(paths: Files, tables: Mapping[str, Table]) -> None:
    """One panel for each titled table."""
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


def selectors(paths: Files, tables: Mapping[str, Table]) -> None:
    """Each selector's error over the t-SVD's, so that close rivals can be told apart."""
    with panels(paths, list(tables), [1.7] * -(-len(tables) // 2), columns=2) as every:
        for axes, table in zip(every, tables.values(), strict=True):
            floor = {row["rank"]: row["rel_error"] for row in where(table, selector="tsvd")}
            over = [
                row | {"ratio": row["rel_error"] / (floor[row["rank"]] or np.nan)} for row in table
            ]
            _lines(axes, over, "ratio")
            log_if_wide(axes, column(over, "ratio"))
            axes.set_ylabel("Error over the t-SVD's")


def constants(paths: Files, table: Table, title: str) -> None:
    with panels(paths, [_heading(title, text) for text in _SLICES.values()], [1.3] * 2) as both:
        for axes, side in zip(both, "pq", strict=True):
            values = column(table, f"eta_{side}")
            axes.plot(column(table, "rank"), values, **line_style("tdeim"))
            whole_axis(axes)
            log_if_wide(axes, values)
            axes.set_ylabel(f"Error constant η̃{side}")


def peaks(paths: Files, table: Table) -> None:
    with panels(paths, list(_SLICES.values()), [1.4] * 2) as both:
        for axes, axis, side in zip(both, _SLICES, "pq", strict=True):
            _lines(axes, rows := where(table, axis=axis), "eta")
            ringed = [column(rows, name, slice=0) for name in ("rank", "eta")]
            axes.plot(*ringed, "ko", ms=6.5, mfc="none", mew=0.5, label="Set by slice 0")
            log_if_wide(axes, column(rows, "eta"))
            axes.set_ylabel(f"Error constant η̃{side}")


def function_errors(paths: Files, table: Table) -> None:
    names, chosen = distinct(table, "tensor"), distinct(table, "selector")
    title = f"R = {table[0]['rank']}; bars span the draws"
    with panels(paths, [title], [2.2]) as (axes,):
        for shift, selector in zip(np.linspace(-0.33, 0.33, len(chosen)), chosen, strict=True):
            style: dict[str, Any] = line_style(selector, chosen) | {"linestyle": "", "ms": 4}
            style["marker"] = style["marker"] or "_"
            rows, places = where(table, selector=selector), np.arange(len(names)) + shift
            axes.plot(places, column(rows, "rel_error"), **style)
            axes.vlines(places, column(rows, "rel_min"), column(rows, "rel_max"), style["color"])
        axes.set_xticks(range(len(names)), [name.title() for name in names], size=7)
        log_if_wide(axes, column(table, "rel_error") + column(table, "rel_max"))
        axes.set(xlabel="Function", ylabel="Relative error")


def timing(paths: Files, seconds: Table, errors: Table) -> None:
    with panels(paths, ["Time, with the basis", "Error"], [1.5] * 2) as (above, below):
        _lines(above, seconds, "seconds")
        above.set(ylabel="Seconds", ylim=(0, None))
        _lines(below, errors, "rel_error")
        log_if_wide(below, column(errors, "rel_error"))
        below.set_ylabel("Relative error")


def _pair_map(axes: Axes, pairs: Table) -> None:
    digits = sorted({*column(pairs, "digit_a"), *column(pairs, "digit_b")})
    grid = np.full((len(digits), len(digits)), np.nan)
    for row in pairs:
        place = digits.index(row["digit_a"]), digits.index(row["digit_b"])
        grid[place if row["rank"] else place[::-1]] = row["accuracy"]
    lowest = min(np.nanmin(grid), 0.99)
    axes.imshow(grid, cmap="cividis", vmin=lowest, vmax=1, aspect="auto")
    for (i, j), value in np.ndenumerate(grid):
        if not np.isnan(value):
            colour = "black" if value > 0.55 + 0.45 * lowest else "white"
            axes.text(j, i, f"{100 * value:.3g}", ha="center", va="center", size=6.5, color=colour)
    shown = next(row for row in pairs if row["rank"])
    name = line_style(shown["selector"])["label"]
    axes.set_xlabel(f"Upper right: {name}, R = {shown['rank']}. Lower left: in full", size=7.5)
    axes.set_xticks(range(len(digits)), digits)
    axes.set_yticks(range(len(digits)), digits)
    axes.set_ylabel("Digit")
    axes.grid(False)


def accuracy(paths: Files, swept: Table, pairs: Table, pair: tuple[int, ...]) -> None:
    # Accuracies crowd together just below 1, where their shortfalls differ severalfold.
    missed = [row | {"missed": 100 * (1 - row["accuracy"])} for row in swept]
    (full,), compressed = where(missed, rank=None), [row for row in missed if row["rank"]]
    titles = [f"Digits {pair[0]} and {pair[1]}", "Size of the model", "Accuracy on each pair (%)"]
    with panels(paths, titles, [1.9, 0.9, 2.1]) as (curves, size, grid):
        _lines(curves, compressed, "missed")
        if min(column(missed, "missed")) > 0:
            log_if_wide(curves, column(missed, "missed"))
        counts = where(compressed, selector=compressed[0]["selector"])
        size.plot(column(counts, "rank"), column(counts, "parameters"), ".-", color="#555555")
        for axes, quantity in ((curves, "missed"), (size, "parameters")):
            axes.axhline(full[quantity], **line_style(full["selector"]))
            whole_axis(axes)
        curves.set_ylabel("Misclassified (%)")
        size.set(ylabel="Parameters", ylim=(0, None))
        _pair_map(grid, pairs)
