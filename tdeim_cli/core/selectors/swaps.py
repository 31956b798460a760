"""Swap one picked row at a time for the row that lowers the error most.

In every Fourier slice, the picked rows of a sketch B span a space with the projector P. The error
is ‖W·(I − P)‖², which is how much of a target W they miss. Let eᵢ be row i of B·(I − P): what that
row would add to the space. Adding it lowers the error by

    ‖W·eᵢᴴ‖² / ‖eᵢ‖²,

and we call the numerator the row's pull, and the denominator its size. Taking a pick out or putting
one in changes P by one direction. So all pulls and sizes follow from two products with B, and
B·(I − P) is never formed again.

Vectors are rows throughout. B is (slices, n, width), and W is (slices, any number, width).
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Indices, Stack, adjoint, energy, squared
from ..matrix import linalg, ties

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


class Release(NamedTuple):
    """How much the sizes, the pulls and the error grow when one direction leaves the space.

    It has an entry for each of several directions, as if that one alone were to leave.
    """

    sizes: Array  # (slices, directions, n)
    pulls: Array  # (slices, directions, n)
    error: Array  # (slices, directions)


class Exchange:
    """The picks of one side, which all the Fourier slices share, and the swaps that better them."""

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
        residuals = sketch - _inner_products(sketch, self._basis) @ self._basis  # B·(I − P)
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
        entering = _unit(self._outside(new_row) + _inner_products(new_row, leaving) * leaving)
        self._basis += adjoint(leaving_coordinates) * (entering - leaving)

        # The new pick's dual lies along what entered, scaled to an inner product of 1 with the new
        # row. Every other dual loses as much of it as makes its inner product with that row 0.
        new_coordinates = _inner_products(new_row, self._basis)  # (slices, 1, picks)
        new_dual = leaving_coordinates / _inner_products(leaving_coordinates, new_coordinates)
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
        in_target = _inner_products(directions, self._target)  # d·Wᴴ: (slices, directions, ·)
        along = _inner_products(directions, self._sketch)  # conj(a): (slices, directions, n)
        cross = _inner_products(self._outside(in_target @ self._target), self._sketch)  # d·Wᴴ·W·eᴴ
        error = _row_energies(in_target)
        sizes = squared(along)
        pulls = 2 * (along.conj() * cross).real + sizes * error[..., None]
        return Release(sizes, pulls, error)

    def _outside(self, rows: Stack) -> Stack:
        """Return rows·(I − P), the part of these rows that is orthogonal to the space."""
        remainder: Stack = rows - _inner_products(rows, self._basis) @ self._basis
        # After heavy cancellation, rounding is left along the directions where B is largest.
        if (_row_energies(remainder) < HEAVY_CANCELLATION * _row_energies(rows)).any():
            remainder -= _inner_products(remainder, self._basis) @ self._basis
        return remainder


def _row_energies(rows: Stack) -> Array:
    energies: Array = np.vecdot(rows, rows).real
    return energies


def _unit(rows: Stack) -> Stack:
    """Return the rows scaled to a length of 1."""
    scaled: Stack = rows / np.sqrt(_row_energies(rows) + TINY)[..., None]
    return scaled


def _inner_products(rows: Stack, others: Stack) -> Stack:
    """Return rows·othersᴴ, without a conjugated copy of `others`, which is usually the larger."""
    products: Stack = (rows.conj() @ others.swapaxes(1, 2)).conj()
    return products
