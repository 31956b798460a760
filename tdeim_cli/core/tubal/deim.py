"""DEIM, TDEIM and HTDEIM (Algorithms 4 to 6), and tubal leverage scores.

`interpolation_of` is the method itself, and `_Residuals` computes its lines 3 and 4 by one LU
factorisation, in place of a solve at every step. The public functions at the end apply it to a
user's basis.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array, Indices, Stack, double_type, energy, shape_text, squared
from ...base.checks import as_finite_tensor, check_integer
from ...base.conversion import as_array
from ...base.errors import InputError
from ..matrix import linalg, ties
from .spectrum import scale_exponent, scaled
from .transform import transform_for

# Eliminating with a pivot this much smaller than its column would cost too many digits.
WEAK_PIVOT = 1e-6
# Columns are brought up to date this many at a time, by one matrix product.
PANEL = 8


@dataclass(frozen=True)
class Interpolation:
    """What TDEIM finds in a basis of n horizontal and `rank` lateral slices."""

    picks: Indices  # (rank,): the paper's s
    energies: Array  # (rank, n): entry j, i is the squared norm of tube i of step j's residual

    def hybrid(self, rank: int, count: int) -> Indices:
        """Return HTDEIM's `count` picks from the first `rank` basis slices (Algorithm 6).

        The paper calls `rank` R and `count` R′. Its lines 1 to 4 are TDEIM, overwriting every
        basis slice with its residual. Lines 2 and 3 are misprinted, and we read them as in L-DEIM
        (Gidisu and Hochstenbach), on which the paper builds. Lines 5 to 8 add the horizontal slices
        that have the highest leverage scores in that tensor of residuals.
        """
        leverage = self.energies[:rank].sum(axis=0)  # (n,)
        return ties.top(leverage, count, first=self.picks[:rank])


def interpolation_of(basis: Stack, weights: Array) -> Interpolation:
    """Pick one horizontal slice for every lateral slice of a basis, by TDEIM (Algorithm 5).

    For a basis U of shape (n, R, n3), the paper's five lines are::

        1  s₁ = argmax over i of ‖U(i, 1, :)‖
        2  for j = 2, …, R:
        3      C = U(s, 1:j−1, :)⁻¹ ∗ U(s, j, :)
        4      Res = U(:, j, :) − U(:, 1:j−1, :) ∗ C
        5      sⱼ = argmax over i of ‖Res(i, :)‖

    Lines 3 and 4 fit slice j by the earlier ones, exactly at the rows picked so far. Line 5 picks
    the row where that fit is worst. With tubes of length 1 this is DEIM (Algorithm 4). The letters
    are the paper's: this U and this C are not the factors of the CUR.

    Here j counts from 0, and line 1 is the first pass of the loop, with nothing yet to fit by.

    ============  ===========================================================================
    `basis`       U in the Fourier domain, of shape (frequencies, n, R)
    `picks`       s
    `residual`    Res in the Fourier domain. C is never formed: see `_Residuals`
    `weights`     What every Fourier slice counts for in a squared norm, by Parseval's identity
    `scores`      ‖Res(i, :)‖² for all i, which those weights give without a transform back
    ============  ===========================================================================
    """
    _, n, rank = basis.shape
    picks = np.empty(rank, np.intp)
    energies = np.empty((rank, n))
    residuals = _Residuals(basis)
    for j in range(rank):  # line 2
        residual = residuals.of_next_slice(picks[:j])  # lines 3 and 4: (frequencies, n)
        squares = squared(residual)
        scores = weights @ squares  # (n,)
        energies[j] = scores
        if not scores.any():  # The paper excludes this, by asking for independent slices.
            scores = residuals.still_missed(picks[:j], weights)
        picks[j] = ties.best(scores, taken=picks[:j])  # lines 1 and 5
        residuals.eliminate(j, picks[j], residual, squares)
    return Interpolation(picks, energies)


class _Residuals:
    """The interpolation residuals of the lateral slices of a basis, one after another.

    In one Fourier slice, TDEIM's step j takes from column j the combination of the earlier
    columns that matches it at the picked rows. Gaussian elimination leaves just the same in
    column j, if its pivot rows are the picks. So with basis = L·T, where T is upper triangular and
    L has a 1 at every pivot,

        residual j = basis[:, j] − L[:, :j]·T[:j, j].

    Once a row is picked, column j of L is that residual over its value in the row, and row j of T
    follows. This is Crout's order of the LU factorisation, in all Fourier slices at once.

    The slices share their pivot rows, so a pivot can be nearly zero in some of them. Those are
    called weak. From then on they take lines 3 and 4 as written, with a pseudoinverse and so with
    a solve at every step. A residual that is all zeros is not weak: it leaves a zero column in L.
    """

    def __init__(self, basis: Stack) -> None:
        frequencies, _, rank = basis.shape
        self._basis = basis  # (frequencies, n, rank)
        # Lᵀ, so that a column of L is contiguous. Row j starts as column j of the basis. It loses
        # the earlier panels when its own panel begins, and becomes column j of L at step j.
        self._lower = basis.transpose(0, 2, 1).copy()  # (frequencies, rank, n)
        self._upper = np.zeros((frequencies, rank, rank), basis.dtype)  # T, above its diagonal
        self._is_weak = np.zeros(frequencies, bool)

    def of_next_slice(self, picks: Indices) -> Array:
        """Return the (frequencies, n) residual of lateral slice j, after these j picks.

        Call it once for every j in order, with `eliminate` after every call.
        """
        j = len(picks)
        lower = self._lower
        upper = self._upper
        panel_start = j - j % PANEL
        if j == panel_start and j > 0:
            # Take all the earlier panels out of this whole one.
            panel = slice(j, j + PANEL)
            lower[:, panel] -= upper[:, :j, panel].swapaxes(1, 2) @ lower[:, :j]
        # That leaves only the earlier columns of this panel to take out.
        earlier = slice(panel_start, j)
        interpolant = upper[:, None, earlier, j] @ lower[:, earlier]  # (frequencies, 1, n)
        residual: Array = lower[:, j] - interpolant[:, 0]
        if self._is_weak.any():
            columns = self._basis[self._is_weak, :, : j + 1]
            residual[self._is_weak] = _uninterpolated(columns, picks)[:, :, j]
        return residual

    def eliminate(self, j: int, pick: int, residual: Array, squares: Array) -> None:
        """Fill in column j of L and row j of T, with `pick` as the pivot row.

        `residual` is what `of_next_slice` returned, and `squares` its squared magnitudes.
        """
        largest = squares.max(axis=1)  # (frequencies,)
        self._is_weak |= squares[:, pick] < WEAK_PIVOT**2 * largest
        has_pivot = ~self._is_weak & (largest > 0)
        over_pivot = np.zeros(len(residual), residual.dtype)
        np.divide(1, residual[:, pick], out=over_pivot, where=has_pivot)
        np.multiply(residual, over_pivot[:, None], out=self._lower[:, j])

        later = slice(j + 1, None)
        pivot_row = self._lower[:, None, :j, pick].copy()  # of L: (frequencies, 1, j)
        interpolant = pivot_row @ self._upper[:, :j, later]
        self._upper[:, j, later] = self._basis[:, pick, later] - interpolant[:, 0]

    def still_missed(self, picks: Indices, weights: Array) -> Array:
        """Return a score for every row: how much of the earlier columns the weak slices miss.

        A weak slice misses some, as its pseudoinverse drops what the picks so far cannot see.
        The score puts a pick to good use when the next residual is zero everywhere.
        """
        if not self._is_weak.any():
            return np.zeros(self._basis.shape[1])
        columns = self._basis[self._is_weak, :, : len(picks)]
        missed = _uninterpolated(columns, picks)  # (weak slices, n, j)
        scores: Array = weights[self._is_weak] @ squared(missed).sum(axis=2)
        return scores


def _uninterpolated(columns: Stack, picks: Indices) -> Stack:
    """Return the residuals of all `columns`, when the first j interpolate them at the j picks.

    `columns` and the result are (weak slices, n, any number).
    """
    j = len(picks)
    largest = np.sqrt(energy(columns).max())  # No singular value exceeds it.
    floor = linalg.cutoff(largest, columns.shape[1])
    inverse = linalg.pseudoinverse(columns[:, picks, :j], floor)
    coefficients = inverse @ columns[:, picks]  # line 3
    residuals: Stack = columns - columns[:, :, :j] @ coefficients  # line 4
    return residuals


def _interpolate_tensor(u: ArrayLike, transform: str | ArrayLike) -> Interpolation:
    """Check and transform a user's (n, rank, n3) basis, and run TDEIM on it."""
    basis = as_finite_tensor(u, "the basis")
    n, rank = basis.shape[:2]
    if rank > n:
        raise InputError(
            f"The basis ({shape_text(basis.shape)}) has more columns than rows. "
            "Put the basis vectors along the second axis."
        )
    along_tubes = transform_for(transform, basis)
    # The picks do not depend on the scale, and near 1 no square overflows.
    stack = along_tubes.forward(scaled(basis, scale_exponent(basis)))
    return interpolation_of(stack, along_tubes.weights)


