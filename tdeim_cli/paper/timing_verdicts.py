"""Compare the tables from timing.py with the paper's Tables 2 and 3."""

from collections.abc import Iterable, Iterator, Mapping

from ..base.table import Row, Table, cell, column, distinct, where
from ..report.markdown import in_italics, markdown, spans
from ..studies.items import NOT_COMPARABLE, Finding, Item, Tables, verdict_of
from ..studies.settings import load_settings

FASTER = 0.95  # HTDEIM is faster if it takes less than this share of TDEIM's time.
PRINTED_DECIMALS = 4  # of the paper's Table 3
NUMBER_FORMAT = f".{PRINTED_DECIMALS}f"
AUTHORS_HYBRID = (
    "The authors' script for the hybrid, `hybrid_method.m`, is not Algorithm 6: it makes R picks "
    "by TDEIM, and then adds five more. It does not give the paper's row for HTDEIM either. Our "
    "HTDEIM follows the algorithm."
)


# Table 2, and the claim that HTDEIM is faster.


def judge_times(tables: Tables) -> Finding:
    """Show our times beside the paper's, which come from another machine and so are not judged."""
    whole = tables["whole"]
    lines = _lines_beside_the_papers(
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
            lines.append(_line_by_rank(f"{selector}, basis and picks", seconds, ".3f"))
    return Finding(NOT_COMPARABLE, text, [markdown(_rank_header("Selector", whole), lines)])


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


def _is_clearly_faster(row: Row) -> bool:
    """Return whether HTDEIM is faster in all of a rank's repeats, or in all but one.

    The median would not do: where it lies near FASTER, chance would decide the verdict.
    """
    return bool(row["ratio_high"] < FASTER)


def _ratios_as_markdown(hybrid: Table, whole: Table) -> str:
    """Return HTDEIM's time over TDEIM's: for the picks, in the paper and for the whole CUR."""
    paper = load_settings("timing").paper["seconds"]
    papers_ratios = _ratios(paper["htdeim"], paper["tdeim"])
    whole_ratios = _ratios(
        column(whole, "seconds", selector="htdeim"), column(whole, "seconds", selector="tdeim")
    )
    ranges = [f"{row['ratio_low']:.2f} to {row['ratio_high']:.2f}" for row in hybrid]
    lines = [
        _line_by_rank("Basis and picks", column(hybrid, "ratio"), ".2f"),
        ["Its range, without the two extremes", *ranges],
        _line_by_rank("The paper", papers_ratios, ".2f", is_quoted=True),
        _line_by_rank("Whole CUR", whole_ratios, ".2f"),
    ]
    return markdown(_rank_header("HTDEIM's time over TDEIM's", hybrid), lines)


def _ratios(hybrid: list[float], plain: list[float]) -> list[float]:
    """Return HTDEIM's time over TDEIM's, at each rank."""
    return [of_hybrid / of_plain for of_hybrid, of_plain in zip(hybrid, plain, strict=True)]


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


# Table 3, and what is known about the entries that differ from the paper's.


def judge_errors(tables: Tables) -> Finding:
    """Judge each entry: our relative error rounds to the decimals that the paper prints."""
    errors = tables["errors"]
    holds: list[bool] = []
    sentences = []
    differences = []  # for the summary
    for selector in ("tdeim", "htdeim"):
        agrees = _agreement(errors, selector)
        holds += agrees.values()
        sentences.append(_agreement_text(selector, agrees))
        differing = [rank for rank in agrees if not agrees[rank]]
        if differing:
            differences.append(f"for {selector.upper()} at R = {spans(differing)}")
    sentences.append(
        "The errors are relative: as absolute ones, the paper's first three columns would beat the "
        "optimal t-SVD."
    )

    paper = load_settings("timing").paper["errors"]
    lines = _lines_beside_the_papers(errors, "rel_error", NUMBER_FORMAT, paper)
    details = [markdown(_rank_header("Selector", errors), lines), _describe_authors_scripts(errors)]
    details.append(AUTHORS_HYBRID)
    if "by_deim_rank" in tables:
        details += _describe_inner_rank(tables["by_deim_rank"])
    if "draws" in tables:
        details.append(_describe_draws(tables["draws"]))

    failed = f"Table 3's errors differ {', and '.join(differences)}." if differences else ""
    return Finding(verdict_of(holds), " ".join(sentences), details, failed=failed)


def _agreement(errors: Table, selector: str) -> dict[int, bool]:
    """Return by rank whether a selector's error is the paper's."""
    return {
        rank: _rounds_to(cell(errors, "rel_error", selector=selector, rank=rank), printed)
        for rank, printed in _printed_errors(selector).items()
    }


def _agreement_text(selector: str, agrees: Mapping[int, bool]) -> str:
    """Return the sentence on a selector's errors, given whether each rank's is the paper's."""
    agreeing = [rank for rank in agrees if agrees[rank]]
    differing = [rank for rank in agrees if not agrees[rank]]
    clauses = []
    if agreeing:
        clauses.append(f"is reproduced to the printed digits at R = {spans(agreeing)}")
    if differing:
        clauses.append(f"differs at R = {spans(differing)}")
    return f"{selector.upper()} {', and '.join(clauses)}."


def _printed_errors(selector: str) -> dict[int, float]:
    """Return a selector's row of the paper's table, by rank."""
    settings = load_settings("timing")
    return dict(zip(settings.ranks, settings.paper["errors"][selector], strict=True))


def _rounds_to(error: float, printed: float) -> bool:
    """Return whether the paper would print an error as it printed this one."""
    return round(error, PRINTED_DECIMALS) == printed


def _describe_authors_scripts(errors: Table) -> str:
    """Return the paragraph that compares our TDEIM row with that of the authors' own scripts."""
    of_scripts = [f"{error:.4g}" for error in load_settings("timing").paper["errors_of_scripts"]]
    ours = [f"{error:.4g}" for error in column(errors, "rel_error", selector="tdeim")]
    text = (
        "The authors' scripts, transcribed into NumPy, give TDEIM the errors "
        f"{', '.join(of_scripts)}, and so do the picks that their selector made under Octave."
    )
    if ours != of_scripts:
        return f"{text} That is not our row."
    return f"{text} That is our row, so where it differs from the paper's, their own code does too."


def _describe_inner_rank(by_deim_rank: Table) -> Iterator[str]:
    """Yield the paragraphs on whether any inner rank gives the paper's row for HTDEIM."""
    unmatched = []
    matches = []
    for rank, printed in _printed_errors("htdeim").items():
        rows = where(by_deim_rank, rank=rank)
        matching = [row["deim_rank"] for row in rows if _rounds_to(row["rel_error"], printed)]
        if matching:
            matches.append(f"At R = {rank}, r = {spans(matching)} gives the paper's entry.")
        else:
            unmatched.append(rank)
    sentences = [
        "The paper does not give HTDEIM's inner rank r, the number of its picks that TDEIM makes. "
        "We use ⌈R/2⌉, and the next table tries every r."
    ]
    if unmatched:
        sentences.append(
            f"No r gives the paper's entry at R = {spans(unmatched)}, so the unknown r does not "
            "explain its row."
        )
    yield " ".join(sentences + matches)
    yield _deim_ranks_as_markdown(by_deim_rank)


def _deim_ranks_as_markdown(by_deim_rank: Table) -> str:
    """Return HTDEIM's error with a line for each r. An entry that is the paper's is bold."""
    printed = _printed_errors("htdeim")
    lines = []
    for deim_rank in distinct(by_deim_rank, "deim_rank"):
        errors = {row["rank"]: row["rel_error"] for row in where(by_deim_rank, deim_rank=deim_rank)}
        line = [str(deim_rank)]
        for rank in printed:
            if rank not in errors:  # r cannot be above R.
                line.append("")
                continue
            entry = format(errors[rank], NUMBER_FORMAT)
            line.append(f"**{entry}**" if _rounds_to(errors[rank], printed[rank]) else entry)
        lines.append(line)
    lines.append(_line_by_rank("The paper", printed.values(), "g", is_quoted=True))
    return markdown(_rank_header("HTDEIM's r", by_deim_rank), lines)


def _describe_draws(draws: Table) -> str:
    """Return the paragraph on why a random selector has other errors in Figure 3 than here."""
    top_rank = max(column(draws, "rank"))
    of_uniform = column(draws, "rel_error", selector="uniform", rank=top_rank)
    return (
        f"A random selector's entry in Table 3 is the median of {len(of_uniform)} draws, one in "
        "each timed run. In [Figure 3](#figure-3) and in the comparison of all selectors it is "
        f"the median of {load_settings('synth').trials} other draws, so one tensor has two errors "
        f"at the same rank. Draws differ widely: uniform's at R = {top_rank} range from "
        f"{min(of_uniform):.3g} to {max(of_uniform):.3g}. Leverage scores also come from the basis "
        "of each rank in Table 3, and from that of the top rank there."
    )


TABLE_3 = Item(
    "Table 3",
    claim="The errors of HTDEIM and TDEIM.",
    sources={"errors": "timing/table3"},
    evidence={"by_deim_rank": "timing/table3_deim_ranks", "draws": "timing/table3_draws"},
    judge=judge_errors,
)


# Markdown tables with a column for each rank.


def _rank_header(first_heading: str, table: Table) -> list[str]:
    """Return a header with one heading for each of a table's ranks."""
    return [first_heading, *(f"R = {rank}" for rank in distinct(table, "rank"))]


def _line_by_rank(
    label: str, values: Iterable[float], number_format: str, is_quoted: bool = False
) -> list[str]:
    """Return the cells of one line. One that is quoted from the paper is in italics."""
    cells = [label, *(format(value, number_format) for value in values)]
    return [in_italics(cell) for cell in cells] if is_quoted else cells


def _lines_beside_the_papers(
    table: Table, quantity: str, number_format: str, paper: Mapping[str, list[float]]
) -> list[list[str]]:
    """Return a line of one quantity for each selector, and below it any that the paper prints."""
    lines = []
    for selector in distinct(table, "selector"):
        ours = column(table, quantity, selector=selector)
        lines.append(_line_by_rank(selector, ours, number_format))
        if selector in paper:
            lines.append(_line_by_rank(f"{selector}, paper", paper[selector], "g", is_quoted=True))
    return lines
