"""Draw Figure 11. In its tables, the rows of the uncompressed classifier have no rank."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Array
from ...base.table import Table, column, where
from ...report.figures import Files, panels
from ...report.plots import integer_x_axis, log_if_wide, selector_lines
from ...report.style import line_style
from ...studies.items import Tables
from ...studies.settings import Settings
from .middles import WithMiddle, by_middle

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The map's colours reach at least down to this accuracy, so that a tiny difference does not look
# like a large one.
DARKEST_ACCURACY = 0.99
# The shares of the colour scale, from its dark end, on which white and black text is legible.
DARK_SHARE = 0.55
LIGHT_SHARE = 0.45


# The line for a second middle tensor. The first has its selector's own.
_SECOND_LOOK = {"color": "#332288", "marker": "X", "linestyle": "-", "linewidth": 0.8}


def _style_of(middles: Sequence[WithMiddle], index: int) -> dict[str, Any]:
    """Return how the main selector's line is drawn for one of the middle tensors."""
    middle = middles[index]
    style = line_style(middle.selector)
    if index > 0:
        style |= _SECOND_LOOK | {"label": f"{style['label']}, {middle.name} U"}
    return style


def _with_missed(table: Table) -> Table:
    """Return the table with the column `missed`, the percentage of misclassified images.

    Accuracies crowd together just below 1, where their shortfalls differ severalfold.
    """
    return [row | {"missed": 100 * (1 - row["accuracy"])} for row in table]


def _draw_misclassified(axes: Axes, swept: Table, middles: Sequence[WithMiddle]) -> None:
    """Draw each selector's misclassified images against the rank, and the uncompressed level."""
    table = _with_missed(swept)
    (uncompressed,) = where(table, rank=None)
    selector_lines(axes, [row for row in table if row["rank"]], "missed")
    percentages = column(table, "missed")
    for index in range(1, len(middles)):  # The first is among the selectors' lines.
        rows = _with_missed(middles[index].by_rank)
        axes.plot(column(rows, "rank"), column(rows, "missed"), **_style_of(middles, index))
        percentages += column(rows, "missed")
    if min(percentages) > 0:  # A logarithmic axis could not show a perfect classifier.
        log_if_wide(axes, percentages)
    axes.axhline(uncompressed["missed"], **line_style(uncompressed["selector"]))
    axes.set_ylabel("Misclassified (%)")


def _draw_model_size(axes: Axes, swept: Table, middles: Sequence[WithMiddle]) -> None:
    """Draw the number of parameters against the rank, which is the same for every selector."""
    for index, middle in enumerate(middles):
        ranks = column(middle.by_rank, "rank")
        sizes = column(middle.by_rank, "parameters")
        style = _style_of(middles, index)
        axes.plot(ranks, np.divide(sizes, 1000), **style)
        # The lines rise from the lower left, which leaves the upper left free.
        label = f"{middle.name.capitalize()} U: {sizes[-1]:,} at R = {ranks[-1]}"
        height = 0.97 - 0.08 * index  # as a share of the panel's
        axes.text(
            0.03, height, label, transform=axes.transAxes, va="top", size=7, color=style["color"]
        )
    (uncompressed,) = where(swept, rank=None)
    axes.axhline(uncompressed["parameters"] / 1000, **line_style(uncompressed["selector"]))
    integer_x_axis(axes)
    axes.margins(y=0.25)  # so that the uncompressed level stays below the labels
    axes.set(ylabel="Parameters (thousands)", ylim=(0, None))


def _accuracy_grid(pairs: Table, digits: list[int]) -> Array:
    """Return the (digits, digits) accuracies: compressed above the diagonal, and in full below."""
    grid = np.full((len(digits), len(digits)), np.nan)
    for row in pairs:
        i = digits.index(row["digit_a"])
        j = digits.index(row["digit_b"])  # This is the larger digit.
        if row["rank"]:
            grid[i, j] = row["accuracy"]
        else:
            grid[j, i] = row["accuracy"]
    return grid


def _draw_pair_map(axes: Axes, pairs: Table, darkest: float) -> None:
    """Draw each pair's accuracy as a coloured cell, with the percentage written in it.

    The colours run from the accuracy `darkest` to 1.
    """
    digits = sorted({*column(pairs, "digit_a"), *column(pairs, "digit_b")})
    grid = _accuracy_grid(pairs, digits)
    axes.imshow(grid, cmap="cividis", vmin=darkest, vmax=1, aspect="auto")
    light_from = DARK_SHARE + LIGHT_SHARE * darkest  # DARK_SHARE of the way from `darkest` to 1
    for (i, j), accuracy in np.ndenumerate(grid):
        if np.isnan(accuracy):  # on the diagonal
            continue
        colour = "black" if accuracy > light_from else "white"
        axes.text(j, i, f"{100 * accuracy:.3g}", ha="center", va="center", size=6.5, color=colour)

    compressed = next(row for row in pairs if row["rank"])
    name = line_style(compressed["selector"])["label"]
    axes.set_xlabel(f"Upper right: {name}, R = {compressed['rank']}. Lower left: in full", size=7.5)
    axes.set_xticks(range(len(digits)), digits)
    axes.set_yticks(range(len(digits)), digits)
    axes.set_ylabel("Digit")
    axes.grid(False)


def draw_accuracy(paths: Files, tables: Tables, settings: Settings) -> None:
    """Draw one pair's errors and the model's size against the rank, and every pair's accuracy.

    `tables` are the four of `cross_validate`, under these settings. Each middle tensor gets a map
    of the pairs, and all maps share their colours.
    """
    middles = by_middle(tables, settings.middle)
    first, second = settings.pair
    titles = [f"Digits {first} and {second}", "Size of the model"]
    titles += [f"Accuracy on each pair (%), {middle.name} U" for middle in middles]
    in_full = where(tables["pairs"], rank=None)
    maps = [in_full + middle.pairs for middle in middles]
    darkest = min(DARKEST_ACCURACY, *(row["accuracy"] for pairs in maps for row in pairs))
    with panels(paths, titles, heights=[1.9, 2.1], columns=2) as (left, right, *map_axes):
        _draw_misclassified(left, tables["accuracy"], middles)
        _draw_model_size(right, tables["accuracy"], middles)
        for axes, pairs in zip(map_axes, maps, strict=True):
            _draw_pair_map(axes, pairs, darkest)
