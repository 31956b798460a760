"""The errors of many draws on a smooth tensor, in the coordinates of a few singular slices.

On smooth data the errors are so small that Gram matrices have too few digits for them. But then a
few singular slices may hold the whole tensor, and every draw is a problem of their size.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...base.arrays import EPS, Stack, adjoint, energy
from ...base.threads import map_threads
from ..matrix import linalg
from ..tubal.spectrum import Spectrum
from ..tubal.tsvd import Basis, compute_basis, residual_energy
from .middle import optimal
from .picks import Picks
from .projection import Projection
from .solution import Score

# The subspace pays only up to this dimension,
LARGEST_DIMENSION = 80
# and only if the tensor's shorter side is this many times as long.
SIDE_PER_DIMENSION = 4

# These are shares of the tensor's norm.
LEAST_SINGULAR_TUBE = 4 * EPS  # that the subspace keeps
MOST_MISSED = 20 * EPS  # of the tensor, by the subspace
LEAST_PICKED = 1e-3  # in C and in R. What is missed would be too large a part of smaller ones.


def spanning_basis(spectrum: Spectrum, rank: int) -> Basis | None:
    """Return a basis of at least this rank that holds all but rounding, if a small one does."""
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


def subspace_scores(spectrum: Spectrum, basis: Basis, draws: Sequence[Picks]) -> list[Score | None]:
    """Return every draw's score with the optimal middle tensor, given a `spanning_basis`."""
    score = partial(_score, spectrum, basis, _sketch(basis))
    return map_threads(score, draws, size=len(draws) * basis.u.size, label="Scoring")


def _score(spectrum: Spectrum, basis: Basis, sketch: Stack, picks: Picks) -> Score | None:
    """Score picks on a tensor that is u·diag(s)·vᴴ to rounding, unless C or R is too small.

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
