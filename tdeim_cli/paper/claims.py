"""The claims in the paper's text. Those about a single experiment stand in its own module."""

from itertools import pairwise

from ..base.table import Table, where
from ..report.markdown import listed, markdown, spans
from ..studies.items import Finding, Item, Tables, verdict_of
from . import lowest
from .index import EXPERIMENTS, swept_errors
from .timing.errors import TABLE_3

COMPARABLE = 2  # HTDEIM's error is comparable if it is at most this many times TDEIM's.
TABLE_3_TENSOR = "Table 3's tensor"  # its title among the images and the clips


def judge_error_falls(tables: Tables) -> Finding:
    """Judge each tensor: TDEIM's error never rises from one rank to the next."""
    holds = []
    sentences = []
    for title, errors in tables.items():
        rises = []
        for before, after in pairwise(where(errors, selector="tdeim")):
            if after["abs_error"] > before["abs_error"]:
                rises.append(after["rank"])
        holds.append(not rises)
        if rises:
            sentences.append(f"{title}: it rises at R = {spans(rises)}.")
    if all(holds):
        sentences.append(
            "It falls at every rank on every tensor, as it must: the picks are nested."
        )
    return Finding(verdict_of(holds), " ".join(sentences))


def _hybrid_ratios(errors: Table) -> dict[int, float]:
    """Return HTDEIM's error over TDEIM's, by rank."""
    pairs = zip(where(errors, selector="htdeim"), where(errors, selector="tdeim"), strict=True)
    return {plain["rank"]: hybrid["rel_error"] / plain["rel_error"] for hybrid, plain in pairs}


def judge_hybrid_is_as_accurate(tables: Tables) -> Finding:
    """Judge each rank of each tensor: HTDEIM's error is not much above TDEIM's."""
    holds = []
    lines = []
    failing = []  # the tensors on which it fails at some rank
    for title, errors in tables.items():
        ratios = _hybrid_ratios(errors)
        too_large = [rank for rank, ratio in ratios.items() if ratio > COMPARABLE]
        holds += [rank not in too_large for rank in ratios]
        if too_large:
            failing.append(title)
        worst_rank = max(ratios, key=ratios.__getitem__)
        worst = f"{ratios[worst_rank]:.2f} (R = {worst_rank})"
        lines.append([title, spans(ratios), worst, spans(too_large) or "none"])

    held = ""
    if set(failing) <= {TABLE_3_TENSOR}:
        held = "HTDEIM's error is comparable to TDEIM's on the images and the clips."
    failed = f"HTDEIM's error is not comparable to TDEIM's on {listed(failing)}." if failing else ""
    header = ["Tensor", "Ranks", "Greatest ratio to TDEIM's error", "Ranks where it fails"]
    return Finding(
        verdict_of(holds),
        f"It holds at every rank on {len(tables) - len(failing)} of {len(tables)} tensors. We call "
        f"up to {COMPARABLE} times TDEIM's error comparable.",
        details=[markdown(header, lines)],
        held=held,
        failed=failed,
    )


def claims_in_the_text() -> list[Item]:
    """Return the claims that span several experiments, and then each experiment's own."""
    errors = swept_errors(EXPERIMENTS.values())
    is_lowest = Item(
        "Lowest error",
        claim=lowest.TDEIM_IS_LOWEST,
        sources=errors,
        judge=lowest.judge_all_tensors,
        needs_all=False,
    )
    monotone = Item(
        "Monotone error",
        claim="TDEIM's error falls as the rank grows.",
        sources=errors,
        judge=judge_error_falls,
        needs_all=False,
    )
    # The paper says this of Table 3 alone. The images and the clips show how far it carries.
    of_real_data = swept_errors([EXPERIMENTS["image"], EXPERIMENTS["video"]])
    comparable = Item(
        "Comparable hybrid",
        claim="HTDEIM's error is comparable to TDEIM's.",
        sources={TABLE_3_TENSOR: TABLE_3.sources["errors"]} | of_real_data,
        judge=judge_hybrid_is_as_accurate,
        needs_all=False,
    )
    claims = [is_lowest, monotone, comparable]
    for experiment in EXPERIMENTS.values():
        claims += experiment.claims
    return claims
