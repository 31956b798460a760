"""The `refined` selector: exchange picks on a sketch of the tensor.

Every Fourier slice is sketched as u·diag(s)·vᴴ. In the coordinates of v, the rows of the tensor are
those of B = u·diag(s), and `Exchange` looks for the rows of B that best span a target:

- With the target diag(s), which is the whole sketch, it lowers the error of the rows alone.
- With Qᴴ·diag(s), where Q spans the picked columns in the coordinates of u, it lowers the part of
  the CUR error that depends on the rows.

The columns mirror this, with B = v·diag(s).
"""

import operator
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...base import progress
from ...base.arrays import EPS, Array, Indices, Stack, adjoint, energy, inner_products, squared
from ...base.threads import map_threads
from ..factors.picks import Counts, Picks
from ..factors.workspace import Workspace
from ..matrix import linalg, ties
from ..tubal.tsvd import Basis, Sides
from .deim import tdeim

# How often every pick is reconsidered: first for its side alone, and then given the other side.
ROUNDS_ALONE = 2
ROUNDS_TOGETHER = 1
# The least noise that is added to a sketch. Its largest singular value is 1, so this is lost in the
# rounding of any signal.
LEAST_NOISE = EPS / 100
# A singular value below this share of the one before it marks the end of a slice's rank. From about
# 1e-9 down, the rounding in `Exchange` outweighs the true benefit of a swap.
RANK_GAP = 1e-7

# A swap must win by this share of the error at the start, so that rounding never decides one.
MARGIN = 1e-6
# Fourier slices are taken this many values of B at a time, so that a batch stays in cache.
BATCH = 2**18
# A projection that leaves less than this share of a row's energy is repeated.
HEAVY_CANCELLATION = 1e-6
# Subtracting from a size is taken to leave rounding of up to this share of what was subtracted.
SUBTRACTION_NOISE = 1e-10
# Keeps a row of zeros from being divided by zero.
TINY = 1e-300


class _Side(NamedTuple):
    """The rows, or the columns, as they stand before a step."""

    sketch: Stack  # B: (frequencies, n, width)
    picks: Indices
    s: Array  # (frequencies, 1, width): multiplying by it is a product with diag(s) on the right
    weights: Array  # (frequencies,)


def refined(workspace: Workspace, counts: Counts, rng: Generator) -> Picks:
    """Start from TDEIM's picks, and replace one whenever another slice lowers the error.

    Choose it for the lowest error, which is never above TDEIM's, at several times the cost. It
    gains most at small ranks and on smooth data.
    """
    # This comes before the wide basis exists, which if randomized would give TDEIM other picks.
    start = tdeim(workspace, counts, rng)
    wide_basis = workspace.basis(min(sketch_rank(start.rank), workspace.full_rank))
    swapped = refine(wide_basis, start)
    if workspace.known is not None:  # Compare the picks as they would be used, with no empty slice.
        start = workspace.known.usable(start)
        swapped = workspace.known.usable(swapped)
    if swapped.equals(start):
        return start
    # The swaps were evaluated on a sketch, so let the tensor itself decide.
    start_error = workspace.solve(start).error
    swapped_error = workspace.solve(swapped).error
    return swapped if swapped_error < start_error else start


def sketch_rank(rank: int) -> int:
    """Return the rank of the sketch. It must capture most of what `rank` picks leave out, too."""
    return 2 * rank + 10


def refine(basis: Basis, start: Picks) -> Picks:
    """Return the picks after swaps that were evaluated on a sketch, one side at a time.

    They are nearly always better than `start`, but that must be checked on the tensor.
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
    column_norms = np.maximum.accumulate(at_gaps, axis=-1)  # A gap affects all later columns.
    levels: Array = np.maximum(column_norms / np.sqrt(length), LEAST_NOISE)
    return levels


def _improved_alone(side: _Side, other: _Side) -> Indices:
    """Return picks that span more of the whole sketch, whatever the other side has."""
    width = side.sketch.shape[2]
    target = np.eye(width, dtype=side.sketch.dtype) * side.s  # (frequencies, width, width)
    return _exchanged(side, target, ROUNDS_ALONE)


def _improved_together(side: _Side, other: _Side) -> Indices:
    """Return picks that span more of the part of the sketch which the other side's picks span."""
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
        # Among nearly dependent rows, rounding in the updates can make a bad swap look good.
        if _missed_energy(side, target, exchange.picks) < exchange.first_error:
            return exchange.picks
    return side.picks


