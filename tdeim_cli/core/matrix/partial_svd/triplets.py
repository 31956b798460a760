"""What the routes share: their result, their starting space and their test of accuracy.

The test rests on Wedin's theorem (BIT 12, 1972). The angle between a computed singular vector and
the true one is at most about its residual over its separation, which is the distance from its
singular value to the nearest other one. The separations are taken from the computed values, so the
test is an estimate and no proof.
"""

import math
from typing import NamedTuple

import numpy as np

from ....base.arrays import EPS, Array, adjoint, fixed_noise
from .. import linalg

# The largest angle allowed between a computed singular vector and the true one.
ACCURACY = 1e-8
# No SVD gets its residuals below a few eps of the largest singular value. So this much always
# passes, even for a vector whose separation is too small for it to have that accuracy.
LEAST_RESIDUAL = 8 * EPS
# Matrix products are fastest on whole vector registers, which hold up to this many float64.
REGISTER = 8


class Triplets(NamedTuple):
    """Leading singular vectors and values, with which an (m, n) matrix is about u·diag(s)·vᴴ.

    Those of a stack of matrices have one more axis in front.
    """

    u: Array  # (m, rank)
    s: Array  # (rank,), descending
    v: Array  # (n, rank)

    def transposed(self) -> "Triplets":
        """Return the triplets of the transposed matrix, which is conj(v)·diag(s)·conj(u)ᴴ."""
        return Triplets(self.v.conj(), self.s, self.u.conj())


def search_width(rank: int) -> int:
    """Return the dimension of the smallest space worth searching, which is about twice the rank."""
    width = max(2 * rank, rank + REGISTER)
    return REGISTER * math.ceil(width / REGISTER)


def sketch(a: Array, width: int) -> Array:
    """Return (n, width) random combinations of the columns of aᴴ, for a C-ordered (m, n) matrix."""
    # Real weights treat the real and imaginary parts alike, at half the cost of complex ones.
    combined_rows = fixed_noise(width, len(a)) @ a.view(np.float64)
    return adjoint(combined_rows.view(a.dtype))


def separations(values: Array, rank: int) -> Array:
    """Return how far the first `rank` descending values lie from their nearest neighbours."""
    padded = np.concatenate(([np.inf], values[: rank + 1], [0]))
    steps = padded[:-1] - padded[1:]
    from_previous = steps[:rank]
    to_next = steps[1 : rank + 1]
    nearest: Array = np.minimum(from_previous, to_next)  # (rank,)
    return nearest


def allowed_residuals(s: Array, rank: int) -> Array:
    """Return the largest residuals at which the first `rank` singular vectors are accurate."""
    allowed: Array = np.maximum(ACCURACY * separations(s, rank), LEAST_RESIDUAL * s[0])
    return allowed


def are_distinct(s: Array, rank: int, shape: tuple[int, ...]) -> bool:
    """Return whether none of the first `rank` singular values is repeated, above rounding.

    The vectors of a repeated value are a matter of convention, which we leave to the full SVD.
    """
    significant = s[:rank] > linalg.cutoff(s[0], *shape)
    repeated = separations(s, rank) < ACCURACY * s[:rank]
    return not repeated[significant].any()
