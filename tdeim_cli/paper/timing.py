"""Tables 2 and 3: the time and the error of HTDEIM and TDEIM, on the synthetic tensor with p = 3.

experiments/timing.yaml has the ranks and the paper's values, and timing_verdicts.py compares our
tables with them. Each table is computed in the function of the same name:

    table2.csv              the time of a whole CUR, from the transform and the basis to U
    table2_picks.csv        the time of the basis and the picks alone: Algorithms 5 and 6
    table3.csv              the error of those whole CURs
    table3_draws.csv        the error of each draw of a random selector
    table3_deim_ranks.csv   HTDEIM's error for every inner rank r, which the paper does not give

A user's tensors get all of these but the last, in a folder for each.
"""

import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from statistics import median
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..base import progress
from ..base.arrays import Tensor
from ..base.checks import check_rank
from ..base.table import Row, Table, column
from ..core.cur import Prepared, Request, assemble, prepared, slices_of, solution_of
from ..core.factors.picks import Counts, Picks
from ..core.factors.workspace import Workspace
from ..core.selectors.custom import selector_of
from ..core.tubal.spectrum import spectrum_of
from ..datasets.formulas import synthetic
from ..report.figures import Files, panels
from ..report.latex import LatexLayout
from ..report.plots import log_if_wide, selector_lines
from ..studies.datasets import load_datasets
from ..studies.experiment import Experiment, Outcome, Pivot, Plan
from ..studies.items import Tables
from ..studies.settings import Settings
from ..studies.sweep import Sweep, rounding_cell
from .timing_verdicts import FASTER_HYBRID, TABLE_2, TABLE_3

DEIM_SELECTORS = ("tdeim", "htdeim")
# The picks alone are timed this many times for each trial. A verdict rests on those times, and it
# takes about a dozen repeats to know their spread.
REPEATS_PER_TRIAL = 4

# The tables that are also typeset and printed, with what the terminal calls them.
_SHOWN = {
    "table2": ("Seconds, with the basis", "seconds", ".3f"),
    "table2_picks": ("Seconds for the basis and the picks alone", "seconds", ".3f"),
    "table3": ("Relative error", "rel_error", "#.4g"),
}


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Time each selector at each rank, on the user's tensors or else on the paper's."""
    if settings.inputs:
        for dataset in load_datasets(settings, plan.reading):
            x = prepared(dataset.x, settings.transform)  # Filling any gaps is not timed.
            makers = _makers(x, settings)
            tables = plan.wanted.computed(makers)
            yield _outcome(tables, settings, dataset.identity, dataset.label)
        return
    check_rank(settings.top_rank, settings.shape, "the synthetic tensor")
    x = prepared(synthetic(settings.shape, settings.power), settings.transform)
    makers = _makers(x, settings)
    if all(selector in settings.selectors for selector in DEIM_SELECTORS):
        makers["table3_deim_ranks"] = partial(table3_deim_ranks, x.tensor, settings)
    yield _outcome(plan.wanted.computed(makers), settings, identity="formulas")


def _makers(x: Prepared, settings: Settings) -> dict[str, Callable[[], Table]]:
    """Return a function that computes each table, as far as the settings have its selectors."""

    @cache  # Three tables come from the same runs.
    def measurements() -> Measurements:
        return measure_all(x, settings)

    makers = {
        "table2": lambda: table2(measurements()),
        "table3": lambda: table3(measurements()),
        "table3_draws": lambda: table3_draws(measurements()),
    }
    if "tdeim" in settings.selectors and len(_timed_for_picks(settings)) > 1:
        makers["table2_picks"] = partial(table2_picks, x, settings)
    return makers


def _outcome(tables: Tables, settings: Settings, identity: Any, label: str = "") -> Outcome:
    """Return one tensor's tables, with their figure and what is typeset and printed of them."""
    latex = {}
    summary = []
    for name, (title, quantity, number_format) in _SHOWN.items():
        if name in tables:
            latex[name] = LatexLayout(["rank"], quantity)
            summary.append(Pivot(title, tables[name], "rank", quantity, number_format))
    figures = {"timing": partial(_draw, tables=tables)}
    return Outcome(tables, settings, identity, label, latex, figures, summary)


