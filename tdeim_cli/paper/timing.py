"""Tables 2 and 3: the time and the error of HTDEIM and TDEIM, on the synthetic tensor with p = 3.

A time is that of a whole CUR, from the transform and the basis to U. experiments/timing.yaml has
the ranks and the paper's values.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from statistics import median

from ..base import progress
from ..base.checks import check_rank
from ..base.table import Table, column, distinct, where
from ..core.cur import Request, assemble, slices_of, solution_of
from ..core.tubal.spectrum import transform
from ..datasets.formulas import synthetic
from ..report.latex import Layout
from ..report.markdown import markdown, spans
from ..report.plots import log_if_wide, selector_lines
from ..report.style import Files, panels
from ..studies.experiment import Experiment, Outcome, Pivot, Plan
from ..studies.items import NOT_COMPARABLE, Finding, Item, Tables, verdict_of
from ..studies.settings import Settings, load_settings
from ..studies.sweep import rounding_cell

FASTER = 0.95  # of TDEIM's time
COMPARABLE = 2  # times TDEIM's error


def run(settings: Settings, plan: Plan) -> Iterator[Outcome]:
    """Time each selector at each rank."""
    times, errors = _measure(settings)
    yield Outcome(
        {"table2": times, "table3": errors},
        settings,
        identity="formulas",
        latex={"table2": Layout(["rank"], "seconds"), "table3": Layout(["rank"], "rel_error")},
        figures={"timing": partial(_draw, seconds=times, errors=errors)},
        summary=[
            Pivot("Seconds, with the basis", times, "rank", "seconds", ".3f"),
            Pivot("Relative error", errors, "rank", "rel_error", "#.4g"),
        ],
    )


def _measure(settings: Settings) -> tuple[Table, Table]:
    """Return the rows of Table 2 and of Table 3, which are medians over the trials."""
    for rank in settings.ranks:
        check_rank(rank, settings.shape, "the synthetic tensor", "--rank")
    x = synthetic(settings.shape, settings.power)

    def timed(selector: str, rank: int, trial: int) -> tuple[float, ...]:
        seed = settings.seed + trial
        options = (settings.basis, seed, settings.middle, settings.deim_rank)
        request = Request(rank, None, settings.choice(selector), *options)
        with progress.listening(None):
            start = time.perf_counter()
            spectrum = transform(x)
            solution = solution_of(x, spectrum, request)
            fit = assemble(spectrum, solution, slices_of(x, solution.picks), selector)
            seconds = time.perf_counter() - start
        return seconds, fit.abs_error, fit.rel_error, spectrum.relative(solution.rounding)

    for selector in settings.selectors:
        timed(selector, max(settings.ranks), 0)  # the warm-up
    runs = defaultdict(list)
    # The selectors take turns, so that a slow spell of the machine falls on all of them.
    turns = list(product(range(settings.trials), settings.ranks, settings.selectors))
    for trial, rank, selector in progress.track(turns, "timing", len(turns)):
        runs[selector, rank].append(timed(selector, rank, trial))
    times, errors = [], []
    for selector, rank in product(settings.selectors, settings.ranks):
        durations, absolute, relative, rounding = zip(*runs[selector, rank], strict=True)
        key = {"selector": selector, "rank": rank}
        times.append(key | {"seconds": round(median(durations), 4)})
        medians = {"abs_error": median(absolute), "rel_error": median(relative)}
        errors.append(key | medians | rounding_cell(max(rounding)))
    return times, errors


def _draw(paths: Files, seconds: Table, errors: Table) -> None:
    with panels(paths, ["Time, with the basis", "Error"], [1.5] * 2) as (above, below):
        selector_lines(above, seconds, "seconds")
        above.set(ylabel="Seconds", ylim=(0, None))
        selector_lines(below, errors, "rel_error")
        log_if_wide(below, column(errors, "rel_error"))
        below.set_ylabel("Relative error")


def _beside_the_papers(
    table: Table, quantity: str, number_format: str, paper: Mapping[str, list[float]]
) -> str:
    """Return a quantity by selector and rank as Markdown, with the paper's values in italics."""
    lines = []
    for selector in distinct(table, "selector"):
        ours = column(table, quantity, selector=selector)
        lines.append([selector, *(format(value, number_format) for value in ours)])
        if selector in paper:
            lines.append([f"*{selector}, paper*", *(f"*{value:g}*" for value in paper[selector])])
    return markdown(["Selector", *(f"R = {rank}" for rank in distinct(table, "rank"))], lines)


