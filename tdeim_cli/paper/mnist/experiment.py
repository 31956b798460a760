"""Run the MNIST experiment, judge the paper's claims about it, and draw Figure 11.

experiments/mnist.yaml has the settings. In the tables, the uncompressed classifier has no rank.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.table import Row, Table, cell, column, distinct, where
from ...datasets.digits import locate_digits, read_digits
from ...report.figures import Files, panels
from ...report.markdown import listed, spans
from ...report.plots import integer_x_axis, log_if_wide, selector_lines
from ...report.style import line_style
from ...studies.experiment import Experiment, Outcome, Pivot, Plan
from ...studies.items import Finding, Item, Tables, verdict_of
from ...studies.settings import Settings, load_settings
from . import inference
from .cross_validation import INTERSECTION, UNCOMPRESSED, cross_validate, weight_shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The map's colours reach at least down to this accuracy, so that a tiny difference does not look
# like a large one.
DARKEST_ACCURACY = 0.99
# The shares of the colour scale, from its dark end, on which white and black text is legible.
DARK_SHARE = 0.55
LIGHT_SHARE = 0.45
_COLOUR_BAR_MARGIN = 0.5  # inches, to the right of each panel
_COLOUR_BAR_BOX = (1.03, 0, 0.035, 1)  # left, bottom, width and height, as shares of a map's
# The line for a second middle tensor. The first has its selector's own.
_SECOND_STYLE = {"color": "#332288", "marker": "X", "linestyle": "-", "linewidth": 0.8}


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Cross-validate one pair of digits at every rank, and all pairs at the top rank."""
    inputs = locate_digits(settings.inputs)
    images, labels = read_digits(inputs)
    tables = cross_validate(images, labels, settings)
    shape = weight_shape(images, settings)
    tables["operations"] = inference.operations(shape, settings.rank, settings.transform)
    yield Outcome(
        tables,
        settings,
        identity=[file.identity() for file in inputs],
        figures={"mnist": partial(draw_accuracy, tables=tables, settings=settings)},
        summary=_summary(tables, settings),
    )


def _summary(tables: Tables, settings: Settings) -> list[Pivot | str]:
    """Return what `tdeim run mnist` prints."""
    full, *compressed = tables["accuracy"]
    summary: list[Pivot | str] = [
        Pivot("Cross-validated accuracy", compressed, "rank", "accuracy", ".4f"),
        f"Uncompressed: {full['accuracy']:.4f} with {full['parameters']:,} parameters.",
    ]
    for middle in by_middle(tables, settings.middle):
        top = middle.by_rank[-1]
        accuracies = column(middle.pairs, "accuracy")
        summary.append(
            f"Rank {top['rank']} has {top['parameters']:,} with the {middle.name} U. "
            f"All {len(accuracies)} pairs at that rank, with {middle.selector}: "
            f"{min(accuracies):.4f} to {max(accuracies):.4f}."
        )
    return summary


class MiddleRows(NamedTuple):
    """The rows of a selector that was tried on all pairs, for one middle tensor."""

    name: str  # of the middle tensor
    selector: str
    by_rank: Table  # of the one pair of digits that is tried at every rank, ascending
    pairs: Table  # of all pairs, at the top rank


def by_middle(tables: Tables, chosen_middle: str) -> list[MiddleRows]:
    """Return each main selector's rows for the chosen middle tensor, and then the intersection's.

    `tables` are those of `cross_validate`. The intersection is left out if it is the chosen one, or
    if its tables are missing, as in the results of earlier releases.
    """
    sources = {chosen_middle: (tables["accuracy"], tables["pairs"])}
    if "intersection_accuracy" in tables and "intersection_pairs" in tables:
        of_intersection = (tables["intersection_accuracy"], tables["intersection_pairs"])
        sources.setdefault(INTERSECTION, of_intersection)
    selectors = [name for name in distinct(tables["pairs"], "selector") if name != UNCOMPRESSED]
    return [
        MiddleRows(name, selector, where(swept, selector=selector), where(pairs, selector=selector))
        for selector in selectors
        for name, (swept, pairs) in sources.items()
    ]


# The verdicts on Figure 11, and on the text's claim that the model is lighter.


