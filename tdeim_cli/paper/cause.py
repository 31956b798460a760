"""Why a baseline beats TDEIM at some ranks: one suspected cause, and the evidence for it.

Fourier slice 0 is a tensor's sum along its tubes. In the paper's tensors it has most of the
energy, yet TDEIM's pivot gives it no more weight than any other slice. So TDEIM's picks may serve
that slice badly. Two tables in selectors/TENSOR/ test this, on each tensor with a loss:

    losses.csv   At each lost rank: TDEIM's error, the best baseline's, and that of the "remedy",
                 which is TDEIM run on slice 0 alone. Each comes with its part in slice 0.
    peaks.csv    At each rank: the error constants η̃. Each is a maximum over the Fourier slices,
                 and its "peak" is the slice that sets it. t-Q-DEIM, which also picks in slice 0
                 alone, stands beside TDEIM.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.table import Table, column, distinct, where
from ..core.cur import Request, cur_in_memory
from ..core.factors.picks import Picks
from ..report.markdown import in_italics, listed, markdown, spans, table_link
from ..studies.items import Cause
from ..studies.results import Results, Wanted
from ..studies.sweep import Sweep
from .lowest import BASELINES, best_baseline, lost_ranks

HEADING = "Why a baseline wins at some ranks"
ANCHOR = "#why-a-baseline-wins-at-some-ranks"
FIGURE_4_TENSOR = "synth3"  # Its peaks are computed whether or not it has a loss.
REMEDY = "tdeim-slice0"  # its label in the column "selector"
MOST = 0.5  # A share above this is "most".


# Computing the two tables.


def wanted_tables(label: str, sweep: Sweep, wanted: Wanted) -> dict[str, Table]:
    """Return those of a tensor's two tables that are wanted and have something to explain."""
    makers = {}
    # Finding the losses takes the whole sweep, which Figure 4 alone does not need.
    if wanted.has("losses") and lost_ranks(sweep.errors()):
        makers["losses"] = partial(losses, sweep)
    if "losses" in makers or label == FIGURE_4_TENSOR:
        makers["peaks"] = partial(sweep.peaks, ["tdeim", "t-qdeim"])
    return wanted.computed(makers)


def losses(sweep: Sweep) -> Table:
    """Return three rows for each lost rank: of TDEIM, of the best baseline and of the remedy.

    A row is like one of errors.csv, with two more cells. `slice0_error` is the part of the error
    that lies in Fourier slice 0, over ‖X‖. `slice0_energy` is that slice's share of ‖X‖².
    """
    x = sweep.x.astype(np.float64, copy=False)
    # Slice 0 of the CUR is the matrix CUR of slice 0, by the same picks. With this scale, a squared
    # norm in the matrix is that slice's part of the squared norm in the tensor (Parseval).
    slice0 = x.sum(axis=2) / np.sqrt(x.shape[2])  # (rows, columns)
    norm = float(np.linalg.norm(x))
    energy_share = float(np.linalg.norm(slice0) / norm) ** 2

    errors = sweep.errors()
    table = []
    for rank in lost_ranks(errors):
        rows_and_picks = []
        for selector in ("tdeim", best_baseline(errors, rank)):
            (row,) = where(errors, selector=selector, rank=rank)
            rows_and_picks.append((row, sweep.median_draw(selector, rank)))
        fit_of_slice0 = cur_in_memory(slice0, Request(rank=rank))
        remedy = Picks(fit_of_slice0.rows, fit_of_slice0.cols)
        (remedy_row,) = sweep.error_rows(REMEDY, [remedy])
        rows_and_picks.append((remedy_row, remedy))

        for row, picks in rows_and_picks:
            error_in_slice0 = cur_in_memory(slice0, Request(selector=picks)).abs_error / norm
            table.append(row | {"slice0_error": error_in_slice0, "slice0_energy": energy_share})
    return table


# Reading them.


