"""The errors of many draws on one tensor, without a pass over the tensor for every one.

A draw is one set of picks, and to score it means to find its error. That has nothing to do with
leverage scores. Most tensors are scored here, from the small products of `gram.py`. The error then
comes out as a difference of squares, which can lose its digits. So its own error is estimated too,
and a draw for which that is too large gets no score. A tensor of low numerical rank, with the
optimal middle tensor, is scored by `subspace.py` instead.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ...base import progress
from ...base.arrays import EPS, Array, Stack, adjoint, energy
from ..matrix import linalg
from ..tubal.spectrum import MemorySpectrum
from .gram import Measure, Products, summed_over_slices
from .picks import Picks
from .solution import NEGLIGIBLE, Score
from .subspace import spanning_basis, subspace_scores

# If the t-SVD's relative error is below this, a difference of squares would have too few digits.
SMOOTH = 2e-3
# A squared error from Gram matrices is accepted if its estimated relative error is below this.
ACCURACY = 1e-8
# That estimate is to first order, which holds while eps times a squared condition number is small.
FIRST_ORDER_LIMIT = 1e-3

# None means that the scorer cannot vouch for its result on that draw.
Scorer: TypeAlias = Callable[[Sequence[Picks]], Sequence[Score | None]]


def fast_scorer(spectrum: MemorySpectrum, middle: str, rank: int, least_error: float) -> Scorer:
    """Return a scorer of draws of up to `rank` picks, with this kind of middle tensor.

    `least_error` is the t-SVD's at that rank, in the spectrum's scale.
    """
    if middle == "optimal" and least_error <= SMOOTH * spectrum.norm:
        with progress.portion(0.3):  # The scores themselves take longer.
            basis = spanning_basis(spectrum, rank)
        if basis is not None:
            return partial(subspace_scores, spectrum, basis)
    return partial(_gram_scores, spectrum, middle)


class _Terms(NamedTuple):
    """What a score is made of. Each term adds up over the Fourier slices."""

    squared_error: Array
    uncertainty: Array  # an estimate of how far the products' rounding has moved `squared_error`
    u_energy: Array  # ‖U‖²
    c_and_r_energy: Array  # ‖C‖²·‖R‖²


def _gram_scores(
    spectrum: MemorySpectrum, middle: str, draws: Sequence[Picks]
) -> list[Score | None]:
    """Return the score of every draw from its small products, or None where that is unsure."""
    measure: Measure = _optimal_terms  # A factored U is the optimal one, stored in another way.
    if middle == "intersection":
        largest = spectrum.norm * math.sqrt(spectrum.shape[2])  # No singular value exceeds it.
        measure = partial(_intersection_terms, largest=largest)
    sums = summed_over_slices(spectrum, draws, measure)
    return [
        _accepted(_Terms(*terms), picks, middle, spectrum.norm)
        for picks, terms in zip(draws, sums, strict=True)
    ]


def _accepted(sums: _Terms, picks: Picks, middle: str, norm: float) -> Score | None:
    """Return a draw's score, if it is accurate and rounding would not show in C ∗ U ∗ R."""
    if not sums.uncertainty < ACCURACY * sums.squared_error:  # A NaN ends here too.
        return None
    error = float(np.sqrt(sums.squared_error))
    # The rounding of C ∗ U ∗ R, as a `Solution` estimates it. A factored U's is not magnified.
    typical_tube = np.sqrt(sums.u_energy / (len(picks.rows) * len(picks.cols)))
    magnified = 0 if middle == "factored" else typical_tube * np.sqrt(sums.c_and_r_energy)
    rounding = float(EPS * (magnified + norm))
    return Score(error, rounding) if rounding < NEGLIGIBLE * error else None


@np.errstate(all="ignore")  # Nearly dependent picks can overflow, which shows in the uncertainty.
def _optimal_terms(products: Products) -> _Terms:
    """Return the terms for U = C⁺·X·R⁺, in the orthonormal bases Qc of C and Qr of Rᴴ."""
    to_qc = _to_orthonormal(products.c_gram, products.c_hashes)  # Qc = C·to_qc
    to_qr = _to_orthonormal(products.r_gram, products.r_hashes)  # Qr = Rᴴ·to_qr
    small_x = adjoint(to_qc) @ products.triple @ to_qr  # Qcᴴ·X·Qr
    squared_error = products.x_energy - energy(small_x)

    # All that follows only decides whether to trust that.
    c_energy = _trace(products.c_gram)
    r_energy = _trace(products.r_gram)
    c_coefficients = to_qc @ small_x  # C⁺·X·Qr
    r_coefficients = small_x @ adjoint(to_qr)  # Qcᴴ·X·R⁺
    u_energy = energy(c_coefficients @ adjoint(to_qr))
    # Rounding moves Cᴴ·C by about eps·‖C‖², R·Rᴴ by eps·‖R‖², and Cᴴ·X·Rᴴ by eps·‖C‖·‖X‖·‖R‖.
    # The squared error's derivatives by those are as large as ‖C⁺·X·Qr‖², ‖Qcᴴ·X·R⁺‖² and ‖U‖.
    from_c = c_energy * energy(c_coefficients)
    from_r = r_energy * energy(r_coefficients)
    from_triple = np.sqrt(c_energy * r_energy * u_energy * products.x_energy)
    uncertainty = EPS * (from_c + from_r + from_triple + products.x_energy)

    condition_squared = c_energy * energy(to_qc) + r_energy * energy(to_qr)
    uncertainty[EPS * condition_squared > FIRST_ORDER_LIMIT] = np.inf
    return _Terms(squared_error, uncertainty, u_energy, c_energy * r_energy)


