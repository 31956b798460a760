"""The paper's theory: its theorem, its lemma, and its claim that TDEIM's constants are lower.

With E the error of the truncated t-SVD, and P the interpolatory projector of TDEIM's rows:

    the lemma      ‖X − P ∗ X‖     ≤ √(n3 · η̃p) · E
    the theorem    ‖X − C ∗ U ∗ R‖ ≤ √(n3 · (η̃p + η̃q)) · E

`bounds` computes each error and its bound, for claims/TENSOR/bounds.csv. The claim about lower
constants is judged from each tensor's selector_constants.csv.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Array, adjoint, energy
from ..base.table import Table, column, where
from ..core.tubal.spectrum import scaled
from ..report import plots
from ..report.figures import Files
from ..report.markdown import markdown, spans
from ..report.style import line_style, title_of
from ..studies.items import REPRODUCED, Finding, Tables, verdict_of
from ..studies.sweep import FLOOR, Sweep
from .lowest import BASELINES, TIE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUND_STYLE = {"label": "The theorem's bound", "color": "#0072B2", "linestyle": "--"}


# Computing the table.


def bounds(sweep: Sweep) -> Table:
    """Return at each rank TDEIM's error and its projector's, each with its bound.

    All are relative to ‖X‖. The tensor must have no gaps, and a numerical rank above the sweep's.
    """
    errors = sweep.errors(["tdeim"])
    cur_errors = column(errors, "rel_error", selector="tdeim")
    optimal_errors = column(errors, "rel_error", selector=FLOOR)
    norm = sweep.spectrum.absolute(sweep.spectrum.norm)
    gain = sweep.spectrum.transform.gain  # n3, for the paper's transform
    in_span = _projector_errors_in_span(sweep)
    table = []
    for index, constants in enumerate(sweep.constants()):
        row = {
            "rank": constants["rank"],
            "optimal_error": optimal_errors[index],
            "cur_error": cur_errors[index],
            "cur_bound": constants["abs_bound"] / norm,
            "projector_error": math.hypot(optimal_errors[index], in_span[index]),
            "projector_bound": math.sqrt(gain * constants["eta_p"]) * optimal_errors[index],
        }
        table.append(row)
    return table


def _projector_errors_in_span(sweep: Sweep) -> Array:
    """Return ‖P ∗ X − u ∗ uᵀ ∗ X‖ / ‖X‖ at each rank, where u is the basis up to that rank.

    That difference lies in the span of u, and the error of the t-SVD is orthogonal to it. So the
    two give ‖X − P ∗ X‖ by Pythagoras's theorem, without a pass over the tensor for every rank.
    """
    basis = sweep.basis
    rows = sweep.first_draw("tdeim", sweep.ranks[-1]).rows  # A lower rank has the first of these.
    picked_slices = scaled(sweep.x[rows], sweep.spectrum.exponent)  # in the units of the basis
    samples = sweep.spectrum.transform.forward(picked_slices)  # (frequencies, top rank, n)
    projected = basis.s[:, :, None] * adjoint(basis.v)  # uᵀ ∗ X = s ∗ vᵀ
    squares = []
    for rank in sweep.ranks:
        picked = basis.u[:, rows[:rank], :rank]
        interpolated = np.linalg.inv(picked) @ samples[:, :rank]  # P ∗ X is u ∗ these
        squares.append(basis.weights @ energy(interpolated - projected[:, :rank]))
    return np.sqrt(squares) / sweep.spectrum.norm


# The theorem and the lemma.


def judge_theorem(tables: Tables) -> Finding:
    """Judge each rank of each tensor: TDEIM's error is within the theorem's bound."""
    holds = _is_within_bound(tables, "cur")
    useless = sum(row["cur_bound"] > 1 for table in tables.values() for row in table)
    verdict = verdict_of(holds)
    ours = (
        f"The bound holds at {sum(holds)} of {len(holds)} ranks. It exceeds ‖X‖ itself at "
        f"{useless} of them, where it says nothing, as the approximation 0 has the error ‖X‖."
    )
    held = failed = ""
    if verdict == REPRODUCED:
        held = (
            f"The theorem's bound holds at all {len(holds)} ranks, but exceeds ‖X‖ itself at "
            f"{useless} of them ([figure](#error-bound))."
        )
    else:
        failed = f"The theorem's bound fails at {holds.count(False)} ranks."
    caveat = f"but above ‖X‖ at {useless} of {len(holds)} ranks" if useless else ""
    details = [_bounds_as_markdown(tables, "cur")]
    return Finding(verdict, ours, details, held=held, failed=failed, caveat=caveat)


def judge_lemma(tables: Tables) -> Finding:
    """Judge each rank of each tensor: the projector's error is within the lemma's bound."""
    holds = _is_within_bound(tables, "projector")
    verdict = verdict_of(holds)
    summary = f"The lemma on the projector holds at {sum(holds)} of {len(holds)} ranks."
    return Finding(
        verdict,
        f"{summary} The projector is that of TDEIM's rows, on the leading left singular slices.",
        details=[_bounds_as_markdown(tables, "projector")],
        held=summary if verdict == REPRODUCED else "",
        failed="" if verdict == REPRODUCED else summary,
    )


def _is_within_bound(tables: Tables, prefix: str) -> list[bool]:
    """Return for each rank of each tensor whether PREFIX_error is at most PREFIX_bound."""
    rows = [row for table in tables.values() for row in table]
    return [row[f"{prefix}_error"] <= row[f"{prefix}_bound"] for row in rows]


def _bounds_as_markdown(tables: Tables, prefix: str) -> str:
    """Return a line for each tensor, on how far PREFIX_bound is above PREFIX_error."""
    lines = []
    for title, table in tables.items():
        ratios = [row[f"{prefix}_bound"] / row[f"{prefix}_error"] for row in table]
        useful = [row["rank"] for row in table if row[f"{prefix}_bound"] <= 1]
        lines.append([title, f"{min(ratios):.1f} to {max(ratios):,.0f}", spans(useful) or "none"])
    return markdown(["Tensor", "Bound over error", "Ranks where the bound is below ‖X‖"], lines)


def draw_bounds(paths: Files, tables: Tables) -> None:
    """Draw the theorem's bound beside TDEIM's error, with a panel for each tensor."""
    plots.draw_each_tensor(paths, tables, _draw_bound)


def _draw_bound(axes: Axes, table: Table) -> None:
    styles = {
        "cur_bound": _BOUND_STYLE,
        "cur_error": line_style("tdeim") | {"label": "TDEIM's error", "marker": ""},
        "optimal_error": line_style(FLOOR),
    }
    drawn = []
    for name, style in styles.items():
        axes.plot(column(table, "rank"), column(table, name), **style)
        drawn += column(table, name)
    axes.axhline(1, label="‖X‖, the error of zero", color="#777777", linewidth=0.8)
    plots.integer_x_axis(axes)
    plots.log_if_wide(axes, drawn)
    axes.set_ylabel("Relative to ‖X‖")


# "Lower values" of the constants.


def _is_at_most_by_baseline(constants: Table) -> dict[str, list[bool]]:
    """Return whether TDEIM's constant is at most each baseline's, at each rank and on each side."""
    of_tdeim = where(constants, selector="tdeim")
    by_baseline = {}
    for baseline in BASELINES:
        pairs = list(zip(of_tdeim, where(constants, selector=baseline), strict=True))
        by_baseline[baseline] = [
            tdeim[eta] * (1 - TIE) <= rival[eta]
            for tdeim, rival in pairs
            for eta in ("eta_p", "eta_q")
        ]
    return by_baseline


def judge_constants_are_lower(tables: Tables) -> Finding:
    """Judge each rank and side of each tensor: no baseline has a lower constant than TDEIM."""
    holds = []
    losses: Counter[str] = Counter()
    lines = []
    for title, constants in tables.items():
        by_baseline = _is_at_most_by_baseline(constants)
        against_all = [all(case) for case in zip(*by_baseline.values(), strict=True)]
        holds += against_all
        losses.update({name: cases.count(False) for name, cases in by_baseline.items()})
        columns = [*by_baseline.values(), against_all]
        lines.append([title, *(f"{sum(cases)} of {len(cases)}" for cases in columns)])
    ours = (
        f"TDEIM's constant is at most that of every baseline in {sum(holds)} of {len(holds)} "
        "cases, which are each rank for η̃p and for η̃q. A random baseline's constant is the median "
        "of its draws. It is infinite where the picks are dependent to working precision."
    )
    failed = ""
    if not all(holds):
        ((rival, _),) = losses.most_common(1)
        failed = (
            f"A baseline has a lower error constant than TDEIM in {holds.count(False)} of "
            f"{len(holds)} cases, most often {title_of(rival).lower()}."
        )
    header = ["Tensor", *(f"At most that of {name}" for name in BASELINES), "Of all three"]
    return Finding(verdict_of(holds), ours, [markdown(header, lines)], failed=failed)


def draw_constants(paths: Files, tables: Tables) -> None:
    """Draw each selector's η̃p, with a panel for each tensor."""
    plots.draw_each_tensor(
        paths, tables, lambda axes, table: plots.constant_curves(axes, table, "p")
    )
