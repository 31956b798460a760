"""Evaluate the errors of many draws on one tensor, without a pass over the tensor for each.

A draw is one set of picks. There are two methods, and either may decline a draw:

- Most tensors are evaluated from the small products of `gram.py`. The error then comes out as a
  difference of squares, which can lose its digits, so its own uncertainty is estimated too.
- On smooth data the errors are so small that Gram matrices have too few digits for them. But a few
  singular slices may then span the whole tensor, and every draw is a problem of their size. This
  subspace method is only for the optimal middle tensor.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ...base import progress
from ...base.arrays import EPS, Array, Stack, adjoint, energy
from ...base.threads import map_threads
from ..matrix import linalg
from ..tubal.spectrum import MemorySpectrum, Spectrum
from ..tubal.tsvd import Basis, compute_basis, residual_energy
from .gram import Measure, Products, summed_over_slices
from .middle import optimal
from .picks import Picks
from .projection import Projection
from .solution import NEGLIGIBLE, Score

# If the t-SVD's relative error is below this, a difference of squares would have too few digits.
SMOOTH = 2e-3
# A squared error from Gram matrices is accepted if its estimated relative error is below this.
ACCURACY = 1e-8
# That estimate is to first order, which holds while eps times a squared condition number is small.
FIRST_ORDER_LIMIT = 1e-3

# The subspace pays only up to this dimension,
LARGEST_DIMENSION = 80
# and only if the tensor's shorter side is this many times as long.
SIDE_PER_DIMENSION = 4

# These are shares of the tensor's norm.
LEAST_SINGULAR_TUBE = 4 * EPS  # that the subspace keeps
MOST_MISSED = 20 * EPS  # of the tensor, by the subspace
LEAST_PICKED = 1e-3  # in C and in R. What is missed would be too large a part of smaller ones.

# Returns the error of each draw, or None where it might not be accurate.
Scorer: TypeAlias = Callable[[Sequence[Picks]], Sequence[Score | None]]


def fast_scorer(spectrum: MemorySpectrum, middle: str, rank: int, least_error: float) -> Scorer:
    """Return a function that evaluates draws of up to `rank` picks, with this kind of middle.

    `least_error` is the t-SVD's at that rank, in the spectrum's scale.
    """
    if middle == "optimal" and least_error <= SMOOTH * spectrum.norm:
        with progress.portion(0.3):  # Evaluating the draws takes longer.
            basis = _spanning_basis(spectrum, rank)
        if basis is not None:
            return partial(_evaluate_in_subspace, spectrum, basis)
    return partial(_evaluate_by_gram, spectrum, middle)


class _Terms(NamedTuple):
    """A squared error, and what its accuracy depends on. Each is a sum over Fourier slices."""

    squared_error: Array
    uncertainty: Array  # an estimate of how far the products' rounding has moved `squared_error`
    u_energy: Array  # ‖U‖²
    c_and_r_energy: Array  # ‖C‖²·‖R‖²


def _evaluate_by_gram(
    spectrum: MemorySpectrum, middle: str, draws: Sequence[Picks]
) -> list[Score | None]:
    """Return the error of every draw from its small products, or None where it is unreliable."""
    measure: Measure = _optimal_terms  # A factored U is the optimal one, stored in another way.
    if middle == "intersection":
        largest = spectrum.norm * math.sqrt(spectrum.transform.gain)  # of any singular value
        measure = partial(_intersection_terms, largest=largest)
    sums = summed_over_slices(spectrum, draws, measure)
    return [
        _accepted(_Terms(*terms), picks, middle, spectrum)
        for picks, terms in zip(draws, sums, strict=True)
    ]


def _accepted(sums: _Terms, picks: Picks, middle: str, spectrum: Spectrum) -> Score | None:
    """Return a draw's error, if it is accurate and rounding would not show in C ∗ U ∗ R."""
    if not sums.uncertainty < ACCURACY * sums.squared_error:  # A NaN ends here too.
        return None
    error = float(np.sqrt(sums.squared_error))
    # The rounding of C ∗ U ∗ R, as a `Solution` estimates it. A factored U's is not magnified.
    typical_tube = np.sqrt(sums.u_energy / (len(picks.rows) * len(picks.cols)))
    typical_entry = typical_tube * spectrum.transform.rms_entry
    magnified = 0 if middle == "factored" else typical_entry * np.sqrt(sums.c_and_r_energy)
    rounding = float(EPS * (magnified + spectrum.norm))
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

    # A column that is left out is replaced by a unit vector, orthogonal to all the others.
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


def _spanning_basis(spectrum: Spectrum, rank: int) -> Basis | None:
    """Return a basis of at least this rank that spans the tensor, if a small one does."""
    m, n, _ = spectrum.shape
    most = min(LARGEST_DIMENSION, min(m, n) // SIDE_PER_DIMENSION)
    if most < 2 * rank:  # The numerical rank is unlikely to be so close to the rank.
        return None
    wide = compute_basis(spectrum, most, "randomized", seed=0)
    tube_norms = np.sqrt(spectrum.weights @ wide.s**2)  # (most,)
    numerical_rank = int(np.count_nonzero(tube_norms > LEAST_SINGULAR_TUBE * spectrum.norm))
    dimension = max(rank, numerical_rank)
    kept = slice(dimension)
    basis = Basis(wide.u[..., kept], wide.s[:, kept], wide.v[..., kept], wide.weights)

    (missed,) = spectrum.map(residual_energy, _sketch(basis), adjoint(basis.v))
    return basis if spectrum.norm_of(missed) <= MOST_MISSED * spectrum.norm else None


def _sketch(basis: Basis) -> Stack:
    """Return X·v, of shape (frequencies, m, basis.rank)."""
    return basis.u * basis.s[:, None, :]


def _evaluate_in_subspace(
    spectrum: Spectrum, basis: Basis, draws: Sequence[Picks]
) -> list[Score | None]:
    """Return every draw's error with the optimal middle tensor, given a `_spanning_basis`."""
    evaluate = partial(_evaluate_draw, spectrum, basis, _sketch(basis))
    return map_threads(evaluate, draws, size=len(draws) * basis.u.size, label="Evaluating")


def _evaluate_draw(spectrum: Spectrum, basis: Basis, sketch: Stack, picks: Picks) -> Score | None:
    """Evaluate picks on a tensor that is u·diag(s)·vᴴ to rounding, unless C or R is too small.

    In the coordinates of u and v, X is diag(s), C is diag(s)·v[cols]ᴴ and Rᴴ is diag(s)·u[rows]ᴴ.
    """
    s = basis.s[:, :, None]  # Multiplying by it is a product with diag(s) on the left.
    q_c, c_triangle = linalg.qr(s * adjoint(basis.v[:, picks.cols]))
    q_r, r_triangle = linalg.qr(s * adjoint(basis.u[:, picks.rows]))
    smaller_norm = min(spectrum.norm_of(energy(triangle)) for triangle in (c_triangle, r_triangle))
    if smaller_norm < LEAST_PICKED * spectrum.norm:
        return None
    small_x = adjoint(q_c) @ (s * q_r)
    residual = q_c @ small_x @ adjoint(q_r)  # (frequencies, dimension, dimension)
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
    # Where rounding could show in the error, this measures it again, on the tensor's own C.
    solution = optimal(spectrum, projection)
    return Score(solution.error, solution.rounding)
