"""Figure 11: classify pairs of MNIST digits with a weight tensor that a tubal CUR replaces.

This module runs the experiment and judges the paper's claims. experiments/mnist.yaml has the
settings, and __init__.py here says which module does each step of the work.
"""

from collections.abc import Iterator
from functools import partial

from ...base.table import Row, Table, cell, column
from ...datasets.digits import locate_digits, read_digits
from ...report.figures import Files
from ...report.markdown import listed, spans
from ...studies.experiment import Experiment, Outcome, Pivot, Plan
from ...studies.items import Finding, Item, Tables, verdict_of
from ...studies.settings import Settings, load_settings
from .accuracy import cross_validate
from .drawing import draw_accuracy
from .middles import by_middle


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Cross-validate one pair of digits at every rank, and all pairs at the top rank."""
    inputs = locate_digits(settings.inputs)
    images, labels = read_digits(inputs)
    tables = cross_validate(images, labels, settings)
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
            f"All {len(accuracies)} pairs at that rank: {min(accuracies):.4f} to "
            f"{max(accuracies):.4f}."
        )
    return summary


# Figure 11: the accuracy. The rows of the uncompressed model have no rank.


def draw_figure(paths: Files, tables: Tables) -> None:
    """Draw the accuracies, under the paper's settings."""
    draw_accuracy(paths, tables, load_settings("mnist"))


def _least_accurate(rows: Table) -> Row:
    """Return the row with the lowest accuracy."""
    return min(rows, key=lambda row: row["accuracy"])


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


# The text's claim that the model is lighter.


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
    claims=[LIGHTER_MODEL],
)
