"""Table 1: every selector on five tensors that sample test functions of optimisation.

Each is 100×100×100 and is fitted at rank 10. experiments/optfuncs.yaml has these settings and the
paper's errors, and datasets/formulas.py has the functions.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from ..base import progress
from ..base.arrays import ROUNDING_LEVEL
from ..base.checks import check_rank
from ..base.table import Row, Table, column, distinct, where
from ..datasets.formulas import formula_identity, function_tensor
from ..report.figures import Files, panels
from ..report.latex import LatexLayout, has_failed_draw
from ..report.markdown import markdown
from ..report.plots import log_if_wide
from ..report.style import line_style
from ..studies.datasets import LoadedDataset
from ..studies.experiment import Experiment, Outcome, Pivot, Plan
from ..studies.items import REPRODUCED, Finding, Item, Tables, verdict_of
from ..studies.results import Wanted
from ..studies.settings import Settings, load_settings
from ..studies.sweep import Sweep
from . import beyond
from .lowest import BASELINES

PaperErrors: TypeAlias = Mapping[str, Mapping[str, float]]  # Table 1, by tensor and then selector

MISSED = 1e-6  # Above this relative error, the picks have missed a part of the tensor.


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Compute each selector's error on each function tensor."""
    check_rank(settings.rank, settings.shape, "the function tensors")
    table = []
    for name in progress.track(settings.functions, "optfuncs", len(settings.functions)):
        x = function_tensor(name, settings.shape)
        sweep = Sweep(x, settings, [settings.rank], fast_evaluation=False)
        table += [{"tensor": name} | row for row in sweep.errors()]
    yield Outcome(
        {"table1": table},
        settings,
        identity="formulas",
        latex={"table1": LatexLayout(["tensor"], "abs_error")},
        figures={"optfuncs": partial(draw_errors, tables={"errors": table})},
        summary=[Pivot("Absolute error", table, "tensor", "abs_error", ".2e")],
        beyond=partial(_with_refined, settings),
    )


def _with_refined(settings: Settings, wanted: Wanted) -> Iterator[Outcome]:
    """Yield each function's outcome for refined/, which only `reproduce` asks for."""
    if not wanted.has("refined"):
        return
    for name in settings.functions:
        x = function_tensor(name, settings.shape)
        dataset = LoadedDataset(name, name, x, formula_identity(name, x))
        yield beyond.refined_alone("optfuncs", dataset, settings)


def draw_errors(paths: Files, tables: Tables) -> None:
    """Draw each selector's relative error on each function, with the range of its draws."""
    table = tables["errors"]
    names = distinct(table, "tensor")
    selectors = distinct(table, "selector")
    shifts = np.linspace(-0.33, 0.33, len(selectors))  # The selectors stand side by side at a tick.
    title = f"R = {table[0]['rank']}; bars span the draws"
    with panels(paths, [title], heights=[2.2]) as (axes,):
        for shift, selector in zip(shifts, selectors, strict=True):
            style = line_style(selector, selectors)
            style.update(linestyle="", markersize=4)
            if not style["marker"]:  # Without its line, it would not show at all.
                style["marker"] = "_"
            rows = where(table, selector=selector)
            positions = np.arange(len(names)) + shift
            axes.plot(positions, column(rows, "rel_error"), **style)
            axes.vlines(positions, column(rows, "rel_min"), column(rows, "rel_max"), style["color"])
        axes.set_xticks(range(len(names)), [name.title() for name in names], size=7)
        log_if_wide(axes, column(table, "rel_error") + column(table, "rel_max"))
        axes.set(xlabel="Function", ylabel="Relative error")


def _entry(row: Row, paper: PaperErrors) -> str:
    """Return a row's absolute error as text, with the paper's in brackets if it gives one."""
    text = f"{row['abs_error']:.2e}"
    if has_failed_draw(row):
        text += " †"
    printed = paper[row["tensor"]].get(row["selector"])
    if printed is not None:
        text += f" ({printed:.2e})"
    return text


def _beside_the_papers(table: Table, paper: PaperErrors) -> str:
    """Return our absolute errors as Markdown, with the paper's in brackets."""
    selectors = ("tdeim", "htdeim", *BASELINES)
    lines = []
    for tensor in distinct(table, "tensor"):
        line = [tensor]
        for selector in selectors:
            (row,) = where(table, tensor=tensor, selector=selector)
            line.append(_entry(row, paper))
        lines.append(line)
    return markdown(["Tensor", *selectors], lines)


