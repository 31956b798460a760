"""A tensor projected onto its chosen slices: all that the middle tensor and the error need."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from . import linalg
from .arrays import Array, Indices, Stack, adjoint, energy
from .basis import residual_energy
from .spectrum import Spectrum

# A difference of squared norms keeps about eight digits down to this share of the larger one.
SAFE_DIFFERENCE = 1e-7


class Picks(NamedTuple):
    rows: Indices
    cols: Indices

    @property
    def rank(self) -> int:
        return len(self.rows)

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

    def leading(self, rank: int) -> "Projection":
        """The projection onto the first `rank` picks: left and right are triangular."""
        dropped = energy(self.inside[:, rank:]) + energy(self.inside[:, :rank, rank:])
        blocks = (self.left, self.inside, self.right, self.crossing)
        left, inside, right, crossing = (block[:, :rank, :rank] for block in blocks)
        outside = self.outside + dropped
        return Projection(self.picks.leading(rank), left, inside, right, crossing, outside)


def _project(slices: Stack, picks: Picks) -> tuple[Array, ...]:
    rows = slices[:, picks.rows]
    qc, left = linalg.qr(slices[:, :, picks.cols])
    qr, right = linalg.qr(adjoint(rows))
    inside = adjoint(qc) @ slices @ qr
    total = energy(slices)
    outside = total - energy(inside)
    if (outside < SAFE_DIFFERENCE * total).any():
        (outside,) = residual_energy(slices, qc @ inside, adjoint(qr))
    return left, inside, adjoint(right), rows[:, :, picks.cols], outside


def project(spectrum: Spectrum, picks: Picks) -> Projection:
    return Projection(picks, *spectrum.map(partial(_project, picks=picks), label="Projecting"))
