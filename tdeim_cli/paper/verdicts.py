"""The paper's claims, each judged from the tables by a rule that its finding states."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import median
from typing import Any

from ..base.table import Table, cell, column, distinct, where
from ..report.tables import failed_outright, markdown

REPRODUCED, PARTLY, DIFFERS = "reproduced", "differs in part", "differs"
NOT_COMPARABLE, NOT_RUN = "not comparable", "not run"
BASELINES = ("top-leverage", "leverage-sampling", "uniform")
ROUNDING_LEVEL = 1e-11  # a relative error below this is rounding noise
_SIDES = {"row": "rows", "col": "columns"}


@dataclass(frozen=True)
class Finding:
    verdict: str
    ours: str
    table: str = ""


def _verdict(holds: Iterable[bool]) -> str:
    outcomes = list(holds)
    return REPRODUCED if all(outcomes) else PARTLY if any(outcomes) else DIFFERS


def spans(numbers: Iterable[int]) -> str:
    """1, 2, 3, 7 as "1–3, 7"."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def picks_follow_scores(scores: Table) -> Finding:
    holds, parts = [], []
    for axis, side in _SIDES.items():
        rows = where(scores, axis=axis)
        values = sorted(column(rows, "score"), reverse=True)
        picked = [row["score"] for row in rows if row["tdeim_order"] is not None]
        high = sum(score > median(values) for score in picked)
        top = sum(score >= values[len(picked) - 1] for score in picked)
        holds.append(high > len(picked) / 2 and top < len(picked))
        parts.append(
            f"Of the {len(picked)} picked {side}, {high} score above the median and {top} are "
            f"among the top {len(picked)}."
        )
    rule = "The claim holds if most score above the median, and not all are among the top."
    return Finding(_verdict(holds), " ".join([*parts, rule]))


def picks_are_spread(scores: Table) -> Finding:
    from scipy.stats import kstest

    holds, parts = [], []
    for axis, side in _SIDES.items():
        rows = where(scores, axis=axis)
        values = column(rows, "score")
        places = [(r["index"] + 0.5) / len(rows) for r in rows if r["tdeim_order"] is not None]
        even = sum(0.5 <= value * len(values) / sum(values) <= 2 for value in values) / len(values)
        chance = kstest(places, "uniform").pvalue
        holds += [even >= 0.75, chance > 0.05]
        parts.append(
            f"{even:.0%} of the {side} score within a factor of 2 of the mean, and a "
            f"Kolmogorov–Smirnov test of the picks against an even spread gives p = {chance:.3f}."
        )
    rule = "The claim holds if that share is at least 75% and p is above 0.05."
    return Finding(_verdict(holds), " ".join([*parts, rule]))


def tdeim_is_lowest(sweeps: Mapping[str, Table]) -> Finding:
    holds, rows = [], []
    for title, errors in sweeps.items():
        ranks = column(errors, "rank", selector="tdeim")
        ours = column(errors, "rel_error", selector="tdeim")
        rivals = [column(errors, "rel_error", selector=name) for name in BASELINES]
        # A tie, as when both pick the same slices, is no defeat.
        lost = [
            [r for r, a, b in zip(ranks, ours, rival, strict=True) if b < a * (1 - 1e-9)]
            for rival in rivals
        ]
        holds += [not any(rank in beaten for beaten in lost) for rank in ranks]
        last = [f"{ours[-1]:.3g} (R = {ranks[-1]})", f"{min(rival[-1] for rival in rivals):.3g}"]
        rows.append([title, *(spans(beaten) or "none" for beaten in lost), *last])
    header = ["Tensor", *(f"Ranks where {name} wins" for name in BASELINES)]
    return Finding(
        _verdict(holds),
        f"No baseline has a lower error at {sum(holds)} of {len(holds)} ranks, taking the median "
        "of a random one."
        + " [One cause](#why-figure-4-and-the-small-ranks-differ) explains the rest."
        * (not all(holds)),
        markdown([*header, "TDEIM's relative error", "The best baseline's"], rows),
    )