def judge_accuracy(tables: Tables) -> Finding:
    """Judge each pair with each middle tensor: at the top rank, it reaches the paper's accuracy."""
    settings = load_settings("mnist")
    target = settings.paper["accuracy"]
    uncompressed = cell(tables["accuracy"], "accuracy", rank=None)
    holds = []
    sentences = [f"Uncompressed, the accuracy is {uncompressed:.4f}."]
    for middle in by_middle(tables, settings.middle):
        top = middle.by_rank[-1]
        reached = [row["accuracy"] >= target for row in middle.pairs]
        holds += [top["accuracy"] >= target, *reached]
        worst_pair = _least_accurate(middle.pairs)
        worst_by_rank = _least_accurate(middle.by_rank)
        sentences.append(
            f"With the {middle.name} U it is {top['accuracy']:.4f} at R = {top['rank']}, and "
            f"{worst_by_rank['accuracy']:.4f} at its worst (R = {worst_by_rank['rank']}); "
            f"{sum(reached)} of {len(reached)} pairs reach {target}, and the lowest is "
            f"({worst_pair['digit_a']}, {worst_pair['digit_b']}) with {worst_pair['accuracy']:.4f}."
        )
    least_at_top_rank = min(column(tables["accuracy"], "accuracy", rank=settings.rank))
    if least_at_top_rank >= target:
        sentences.append(f"On the paper's pair, every baseline reaches {target} as well.")
    held = ""
    if all(holds):
        held = f"The compressed classifier reaches {target} on every pair of digits (Figure 11)."
    return Finding(verdict_of(holds), " ".join(sentences), held=held)


def _least_accurate(rows: Table) -> Row:
    """Return the row with the lowest accuracy."""
    return min(rows, key=lambda row: row["accuracy"])


def judge_model_is_lighter(tables: Tables) -> Finding:
    """Judge each middle tensor: at the top rank, the model has fewer parameters than in full."""
    full = cell(tables["accuracy"], "parameters", rank=None)
    holds = []
    sentences = [f"The full weight tensor has {full:,} parameters."]
    lighter_with = []  # the middle tensors with which it holds
    middles = by_middle(tables, load_settings("mnist").middle)
    for middle in middles:
        top = middle.by_rank[-1]
        is_lighter = top["parameters"] < full
        holds.append(is_lighter)
        sentence = (
            f"With the {middle.name} U, the model has {top['parameters']:,} at R = {top['rank']}"
        )
        if is_lighter:
            lighter_with.append(middle.name)
        else:
            lighter_ranks = [row["rank"] for row in middle.by_rank if row["parameters"] < full]
            sentence += f", and is lighter only at R = {spans(lighter_ranks) or 'none'}"
        sentences.append(f"{sentence}.")
    details = [
        "The optimal U, which the authors' scripts use, must be stored beside C and R. The "
        "intersection U of the paper's Section 4 follows from the tubes where C and R cross, so "
        "that model is just the sampled weights. [Figure 11](#figure-11) has the accuracy of each."
    ]
    failed = ""
    if not lighter_with:
        tried = " or the ".join(middle.name for middle in middles)
        failed = f"The classifier is not lighter with the {tried} middle tensor."
    elif not all(holds):
        failed = f"The classifier is lighter only with the {listed(lighter_with)} middle tensor."
    return Finding(verdict_of(holds), " ".join(sentences), details, failed=failed)


# The figure.


def draw_figure(paths: Files, tables: Tables) -> None:
    """Draw the accuracies, under the paper's settings."""
    draw_accuracy(paths, tables, load_settings("mnist"))


def draw_accuracy(paths: Files, tables: Tables, settings: Settings) -> None:
    """Draw one pair's errors and the model's size against the rank, and every pair's accuracy.

    `tables` are the four of `cross_validate`, under these settings. Each main selector gets a map
    of the pairs for each middle tensor, and all maps share their colours.
    """
    middles = by_middle(tables, settings.middle)
    first, second = settings.pair
    titles = [f"Digits {first} and {second}", "Size of the model"]
    titles += [f"{line_style(middle.selector)['label']}, {middle.name} U" for middle in middles]
    in_full = where(tables["pairs"], rank=None)
    maps = [in_full + middle.pairs for middle in middles]
    darkest = min(DARKEST_ACCURACY, *(row["accuracy"] for pairs in maps for row in pairs))
    # The lines for a second middle tensor are those of one selector, as more would hide the rest.
    of_first = [middle for middle in middles if middle.selector == middles[0].selector]
    heights = [1.9] + [2.1] * math.ceil(len(maps) / 2)
    with panels(paths, titles, heights, 2, _COLOUR_BAR_MARGIN) as (left, right, *map_axes):
        _draw_misclassified(left, tables["accuracy"], of_first)
        _draw_model_size(right, tables["accuracy"], of_first)
        for axes, pairs in zip(map_axes, maps, strict=True):
            _draw_pair_map(axes, pairs, darkest)


