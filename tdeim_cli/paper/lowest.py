"""The paper's main claim, which Figures 3, 7 and 10 all make: TDEIM has the lowest error.

Each function reads tables of errors from a sweep, one for each tensor. A "loss" is a rank at which
a baseline has a lower error than TDEIM, and cause.py looks for the reason for each.
"""

from ..base.table import Table, column, where
from ..report.markdown import markdown, spans
from ..studies.items import Finding, Tables, verdict_of

TDEIM_IS_LOWEST = "TDEIM has a lower error than the three baselines."
BASELINES = ("top-leverage", "leverage-sampling", "uniform")  # which the paper compares with TDEIM
COMPARABLE = 2  # An error is comparable to TDEIM's if it is at most this many times as large.
TIE = 1e-9  # Errors this close, relatively, are equal, as when two selectors pick the same slices.


def _ranks_lost_to(errors: Table, baseline: str) -> list[int]:
    """Return the ranks at which a baseline has a lower error than TDEIM."""
    pairs = zip(where(errors, selector="tdeim"), where(errors, selector=baseline), strict=True)
    return [
        tdeim["rank"]
        for tdeim, rival in pairs
        if rival["rel_error"] < tdeim["rel_error"] * (1 - TIE)
    ]


def lost_ranks(errors: Table) -> list[int]:
    """Return the ranks at which any baseline has a lower error than TDEIM, in rising order."""
    lost = set()
    for baseline in BASELINES:
        lost.update(_ranks_lost_to(errors, baseline))
    return sorted(lost)


def best_baseline(errors: Table, rank: int) -> str:
    """Return the name of the baseline with the lowest error at a rank."""
    by_selector = {row["selector"]: row["rel_error"] for row in where(errors, rank=rank)}
    return min(BASELINES, key=by_selector.__getitem__)


def _is_lowest_by_rank(tables: Tables) -> list[bool]:
    """Return for each rank of each tensor whether TDEIM has the lowest error, or ties for it."""
    holds = []
    for errors in tables.values():
        lost = lost_ranks(errors)
        holds += [rank not in lost for rank in column(errors, "rank", selector="tdeim")]
    return holds


def _losses_as_markdown(tables: Tables) -> str:
    """Return a line for each tensor: where each baseline wins, and the errors at the top rank."""
    header = ["Tensor", *(f"Ranks where {baseline} wins" for baseline in BASELINES)]
    header += ["TDEIM's relative error", "The best baseline's"]
    lines = []
    for title, errors in tables.items():
        line = [title]
        for baseline in BASELINES:
            line.append(spans(_ranks_lost_to(errors, baseline)) or "none")
        top_rank = max(column(errors, "rank"))
        at_top = {row["selector"]: row["rel_error"] for row in where(errors, rank=top_rank)}
        line.append(f"{at_top['tdeim']:.3g} (R = {top_rank})")
        line.append(f"{at_top[best_baseline(errors, top_rank)]:.3g}")
        lines.append(line)
    return markdown(header, lines)


def judge_figure(tables: Tables) -> Finding:
    """Judge each rank of a figure's tensors: no baseline has a lower error, though it may tie."""
    holds = _is_lowest_by_rank(tables)
    return Finding(
        verdict_of(holds),
        f"TDEIM beats or ties every baseline at {sum(holds)} of {len(holds)} ranks. A random "
        "baseline's error is the median of its draws.",
        details=[_losses_as_markdown(tables)],
    )


def judge_all_tensors(tables: Tables) -> Finding:
    """Judge the three figures together by the same rule, and leave the evidence to them."""
    holds = _is_lowest_by_rank(tables)
    wins = sum(holds)
    lost = [rank for errors in tables.values() for rank in lost_ranks(errors)]
    held = (
        f"Over {len(tables)} tensors, TDEIM beats or ties the paper's three baselines at {wins} of "
        f"{len(holds)} ranks."
    )
    failed = ""
    if lost:
        failed = f"A baseline beats TDEIM at {len(lost)} ranks, none of them above R = {max(lost)}."
    return Finding(
        verdict_of(holds),
        f"It holds at {wins} of {len(holds)} ranks in all.",
        details=["Figures [3](#figure-3), [7](#figure-7) and [10](#figure-10) have the evidence."],
        held=held if wins else "",
        failed=failed,
    )