def error_falls(sweeps: Mapping[str, Table]) -> Finding:
    rises = {}
    for title, errors in sweeps.items():
        steps = pairwise(where(errors, selector="tdeim"))
        rises[title] = [b["rank"] for a, b in steps if b["abs_error"] > a["abs_error"]]
    found = [f"{title}: it rises at R = {spans(ranks)}." for title, ranks in rises.items() if ranks]
    falls = f"It falls at every rank on all {len(rises)} tensors, as it must: the picks are nested."
    return Finding(_verdict(not ranks for ranks in rises.values()), " ".join(found) or falls)


def constants_grow_smoothly(constants: Table) -> Finding:
    holds, parts = [], []
    for side in "pq":
        values = column(constants, f"eta_{side}")
        steps = dict(
            zip(column(constants, "rank")[1:], (b / a for a, b in pairwise(values)), strict=True)
        )
        falls = [rank for rank, step in steps.items() if step < 1]
        holds += [not falls, max(steps.values()) < 10]
        parts.append(
            f"η̃{side} goes from {values[0]:.3g} to {values[-1]:.3g}, by at most a factor of "
            f"{max(steps.values()):.1f} in one step, and "
            + (f"falls at R = {spans(falls)}." if falls else "never falls.")
        )
    parts.append("The claim holds if each never falls and never jumps tenfold.")
    if not all(holds):
        parts.append("[The cause](#why-figure-4-and-the-small-ranks-differ) is given below.")
    return Finding(_verdict(holds), " ".join(parts))


def function_errors(table: Table, paper: Mapping[str, Any]) -> Finding:
    selectors, names = ("tdeim", "htdeim", *BASELINES), distinct(table, "tensor")

    def entry(name: str, selector: str) -> str:
        (row,) = where(table, tensor=name, selector=selector)
        theirs = f" ({paper[name][selector]:.2e})" if selector in paper[name] else ""
        return f"{row['abs_error']:.2e}{' †' * failed_outright(row)}{theirs}"

    def over_paper(*chosen: str) -> list[float]:
        rows = (row for row in table if row["selector"] in chosen)
        return [row["abs_error"] / paper[row["tensor"]][row["selector"]] for row in rows]

    ours = where(table, selector="tdeim")
    ratios, rivals = over_paper("tdeim"), over_paper(*BASELINES)
    worst = max(column(ours, "rel_error"))
    missed = [f"{r['selector']} on {r['tensor']}" for r in table if r["rel_error"] > 1e-6]
    return Finding(
        _verdict(row["rel_error"] < ROUNDING_LEVEL for row in ours),
        f"TDEIM's absolute errors are {min(ratios):.1f} to {max(ratios):.1f} times the paper's, "
        f"and its relative error is at most {worst:.1e}. The table counts as reproduced if that "
        f"is below {ROUNDING_LEVEL:g}. These tensors have a tubal rank far below R, "
        "so the entries are rounding noise: they differ severalfold between machines, and their "
        "order within a row means nothing. Nearly dependent picks amplify that noise: the "
        f"baselines' errors are up to {max(rivals):.0f} times the paper's."
        + f" For {', '.join(missed)}, the median draw misses the few non-zero "
        "slices." * bool(missed) + " The entries of random selectors are medians, and "
        "† marks one that hides a draw that fails outright, "
        "with a relative error above 0.5."
        * any(map(failed_outright, table))
        + " The paper's values are in brackets.",
        markdown(["Tensor", *selectors], ([n, *(entry(n, s) for s in selectors)] for n in names)),
    )


def _by_rank(table: Table, quantity: str, form: str, paper: Mapping[str, list[float]]) -> str:
    rows = []
    for selector in distinct(table, "selector"):
        rows.append(
            [selector, *(format(v, form) for v in column(table, quantity, selector=selector))]
        )
        if selector in paper:
            rows.append([f"*{selector}, paper*", *(f"*{value:g}*" for value in paper[selector])])
    return markdown(["Selector", *(f"R = {rank}" for rank in distinct(table, "rank"))], rows)


def running_times(seconds: Table, paper: Mapping[str, list[float]]) -> Finding:
    return Finding(
        NOT_COMPARABLE,
        "Absolute times depend on the machine and the implementation. Ours are medians in "
        "seconds, after a warm-up, of the whole CUR with its basis.",
        _by_rank(seconds, "seconds", ".3f", paper),
    )