def _over_the_papers(table: Table, paper: PaperErrors, selectors: Sequence[str]) -> list[float]:
    """Return each of these selectors' absolute errors, divided by the paper's."""
    rows = [row for row in table if row["selector"] in selectors]
    return [row["abs_error"] / paper[row["tensor"]][row["selector"]] for row in rows]


def judge_errors(tables: Tables) -> Finding:
    """Judge each function: TDEIM's error is rounding noise, as the paper's is."""
    table = tables["errors"]
    paper = load_settings("optfuncs").paper
    tdeim_errors = column(table, "rel_error", selector="tdeim")
    ratios = _over_the_papers(table, paper, ["tdeim"])
    baseline_ratios = _over_the_papers(table, paper, BASELINES)
    sentences = [
        f"TDEIM's absolute errors are {min(ratios):.1f} to {max(ratios):.1f} times the paper's, "
        f"and its relative error is at most {max(tdeim_errors):.1e}. The table counts as "
        f"reproduced if that is below {ROUNDING_LEVEL:g}. These tensors have a tubal rank far "
        "below R, so the entries are rounding noise: they differ severalfold between machines, and "
        "their order within a row means nothing. Nearly dependent picks amplify that noise: the "
        f"baselines' errors are up to {max(baseline_ratios):.0f} times the paper's."
    ]
    missed = [f"{row['selector']} on {row['tensor']}" for row in table if row["rel_error"] > MISSED]
    if missed:
        sentences.append(
            f"For {', '.join(missed)}, the median draw misses the few non-zero slices."
        )
    if any(has_failed_draw(row) for row in table):
        sentences.append(
            "The entries of random selectors are medians, and † marks one that hides a draw that "
            "fails outright, with a relative error above 0.5."
        )
    sentences.append("The paper's values are in brackets.")
    verdict = verdict_of(error < ROUNDING_LEVEL for error in tdeim_errors)
    held = ""
    if verdict == REPRODUCED:
        held = "TDEIM recovers the function tensors to rounding error (Table 1)."
    return Finding(verdict, " ".join(sentences), [_beside_the_papers(table, paper)], held=held)


def judge_tdeim_is_best(tables: Tables) -> Finding:
    """Judge Table 1 as a whole: in most rows, no baseline has a lower error than TDEIM."""
    table = tables["errors"]
    paper = load_settings("optfuncs").paper
    tensors = distinct(table, "tensor")
    wins = 0
    papers_wins = 0
    for tensor in tensors:
        ours = {row["selector"]: row["abs_error"] for row in where(table, tensor=tensor)}
        wins += _tdeim_is_best(ours)
        papers_wins += _tdeim_is_best(paper[tensor])
    holds = wins > len(tensors) / 2
    text = f"TDEIM is best in {papers_wins} of the paper's {len(tensors)} rows, and here in "
    text += f"{wins or 'none'}."
    caveat = ""
    largest = max(column(table, "rel_error", selector="tdeim"))
    if largest < ROUNDING_LEVEL:
        caveat = "rounding decides this"
        text += (
            f" Rounding decides this. TDEIM's relative errors are at most {largest:.1e}, so the "
            "order says nothing about the selectors, and another machine may give another."
        )
    failed = f"TDEIM is best in {wins or 'none'} of Table 1's rows"
    failed += f", but {caveat}." if caveat else "."
    return Finding(verdict_of([holds]), text, failed="" if holds else failed, caveat=caveat)


def _tdeim_is_best(errors: Mapping[str, float]) -> bool:
    """Return whether TDEIM's error, among those of one row by selector, beats every baseline's."""
    return all(errors["tdeim"] < errors[baseline] for baseline in BASELINES)


TABLE_1 = Item(
    "Table 1",
    claim="TDEIM's errors on five function tensors.",
    sources={"errors": "optfuncs/table1"},
    draw=draw_errors,
    caption="The range of the draws",
    judge=judge_errors,
)
BEST_ON_FUNCTIONS = Item(
    "Best on the functions",
    claim="TDEIM has the lowest error in most rows of Table 1.",
    sources=TABLE_1.sources,
    judge=judge_tdeim_is_best,
)

EXPERIMENT = Experiment(
    name="optfuncs",
    run=run,
    items=[TABLE_1],
    claims=[BEST_ON_FUNCTIONS],
)
