"""The leading singular triplets by block Golub–Kahan, or Lanczos, bidiagonalisation.

The method is that of Golub and Kahan (SIAM J. Numer. Anal. B 2, 1965), taken a block of columns
at a time, so that its products are between matrices. Every block is orthogonalised against all
the earlier ones.
"""

import math

import numpy as np

from ....base.arrays import EPS, Array, adjoint
from .. import linalg
from .triplets import (
    REGISTER,
    Triplets,
    allowed_residuals,
    are_distinct,
    search_width,
    sketch,
)

# The columns that a step adds to each space. More would make the products faster, but then the
# spaces must grow further, which costs more than that saves.
BLOCK = REGISTER
# Convergence only speeds up, so its rate so far overestimates the dimensions still needed. The
# next test comes after this share of them.
SHARE_OF_FORECAST = 0.7


def by_krylov_iteration(a: Array, rank: int, limit: int) -> Triplets | None:
    """Return the leading triplets of an (m, n) matrix, or None if `limit` dimensions are too few.

    Two orthonormal spaces P and Q grow in turn, so that a·P = Q·B for a small matrix B. The SVD
    of B gives the triplets, and the part of aᴴ·Q outside P gives their residuals.
    """
    rng = np.random.default_rng(0)
    left = _Space(a.shape[0], limit, a.dtype, rng)  # Q
    right = _Space(a.shape[1], limit, a.dtype, rng)  # P
    b = np.zeros((limit, limit), a.dtype)
    tests = _TestSchedule(first=search_width(rank), last=limit - limit % BLOCK)

    pending = sketch(a, BLOCK)  # (n, BLOCK): what P is to take in next
    for size in range(BLOCK, limit + 1, BLOCK):
        image = a @ right.extend(pending)  # (m, BLOCK)
        new_left = left.extend(image)
        pending = adjoint(adjoint(new_left) @ a)  # aᴴ·new_left, without conjugating all of a
        b[:size, size - BLOCK : size] = left.coordinates(image)
        if size < tests.next_size:
            continue

        (small_u,), (s,), (small_vh,) = linalg.svd(b[None, :size, :size])
        # The residual aᴴ·u − v·s is the part of aᴴ·Q·small_u outside P. And P holds all of aᴴ·Q
        # except for its last block, which is `pending`.
        residuals = right.outside(pending) @ small_u[-BLOCK:, :rank]  # (n, rank)
        residual_sizes = np.linalg.norm(residuals, axis=0)
        allowed = allowed_residuals(s, rank)
        if (residual_sizes <= allowed).all():
            if not are_distinct(s, rank, a.shape):
                return None
            u = left.combine(small_u[:, :rank])
            v = right.combine(adjoint(small_vh[:rank]))
            return Triplets(u, s[:rank], v)
        tests.record_failure(size, excess=math.log((residual_sizes / allowed).max()))
    return None


class _TestSchedule:
    """At which sizes of the space to test for convergence, as every test costs an SVD of B."""

    def __init__(self, first: int, last: int) -> None:
        self.next_size = first
        self._last_possible = last
        self._previous_size = 0
        self._previous_excess = math.inf

    def record_failure(self, size: int, excess: float) -> None:
        """Plan the next test. `excess` is the logarithm of how far the residuals were too large."""
        longest_wait = size / 2
        forecast = longest_wait  # of the dimensions still needed
        if excess < self._previous_excess < math.inf:
            growth = size - self._previous_size
            forecast = excess * growth / (self._previous_excess - excess)
        wait = int(min(SHARE_OF_FORECAST * forecast, longest_wait))
        self.next_size = min(size + wait, self._last_possible)
        self._previous_size = size
        self._previous_excess = excess


class _Space:
    """An orthonormal basis that grows by blocks of columns, up to (length, limit)."""

    def __init__(self, length: int, limit: int, dtype: np.dtype, rng: np.random.Generator) -> None:
        self._columns = np.empty((length, limit), dtype, order="F")
        self._size = 0
        self._rng = rng

    def coordinates(self, block: Array) -> Array:
        """Return basisᴴ·block, without conjugating all of the basis."""
        return adjoint(adjoint(block) @ self._columns[:, : self._size])

    def combine(self, coordinates: Array) -> Array:
        """Return the vectors that have these coordinates."""
        vectors: Array = self._columns[:, : self._size] @ coordinates
        return vectors

    def outside(self, block: Array) -> Array:
        """Return the part of `block` that is orthogonal to the space."""
        remainder: Array = block - self.combine(self.coordinates(block))
        return remainder

    def extend(self, block: Array) -> Array:
        """Add and return as many new columns as `block` has, so that the space contains it."""
        new = self._new_directions(block) if self._size else linalg.qr(block).q
        self._columns[:, self._size : self._size + new.shape[1]] = new
        self._size += new.shape[1]
        return new

    def _new_directions(self, block: Array) -> Array:
        """Return orthonormal columns, orthogonal to the space, for the part of `block` outside."""
        new = linalg.qr(self.outside(block)).q
        while True:
            overlap = self.coordinates(new)
            new -= self.combine(overlap)
            # That changed their lengths by the square of the overlap.
            if np.linalg.norm(overlap) < math.sqrt(EPS):
                return new
            # The block was nearly inside the space. The noise fills in columns that vanished.
            noise = EPS * self._rng.uniform(-1, 1, new.shape) / len(new)
            new = linalg.qr(new + noise).q