def _draw(paths: Files, tables: Tables) -> None:
    """Draw each selector's time and error against the rank."""
    errors = tables["table3"]
    with panels(paths, ["Time, with the basis", "Error"], heights=[1.5, 1.5]) as (above, below):
        selector_lines(above, tables["table2"], "seconds")
        above.set(ylabel="Seconds", ylim=(0, None))
        selector_lines(below, errors, "rel_error")
        log_if_wide(below, column(errors, "rel_error"))
        below.set_ylabel("Relative error")


# Whole CURs.


class Measurement(NamedTuple):
    """The time and the error of one CUR."""

    seconds: float
    picks: Picks
    abs_error: float
    rel_error: float
    rel_rounding: float  # an estimate of how far rounding moves C∗U∗R, for the regression check


Measurements: TypeAlias = dict[tuple[str, int], list[Measurement]]  # by selector and rank


def measure_all(x: Prepared, settings: Settings) -> Measurements:
    """Time every selector at every rank, once in each trial."""
    for selector in settings.selectors:
        _measure(x, settings, selector, settings.top_rank, trial=0)  # the warm-up

    cases = product(settings.selectors, settings.ranks)  # in the order of the tables' rows
    measurements: Measurements = {case: [] for case in cases}
    # The selectors take turns, so that a temporary slowdown affects all of them.
    turns = list(product(range(settings.trials), settings.ranks, settings.selectors))
    for trial, rank, selector in progress.track(turns, "timing", len(turns)):
        measurements[selector, rank].append(_measure(x, settings, selector, rank, trial))
    return measurements


def _measure(x: Prepared, settings: Settings, selector: str, rank: int, trial: int) -> Measurement:
    """Time one whole CUR of `x`, which shares no work with any other."""
    request = Request(
        rank=rank,
        selector=settings.choice(selector),
        basis=settings.basis,
        seed=settings.seed + trial,
        middle=settings.middle,
        deim_rank=settings.deim_rank,
    )
    with progress.listening(None):  # Drawing progress would add to the time.
        start = time.perf_counter()
        spectrum = spectrum_of(x.tensor, settings.transform)
        spectrum.norm = x.spectrum.norm  # With gaps, that is the norm of the known cells.
        solution = solution_of(x.tensor, spectrum, request, x.known)
        fit = assemble(spectrum, solution, slices_of(x.tensor, solution.picks), selector)
        seconds = time.perf_counter() - start
    rounding = spectrum.relative(solution.rounding)
    return Measurement(seconds, solution.picks, fit.abs_error, fit.rel_error, rounding)


def table2(measurements: Measurements) -> Table:
    """Return each selector's median time at each rank."""
    table = []
    for (selector, rank), trials in measurements.items():
        seconds = median(trial.seconds for trial in trials)
        table.append({"selector": selector, "rank": rank, "seconds": round(seconds, 4)})
    return table


def table3(measurements: Measurements) -> Table:
    """Return each selector's median error at each rank."""
    return [
        {"selector": selector, "rank": rank} | _error_cells(trials)
        for (selector, rank), trials in measurements.items()
    ]


def table3_draws(measurements: Measurements) -> Table:
    """Return the error of every trial, or of just the first where all made the same picks."""
    table = []
    for (selector, rank), trials in measurements.items():
        different_picks = {(tuple(trial.picks.rows), tuple(trial.picks.cols)) for trial in trials}
        draws = trials if len(different_picks) > 1 else trials[:1]
        for draw, trial in enumerate(draws):
            table.append({"selector": selector, "rank": rank, "draw": draw} | _error_cells([trial]))
    return table


