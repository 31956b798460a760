"""The errors of many picks on one tensor, without a pass over the tensor for every one.

A sweep scores hundreds of picks. On rough data, Gram matrices that are formed once give all their
errors. On smooth data those have too few digits, but then a few singular slices hold the whole
tensor, and the errors can be found in their coordinates.

To score picks here means to find their error. It has nothing to do with leverage scores.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ...base.arrays import EPS, Array, Indices, Stack, adjoint, energy
from ..matrix import linalg
from ..tubal.spectrum import Spectrum
from ..tubal.tsvd import Basis, compute_basis, residual_energy
from .middle import optimal
from .picks import Picks
from .projection import Projection
from .solution import NEGLIGIBLE

# With a relative error below this, a difference of squares has too few digits.
SMOOTH = 2e-3

# The most that the Gram matrices may take, as a multiple of the tensor's size in float64.
GRAM_MEMORY = 2.7
# They may always take this many float64, which is 128 MiB, and enough for a megapixel in colour.
GRAM_VALUES_ALWAYS_ALLOWED = 2**24
# A squared error from Gram matrices is accepted if its estimated relative error is below this.
ACCURACY = 1e-8
# That estimate is to first order, which holds while eps times a squared condition number is small.
FIRST_ORDER_LIMIT = 1e-3

# The small space pays only up to this dimension, and only if the tensor's shorter side is this many
# times as long as the dimension.
LARGEST_NUMERICAL_RANK = 80
SIDE_PER_DIMENSION = 4
# As shares of the norm: the least singular tube that it keeps, and the most that it may miss.
LEAST_SINGULAR_TUBE = 4 * EPS
MOST_MISSED = 20 * EPS


class Score(NamedTuple):
    """The error of some picks with the optimal middle tensor, in the spectrum's scale."""

    error: float
    rounding: float  # as in `Solution`


# None means that the scorer cannot vouch for its result on these picks.
Scorer: TypeAlias = Callable[[Picks], Score | None]


def fast_scorer(
    spectrum: Spectrum, energies: Array, rank: int, least_error: float
) -> Scorer | None:
    """Return a scorer of up to `rank` picks on a spectrum in memory, or None if none would pay.

    `energies` are those of the Fourier slices, and `least_error` is the t-SVD's at that rank.
    """
    if least_error > SMOOTH * spectrum.norm:
        return _gram_scorer(spectrum, energies)
    return _small_space_scorer(spectrum, rank)


def _gram_scorer(spectrum: Spectrum, energies: Array) -> Scorer | None:
    """Return a `_GramScorer`, unless it would take too much memory."""
    m, n, tubes = spectrum.shape
    # A slice has one square for both Gram matrices, and Xᴴ·X·Xᴴ. A complex value counts twice.
    values_per_slice = 2 * (max(m, n) ** 2 + m * n)
    slices = len(energies) + 1  # with one more for forming them
    allowed = max(GRAM_MEMORY * m * n * tubes, GRAM_VALUES_ALWAYS_ALLOWED)
    if slices * values_per_slice > allowed:
        return None
    return _GramScorer(spectrum, energies)


class _GramScorer:
    """Scores picks by the Cholesky QR of `projection.py`, looking its three products up.

    Cᴴ·C, R·Rᴴ and Cᴴ·X·Rᴴ are submatrices of Xᴴ·X, X·Xᴴ and Xᴴ·X·Xᴴ.
    """

    def __init__(self, spectrum: Spectrum, energies: Array) -> None:
        m, n, _ = spectrum.shape
        frequencies = len(energies)
        self._spectrum = spectrum
        self._energies = energies
        self._grams = np.zeros((frequencies, max(m, n), max(m, n) + 1), complex)
        self._triple = np.zeros((frequencies, n, m), complex)
        spectrum.map(_fill_products, self._grams, self._triple, label="Preparing the scores")

    def __call__(self, picks: Picks) -> Score | None:
        """Return the score of the picks, or None if it would have too few digits."""
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            return self._score(picks)
        return None

    def _score(self, picks: Picks) -> Score | None:
        """Find the error as a difference of energies, and return it if it can be trusted."""
        spectrum = self._spectrum
        # Cholesky reads only one triangle of its matrix. With the picks in ascending order, that
        # lies within the triangle which `_fill_products` has stored.
        rows = np.sort(picks.rows)
        cols = np.sort(picks.cols)
        c_triangle = adjoint(np.linalg.cholesky(_submatrices(self._grams, cols, cols)))
        r_triangle = np.linalg.cholesky(_submatrices(self._grams, rows, rows + 1), upper=True)
        to_qc = linalg.upper_inverse(c_triangle)
        to_qr = linalg.upper_inverse(r_triangle)
        small_x = adjoint(to_qc) @ _submatrices(self._triple, cols, rows) @ to_qr
        squared_error = spectrum.weights @ (self._energies - energy(small_x))

        # All that follows only decides whether to trust that. Energies have shape (frequencies,).
        c_energy = energy(c_triangle)
        r_energy = energy(r_triangle)
        condition_squared = c_energy * energy(to_qc) + r_energy * energy(to_qr)
        is_first_order = EPS * condition_squared.max() < FIRST_ORDER_LIMIT

        # What the rounding of Cᴴ·C, of R·Rᴴ and of Cᴴ·X·Rᴴ does to the squared error, over eps.
        c_coefficients = to_qc @ small_x  # C⁺·X·Qr
        r_coefficients = small_x @ adjoint(to_qr)  # Qcᴴ·X·R⁺
        u_energy = energy(c_coefficients @ adjoint(to_qr))
        from_c = c_energy * energy(c_coefficients)
        from_r = r_energy * energy(r_coefficients)
        from_triple = np.sqrt(c_energy * r_energy * u_energy * self._energies)
        doubt = EPS * (spectrum.weights @ (from_c + from_r + from_triple + self._energies))
        is_precise = is_first_order and doubt < ACCURACY * squared_error

        # The rounding of C ∗ U ∗ R itself, as `solution.py` estimates it.
        typical_tube = spectrum.norm_of(u_energy) / np.sqrt(small_x[0].size)
        magnification = spectrum.norm_of(c_energy * r_energy)
        rounding = EPS * (typical_tube * magnification + spectrum.norm)
        error = np.sqrt(squared_error)
        if is_precise and rounding < NEGLIGIBLE * error:
            return Score(float(error), float(rounding))
        return None


