"""The `refined` selector: exchange picks on a sketch of the tensor.

Every Fourier slice is sketched as u·diag(s)·vᴴ. In the coordinates of v, the rows of the tensor are
those of B = u·diag(s), and `swaps.py` looks for the rows of B that best span a target:

- With the target diag(s), which is the whole sketch, it lowers the error of the rows alone.
- With Qᴴ·diag(s), where Q spans the picked columns in the coordinates of u, it lowers the part of
  the CUR error that depends on the rows.

The columns mirror this, with B = v·diag(s).
"""

import operator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base import progress
from ...base.arrays import EPS, Array, Indices, Stack, adjoint, energy
from ...base.threads import map_threads
from ..factors.picks import Picks
from ..factors.workspace import Workspace
from ..matrix import linalg
from ..tubal.tsvd import Basis, Sides
from .deim import tdeim
from .swaps import Exchange

# How often every pick is reconsidered: first for its side alone, and then given the other side.
ROUNDS_ALONE = 2
ROUNDS_TOGETHER = 1
# The least noise that is added to a sketch. Its largest singular value is 1, so this is lost in the
# rounding of any signal.
LEAST_NOISE = EPS / 100
# A singular value below this share of the one before it marks the end of a slice's rank. From about
# 1e-9 down, the rounding in `Exchange` outweighs the true benefit of a swap.
RANK_GAP = 1e-7


class _Side(NamedTuple):
    """The rows, or the columns, as they stand before a step."""

    sketch: Stack  # B: (frequencies, n, width)
    picks: Indices
    s: Array  # (frequencies, 1, width): multiplying by it is a product with diag(s) on the right
    weights: Array  # (frequencies,)


def refined(workspace: Workspace, rank: int, rng: Generator) -> Picks:
    """Start from TDEIM's picks, and replace one whenever another slice lowers the error.

    Choose it for the lowest error, which is never above TDEIM's, at several times the cost. It
    gains most at small ranks and on smooth data.
    """
    # This comes before the wide basis exists, which if randomized would give TDEIM other picks.
    start = tdeim(workspace, rank, rng)
    wide_basis = workspace.basis(min(sketch_rank(rank), workspace.full_rank))
    swapped = refine(wide_basis, start)
    if workspace.known is not None:  # Compare the picks as they would be used, with no empty slice.
        start = workspace.known.usable(start)
        swapped = workspace.known.usable(swapped)
    if swapped.equals(start):
        return start
    # The swaps were judged on a sketch, so let the tensor itself decide.
    start_error = workspace.solve(start).error
    swapped_error = workspace.solve(swapped).error
    return swapped if swapped_error < start_error else start


def sketch_rank(rank: int) -> int:
    """Return the rank of the sketch. It must hold most of what `rank` picks leave out, too."""
    return 2 * rank + 10


def refine(basis: Basis, start: Picks) -> Picks:
    """Return the picks after swaps that were judged on a sketch, one side at a time.

    They are nearly always better than `start`, but only the tensor itself can tell.
    """
    width = min(sketch_rank(start.rank), basis.rank)
    # Any independent picks span a sketch that is no wider than their number, so no swap can help.
    if width <= start.rank or not basis.s.any():
        return start
    s = basis.s[:, None, :width] / basis.s.max()  # (frequencies, 1, width), at most 1
    sketches = _sketches(basis, s)

    picks = start
    steps = (_improved_alone, _improved_together)
    for step in progress.track(steps, "Refining", len(steps)):
        rows = _Side(sketches.rows, picks.rows, s, basis.weights)
        cols = _Side(sketches.cols, picks.cols, s, basis.weights)
        # Both sides start from the same picks, so they can run at once.
        tasks = [partial(step, rows, other=cols), partial(step, cols, other=rows)]
        picks = Picks(*map_threads(operator.call, tasks, size=basis.u.size))
    return picks


def _sketches(basis: Basis, s: Array) -> Sides[Stack]:
    """Return u·diag(s) and v·diag(s), cut to the width of `s`, with a little noise.

    `Exchange` inverts the picked rows, which a slice of low rank would make singular. The noise
    keeps them independent.
    """
    m = basis.u.shape[1]
    n = basis.v.shape[1]
    width = s.shape[2]
    noise = np.random.default_rng(0).uniform(-1, 1, (max(m, n), width))
    levels = _noise_levels(s, len(noise))  # (frequencies, 1, width)
    return Sides(
        rows=basis.u[:, :, :width] * s + noise[:m] * levels,
        cols=basis.v[:, :, :width] * s + noise[:n] * levels,
    )


def _noise_levels(s: Array, length: int) -> Array:
    """Return the size of the noise in each column of a sketch of up to `length` rows.

    Where a slice's singular values have a gap, the columns after it get noise with a norm of up to
    RANK_GAP times the value before the gap. The noise then adds directions of its own, and leaves
    those of the signal alone.
    """
    previous = np.concatenate([s[..., :1], s[..., :-1]], axis=-1)
    least_expected = RANK_GAP * previous
    at_gaps = np.where(s < least_expected, least_expected, 0)
    column_norms = np.maximum.accumulate(at_gaps, axis=-1)  # A gap holds for all later columns.
    levels: Array = np.maximum(column_norms / np.sqrt(length), LEAST_NOISE)
    return levels


def _improved_alone(side: _Side, other: _Side) -> Indices:
    """Return picks that span more of the whole sketch, whatever the other side has."""
    width = side.sketch.shape[2]
    target = np.eye(width, dtype=side.sketch.dtype) * side.s  # (frequencies, width, width)
    return _exchanged(side, target, ROUNDS_ALONE)


def _improved_together(side: _Side, other: _Side) -> Indices:
    """Return picks that span more of the part of the sketch which the other side's picks hold."""
    q = linalg.qr(adjoint(other.sketch[:, other.picks])).q  # (frequencies, width, rank)
    target = adjoint(q) * side.s
    return _exchanged(side, target, ROUNDS_TOGETHER)


def _exchanged(side: _Side, target: Stack, rounds: int) -> Indices:
    """Return a side's picks after some rounds of swaps, or as they are if those do not help."""
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):  # They may be dependent.
        exchange = Exchange(side.sketch, target, side.weights, side.picks)
        for _ in range(rounds):
            swaps = exchange.swap_round()
            if swaps == 0:
                break
        # Among nearly dependent rows, rounding in the updates can pass a bad swap for a good one.
        if _missed_energy(side, target, exchange.picks) < exchange.first_error:
            return exchange.picks
    return side.picks


def _missed_energy(side: _Side, target: Stack, picks: Indices) -> float:
    """Return the energy of a target that some rows of the sketch do not span, computed afresh."""
    q = linalg.qr(adjoint(side.sketch[:, picks])).q  # (frequencies, width, rank)
    missed = target - (target @ q) @ adjoint(q)
    return float(side.weights @ energy(missed))
