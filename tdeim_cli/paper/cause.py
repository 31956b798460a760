"""Why Figure 4 is not smooth, and why TDEIM loses at some small ranks: the report's evidence."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ..base.table import Table, column, where
from ..report.plots import SLICES, log_if_wide, selector_lines
from ..report.style import files, panels
from ..studies.results import Results
from ..studies.subjects import Subject
from ..studies.sweep import Sweep

HEADING = "Why Figure 4 and the small ranks differ"
ANCHOR = "#why-figure-4-and-the-small-ranks-differ"
TENSOR = "synth3"  # the label of Figure 4's tensor
PEAKS = f"selectors/{TENSOR}/peaks"


def evidence(subject: Subject, sweep: Sweep) -> dict[str, Table]:
    """Return the table of the Fourier slices that set η̃, or nothing for any other tensor."""
    if subject.label != TENSOR:
        return {}
    return {"peaks": sweep.peaks(["tdeim", "t-qdeim"])}


def draw(results: Results, formats: Sequence[str]) -> None:
    """Draw the constants of TDEIM and t-Q-DEIM, ringed where Fourier slice 0 sets them."""
    peaks = results[PEAKS]
    with panels(files(results.fresh / "cause", formats), list(SLICES.values()), [1.4] * 2) as both:
        for axes, axis, side in zip(both, SLICES, "pq", strict=True):
            rows = where(peaks, axis=axis)
            selector_lines(axes, rows, "eta")
            ringed = [column(rows, name, slice=0) for name in ("rank", "eta")]
            axes.plot(*ringed, "ko", ms=6.5, mfc="none", mew=0.5, label="Set by slice 0")
            log_if_wide(axes, column(rows, "eta"))
            axes.set_ylabel(f"Error constant η̃{side}")


def _explanation(peaks: Table) -> str:
    tdeim = where(peaks, selector="tdeim")
    ((usual_slice, cases),) = Counter(column(tdeim, "slice")).most_common(1)
    energy_share = column(tdeim, "share", slice=usual_slice)[0]
    highest = max(column(tdeim, "eta", axis="row"))
    highest_of_qdeim = max(column(peaks, "eta", selector="t-qdeim", axis="row"))
    return (
        f"In {cases} of {len(tdeim)} cases (each rank, for rows and for columns) TDEIM's η̃ peaks "
        f"in Fourier slice {usual_slice}, which holds {energy_share:.0%} of the "
        "energy, yet counts no more than any other in TDEIM's pivot because every slice of the "
        "basis is orthonormal. The picks can so be nearly dependent just where it matters most: "
        f"η̃p reaches {highest:,.0f}, against {highest_of_qdeim:,.0f} for t-Q-DEIM, which picks in "
        "slice 0 alone."
    )


def section(results: Results) -> Iterator[str]:
    """Yield the paragraphs of the report's section, if its table exists."""
    if PEAKS not in results:
        return
    yield f"## {HEADING}"
    yield _explanation(results[PEAKS])
    yield "![The error constants of TDEIM and t-Q-DEIM](cause.png)"
    yield f"Data, for the synthetic tensor with p = 3: [{PEAKS}.csv]({PEAKS}.csv)"
