"""Figure 4: the error constants against the rank, on the synthetic tensor with p = 3.

η̃p measures how nearly dependent the picked rows of the basis are, and η̃q the picked columns. Those
subscripts are the paper's names for the picks, and have nothing to do with the tensor's power.
The figure uses three tables:

    constants.csv     the constants of the paper's theorem, on which the verdict rests
    overwritten.csv   the same formula on the basis that the authors' loop leaves behind
    peaks.csv         the Fourier slice that sets each constant, beside t-Q-DEIM's (see cause.py)
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..base.arrays import Indices, Stack
from ..base.table import Table, column, where
from ..core.factors.bounds import slice_constants
from ..core.matrix import linalg
from ..core.tubal.tsvd import Basis
from ..report.figures import Files, files, panels
from ..report.markdown import spans, table_link
from ..report.plots import SLICES, constant_lines, log_if_wide, selector_lines
from ..report.style import line_style
from ..studies.items import REPRODUCED, Cause, Finding, Item, Tables, verdict_of
from ..studies.results import Results
from ..studies.sweep import Sweep
from .cause import FIGURE_4_TENSOR

JUMP = 10  # A constant that grows by this factor from one rank to the next is not smooth.
SUBSCRIPTS = {"row": "p", "col": "q"}  # of η̃, by a table's column "axis"
PEAKS = f"selectors/{FIGURE_4_TENSOR}/peaks"
PANEL_HEIGHTS = (1.4, 1.4)  # in inches
_OVERWRITTEN_STYLE = {
    "label": "On the overwritten basis",
    "color": "#0072B2",
    "marker": "s",
    "linestyle": "--",
}


# The overwritten basis.


def overwritten_basis(side: Stack, picks: Indices) -> Stack:
    """Return a (frequencies, n, rank) basis with each lateral slice replaced by TDEIM's residual.

    The authors' loop stores each residual over the slice that it came from. That changes no pick,
    but what it leaves is no longer orthonormal.
    """
    basis = side.copy()
    for j in range(1, basis.shape[2]):
        earlier = basis[:, :, :j]
        next_slice = basis[:, :, j : j + 1]  # a view, so that subtracting overwrites it
        picked = picks[:j]
        next_slice -= earlier @ (linalg.pseudoinverse(earlier[:, picked]) @ next_slice[:, picked])
    return basis


def overwritten_constants(sweep: Sweep) -> Table:
    """Return what the formula for η̃p and η̃q gives on the overwritten basis, at each rank."""
    original = sweep.basis
    top_picks = sweep.first_draw("tdeim", sweep.ranks[-1])
    overwritten = Basis(
        u=overwritten_basis(original.sides.rows, top_picks.rows),
        s=original.s,
        v=overwritten_basis(original.sides.cols, top_picks.cols),
        weights=original.weights,
    )
    gain = sweep.spectrum.transform.gain
    table = []
    for rank in sweep.ranks:
        rows, cols = slice_constants(overwritten, sweep.draws("tdeim", rank), gain)
        table.append({"rank": rank, "eta_p": float(rows.max()), "eta_q": float(cols.max())})
    return table


# The figure and its verdict.


def draw(paths: Files, tables: Tables) -> None:
    """Draw η̃p and η̃q: the theorem's, and beside them the formula's on the overwritten basis."""
    theorem_style = line_style("tdeim") | {"label": "The theorem's"}
    lines = [(tables["theorem"], theorem_style), (tables["overwritten"], _OVERWRITTEN_STYLE)]
    titles = [f"Synthetic, p = 3: {side.lower()}" for side in SLICES.values()]
    with panels(paths, titles, PANEL_HEIGHTS) as both_axes:
        for axes, subscript in zip(both_axes, SUBSCRIPTS.values(), strict=True):
            constant_lines(axes, subscript, lines)


class _Trend(NamedTuple):
    """How one constant changes with the rank."""

    falls: bool
    jumps: bool
    sentence: str

    @property
    def is_smooth(self) -> bool:
        """Whether it never falls and never jumps."""
        return not (self.falls or self.jumps)


def _trends(constants: Table) -> list[_Trend]:
    """Return the trend of η̃p and then that of η̃q."""
    trends = []
    for subscript in SUBSCRIPTS.values():
        eta = f"eta_{subscript}"
        growth = {after["rank"]: after[eta] / before[eta] for before, after in pairwise(constants)}
        falls = [rank for rank, factor in growth.items() if factor < 1]
        steepest = max(growth.values())
        direction = f"falls at R = {spans(falls)}" if falls else "never falls"
        sentence = (
            f"η̃{subscript} goes from {constants[0][eta]:.3g} to {constants[-1][eta]:.3g}, by at "
            f"most a factor of {steepest:.1f} in one step, and {direction}."
        )
        trends.append(_Trend(bool(falls), steepest >= JUMP, sentence))
    return trends


def _describe_overwritten_basis(constants: Table) -> str:
    """Return the paragraph on the figure's other curves, and on what may be inferred from them."""
    trends = _trends(constants)
    sentences = [
        "The authors' loop overwrites each slice of the basis with its interpolation residual, and "
        "the figure also has the paper's formula on what that leaves.",
        *(trend.sentence for trend in trends),
    ]
    if not any(trend.falls for trend in trends):
        sentences.append(
            "They cannot fall, as the picked blocks of that basis are nested and triangular. This "
            "is the likely source of the paper's figure. That is an inference: the authors publish "
            "no code for η̃, and we chose this reading from many because it is the nearest to "
            "what the paper describes."
        )
    if any(trend.jumps for trend in trends):
        sentences.append("Even these curves jump more than our rule allows.")
    sentences.append(
        "They are not the theorem's constants, which need an orthonormal basis, so they leave the "
        "verdict as it is."
    )
    return " ".join(sentences)


