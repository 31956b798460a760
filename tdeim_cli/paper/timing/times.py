"""Table 2, and the claim that HTDEIM is faster than TDEIM."""

from ...base.table import Row, Table, column, distinct, where
from ...report.markdown import markdown, spans
from ...studies.items import NOT_COMPARABLE, Finding, Item, Tables, verdict_of
from ...studies.settings import load_settings
from .lines import line_by_rank, lines_beside_the_papers, rank_header

FASTER = 0.95  # HTDEIM is faster if it takes less than this share of TDEIM's time.


def judge_times(tables: Tables) -> Finding:
    """Show our times beside the paper's, which come from another machine and so are not judged."""
    whole = tables["whole"]
    lines = lines_beside_the_papers(
        whole, "seconds", ".3f", load_settings("timing").paper["seconds"]
    )
    text = (
        "Absolute times depend on the machine and the implementation. Ours are medians in seconds, "
        "after a warm-up, of the whole CUR with its transform and basis."
    )
    if "picks" in tables:
        text += (
            " Algorithms 5 and 6 give only indices, so we also time the basis and the picks alone."
        )
        for selector in distinct(tables["picks"], "selector"):
            seconds = column(tables["picks"], "seconds", selector=selector)
            lines.append(line_by_rank(f"{selector}, basis and picks", seconds, ".3f"))
    return Finding(NOT_COMPARABLE, text, [markdown(rank_header("Selector", whole), lines)])


def _ratios(hybrid: list[float], plain: list[float]) -> list[float]:
    """Return HTDEIM's time over TDEIM's, at each rank."""
    return [of_hybrid / of_plain for of_hybrid, of_plain in zip(hybrid, plain, strict=True)]


def _ratios_as_markdown(hybrid: Table, whole: Table) -> str:
    """Return HTDEIM's time over TDEIM's: for the picks, in the paper and for the whole CUR."""
    paper = load_settings("timing").paper["seconds"]
    papers_ratios = _ratios(paper["htdeim"], paper["tdeim"])
    whole_ratios = _ratios(
        column(whole, "seconds", selector="htdeim"), column(whole, "seconds", selector="tdeim")
    )
    ranges = [f"{row['ratio_low']:.2f} to {row['ratio_high']:.2f}" for row in hybrid]
    lines = [
        line_by_rank("Basis and picks", column(hybrid, "ratio"), ".2f"),
        ["Its range, without the two extremes", *ranges],
        line_by_rank("The paper", papers_ratios, ".2f", is_quoted=True),
        line_by_rank("Whole CUR", whole_ratios, ".2f"),
    ]
    return markdown(rank_header("HTDEIM's time over TDEIM's", hybrid), lines)


def _is_clearly_faster(row: Row) -> bool:
    """Return whether HTDEIM is faster in all of a rank's repeats, or in all but one.

    The median would not do: where it lies near FASTER, chance would decide the verdict.
    """
    return bool(row["ratio_high"] < FASTER)


def judge_hybrid_is_faster(tables: Tables) -> Finding:
    """Judge each rank: HTDEIM's basis and picks take clearly less time than TDEIM's."""
    hybrid = where(tables["picks"], selector="htdeim")
    faster = [row["rank"] for row in hybrid if _is_clearly_faster(row)]
    not_faster = [row["rank"] for row in hybrid if row["ratio_low"] >= FASTER]
    too_close = [row["rank"] for row in hybrid if row["rank"] not in faster + not_faster]
    groups = {"faster": faster, "too close to call": too_close, "not faster": not_faster}
    clauses = [f"{words} at R = {spans(ranks)}" for words, ranks in groups.items() if ranks]
    repeats = hybrid[0]["repeats"]
    others = sorted(too_close + not_faster)
    return Finding(
        verdict_of(map(_is_clearly_faster, hybrid)),
        f"For the basis and the picks, it is {'; '.join(clauses)}. We call it faster where its "
        f"time is below {FASTER} of TDEIM's in at least {repeats - 1} of {repeats} repeats.",
        details=[
            _ratios_as_markdown(hybrid, tables["whole"]),
            "Only the basis gets cheaper. A whole CUR also has the transform and the middle "
            "tensor, which hide the gain.",
        ],
        held=f"HTDEIM picks faster than TDEIM at R = {spans(faster)}." if faster else "",
        failed=f"HTDEIM is not clearly faster at R = {spans(others)}." if others else "",
    )


TABLE_2 = Item(
    "Table 2",
    claim="The running times of HTDEIM and TDEIM.",
    sources={"whole": "timing/table2"},
    evidence={"picks": "timing/table2_picks"},
    judge=judge_times,
)
FASTER_HYBRID = Item(
    "Faster hybrid",
    claim="HTDEIM is faster than TDEIM.",
    sources={"picks": "timing/table2_picks", "whole": "timing/table2"},
    judge=judge_hybrid_is_faster,
)
