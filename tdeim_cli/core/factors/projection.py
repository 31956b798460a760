"""A tensor projected onto its chosen slices: all that the middle tensor and the error need.

A set of picks usually costs just this one pass over the tensor, as what follows works on matrices
of the rank's size. `solution.py` makes another where rounding shows in the error.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...base.arrays import EPS, Array, Stack, adjoint, energy
from ..matrix import linalg
from ..tubal.spectrum import Spectrum
from ..tubal.tsvd import residual_energy
from .picks import Picks

# The relative error that a shortcut may have: Cholesky QR in place of LAPACK's, or a difference of
# squared norms in place of the residual. If one slice exceeds it, its whole batch avoids it.
SAFE_LOSS = 3e-9


@dataclass(frozen=True)
class Projection:
    """X, C and R in orthonormal bases Qc and Qr for the columns of C and the rows of R.

    With the QR factorisations C = Qc·small_c and R = small_r·Qrᴴ, and small_x = Qcᴴ·X·Qr, any U has

        ‖X − C·U·R‖² = outside + ‖small_x − small_c·U·small_r‖².

    That holds too where Qc spans directions which a rank-deficient C lacks. The shapes below are
    those for equally many rows and columns.
    """

    picks: Picks
    small_c: Stack  # (frequencies, rank, rank), upper triangular
    small_x: Stack  # (frequencies, rank, rank)
    small_r: Stack  # (frequencies, rank, rank), lower triangular
    crossing: Stack  # (frequencies, rank, rank): X[rows, cols]
    outside: Array  # (frequencies,): the energy of X that Qc and Qr miss
    # X·V, if a few orthonormal columns V are known to span all the rows of X. It has the same
    # residuals as X, at less cost.
    sketch: Stack | None = None

    def leading(self, rank: int) -> "Projection":
        """Return the projection onto the first `rank` picks, without a pass over the tensor.

        The first columns of a QR factorisation are those of the matrix's first columns.
        """
        if rank == self.picks.rank:
            return self
        dropped = energy(self.small_x[:, rank:]) + energy(self.small_x[:, :rank, rank:])
        return Projection(
            picks=self.picks.leading(rank),
            small_c=self.small_c[:, :rank, :rank],
            small_x=self.small_x[:, :rank, :rank],
            small_r=self.small_r[:, :rank, :rank],
            crossing=self.crossing[:, :rank, :rank],
            outside=self.outside + dropped,
        )


class _Factorised(NamedTuple):
    """The fields of a `Projection` that come from the QR factorisations, for one batch."""

    small_c: Stack
    small_x: Stack
    small_r: Stack
    outside: Array


def project(spectrum: Spectrum, picks: Picks) -> Projection:
    """Project a tensor onto its chosen slices."""
    kernel = partial(_project_batch, picks=picks)
    small_c, small_x, small_r, outside, crossing = spectrum.map(kernel, label="Projecting")
    return Projection(picks, small_c, small_x, small_r, crossing, outside)


def _project_batch(slices: Stack, picks: Picks) -> tuple[Array, ...]:
    """Return the fields of `_Factorised`, and then the crossing."""
    c = slices.take(picks.cols, axis=2)  # (batch, m, len(cols))
    r = slices.take(picks.rows, axis=1)  # (batch, len(rows), n)
    energies = energy(slices)
    factorised = _by_cholesky(slices, c, r, energies)
    if factorised is None:
        factorised = _by_householder(slices, c, r, energies)
    crossing = c.take(picks.rows, axis=1)
    return *factorised, crossing


class _CholeskyQR(NamedTuple):
    """The QR factorisation A = Q·triangle of every matrix of a stack, without Q itself."""

    triangle: Stack
    to_q: Stack  # Its inverse, so that Q = A·to_q.
    loss: Array  # (batch,): the relative error of that Q


def _cholesky_qr(gram: Stack) -> _CholeskyQR | None:
    """Return the QR of A from its Gram matrix Aᴴ·A, or None if that would lose too many digits.

    The triangle is the Cholesky factor of Aᴴ·A. That is fast, but its error grows with the square
    of A's condition number (Yamamoto and others, ETNA 44, 2015).
    """
    try:
        triangle = np.linalg.cholesky(gram, upper=True)
    except np.linalg.LinAlgError:
        return None
    with np.errstate(all="ignore"):
        to_q = linalg.upper_inverse(triangle)
        condition_squared = energy(triangle) * energy(to_q)  # in the Frobenius norm
    loss = EPS * condition_squared
    if not (loss < SAFE_LOSS).all():
        return None
    return _CholeskyQR(triangle, to_q, loss)


def _by_cholesky(slices: Stack, c: Stack, r: Stack, energies: Array) -> _Factorised | None:
    """Project by Cholesky QR, which never forms Qc and Qr. Return None if it is inaccurate."""
    ch = adjoint(c)
    of_c = _cholesky_qr(ch @ c)
    if of_c is None:
        return None
    rh = adjoint(r)
    of_r = _cholesky_qr(r @ rh)
    if of_r is None:
        return None
    small_x = adjoint(of_c.to_q) @ (ch @ slices @ rh) @ of_r.to_q
    outside = energies - energy(small_x)
    # Where the picks capture nearly all of X, that subtraction magnifies the loss.
    if not ((of_c.loss + of_r.loss) * energies < SAFE_LOSS * outside).all():
        return None
    return _Factorised(of_c.triangle, small_x, adjoint(of_r.triangle), outside)


def _by_householder(slices: Stack, c: Stack, r: Stack, energies: Array) -> _Factorised:
    """Project by LAPACK's QR, which is accurate however dependent the chosen slices are."""
    q_c, c_triangle = linalg.qr(c)
    q_r, r_triangle = linalg.qr(adjoint(r))
    small_x = adjoint(q_c) @ slices @ q_r
    outside = energies - energy(small_x)
    if (EPS * energies > SAFE_LOSS * outside).any():  # The difference has lost too many digits.
        (outside,) = residual_energy(slices, q_c @ small_x, adjoint(q_r))
    return _Factorised(c_triangle, small_x, adjoint(r_triangle), outside)
