"""A tensor projected onto its chosen slices: all that the middle tensor and the error need."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...base.arrays import EPS, Array, Indices, Stack, adjoint, energy
from ..matrix import linalg
from ..matrix.linalg import upper_inverse
from ..tubal.spectrum import Spectrum
from ..tubal.tsvd import residual_energy

# A difference of squared norms stands in for the residual while its relative error is below this.
SAFE_LOSS = 3e-9


class Picks(NamedTuple):
    rows: Indices
    cols: Indices

    @property
    def rank(self) -> int:
        return max(len(self.rows), len(self.cols))

    def leading(self, rank: int) -> "Picks":
        return Picks(self.rows[:rank], self.cols[:rank])

    def starts_with(self, other: "Picks") -> bool:
        return all(map(np.array_equal, self.leading(other.rank), other))


@dataclass(frozen=True)
class Projection:
    """In each Fourier slice X, with C = Qc·left and R = right·Qrᴴ for orthonormal Qc and Qr:

    ‖X − C·U·R‖² = outside + ‖inside − left·U·right‖² for any U, where inside = Qcᴴ·X·Qr.
    That holds too where Qc spans directions which a rank-deficient C lacks.
    """

    picks: Picks
    left: Stack
    inside: Stack
    right: Stack
    crossing: Stack  # X[rows, cols]
    outside: Array
    sketch: Stack | None = None  # X·V, where a few orthonormal V span all of X's rows

    def leading(self, rank: int) -> "Projection":
        """The projection onto the first `rank` picks: left and right are triangular."""
        if rank == self.picks.rank:
            return self
        dropped = energy(self.inside[:, rank:]) + energy(self.inside[:, :rank, rank:])
        blocks = (self.left, self.inside, self.right, self.crossing)
        left, inside, right, crossing = (block[:, :rank, :rank] for block in blocks)
        outside = self.outside + dropped
        return Projection(self.picks.leading(rank), left, inside, right, crossing, outside)


def _by_cholesky(slices: Stack, c: Stack, r: Stack, total: Array) -> tuple[Array, ...] | None:
    """Without forming Qc and Qr. That squares the condition numbers, so it needs spare digits."""
    try:
        left, right = (np.linalg.cholesky(adjoint(side) @ side, upper=True) for side in (c, r))
    except np.linalg.LinAlgError:
        return None
    with np.errstate(all="ignore"):
        to_qc, to_qr = upper_inverse(left), upper_inverse(right)
        loss = EPS * (energy(left) * energy(to_qc) + energy(right) * energy(to_qr))
    if not (loss < SAFE_LOSS).all():
        return None
    inside = adjoint(to_qc) @ (adjoint(c) @ slices @ r) @ to_qr
    outside = total - energy(inside)
    return (left, inside, right, outside) if (loss * total < SAFE_LOSS * outside).all() else None


def _by_householder(slices: Stack, c: Stack, r: Stack, total: Array) -> tuple[Array, ...]:
    (qc, left), (qr, right) = linalg.qr(c), linalg.qr(r)
    inside = adjoint(qc) @ slices @ qr
    outside = total - energy(inside)
    if (EPS * total > SAFE_LOSS * outside).any():
        (outside,) = residual_energy(slices, qc @ inside, adjoint(qr))
    return left, inside, right, outside


def _project(slices: Stack, picks: Picks) -> tuple[Array, ...]:
    c, r = slices.take(picks.cols, axis=2), adjoint(slices.take(picks.rows, axis=1))
    given = (slices, c, r, energy(slices))
    left, inside, right, outside = _by_cholesky(*given) or _by_householder(*given)
    return left, inside, adjoint(right), c.take(picks.rows, axis=1), outside


def project(spectrum: Spectrum, picks: Picks) -> Projection:
    return Projection(picks, *spectrum.map(partial(_project, picks=picks), label="Projecting"))
