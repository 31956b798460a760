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

# The small space pays only up to this dimension, and only if the tensor's shorter side is this many
# times as long as the dimension.
LARGEST_NUMERICAL_RANK = 80
SIDE_PER_DIMENSION = 4
# As shares of the norm: the least singular tube that it keeps, and the most that it may miss.
LEAST_SINGULAR_TUBE = 4 * EPS
MOST_MISSED = 20 * EPS


def spanning_basis(spectrum: Spectrum, rank: int) -> Basis | None:
    """Return a basis of at least this rank that holds all but rounding, if a small one does."""
    m, n, _ = spectrum.shape
    width = min(LARGEST_NUMERICAL_RANK, min(m, n) // SIDE_PER_DIMENSION)
    if width < 2 * rank:  # The numerical rank is unlikely to be so close to the rank.
        return None
    wide = compute_basis(spectrum, width, "randomized", seed=0)
    tube_norms = np.sqrt(spectrum.weights @ wide.s**2)  # (width,)
    numerical_rank = int(np.count_nonzero(tube_norms > LEAST_SINGULAR_TUBE * spectrum.norm))
    size = max(rank, numerical_rank)
    basis = Basis(wide.u[..., :size], wide.s[:, :size], wide.v[..., :size], wide.weights)

    (missed,) = spectrum.map(residual_energy, _sketch(basis), adjoint(basis.v))
    return basis if spectrum.norm_of(missed) <= MOST_MISSED * spectrum.norm else None


def _sketch(basis: Basis) -> Stack:
    """Return X·v, of shape (frequencies, m, basis.rank)."""
    return basis.u * basis.s[:, None, :]


def small_space_scores(spectrum: Spectrum, basis: Basis, draws: Sequence[Picks]) -> list[Score]:
    """Return every draw's score with the optimal middle tensor, given a `spanning_basis`."""
    score = partial(_score, spectrum, basis, _sketch(basis))
    return map_threads(score, draws, size=len(draws) * basis.u.size, label="Scoring")


def _score(spectrum: Spectrum, basis: Basis, sketch: Stack, picks: Picks) -> Score:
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