class Loss(NamedTuple):
    """What the evidence says about one lost rank."""

    rank: int
    # The gap is TDEIM's squared error less the best baseline's, and this is the share of it that
    # lies in slice 0. It is above 1 where TDEIM does better than the baseline in the other slices.
    share_of_gap: float
    is_won_back: bool  # whether the remedy beats that baseline
    beats_a_draw: bool  # whether TDEIM beats the worst of that baseline's draws

    @property
    def is_explained(self) -> bool:
        """Whether the loss lies mostly in slice 0, and picking for that slice undoes it."""
        return self.share_of_gap > MOST and self.is_won_back


def read_losses(table: Table) -> list[Loss]:
    """Return what a table of `losses` says about each of its ranks."""
    result = []
    for rank in distinct(table, "rank"):
        rows = {row["selector"]: row for row in where(table, rank=rank)}
        (baseline,) = [rows[name] for name in BASELINES if name in rows]
        tdeim = rows["tdeim"]
        gap = tdeim["rel_error"] ** 2 - baseline["rel_error"] ** 2
        gap_in_slice0 = tdeim["slice0_error"] ** 2 - baseline["slice0_error"] ** 2
        is_won_back = rows[REMEDY]["rel_error"] < baseline["rel_error"]
        beats_a_draw = tdeim["rel_error"] < baseline["rel_max"]
        result.append(Loss(rank, gap_in_slice0 / gap, is_won_back, beats_a_draw))
    return result


class _Evidence(NamedTuple):
    """All that the two tables say about one tensor."""

    losses: list[Loss]
    slice0_energy: float
    peaks: list[int]  # the Fourier slices that set TDEIM's η̃p and η̃q, at all ranks
    table_names: list[str]


def _table_names(errors_name: str) -> list[str]:
    """Return the names of the losses and the peaks that go with "EXPERIMENT/TENSOR/errors"."""
    _, label, _ = errors_name.split("/")
    return [f"selectors/{label}/losses", f"selectors/{label}/peaks"]


def _gather(results: Results, errors_names: Mapping[str, str]) -> dict[str, _Evidence]:
    """Return the evidence on each tensor that has it, given its table of errors by its title."""
    by_title = {}
    for title, errors_name in errors_names.items():
        losses_name, peaks_name = _table_names(errors_name)
        if not all(name in results for name in (errors_name, losses_name, peaks_name)):
            continue
        table = results[losses_name]
        lost = lost_ranks(results[errors_name])
        if distinct(table, "rank") != lost:  # The file is left from a run with other losses.
            continue
        by_title[title] = _Evidence(
            losses=read_losses(table),
            slice0_energy=column(table, "slice0_energy")[0],
            peaks=column(results[peaks_name], "slice", selector="tdeim"),
            table_names=[losses_name, peaks_name],
        )
    return by_title


def _remark(errors_names: Mapping[str, str], results: Results) -> Iterator[str]:
    """Yield the sentences below a figure: which of its losses the cause explains."""
    sentences = []
    for title, tensor in _gather(results, errors_names).items():
        explained = [loss.rank for loss in tensor.losses if loss.is_explained]
        others = [loss.rank for loss in tensor.losses if not loss.is_explained]
        clauses = []
        if explained:
            clauses.append(f"explains R = {spans(explained)}")
        if others:
            clauses.append(f"does not explain R = {spans(others)}")
        sentences.append(f"On {in_italics(title)}, it {', and '.join(clauses)}.")
    if sentences:
        yield " ".join([f"We tested [one cause]({ANCHOR}) of these losses.", *sentences])


def of_losses(errors_names: Mapping[str, str]) -> Cause:
    """Return the cause for a figure of errors, given the figure's sources."""
    sources = []
    for errors_name in errors_names.values():
        sources += _table_names(errors_name)
    return Cause(sources, explain=partial(_remark, errors_names))


