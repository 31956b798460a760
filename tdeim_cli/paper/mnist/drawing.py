"""Draw Figure 11."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...base.table import Table, column, where
from ...report.plots import log_if_wide, selector_lines, whole_axis
from ...report.style import Files, line_style, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


def draw_accuracy(paths: Files, swept: Table, pairs: Table, pair: tuple[int, ...]) -> None:
    """Draw one pair's errors and the model's size against the rank, and every pair's accuracy."""
    # Accuracies crowd together just below 1, where their shortfalls differ severalfold.
    missed = [row | {"missed": 100 * (1 - row["accuracy"])} for row in swept]
    (full,), compressed = where(missed, rank=None), [row for row in missed if row["rank"]]
    titles = [f"Digits {pair[0]} and {pair[1]}", "Size of the model", "Accuracy on each pair (%)"]
    with panels(paths, titles, [1.9, 0.9, 2.1]) as (curves, size, grid):
        selector_lines(curves, compressed, "missed")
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
