"""Three fast routes to the leading singular triplets of one matrix.

Each bounds the error of its own vectors, and returns None unless they are as good as a full
SVD's for choosing slices. That includes repeated singular values, whose vectors are a matter of
convention: the full SVD settles it.
"""

import math
from typing import TypeAlias

import numpy as np

from ...base.arrays import EPS, Array, adjoint, fixed_noise
from . import lapack, linalg

Triplets: TypeAlias = tuple[Array, Array, Array]  # u (m, rank), s (rank,), v (n, rank)

# The largest angle allowed between a computed singular vector and the true one.
ACCURACY = 1e-8
# With a slower fall than this across the search space, Krylov iteration needs fewer products.
STEEP = 0.02


def _gaps(values: Array, rank: int) -> Array:
    """The distance from each of the first `rank` descending values to its nearest neighbour."""
    padded = np.concatenate(([np.inf], values[: rank + 1], [0]))
    steps = padded[:-1] - padded[1:]
    gaps: Array = np.minimum(steps[:rank], steps[1 : rank + 1])
    return gaps


def gram(a: Array, rank: int) -> Triplets | None:
    """From the eigenvectors of the smaller Gram matrix, which squares the condition number."""
    if a.shape[0] > a.shape[1]:
        found = gram(a.T, rank)
        return found and (found[2].conj(), found[1], found[0].conj())
    eigen = lapack.GramSpectrum(a)
    if not _gaps(eigen.values, rank).min() * ACCURACY > EPS * eigen.values[0]:
        return None
    u, s = eigen.vectors(rank), np.sqrt(eigen.values[:rank])
    return u, s, adjoint(adjoint(u * (1 / s)) @ a)


def search_width(rank: int) -> int:
    """The smallest space worth searching: about twice the rank, in whole vector registers."""
    return 8 * math.ceil(max(2 * rank, rank + 8) / 8)


def _sketch(a: Array, width: int) -> Array:
    """Random combinations of the columns of aᴴ. Real weights take half the multiplications."""
    return adjoint((fixed_noise(width, len(a)) @ a.view(np.float64)).view(a.dtype))


def _allowed_residuals(s: Array, rank: int) -> Array:
    """A vector's error is at most its residual over its gap. No SVD gets below a few eps."""
    result: Array = np.maximum(ACCURACY * _gaps(s, rank), 8 * EPS * s[0])
    return result


def _are_distinct(s: Array, rank: int, shape: tuple[int, ...]) -> bool:
    significant = s[:rank] > linalg.cutoff(s[0], *shape)
    return not (_gaps(s, rank) < ACCURACY * s[:rank])[significant].any()


def subspace(a: Array, rank: int) -> Triplets | None:
    """By a few steps of subspace iteration, when the singular values fall steeply."""
    right, t = linalg.qr(_sketch(a, search_width(rank)))
    sizes = np.abs(t.diagonal())
    # Each product with a or aᴴ shrinks the error by about this factor.
    noise = sizes[-1] <= linalg.cutoff(sizes[0], *a.shape)
    decay = 0.0 if noise else sizes[-1] / max(sizes[rank - 1], sizes[-1])
    if decay > STEEP:
        return None
    transposed = False
    for step in range(1, 8):
        left, t = linalg.qr(a @ right)
        if decay ** (step + 1) < ACCURACY and (found := _ritz(a, left, t, right, rank)):
            u, s, v = found
            if not _are_distinct(s, rank, a.shape):
                return None
            return (v.conj(), s[:rank], u.conj()) if transposed else (u, s[:rank], v)
        a, right, transposed = a.T, left.conj(), not transposed
    return None


def _ritz(a: Array, left: Array, t: Array, right: Array, rank: int) -> Triplets | None:
    """The triplets from a·right = left·t if they have converged, with all the Ritz values."""
    (x,), (s,), (yh,) = linalg.svd(t[None])
    u, v = left @ x[:, :rank], right @ adjoint(yh[:rank])
    residuals = adjoint(adjoint(u) @ a)
    residuals -= right @ (adjoint(right) @ residuals)
    sizes, allowed = np.linalg.norm(residuals, axis=0), _allowed_residuals(s, rank)
    # The residuals are v's error. u is one product ahead, so its error is smaller by beyond / s.
    beyond = 10 * max(s[-1], sizes.max())
    behind = sizes > allowed
    if (sizes * beyond > allowed * s[:rank])[behind].any():
        return None
    step = residuals * np.divide(1, s[:rank], out=np.zeros(rank), where=behind)
    # Bring v level with u, and keep it orthonormal.
    return u, s, v + step - v @ (adjoint(step) @ step / 2)


def krylov(a: Array, rank: int, limit: int) -> Triplets | None:
    """By block Golub–Kahan bidiagonalisation, in a space of at most `limit` dimensions.

    It keeps a·P = Q·B for orthonormal P and Q. The SVD of B gives the triplets, and the part of
    aᴴ·Q outside P gives their residuals.
    """
    block, check = 8 if rank < 8 else 16, search_width(rank)
    rng = np.random.default_rng(0)
    left, right = (_Space(side, limit, a.dtype, rng) for side in a.shape)
    b = np.zeros((limit, limit), a.dtype)
    pending = _sketch(a, block)
    last_size, last_excess = 0, math.inf
    for size in range(block, limit + 1, block):
        image = a @ right.extend(pending)
        pending = adjoint(adjoint(left.extend(image)) @ a)
        b[:size, size - block : size] = left.coordinates(image)
        if size < check:
            continue
        (x,), (s,), (yh,) = linalg.svd(b[None, :size, :size])
        residuals = np.linalg.norm(right.outside(pending) @ x[-block:, :rank], axis=0)
        allowed = _allowed_residuals(s, rank)
        if (residuals <= allowed).all():
            if not _are_distinct(s, rank, a.shape):
                return None
            return left.combine(x[:, :rank]), s[:rank], right.combine(adjoint(yh[:rank]))
        # Convergence only speeds up, so its rate so far overestimates the dimensions still needed.
        excess = math.log((residuals / allowed).max())
        needed = size / 2
        if excess < last_excess < math.inf:
            needed = excess * (size - last_size) / (last_excess - excess)
        last_size, last_excess = size, excess
        check = min(size + int(min(0.7 * needed, size / 2)), limit - limit % block)
    return None


class _Space:
    """An orthonormal basis that grows by blocks of columns."""

    def __init__(self, length: int, limit: int, dtype: np.dtype, rng: np.random.Generator) -> None:
        self._columns = np.empty((length, limit), dtype, order="F")
        self._size = 0
        self._rng = rng

    def coordinates(self, block: Array) -> Array:
        return adjoint(adjoint(block) @ self._columns[:, : self._size])

    def combine(self, coordinates: Array) -> Array:
        result: Array = self._columns[:, : self._size] @ coordinates
        return result

    def outside(self, block: Array) -> Array:
        result: Array = block - self.combine(self.coordinates(block))
        return result

    def extend(self, block: Array) -> Array:
        """Add and return as many new columns as `block` has, so that the space contains it."""
        new = linalg.qr(self.outside(block) if self._size else block)[0]
        while self._size:
            overlap = self.coordinates(new)
            new -= self.combine(overlap)
            if np.linalg.norm(overlap) < math.sqrt(EPS):
                break
            # The block was nearly inside the space. The noise fills in columns that vanished.
            new = linalg.qr(new + EPS * self._rng.uniform(-1, 1, new.shape) / len(new))[0]
        self._columns[:, self._size : self._size + new.shape[1]] = new
        self._size += new.shape[1]
        return new
