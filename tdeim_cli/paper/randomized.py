"""The paper's remark that TDEIM's basis can be computed very fast by a randomized t-SVD.

claims/TENSOR/randomized.csv has the time of each kind of basis at the tensor's top rank, and the
error of TDEIM's picks from it. "exact" is the full SVD of Algorithm 3, which the remark is to
replace. "auto" is our default, which reaches the same basis by a faster route.
"""

import time
from statistics import median

import numpy as np

from ..base import progress
from ..base.table import Row, Table, where
from ..core.factors.picks import Counts, Picks
from ..core.factors.workspace import Workspace
from ..core.selectors.deim import tdeim
from ..report.markdown import markdown
from ..studies.items import REPRODUCED, Finding, Tables, verdict_of
from ..studies.sweep import Sweep
from .lowest import COMPARABLE

# The tensors are those of these experiments, whose singular values fall slowly, which is the hard
# case for a sketch. The full SVDs of the synthetic ones would lengthen the reproduction by 5%.
EXPERIMENTS = ("image", "video")
# How often each basis is computed. Only the randomized one differs from run to run, with its seed.
# So the times are rough, and the report says so.
RUNS = {"exact": 1, "auto": 1, "randomized": 3}


def times_and_errors(sweep: Sweep) -> Table:
    """Return for each kind of basis its median time, and the median and range of TDEIM's error."""
    return [_row(sweep, basis, runs) for basis, runs in RUNS.items()]


def _row(sweep: Sweep, basis: str, runs: int) -> Row:
    """Compute one kind of basis `runs` times, each with its own seed, and return its row."""
    rank = sweep.ranks[-1]
    times = []
    draws = []
    for run in range(runs):
        workspace = Workspace(sweep.spectrum, basis, seed=sweep.settings.seed + run)
        seconds, picks = _timed_picks(workspace, rank)
        times.append(seconds)
        draws.append(picks)
    errors = sweep.median_error_row(basis, draws)
    del errors["selector"]  # It is always TDEIM.
    return {"basis": basis, "rank": rank, "seconds": round(median(times), 4)} | errors


def _timed_picks(workspace: Workspace, rank: int) -> tuple[float, Picks]:
    """Return the seconds that a new workspace's basis takes, and TDEIM's picks from it."""
    with progress.listening(None):  # Drawing progress would add to the time.
        start = time.perf_counter()
        workspace.basis(rank)
        seconds = time.perf_counter() - start
    unused_rng = np.random.default_rng(0)
    return seconds, tdeim(workspace, Counts(rank, rank), unused_rng)


def judge(tables: Tables) -> Finding:
    """Judge each tensor: the randomized basis is faster than a full SVD, at a comparable error."""
    speedups = []  # over the full SVD
    speedups_over_auto = []
    error_ratios = []
    lines = []
    for title, table in tables.items():
        (exact,) = where(table, basis="exact")
        (auto,) = where(table, basis="auto")
        (randomized,) = where(table, basis="randomized")
        speedups.append(exact["seconds"] / randomized["seconds"])
        speedups_over_auto.append(auto["seconds"] / randomized["seconds"])
        error_ratios.append(randomized["rel_error"] / exact["rel_error"])
        seconds = [f"{row['seconds']:.3f}" for row in (exact, auto, randomized)]
        errors = [f"{exact['rel_error']:.3g}", _error_with_range(randomized)]
        lines.append([f"{title}, R = {exact['rank']}", *seconds, *errors])

    holds = [speedup > 1 for speedup in speedups]
    holds += [ratio <= COMPARABLE for ratio in error_ratios]
    verdict = verdict_of(holds)
    summary = (
        f"A randomized basis is {min(speedups):.1f} to {max(speedups):.1f} times as fast as a full "
        f"SVD, and gives TDEIM {min(error_ratios):.2f} to {max(error_ratios):.2f} times the error."
    )
    ours = (
        f"{summary} The claim holds if it is faster on every tensor, with at most {COMPARABLE} "
        f"times the error. It is {min(speedups_over_auto):.1f} to {max(speedups_over_auto):.1f} "
        "times as fast as our default, which finds the exact basis without a full SVD. Those "
        "two are timed once each, so the ratios are rough."
    )
    header = ["Tensor", "Full SVD, seconds", "Our default", "Randomized"]
    header += ["Relative error, exact", f"Randomized, median and range of {RUNS['randomized']}"]
    return Finding(
        verdict,
        ours,
        details=[markdown(header, lines)],
        held=summary if verdict == REPRODUCED else "",
        failed="" if verdict == REPRODUCED else summary,
    )


def _error_with_range(row: Row) -> str:
    return f"{row['rel_error']:.3g} ({row['rel_min']:.3g} to {row['rel_max']:.3g})"