def _draw_misclassified(axes: Axes, swept: Table, middles: Sequence[MiddleRows]) -> None:
    """Draw each selector's misclassified images against the rank, and the uncompressed level."""
    table = _with_misclassified(swept)
    (uncompressed,) = where(table, rank=None)
    selector_lines(axes, [row for row in table if row["rank"]], "missed")
    percentages = column(table, "missed")
    for index in range(1, len(middles)):  # The first is among the selectors' lines.
        rows = _with_misclassified(middles[index].by_rank)
        axes.plot(column(rows, "rank"), column(rows, "missed"), **_style_of(middles, index))
        percentages += column(rows, "missed")
    if min(percentages) > 0:  # A logarithmic axis could not show a perfect classifier.
        log_if_wide(axes, percentages)
    axes.axhline(uncompressed["missed"], **line_style(uncompressed["selector"]))
    axes.set_ylabel("Misclassified (%)")


def _draw_model_size(axes: Axes, swept: Table, middles: Sequence[MiddleRows]) -> None:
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


def _draw_pair_map(axes: Axes, pairs: Table, darkest: float) -> None:
    """Draw each pair's accuracy as a coloured cell, with the percentage written in it.

    The colours run from the accuracy `darkest` to 1.
    """
    digits = sorted({*column(pairs, "digit_a"), *column(pairs, "digit_b")})
    grid = _accuracy_grid(pairs, digits)
    image = axes.imshow(100 * grid, cmap="cividis", vmin=100 * darkest, vmax=100, aspect="auto")
    colour_bar = axes.figure.colorbar(image, cax=axes.inset_axes(_COLOUR_BAR_BOX), format="%g")
    colour_bar.ax.tick_params(labelsize=7)
    light_from = DARK_SHARE + LIGHT_SHARE * darkest  # DARK_SHARE of the way from `darkest` to 1
    for (i, j), accuracy in np.ndenumerate(grid):
        if np.isnan(accuracy):  # on the diagonal
            continue
        colour = "black" if accuracy > light_from else "white"
        axes.text(j, i, f"{100 * accuracy:.3g}", ha="center", va="center", size=6, color=colour)

    rank = next(row["rank"] for row in pairs if row["rank"])
    axes.set_xlabel(f"Accuracy (%). Upper right: R = {rank}. Lower left: in full", size=7)
    axes.set_xticks(range(len(digits)), digits)
    axes.set_yticks(range(len(digits)), digits)
    axes.set_ylabel("Digit")
    axes.grid(False)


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


def _with_misclassified(table: Table) -> Table:
    """Return the table with the column `missed`, the percentage of misclassified images.

    Accuracies crowd together just below 1, while the error rates differ severalfold.
    """
    return [row | {"missed": 100 * (1 - row["accuracy"])} for row in table]


def _style_of(middles: Sequence[MiddleRows], index: int) -> dict[str, Any]:
    """Return how the main selector's line is drawn for one of the middle tensors."""
    middle = middles[index]
    style = line_style(middle.selector)
    if index > 0:
        style |= _SECOND_STYLE | {"label": f"{style['label']}, {middle.name} U"}
    return style


FIGURE_11 = Item(
    "Figure 11",
    claim="Accuracy on (1, 7) reaches 0.98 at R = 15, and all pairs work.",
    sources={"accuracy": "mnist/accuracy", "pairs": "mnist/pairs"},
    evidence={
        "intersection_accuracy": "mnist/intersection_accuracy",
        "intersection_pairs": "mnist/intersection_pairs",
    },
    draw=draw_figure,
    judge=judge_accuracy,
)
LIGHTER_MODEL = Item(
    "Lighter model",
    claim="The compressed classifier has fewer parameters.",
    sources=FIGURE_11.sources,
    evidence=FIGURE_11.evidence,
    judge=judge_model_is_lighter,
)

EXPERIMENT = Experiment(
    name="mnist",
    run=run,
    items=[FIGURE_11],
    claims=[LIGHTER_MODEL, inference.FASTER_INFERENCE],
)