def _error_cells(trials: list[Measurement]) -> Row:
    """Return the cells for the median error of some trials."""
    worst_rounding = max(trial.rel_rounding for trial in trials)
    return {
        "abs_error": median(trial.abs_error for trial in trials),
        "rel_error": median(trial.rel_error for trial in trials),
        **rounding_cell(worst_rounding),
    }


# The basis and the picks alone.


def _timed_for_picks(settings: Settings) -> list[str]:
    """Return the selectors whose picks alone are timed: the paper's two, and the user's."""
    of_paper = [selector for selector in DEIM_SELECTORS if selector in settings.selectors]
    return [*of_paper, *settings.custom]


def table2_picks(x: Prepared, settings: Settings) -> Table:
    """Return the time of the basis and the picks at each rank, and its ratio to TDEIM's."""
    selectors = _timed_for_picks(settings)
    seconds: dict[tuple[str, int], list[float]] = {
        case: [] for case in product(selectors, settings.ranks)
    }
    turns = list(product(range(REPEATS_PER_TRIAL * settings.trials), settings.ranks))
    for repeat, rank in progress.track(turns, "timing the picks", len(turns)):
        # They run back to back, and in reverse order in half of the repeats.
        for selector in selectors if repeat % 2 == 0 else reversed(selectors):
            seconds[selector, rank].append(_seconds_to_pick(x, settings, selector, rank))
    return [
        _picks_row(selector, rank, repeats, tdeim_seconds=seconds["tdeim", rank])
        for (selector, rank), repeats in seconds.items()
    ]


def _seconds_to_pick(x: Prepared, settings: Settings, selector: str, rank: int) -> float:
    """Time one selector's basis and picks, from the transformed tensor."""
    # A new workspace has no basis yet.
    workspace = Workspace(
        x.spectrum, settings.basis, settings.seed, deim_rank=settings.deim_rank, known=x.known
    )
    select = selector_of(settings.choice(selector), x.tensor, x.known)
    rng = np.random.default_rng(settings.seed)
    with progress.listening(None):
        start = time.perf_counter()
        select(workspace, Counts(rank, rank), rng)
        return time.perf_counter() - start


def _picks_row(selector: str, rank: int, seconds: list[float], tdeim_seconds: list[float]) -> Row:
    """Return the median of a selector's repeats, and their ratios to TDEIM's in the same turns.

    The range of the ratios leaves out the least and the greatest, so that a single outlier
    changes nothing.
    """
    ratios = sorted(own / tdeims for own, tdeims in zip(seconds, tdeim_seconds, strict=True))
    return {
        "selector": selector,
        "rank": rank,
        "seconds": round(median(seconds), 4),
        "ratio": round(median(ratios), 3),
        "ratio_low": round(ratios[1], 3),
        "ratio_high": round(ratios[-2], 3),
        "repeats": len(ratios),
    }


# HTDEIM at every inner rank.


def table3_deim_ranks(x: Tensor, settings: Settings) -> Table:
    """Return HTDEIM's error at each rank R, for every r from 1 to R. With r = R it is TDEIM."""
    sweep = Sweep(x, settings)
    # An interpolation is one run of TDEIM, with its picks and residuals. Those are nested, so the
    # run at the top rank serves every r.
    of_rows, of_cols = sweep.basis.interpolations
    cases = [(rank, deim_rank) for rank in settings.ranks for deim_rank in range(1, rank + 1)]
    draws = [
        Picks(of_rows.hybrid(deim_rank, rank), of_cols.hybrid(deim_rank, rank))
        for rank, deim_rank in cases
    ]
    table = []
    for (rank, deim_rank), row in zip(cases, sweep.error_rows("inner ranks", draws), strict=True):
        errors = {column: row[column] for column in ("abs_error", "rel_error", "rel_rounding")}
        table.append({"rank": rank, "deim_rank": deim_rank} | errors)
    return table


EXPERIMENT = Experiment(
    name="timing",
    run=run,
    items=[TABLE_2, TABLE_3],
    claims=[FASTER_HYBRID],
)
