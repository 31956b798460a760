"""The claims in the paper's text. Those about a single experiment are in its own module."""

from itertools import pairwise

from ..base.table import Table, where
from ..report.markdown import in_italics, listed, markdown, spans
from ..studies.experiment import swept_tables
from ..studies.items import Finding, Item, Tables, verdict_of
from . import lowest, randomized, theorem
from .beyond import CLAIMS_FOLDER
from .index import EXPERIMENTS
from .lowest import COMPARABLE
from .timing_verdicts import TABLE_3

TABLE_3_TENSOR = "Table 3's tensor"  # its title among the other tensors
# The names of their tables of errors, by their titles.
IMAGES_AND_CLIPS = swept_tables([EXPERIMENTS["image"], EXPERIMENTS["video"]])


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
        sentences.append("It never rises on any tensor, and it cannot: the picks are nested.")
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
    if IMAGES_AND_CLIPS.keys().isdisjoint(failing):
        held = "HTDEIM's error is comparable to TDEIM's on the images and the clips."
    failed = ""
    if failing:
        titles = listed([in_italics(title) for title in failing])
        failed = f"HTDEIM's error is not comparable to TDEIM's on {titles}."
    header = ["Tensor", "Ranks", "Greatest ratio to TDEIM's error", "Ranks where it fails"]
    return Finding(
        verdict_of(holds),
        "The paper says this of Table 3, and the other tensors show how far it carries. It holds "
        f"at every rank on {len(tables) - len(failing)} of {len(tables)} tensors. We call up to "
        f"{COMPARABLE} times TDEIM's error comparable.",
        details=[markdown(header, lines)],
        held=held,
        failed=failed,
    )


def _claims_on_the_theory() -> list[Item]:
    """Return the theorem, the lemma and the two remarks that follow them in the paper."""
    experiments = EXPERIMENTS.values()
    bounds = swept_tables(experiments, "bounds", CLAIMS_FOLDER)
    error_bound = Item(
        "Error bound",
        claim="The theorem: η̃p and η̃q bound the error of TDEIM's CUR.",
        sources=bounds,
        judge=theorem.judge_theorem,
        draw=theorem.draw_bounds,
        caption="The theorem's bound beside TDEIM's error",
        needs_all=False,
    )
    projector_bound = Item(
        "Projector bound",
        claim="The lemma: η̃p bounds the error of the interpolatory projector.",
        sources=bounds,
        judge=theorem.judge_lemma,
        needs_all=False,
    )
    lower_constants = Item(
        "Lower constants",
        claim="TDEIM has lower values of η̃p and η̃q than the baselines.",
        sources=swept_tables(experiments, "selector_constants"),
        judge=theorem.judge_constants_are_lower,
        draw=theorem.draw_constants,
        caption="Each selector's η̃p",
        needs_all=False,
    )
    of_randomized = [EXPERIMENTS[name] for name in randomized.EXPERIMENTS]
    randomized_basis = Item(
        "Randomized basis",
        claim="TDEIM's basis can be computed very fast by a randomized t-SVD.",
        sources=swept_tables(of_randomized, "randomized", CLAIMS_FOLDER),
        judge=randomized.judge,
        needs_all=False,
    )
    return [error_bound, projector_bound, lower_constants, randomized_basis]


def claims_in_the_text() -> list[Item]:
    """Return the claims that span several experiments, and then each experiment's own."""
    errors = swept_tables(EXPERIMENTS.values())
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
    synthetic = {
        TABLE_3_TENSOR: TABLE_3.sources["errors"],  # which has p = 3
        "Synthetic, p = 5": errors["Synthetic, p = 5"],
    }
    comparable = Item(
        "Comparable hybrid",
        claim="HTDEIM's error is comparable to TDEIM's.",
        sources=synthetic | IMAGES_AND_CLIPS,
        judge=judge_hybrid_is_as_accurate,
        needs_all=False,
    )
    claims = [is_lowest, monotone, *_claims_on_the_theory(), comparable]
    for experiment in EXPERIMENTS.values():
        claims += experiment.claims
    return claims