def _evidence_as_markdown(by_title: Mapping[str, _Evidence]) -> str:
    """Return a line of evidence for each tensor."""
    header = [
        "Tensor",
        "Energy in slice 0",
        "Lost ranks",
        "Least share of the gap in slice 0",
        "Ranks that the remedy wins back",
        "η̃ peaks in slice 0",
    ]
    lines = []
    for title, tensor in by_title.items():
        least_share = min(loss.share_of_gap for loss in tensor.losses)
        won_back = [loss.rank for loss in tensor.losses if loss.is_won_back]
        line = [
            title,
            f"{tensor.slice0_energy:.0%}",
            spans(loss.rank for loss in tensor.losses),
            f"{least_share:.0%}",
            spans(won_back) or "none",
            f"{tensor.peaks.count(0)} of {len(tensor.peaks)}",
        ]
        lines.append(line)
    return markdown(header, lines)


def _describe_losses(by_title: Mapping[str, _Evidence]) -> list[str]:
    """Return the sentences on how many losses slice 0 explains, and how many may be chance."""
    all_losses = [loss for tensor in by_title.values() for loss in tensor.losses]
    unexplained = [loss.rank for loss in all_losses if not loss.is_explained]
    explained_count = len(all_losses) - len(unexplained)
    sentences = [f"By that rule, slice 0 explains {explained_count} of {len(all_losses)} losses."]
    if unexplained:
        ranks = spans(sorted(set(unexplained)))
        sentences.append(f"We have shown no cause for the others, which are at R = {ranks}.")
    close_count = sum(loss.beats_a_draw for loss in all_losses)
    if close_count:
        sentences.append(
            f"In {close_count} of the losses TDEIM still beats one of that baseline's draws, so "
            "other seeds may give other lost ranks."
        )
    return sentences


def _describe_peaks(by_title: Mapping[str, _Evidence]) -> list[str]:
    """Return the sentences on where the error constants support the cause, and where not."""
    always_in_slice0 = []
    peaks_elsewhere = []
    for title, tensor in by_title.items():
        if set(tensor.peaks) == {0}:
            always_in_slice0.append(in_italics(title))
        else:
            peaks_elsewhere.append(in_italics(title))
    sentences = []
    if always_in_slice0:
        sentences.append(
            f"On {listed(always_in_slice0)}, η̃ always peaks in slice 0, whether or not TDEIM loses."
        )
    if peaks_elsewhere:
        sentences.append(
            f"On {listed(peaks_elsewhere)}, η̃ peaks in other slices too, so the error constants "
            "are no evidence for this cause there."
        )
    return sentences


def section(errors_names: Mapping[str, str], results: Results) -> Iterator[str]:
    """Yield the paragraphs of the report's section, given each tensor's table of errors."""
    by_title = _gather(results, errors_names)
    if not by_title:
        return
    yield f"## {HEADING}"
    yield (
        "Fourier slice 0 is a tensor's sum along its tubes. However much of the energy it holds, "
        "it counts no more than any other slice in TDEIM's pivot, because every slice of the basis "
        "is orthonormal. So the picks may serve it badly. At a lost rank, the *gap* is TDEIM's "
        "squared error less that of the best baseline's median draw. We say that slice 0 explains "
        "the loss if most of the gap lies in that slice, and if a *remedy* beats the baseline. The "
        "remedy is TDEIM run on slice 0 alone, so nothing changes but the weight of that slice."
    )
    yield _evidence_as_markdown(by_title)
    yield (
        "A share is above 100% where TDEIM does better than the baseline in the other slices. The "
        "error constants η̃p and η̃q are maxima over the Fourier slices, and the last column counts "
        "how often, over all ranks, slice 0 sets one."
    )
    yield " ".join(_describe_losses(by_title) + _describe_peaks(by_title))
    links = [table_link(name) for tensor in by_title.values() for name in tensor.table_names]
    yield f"Data: {', '.join(links)}"
