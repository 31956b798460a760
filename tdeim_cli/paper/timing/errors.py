"""Table 3: our errors beside the paper's, and what is known of the entries that differ."""

from collections.abc import Iterator, Mapping

from ...base.table import Table, cell, column, distinct, where
from ...report.markdown import markdown, spans
from ...studies.items import Finding, Item, Tables, verdict_of
from ...studies.settings import load_settings
from .lines import line_by_rank, lines_beside_the_papers, rank_header

PRINTED_DECIMALS = 4  # of the paper's Table 3
NUMBER_FORMAT = f".{PRINTED_DECIMALS}f"


def _printed_errors(selector: str) -> dict[int, float]:
    """Return a selector's row of the paper's table, by rank."""
    settings = load_settings("timing")
    return dict(zip(settings.ranks, settings.paper["errors"][selector], strict=True))


def _rounds_to(error: float, printed: float) -> bool:
    """Return whether the paper would print an error as it printed this one."""
    return round(error, PRINTED_DECIMALS) == printed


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


def _on_the_authors_scripts(errors: Table) -> str:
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
    lines.append(line_by_rank("The paper", printed.values(), "g", is_quoted=True))
    return markdown(rank_header("HTDEIM's r", by_deim_rank), lines)


def _on_the_inner_rank(by_deim_rank: Table) -> Iterator[str]:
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


def _on_the_draws(draws: Table) -> str:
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
    lines = lines_beside_the_papers(errors, "rel_error", NUMBER_FORMAT, paper)
    details = [markdown(rank_header("Selector", errors), lines), _on_the_authors_scripts(errors)]
    if "by_deim_rank" in tables:
        details += _on_the_inner_rank(tables["by_deim_rank"])
    if "draws" in tables:
        details.append(_on_the_draws(tables["draws"]))

    failed = f"Table 3's errors differ {', and '.join(differences)}." if differences else ""
    return Finding(verdict_of(holds), " ".join(sentences), details, failed=failed)


TABLE_3 = Item(
    "Table 3",
    claim="The errors of HTDEIM and TDEIM.",
    sources={"errors": "timing/table3"},
    evidence={"by_deim_rank": "timing/table3_deim_ranks", "draws": "timing/table3_draws"},
    judge=judge_errors,
)
