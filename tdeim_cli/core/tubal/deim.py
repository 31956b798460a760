"""DEIM, TDEIM and HTDEIM (Algorithms 4 to 6), and tubal leverage scores."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array, Indices, Stack, energy, shape_text, squared
from ...base.checks import as_finite_tensor, check_integer
from ...base.errors import InputError
from ..matrix import linalg, ties
from . import fourier
from .spectrum import scale_exponent, scaled

# Eliminating with a pivot this much smaller than its column would cost too many digits.
WEAK_PIVOT = 1e-6
# Columns are brought up to date this many at a time, by one matrix product.
PANEL = 8


@dataclass(frozen=True)
class Interpolation:
    picks: Indices
    energies: Array  # (rank, n): squared tube norms of each basis slice's interpolation residual

    def hybrid(self, rank: int, count: int) -> Indices:
        """HTDEIM: TDEIM's first `rank` picks, then the highest leverage in their residuals."""
        return ties.top(self.energies[:rank].sum(axis=0), count, self.picks[:rank])


def interpolate(basis: Stack, weights: Array) -> Interpolation:
    """TDEIM, as a Crout LU factorisation of all Fourier slices with one shared pivot order.

    A shared pivot can vanish in some slices. From there on, those slices take their residuals
    from a pseudoinverse.
    """
    count, n, rank = basis.shape
    # Row j holds basis column j, partly eliminated, until step j, and then column j of L.
    lower = basis.transpose(0, 2, 1).copy()
    upper = np.zeros((count, rank, rank), basis.dtype)
    picks, energies = np.empty(rank, np.intp), np.empty((rank, n))
    weak = np.zeros(count, bool)
    for j in range(rank):
        first = j - j % PANEL
        if j == first > 0:
            lower[:, j : j + PANEL] -= upper[:, :j, j : j + PANEL].swapaxes(1, 2) @ lower[:, :j]
        residual = lower[:, j] - (upper[:, None, first:j, j] @ lower[:, first:j])[:, 0]
        if weak.any():
            residual[weak] = _uninterpolated(basis[weak, :, : j + 1], picks[:j], j)[:, :, j]
        sizes = squared(residual)
        energies[j] = scores = weights @ sizes
        if weak.any() and not scores.any():
            # The basis is used up, so spend the pick on what the weak slices still miss.
            missed = _uninterpolated(basis[weak, :, :j], picks[:j], j)
            scores = weights[weak] @ squared(missed).sum(axis=2)
        picks[j] = pick = ties.best(scores, picks[:j])

        largest = sizes.max(axis=1)
        weak |= sizes[:, pick] < WEAK_PIVOT**2 * largest
        usable = ~weak & (largest > 0)
        factor = np.divide(1, residual[:, pick], out=np.zeros(count, basis.dtype), where=usable)
        np.multiply(residual, factor[:, None], out=lower[:, j])
        eliminated = lower[:, None, :j, pick].copy() @ upper[:, :j, j + 1 :]
        upper[:, j, j + 1 :] = basis[:, pick, j + 1 :] - eliminated[:, 0]
    return Interpolation(picks, energies)


def _uninterpolated(columns: Stack, picks: Indices, known: int) -> Stack:
    """What is left of `columns` after fitting the first `known` of them at the picked rows."""
    floor = linalg.cutoff(np.sqrt(energy(columns).max()), columns.shape[1])
    fitted = linalg.pseudoinverse(columns[:, picks, :known], floor) @ columns[:, picks]
    result: Stack = columns - columns[:, :, :known] @ fitted
    return result


def _interpolate_tensor(u: ArrayLike) -> Interpolation:
    basis = as_finite_tensor(u, "the basis")
    if basis.shape[1] > basis.shape[0]:
        raise InputError(
            f"The basis ({shape_text(basis.shape)}) has more columns than rows. "
            "Put the basis vectors along the second axis."
        )
    stack = fourier.forward(scaled(basis, scale_exponent(basis)))
    return interpolate(stack, fourier.weights(basis.shape[2]))


def deim(matrix: ArrayLike) -> Indices:
    """The DEIM rows of an (n, rank) basis, which are partial-pivoting LU's (Algorithm 4)."""
    if np.ndim(matrix) != 2:
        raise InputError(f"deim takes a matrix, not {np.ndim(matrix)} axes. Tensors go to tdeim.")
    return tdeim(matrix)


def tdeim(u: ArrayLike) -> Indices:
    """The `rank` horizontal slices that TDEIM picks from an (n, rank, tubes) basis (Algorithm 5).

    They are distinct, in the order chosen, and nested in rank. A tie goes to the lowest index.
    """
    return _interpolate_tensor(u).picks


def htdeim(u: ArrayLike, count: int) -> Indices:
    """`count` horizontal slices from an (n, rank, tubes) basis, rank ≤ count ≤ n (Algorithm 6).

    TDEIM picks the first `rank`. The rest have the highest leverage in its residual tensor.
    """
    found = _interpolate_tensor(u)
    rank, n = found.energies.shape
    return found.hybrid(rank, check_integer(count, "count", rank, n))


def leverage_scores(u: ArrayLike) -> Array:
    """Squared Frobenius norm of each horizontal slice of an (n, rank, tubes) basis.

    The scores of an orthonormal basis sum to its rank.
    """
    return energy(as_finite_tensor(u, "the basis").astype(np.float64))