def judge(tables: Tables) -> Finding:
    """Judge the theorem's η̃p and η̃q: each never falls, and never jumps."""
    trends = _trends(tables["theorem"])
    verdict = verdict_of(trend.is_smooth for trend in trends)
    sentences = [trend.sentence for trend in trends]
    sentences.append("The claim holds if each never falls and never jumps tenfold.")
    details = []
    if "overwritten" in tables:
        details.append(_describe_overwritten_basis(tables["overwritten"]))
    failed = ""
    if verdict != REPRODUCED:
        failed = "The theorem's error constants do not grow smoothly (Figure 4)."
    return Finding(verdict, " ".join(sentences), details, failed=failed)


# Why the theorem's constants jump.


def _draw_peaks(results: Results, formats: Sequence[str]) -> None:
    """Draw the constants of TDEIM and t-Q-DEIM, circled where Fourier slice 0 sets them."""
    peaks = results[PEAKS]
    paths = files(results.fresh / "cause", formats)
    with panels(paths, list(SLICES.values()), PANEL_HEIGHTS) as both_axes:
        for axes, (axis, subscript) in zip(both_axes, SUBSCRIPTS.items(), strict=True):
            rows = where(peaks, axis=axis)
            selector_lines(axes, rows, "eta")
            circled = where(rows, slice=0)
            axes.plot(
                column(circled, "rank"),
                column(circled, "eta"),
                "ko",  # black circles
                markersize=6.5,
                markerfacecolor="none",
                markeredgewidth=0.5,
                label="Set by slice 0",
            )
            log_if_wide(axes, column(rows, "eta"))
            axes.set_ylabel(f"Error constant η̃{subscript}")


def _explain_peaks(results: Results) -> Iterator[str]:
    """Yield the paragraphs on where TDEIM's constants peak, if their table exists."""
    if PEAKS not in results:
        return
    peaks = results[PEAKS]
    tdeim = where(peaks, selector="tdeim")
    cases_by_slice = Counter(column(tdeim, "slice"))
    usual_slice, cases = cases_by_slice.most_common(1)[0]
    highest = max(column(tdeim, "eta", axis="row"))
    highest_of_qdeim = max(column(peaks, "eta", selector="t-qdeim", axis="row"))
    yield (
        "Each of the theorem's constants is a maximum over the Fourier slices. In "
        f"{cases} of {len(tdeim)} cases (each rank, for rows and for columns) it is set by slice "
        f"{usual_slice}, so that is where TDEIM's picks are nearest to dependent. On this tensor "
        f"TDEIM's η̃p reaches {highest:,.0f}, against {highest_of_qdeim:,.0f} for t-Q-DEIM, a later "
        f"method that picks in slice 0 alone ({table_link(PEAKS)})."
    )
    if results.has_file("cause.png"):
        yield "![The error constants of TDEIM and t-Q-DEIM](cause.png)"


FIGURE_4 = Item(
    "Figure 4",
    claim="The error constants η̃p and η̃q grow smoothly with the rank.",
    sources={"theorem": f"synth/{FIGURE_4_TENSOR}/constants"},
    evidence={"overwritten": f"synth/{FIGURE_4_TENSOR}/overwritten"},
    draw=draw,
    judge=judge,
    cause=Cause([PEAKS], _explain_peaks, _draw_peaks),
)