def _submatrices(stack: Stack, rows: Indices, cols: Indices) -> Stack:
    """Return stack[:, rows[:, None], cols], read a whole slice at a time, which is faster."""
    frequencies, _, width = stack.shape
    flat_indices = rows[:, None] * width + cols
    submatrices: Stack = stack.reshape(frequencies, -1).take(flat_indices, axis=1)
    return submatrices


def _fill_products(slices: Stack, grams: Stack, triple: Stack) -> tuple[()]:
    """Write Xᴴ·X·Xᴴ into `triple`, and both Gram matrices into `grams`, for a batch of slices.

    They are Hermitian, so half of either is enough. Xᴴ·X takes the lower triangle. X·Xᴴ takes the
    upper one, a column further right, so that the two diagonals do not meet.
    """
    _, m, n = slices.shape
    adjoints = adjoint(slices)
    row_gram = slices @ adjoints  # (batch, m, m)
    triple[:] = adjoints @ row_gram
    np.copyto(grams[:, :m, 1 : m + 1], row_gram, where=np.tri(m, dtype=bool).T)
    np.copyto(grams[:, :n, :n], adjoints @ slices, where=np.tri(n, dtype=bool))
    return ()


def _small_space_scorer(spectrum: Spectrum, rank: int) -> Scorer | None:
    """Return a scorer in the space of a few singular slices, if those hold all but rounding."""
    m, n, _ = spectrum.shape
    width = min(LARGEST_NUMERICAL_RANK, min(m, n) // SIDE_PER_DIMENSION)
    if width < 2 * rank:  # The numerical rank is unlikely to be so close to the rank.
        return None
    wide = compute_basis(spectrum, width, "randomized", seed=0)
    tube_norms = np.sqrt(spectrum.weights @ wide.s**2)  # (width,)
    numerical_rank = int(np.count_nonzero(tube_norms > LEAST_SINGULAR_TUBE * spectrum.norm))
    size = max(rank, numerical_rank)
    basis = Basis(wide.u[..., :size], wide.s[:, :size], wide.v[..., :size], wide.weights)

    sketch = basis.u * basis.s[:, None, :]  # X·v: (frequencies, m, size)
    (missed,) = spectrum.map(residual_energy, sketch, adjoint(basis.v))
    if spectrum.norm_of(missed) <= MOST_MISSED * spectrum.norm:
        return partial(_score_in_small_space, spectrum, basis, sketch)
    return None


def _score_in_small_space(spectrum: Spectrum, basis: Basis, sketch: Stack, picks: Picks) -> Score:
    """Score picks on a tensor that is u·diag(s)·vᴴ to rounding.

    In the coordinates of u and v, X is diag(s), C is diag(s)·v[cols]ᴴ and Rᴴ is diag(s)·u[rows]ᴴ.
    """
    s = basis.s[:, :, None]  # Multiplying by it is a product with diag(s) on the left.
    q_c, c_triangle = linalg.qr(s * adjoint(basis.v[:, picks.cols]))
    q_r, r_triangle = linalg.qr(s * adjoint(basis.u[:, picks.rows]))
    small_x = adjoint(q_c) @ (s * q_r)
    residual = q_c @ small_x @ adjoint(q_r)  # (frequencies, size, size)
    diagonal = np.arange(basis.rank)
    residual[:, diagonal, diagonal] -= basis.s
    projection = Projection(
        picks,
        small_c=c_triangle,
        small_x=small_x,
        small_r=adjoint(r_triangle),
        crossing=small_x[:, :0],  # empty, as the optimal U does not need it
        outside=energy(residual),
        sketch=sketch,
    )
    solution = optimal(spectrum, projection)  # This takes the true residual if rounding shows.
    return Score(solution.error, solution.rounding)