def deim(matrix: ArrayLike) -> Indices:
    """Pick one row for every column of a basis, by DEIM (Algorithm 4 of the paper).

    The picks are the pivot rows of an LU factorisation with partial pivoting.

    Parameters
    ----------
    matrix : array_like of shape (n, rank)
        The basis vectors as columns, with the most important first, and rank ≤ n. They should be
        independent. A column that the earlier ones span leaves only rounding, which sets its pick.

    Returns
    -------
    ndarray of shape (rank,)
        Distinct row indices from 0, in the order chosen. A tie goes to the lowest index.

    Raises
    ------
    ValueError
        If `matrix` is not a matrix of finite numbers, or has more columns than rows.

    Examples
    --------
    The first column is largest in row 1. Twice that column matches the second one there, and
    misses it most in row 2.

    >>> import tdeim_cli as td
    >>> td.deim([[1, 3], [4, 8], [2, 0]])
    array([1, 2])
    """
    basis = as_array(matrix, "the basis")
    if basis.ndim != 2:
        raise InputError(f"Expected a matrix, but got shape {basis.shape}. Use tdeim for a tensor.")
    return tdeim(basis)


def tdeim(u: ArrayLike, *, transform: str | ArrayLike = "fft") -> Indices:
    """Pick one horizontal slice for every lateral slice of a basis, by TDEIM (Algorithm 5).

    Every pick is the horizontal slice where the next slice of the basis is worst interpolated
    from the picks so far.

    Parameters
    ----------
    u : array_like of shape (n, rank, n3)
        A basis with rank ≤ n. The `u` of `tsvd` gives a tensor's rows, and its `v` the columns.
        Its lateral slices should be independent, as for `deim`.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform that defines the t-product, as in `tprod`.

    Returns
    -------
    ndarray of shape (rank,)
        Distinct indices from 0, in the order chosen. They are nested: those of u[:, :r] are the
        first r. A tie goes to the lowest index.

    Raises
    ------
    ValueError
        If a value is not a finite number, or rank > n.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> i, j, k = np.ogrid[1:61, 1:81, 1:41]
    >>> u, s, v = td.tsvd((i**3 + j**3 + k**3) ** (-1 / 3), rank=5)
    >>> td.tdeim(u)
    array([ 0,  4, 13,  1, 59])
    """
    return _interpolate_tensor(u, transform).picks


