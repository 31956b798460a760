"""Figures 1 to 4: the selectors on two synthetic tensors.

X(i, j, k) = (iᵖ + jᵖ + kᵖ)^(−1/p) is 300×400×300, with the powers p = 5 and p = 3. These settings
are in experiments/synth.yaml, at the top of the repository. `run` sweeps each tensor over the ranks
1 to 15, and jobs/run.py writes its tables to results/synth/synth5/ and results/synth/synth3/:

    Figures 1 and 2   scores.csv      each slice's leverage score, and TDEIM's picks at rank 15
    Figure 3          errors.csv      each selector's error at each rank, as the median of its draws
    Figure 4          constants.csv   the constants η̃p and η̃q of the paper's bound on TDEIM's error

`Sweep`, in studies/sweep.py, computes each table in the method of the same name. Each figure below
is an `Item`, which names its tables and the functions that draw and judge them. A judge lists which
parts of the claim hold: all is "reproduced", some is "differs in part", and none is "differs".

The paper repeats Figures 1 to 3 for images and clips, whose modules take what they need from here.
Figure 3 is judged in lowest.py, and Figure 4 has a module of its own, constants.py.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from statistics import median

from ..base.checks import check_rank
from ..base.table import column, where
from ..datasets.formulas import formula_identity, synthetic
from ..report import plots
from ..report.figures import Files
from ..studies.datasets import LoadedDataset, sweep_dataset
from ..studies.experiment import Experiment, Outcome, Plan
from ..studies.items import Finding, Item, Tables, verdict_of
from ..studies.settings import Settings
from . import beyond, cause, constants, lowest

SIDES = {"row": "rows", "col": "columns"}  # the values of a table's column `axis`, in words


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Sweep the synthetic tensor of each power."""
    # The report also judges the text's claims, and compares our own selectors, on these tensors.
    further = partial(beyond.further_outcomes, "synth")
    more_tables = {"overwritten": constants.overwritten_constants}  # for Figure 4
    check_rank(settings.rank, settings.shape, "the synthetic tensor", settings.rank_option)
    for power in settings.powers:
        label = f"synth{power:g}"
        if not plan.wanted.within(label):
            continue
        x = synthetic(settings.shape, power)
        dataset = LoadedDataset(label, f"Synthetic, p = {power:g}", x, formula_identity(label, x))
        yield sweep_dataset(
            dataset, settings, plan, compare_further=further, more_tables=more_tables
        )


# Figures 1 and 2: the leverage scores, with TDEIM's picks marked.

PICKS_FOLLOW_SCORES = "TDEIM picks mostly slices of high leverage, but not simply the highest."


def draw_scores(paths: Files, tables: Tables) -> None:
    """Draw the scores of one tensor's rows and columns."""
    ((title, scores),) = tables.items()
    plots.draw_scores(paths, scores, title)


def judge_picks_follow_scores(tables: Tables) -> Finding:
    """Judge each side of one tensor: most picks are above the median, and not all are the top."""
    (scores,) = tables.values()
    holds = []
    sentences = []
    for axis, side in SIDES.items():
        slices = where(scores, axis=axis)
        descending = sorted(column(slices, "score"), reverse=True)
        picked = [row["score"] for row in slices if row["tdeim_order"] is not None]
        median_score = median(descending)
        above_median = sum(score > median_score for score in picked)
        least_of_top = descending[len(picked) - 1]
        among_top = sum(score >= least_of_top for score in picked)
        holds.append(above_median > len(picked) / 2 and among_top < len(picked))
        sentences.append(
            f"Of the {len(picked)} picked {side}, {above_median} score above the median and "
            f"{among_top} are among the top {len(picked)}."
        )
    sentences.append(
        "The claim holds if most score above the median, and not all are among the top."
    )
    return Finding(verdict_of(holds), " ".join(sentences))


FIGURE_1 = Item(
    "Figure 1",
    claim=PICKS_FOLLOW_SCORES,
    sources={"Synthetic, p = 5": "synth/synth5/scores"},
    draw=draw_scores,
    judge=judge_picks_follow_scores,
)
FIGURE_2 = Item(
    "Figure 2",
    claim=PICKS_FOLLOW_SCORES,
    sources={"Synthetic, p = 3": "synth/synth3/scores"},
    draw=draw_scores,
    judge=judge_picks_follow_scores,
)


# Figure 3: each selector's error against the rank.


def figure_of_errors(name: str, sources: Mapping[str, str]) -> Item:
    """Return a figure like Figure 3, given each tensor's table of errors by the tensor's title."""
    return Item(
        name,
        claim=lowest.TDEIM_IS_LOWEST,
        sources=sources,
        draw=plots.draw_errors,
        judge=lowest.judge_figure,
        needs_all=False,  # It can be drawn and judged with either tensor alone.
        cause=cause.of_losses(sources),
    )


FIGURE_3 = figure_of_errors(
    "Figure 3",
    sources={"Synthetic, p = 5": "synth/synth5/errors", "Synthetic, p = 3": "synth/synth3/errors"},
)

EXPERIMENT = Experiment(
    name="synth",
    run=run,
    items=[FIGURE_1, FIGURE_2, FIGURE_3, constants.FIGURE_4],
    swept={"Synthetic, p = 5": "synth5", "Synthetic, p = 3": "synth3"},
)