def timed_errors(errors: Table, paper: Mapping[str, list[float]]) -> Finding:
    reasons = {
        "tdeim": "we know of no reason for that",
        "htdeim": "the paper does not give its inner rank r, and we use ⌈R/2⌉",
    }
    holds: list[bool] = []
    parts = []
    for selector, reason in reasons.items():
        rows = zip(where(errors, selector=selector), paper[selector], strict=True)
        same = {row["rank"]: round(row["rel_error"], 4) == printed for row, printed in rows}
        holds += same.values()
        agree, differ = (spans(r for r in same if same[r] == side) for side in (True, False))
        clauses = [f"is reproduced to the printed digits at R = {agree}"] * bool(agree)
        clauses += [f"differs at R = {differ}: {reason}"] * bool(differ)
        parts.append(f"{selector.upper()} {', and '.join(clauses)}.")
    reading = "The errors are relative: as absolute ones, the paper's would beat the optimal t-SVD."
    return Finding(
        _verdict(holds), " ".join([*parts, reading]), _by_rank(errors, "rel_error", ".4f", paper)
    )


def _hybrid_ratios(table: Table, quantity: str) -> tuple[list[float], str]:
    hybrid, plain = (column(table, quantity, selector=name) for name in ("htdeim", "tdeim"))
    ratios = [a / b for a, b in zip(hybrid, plain, strict=True)]
    listed = ", ".join(f"{ratio:.2f}" for ratio in ratios)
    return ratios, f"{listed} times TDEIM's at R = {spans(distinct(table, 'rank'))}"


def hybrid_is_faster(seconds: Table) -> Finding:
    ratios, text = _hybrid_ratios(seconds, "seconds")
    return Finding(
        _verdict(ratio < 0.95 for ratio in ratios),
        f"Its time is {text}; we call below 0.95 faster. Only the basis gets cheaper. The "
        "transform and the projection take as long as before, and nearly dependent picks cost a "
        "further pass.",
    )


def hybrid_is_as_accurate(errors: Table) -> Finding:
    ratios, text = _hybrid_ratios(errors, "rel_error")
    return Finding(
        _verdict(ratio <= 2 for ratio in ratios),
        f"Its error is {text}; we call up to 2 comparable.",
    )


def accuracy_is_reached(swept: Table, pairs: Table, target: float) -> Finding:
    last = where(swept, selector="tdeim")[-1]
    lowest = min(where(pairs, selector="tdeim"), key=lambda row: row["accuracy"])
    reached = [row["accuracy"] >= target for row in where(pairs, selector="tdeim")]
    return Finding(
        _verdict([last["accuracy"] >= target, *reached]),
        f"The accuracy is {last['accuracy']:.4f} at R = {last['rank']}, and "
        f"{cell(swept, 'accuracy', rank=None):.4f} uncompressed. {sum(reached)} of {len(reached)} "
        f"pairs reach {target}; the lowest is ({lowest['digit_a']}, {lowest['digit_b']}) with "
        f"{lowest['accuracy']:.4f}.",
    )


def model_is_lighter(swept: Table) -> Finding:
    full, rows = cell(swept, "parameters", rank=None), where(swept, selector="tdeim")
    lighter = [row for row in rows if row["parameters"] < full]
    text = (
        f"At R = {rows[-1]['rank']}, C, U and R have {rows[-1]['parameters']:,} parameters, and "
        f"the full weight tensor has {full:,}."
    )
    if lighter:
        best = lighter[-1]
        text += f" They are smaller up to R = {best['rank']}, with accuracy {best['accuracy']:.4f}."
    return Finding(_verdict([rows[-1]["parameters"] < full]), text)


def cause_of_differences(peaks: Table) -> str:
    ours = where(peaks, selector="tdeim")
    ((usual, times),) = Counter(column(ours, "slice")).most_common(1)
    highest = [
        max(column(peaks, "eta", selector=name, axis="row")) for name in ("tdeim", "t-qdeim")
    ]
    return (
        f"In {times} of {len(ours)} cases (each rank, for rows and for columns) TDEIM's η̃ peaks in "
        f"Fourier slice {usual}, which holds {column(ours, 'share', slice=usual)[0]:.0%} of the "
        "energy, yet counts no more than any other in TDEIM's pivot because every slice of the "
        "basis is orthonormal. The picks can so be nearly dependent just where it matters most: "
        f"η̃p reaches {highest[0]:,.0f}, against {highest[1]:,.0f} for t-Q-DEIM, which picks in "
        "slice 0 alone."
    )