def htdeim(u: ArrayLike, count: int, *, transform: str | ArrayLike = "fft") -> Indices:
    """Pick more horizontal slices than a basis has lateral ones, by HTDEIM (Algorithm 6).

    TDEIM makes the first `rank` picks. The others have the highest leverage scores in the
    residuals that TDEIM leaves.

    Parameters
    ----------
    u : array_like of shape (n, rank, n3)
        A basis, as for `tdeim`.
    count : int
        How many slices to pick, from rank to n.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform that defines the t-product, as in `tprod`.

    Returns
    -------
    ndarray of shape (count,)
        Distinct indices from 0, in the order chosen.

    Raises
    ------
    ValueError
        If a value is not a finite number, or unless rank ≤ count ≤ n.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> i, j, k = np.ogrid[1:61, 1:81, 1:41]
    >>> u, s, v = td.tsvd((i**3 + j**3 + k**3) ** (-1 / 3), rank=3)
    >>> td.htdeim(u, 5)
    array([ 0,  4, 13,  1,  2])
    """
    interpolation = _interpolate_tensor(u, transform)
    rank, n = interpolation.energies.shape
    count = check_integer(count, "count", rank, n)
    return interpolation.hybrid(rank, count)


def leverage_scores(u: ArrayLike) -> Array:
    """Return the tubal leverage scores of a basis: the squared norm of every horizontal slice.

    Parameters
    ----------
    u : array_like of shape (n, rank, n3)
        A basis, such as the `u` or the `v` of `tsvd`.

    Returns
    -------
    ndarray of shape (n,)
        The scores. Those of an orthonormal basis sum to its rank, or with the transform "dct" to
        n3 times its rank.

    Raises
    ------
    ValueError
        If a value is not a finite number.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> u, s, v = td.tsvd(np.random.default_rng(0).normal(size=(6, 5, 4)), rank=2)
    >>> scores = td.leverage_scores(u)
    >>> scores.shape, round(float(scores.sum()), 9)
    ((6,), 2.0)
    """
    basis = as_finite_tensor(u, "the basis")
    return energy(basis.astype(double_type(basis.dtype)))