def _hybrid_ratios(table: Table, quantity: str) -> list[float]:
    """Return HTDEIM's quantity over TDEIM's, at each rank."""
    hybrid = column(table, quantity, selector="htdeim")
    plain = column(table, quantity, selector="tdeim")
    return [of_hybrid / of_plain for of_hybrid, of_plain in zip(hybrid, plain, strict=True)]


def _ratios_text(ratios: list[float], table: Table) -> str:
    listed = ", ".join(f"{ratio:.2f}" for ratio in ratios)
    return f"{listed} times TDEIM's at R = {spans(distinct(table, 'rank'))}"


# Table 2: the times.


def judge_times(tables: Tables) -> Finding:
    """Show our times beside the paper's, which come from another machine and so are not judged."""
    paper = load_settings("timing").paper["seconds"]
    return Finding(
        NOT_COMPARABLE,
        "Absolute times depend on the machine and the implementation. Ours are medians in "
        "seconds, after a warm-up, of the whole CUR with its basis.",
        _beside_the_papers(tables["times"], "seconds", ".3f", paper),
    )


def judge_hybrid_is_faster(tables: Tables) -> Finding:
    """Judge each rank: HTDEIM takes clearly less time than TDEIM."""
    ratios = _hybrid_ratios(tables["times"], "seconds")
    return Finding(
        verdict_of(ratio < FASTER for ratio in ratios),
        f"Its time is {_ratios_text(ratios, tables['times'])}; we call below {FASTER} faster. Only "
        "the basis gets cheaper. The transform and the projection take as long as before, and "
        "nearly dependent picks cost a further pass.",
    )


TABLE_2 = Item(
    "Table 2",
    claim="The running times of HTDEIM and TDEIM.",
    sources={"times": "timing/table2"},
    judge=judge_times,
)
FASTER_HYBRID = Item(
    "Faster hybrid",
    claim="HTDEIM is faster than TDEIM.",
    sources=TABLE_2.sources,
    judge=judge_hybrid_is_faster,
)


# Table 3: the errors.

_WHY_IT_DIFFERS = {
    "tdeim": "we know of no reason for that",
    "htdeim": "the paper does not give its inner rank r, and we use ⌈R/2⌉",
}


def judge_errors(tables: Tables) -> Finding:
    """Judge each entry: our relative error rounds to the four decimals that the paper prints."""
    errors = tables["errors"]
    paper = load_settings("timing").paper["errors"]
    holds: list[bool] = []
    sentences = []
    for selector, reason in _WHY_IT_DIFFERS.items():
        pairs = zip(where(errors, selector=selector), paper[selector], strict=True)
        agrees = {row["rank"]: round(row["rel_error"], 4) == printed for row, printed in pairs}
        holds += agrees.values()
        agreeing = [rank for rank in agrees if agrees[rank]]
        differing = [rank for rank in agrees if not agrees[rank]]
        clauses = []
        if agreeing:
            clauses.append(f"is reproduced to the printed digits at R = {spans(agreeing)}")
        if differing:
            clauses.append(f"differs at R = {spans(differing)}: {reason}")
        sentences.append(f"{selector.upper()} {', and '.join(clauses)}.")
    sentences.append(
        "The errors are relative: as absolute ones, the paper's would beat the optimal t-SVD."
    )
    table = _beside_the_papers(errors, "rel_error", ".4f", paper)
    return Finding(verdict_of(holds), " ".join(sentences), table)


def judge_hybrid_is_as_accurate(tables: Tables) -> Finding:
    """Judge each rank: HTDEIM's error is not much above TDEIM's."""
    ratios = _hybrid_ratios(tables["errors"], "rel_error")
    return Finding(
        verdict_of(ratio <= COMPARABLE for ratio in ratios),
        f"Its error is {_ratios_text(ratios, tables['errors'])}; we call up to {COMPARABLE} "
        "comparable.",
    )


TABLE_3 = Item(
    "Table 3",
    claim="The errors of HTDEIM and TDEIM.",
    sources={"errors": "timing/table3"},
    judge=judge_errors,
)
COMPARABLE_HYBRID = Item(
    "Comparable hybrid",
    claim="HTDEIM's error is comparable to TDEIM's.",
    sources=TABLE_3.sources,
    judge=judge_hybrid_is_as_accurate,
)


EXPERIMENT = Experiment(
    name="timing",
    description="Time the selectors (Tables 2 and 3).",
    run=run,
    items=[TABLE_2, TABLE_3],
    claims=[FASTER_HYBRID, COMPARABLE_HYBRID],
)