def _to_orthonormal(gram: Stack, hashes: Array) -> Stack:
    """Return T for which A·T is an orthonormal basis of A's columns, given Aᴴ·A and their hashes.

    Blank and repeated columns, as the black bars of a clip give, add nothing to the basis. They get
    a column of zeros in T. If the others are dependent, T is NaN.
    """
    rank = gram.shape[1]
    column_energies = np.diagonal(gram, axis1=1, axis2=2).real  # (entries, rank)
    is_blank = column_energies <= EPS**2 * column_energies.max(axis=1, keepdims=True)
    first_equal = np.argmax(hashes[:, :, None] == hashes[:, None, :], axis=2)
    is_repeated = first_equal < np.arange(rank)
    is_kept = ~(is_blank | is_repeated)
    if is_kept.all():
        return linalg.upper_inverse(_cholesky_or_nan(gram))

    # In place of a column that is left out stands a unit vector, orthogonal to all the others.
    are_both_kept = is_kept[:, :, None] & is_kept[:, None, :]
    regular_gram = np.where(are_both_kept, gram, np.eye(rank))
    to_q: Stack = linalg.upper_inverse(_cholesky_or_nan(regular_gram)) * is_kept[:, None, :]
    return to_q


def _cholesky_or_nan(gram: Stack) -> Stack:
    """Return the upper Cholesky factor of every matrix of a stack, or NaN for one without."""
    try:
        return np.linalg.cholesky(gram, upper=True)
    except np.linalg.LinAlgError:  # NumPy does not say which one failed.
        if len(gram) == 1:
            return np.full_like(gram, np.nan)
        return np.concatenate([_cholesky_or_nan(half) for half in np.array_split(gram, 2)])


@np.errstate(all="ignore")
def _intersection_terms(products: Products, largest: float) -> _Terms:
    """Return the terms for U = X[rows, cols]⁺, from ‖X‖² − 2·Re⟨X, C·U·R⟩ + ‖C·U·R‖².

    `largest` is a bound on the singular values of all the Fourier slices.
    """
    lengths = products.crossing.shape[1:]
    u = np.linalg.pinv(products.crossing, rtol=max(lengths) * EPS)
    c_gram_u = products.c_gram @ u
    u_r_gram = u @ products.r_gram
    overlap = _inner(products.triple, u)  # Re⟨X, C·U·R⟩
    fit_energy = _inner(c_gram_u, u_r_gram)  # ‖C·U·R‖²
    squared_error = products.x_energy - 2 * overlap + fit_energy

    c_energy = _trace(products.c_gram)
    r_energy = _trace(products.r_gram)
    u_energy = energy(u)
    # As in `_optimal_terms`. Here the first two derivatives are U·R·Rᴴ·Uᴴ and Uᴴ·Cᴴ·C·U.
    from_c = c_energy * np.sqrt(u_energy * energy(u_r_gram))
    from_r = r_energy * np.sqrt(u_energy * energy(c_gram_u))
    from_triple = np.sqrt(c_energy * r_energy * u_energy * products.x_energy)
    uncertainty = EPS * (from_c + from_r + from_triple + products.x_energy)

    # `pinv` cuts off by each matrix's own scale, but a fit by that of all its Fourier slices. So it
    # may have inverted a singular value that the fit would take for rounding.
    uncertainty[np.sqrt(u_energy) * linalg.cutoff(largest, *lengths) > 1] = np.inf
    return _Terms(squared_error, uncertainty, u_energy, c_energy * r_energy)


def _trace(gram: Stack) -> Array:
    """Return ‖A‖² for every Gram matrix Aᴴ·A of a stack."""
    traces: Array = np.trace(gram, axis1=1, axis2=2).real
    return traces


def _inner(a: Stack, b: Stack) -> Array:
    """Return the real part of the Frobenius inner product of two stacks, matrix by matrix."""
    products: Array = np.vecdot(a.reshape(len(a), -1), b.reshape(len(b), -1)).real
    return products