def _missed_energy(side: _Side, target: Stack, picks: Indices) -> float:
    """Return the energy of a target that some rows of the sketch do not span, computed afresh."""
    q = linalg.qr(adjoint(side.sketch[:, picks])).q  # (frequencies, width, rank)
    missed = target - (target @ q) @ adjoint(q)
    return float(side.weights @ energy(missed))


class Release(NamedTuple):
    """How much the sizes, the pulls and the error grow when one direction leaves the space.

    It has an entry for each of several directions, as if that one alone were to leave.
    """

    sizes: Array  # (slices, directions, n)
    pulls: Array  # (slices, directions, n)
    error: Array  # (slices, directions)


class Exchange:
    """Swaps one picked row at a time for the row that lowers the error most.

    All the Fourier slices share the picks. In each, the picked rows of a sketch B span a space with
    the projector P. The error is ‖W·(I − P)‖², which is how much of a target W they miss. Let eᵢ be
    row i of B·(I − P): what that row would add to the space. Adding it lowers the error by

        ‖W·eᵢᴴ‖² / ‖eᵢ‖²,

    and we call the numerator the row's pull, and the denominator its size. Taking a pick out or
    putting one in changes P by one direction. So all pulls and sizes follow from two products with
    B, and B·(I − P) is never formed again.

    Vectors are rows throughout. B is (slices, n, width), and W is (slices, any number, width).
    """

    def __init__(self, sketch: Stack, target: Stack, weights: Array, picks: Indices) -> None:
        self.picks = picks.copy()
        largest = np.sqrt(energy(sketch).max())
        least_size = linalg.cutoff(largest, sketch.shape[1]) ** 2
        length = max(1, BATCH // sketch[0].size)
        self._batches = []
        for start in range(0, len(sketch), length):
            span = slice(start, start + length)
            batch = _PickedSpace(sketch[span], target[span], weights[span], picks, least_size)
            self._batches.append(batch)
        first_errors = np.concatenate([batch.first_error for batch in self._batches])
        self.first_error = float(weights @ first_errors)  # before any swap
        self._least_benefit = MARGIN * self.first_error

    def swap_round(self) -> int:
        """Try once every pick that has a better row, the most promising first. Count the swaps."""
        promise = self.benefits(slice(None)).max(axis=1)  # (picks,)
        promising = int((promise > self._least_benefit).sum())
        swaps = 0
        for position in ties.top(promise, promising):
            # Any swap since has changed the benefits, so find this pick's again.
            releases = list(self._releases(slice(position, position + 1)))
            (benefits,) = self._total_benefits(releases)  # (n,)
            row = ties.best(benefits, taken=self.picks)
            if benefits[row] > self._least_benefit:
                for batch, release in zip(self._batches, releases, strict=True):
                    batch.swap(position, row, release)
                self.picks[position] = row
                swaps += 1
        return swaps

    def benefits(self, positions: slice) -> Array:
        """Return by how much the error falls if a row replaces the pick at one of these positions.

        The shape is (positions, n). A swap that does not help has a benefit of 0.
        """
        return self._total_benefits(self._releases(positions))

    def _releases(self, positions: slice) -> Iterator[Release]:
        """Yield for every batch what taking out any one of these picks would change."""
        for batch in self._batches:
            yield batch.without(positions)

    def _total_benefits(self, releases: Iterable[Release]) -> Array:
        """Sum the benefits over all the Fourier slices."""
        total = np.zeros(())
        for batch, release in zip(self._batches, releases, strict=True):
            total = total + np.tensordot(batch.weights, batch.benefits(release), axes=1)
        total[:, self.picks] = 0
        return total.clip(0)


class _PickedSpace:
    """The space that the picked rows span, in a batch of Fourier slices."""

    def __init__(
        self, sketch: Stack, target: Stack, weights: Array, picks: Indices, least_size: float
    ) -> None:
        self.weights = weights  # (slices,)
        self._sketch = sketch
        self._target = target

        q, triangle = linalg.qr(sketch[:, picks].swapaxes(1, 2))
        self._basis = q.swapaxes(1, 2).copy()  # (slices, picks, width): orthonormal rows
        # Row p is the dual of pick p, in the coordinates of that basis: the vector that is
        # orthogonal to all the other picks, and so the direction that pick p alone adds.
        self._duals = np.linalg.inv(triangle).conj()  # (slices, picks, picks)

        missed = self._outside(target)  # W·(I − P)
        self.first_error = energy(missed)  # (slices,)
        residuals = sketch - inner_products(sketch, self._basis) @ self._basis  # B·(I − P)
        self._sizes = _row_energies(residuals)[:, None]  # (slices, 1, n)
        self._pulls = _row_energies(sketch @ adjoint(missed))[:, None]  # (slices, 1, n)
        self._least_sizes = np.full_like(self._sizes, least_size)  # Anything less is rounding.

    def without(self, positions: slice) -> Release:
        """Return what would change if any one of the picks at these positions were taken out."""
        directions = _unit(self._duals[:, positions]) @ self._basis  # (slices, positions, width)
        return self._release(directions)

    def benefits(self, release: Release) -> Array:
        """Return the fall in error if a row takes a released direction's place.

        The shape is (slices, directions, n).
        """
        pulls = np.maximum(self._pulls + release.pulls, 0)
        sizes = np.maximum(self._sizes + release.sizes, self._least_sizes)
        fall: Array = pulls / sizes - release.error[..., None]
        return fall

    def swap(self, position: int, row: int, taken_out: Release) -> None:
        """Put `row` in place of the pick at `position`, for which `without` gave `taken_out`."""
        new_row = self._sketch[:, [row]]  # (slices, 1, width)
        leaving_coordinates = _unit(self._duals[:, [position]])  # (slices, 1, picks)
        leaving = leaving_coordinates @ self._basis  # (slices, 1, width)
        # What the new row adds to the other picks takes over the coordinates of what leaves.
        entering = _unit(self._outside(new_row) + inner_products(new_row, leaving) * leaving)
        self._basis += adjoint(leaving_coordinates) * (entering - leaving)

        # The new pick's dual lies along what entered, scaled to an inner product of 1 with the new
        # row. Every other dual loses as much of it as makes its inner product with that row 0.
        new_coordinates = inner_products(new_row, self._basis)  # (slices, 1, picks)
        new_dual = leaving_coordinates / inner_products(leaving_coordinates, new_coordinates)
        self._duals -= (self._duals @ adjoint(new_coordinates)) * new_dual
        self._duals[:, [position]] = new_dual

        # Putting a direction in is the opposite of releasing it from the new space.
        put_in = self._release(entering)
        self._sizes += taken_out.sizes - put_in.sizes
        self._pulls += taken_out.pulls - put_in.pulls
        self._least_sizes += SUBTRACTION_NOISE * put_in.sizes  # That subtraction added rounding.

    def _release(self, directions: Stack) -> Release:
        """Return what would change if any one of these unit vectors left the space.

        When d leaves, eᵢ becomes eᵢ + a·d, where a is the part of row i along d. So the error grows
        by ‖W·dᴴ‖², the size by |a|², and the pull by |a|²·‖W·dᴴ‖² + 2·Re(a·d·Wᴴ·W·eᵢᴴ).
        """
        in_target = inner_products(directions, self._target)  # d·Wᴴ: (slices, directions, ·)
        along = inner_products(directions, self._sketch)  # conj(a): (slices, directions, n)
        cross = inner_products(self._outside(in_target @ self._target), self._sketch)  # d·Wᴴ·W·eᴴ
        error = _row_energies(in_target)
        sizes = squared(along)
        pulls = 2 * (along.conj() * cross).real + sizes * error[..., None]
        return Release(sizes, pulls, error)

    def _outside(self, rows: Stack) -> Stack:
        """Return rows·(I − P), the part of these rows that is orthogonal to the space."""
        remainder: Stack = rows - inner_products(rows, self._basis) @ self._basis
        # After heavy cancellation, rounding is left along the directions where B is largest.
        if (_row_energies(remainder) < HEAVY_CANCELLATION * _row_energies(rows)).any():
            remainder -= inner_products(remainder, self._basis) @ self._basis
        return remainder


def _row_energies(rows: Stack) -> Array:
    energies: Array = np.vecdot(rows, rows).real
    return energies


def _unit(rows: Stack) -> Stack:
    """Return the rows scaled to a length of 1."""
    scaled: Stack = rows / np.sqrt(_row_energies(rows) + TINY)[..., None]
    return scaled
