"""Three fast routes to the leading singular vectors of one matrix.

- `by_subspace_iteration` is for a small rank, where the singular values fall steeply.
- `by_krylov_iteration` is for a small rank of a large matrix, where they fall slowly.
- `by_gram` is for any rank, where they fall so little that their squares stay above rounding.

Every route estimates the error of its vectors, and returns None unless they are as good as a full
SVD's for choosing slices. `tubal/bases.py` tries them in turn.

The estimate rests on Wedin's theorem (BIT 12, 1972). The angle between a computed singular vector
and the true one is at most about its residual over its separation, which is the distance from its
singular value to the nearest other one. The separations are taken from the computed values, so
this is not a rigorous bound.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import EPS, Array, adjoint, fixed_noise
from . import linalg
from .lapack import GramEigenproblem

# The largest angle allowed between a computed singular vector and the true one.
ACCURACY = 1e-8
# No SVD gets its residuals below a few eps of the largest singular value. So this much always
# passes, even for a vector whose separation is too small for it to have that accuracy.
LEAST_RESIDUAL = 8 * EPS
# Matrix products are fastest on whole vector registers, which hold up to this many float64.
REGISTER = 8

# Subspace iteration needs the singular values to fall by this factor across the search space.
# With a slower fall, Krylov iteration needs fewer products.
STEEP = 0.02
# At that fall, four products after the sketch should reach ACCURACY. The others are a margin.
MOST_PRODUCTS = 7
# The largest singular value outside the search space is only estimated, so allow this factor.
SAFETY = 10

# The columns that a Krylov step adds to each space. More would make the products faster, but then
# the spaces must grow further, which costs more than that saves.
BLOCK = REGISTER
# Convergence only speeds up, so its rate so far overestimates the dimensions still needed. The
# next test comes after this share of them.
SHARE_OF_FORECAST = 0.7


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


def by_subspace_iteration(a: Array, rank: int) -> Triplets | None:
    """Return the leading triplets of an (m, n) matrix, or None unless they converge quickly.

    This is Algorithm 4.4 of Halko, Martinsson and Tropp (SIAM Review 53, 2011), with a test of
    convergence in place of a fixed number of steps.
    """
    right, triangle = linalg.qr(sketch(a, search_width(rank)))  # (n, width), (width, width)
    decay = _decay(triangle, rank, a.shape)
    if decay > STEEP:
        return None

    # The method multiplies by a and aᴴ in turn. As aᴴ·left = conj(aᵀ·conj(left)), we can go on with
    # the problem for aᵀ instead, which needs no conjugated copy of a and makes every step the same.
    matrix = a
    is_transposed = False
    for products in range(1, MOST_PRODUCTS + 1):
        left, triangle = linalg.qr(matrix @ right)
        expected_error = decay ** (products + 1)  # The sketch was a product too.
        if expected_error < ACCURACY:
            ritz = _converged_ritz_triplets(matrix, left, triangle, right, rank)
            if ritz is not None:
                if not are_distinct(ritz.s, rank, matrix.shape):
                    return None
                triplets = Triplets(ritz.u, ritz.s[:rank], ritz.v)
                return triplets.transposed() if is_transposed else triplets
        matrix = matrix.T
        right = left.conj()
        is_transposed = not is_transposed
    return None


def _decay(triangle: Array, rank: int, shape: tuple[int, ...]) -> float:
    """Estimate the factor by which one product shrinks the error, from the QR of the sketch.

    It is the last singular value in the search space over the last wanted one. The triangle's
    diagonal follows the singular values roughly.
    """
    sizes = np.abs(triangle.diagonal())
    if sizes[-1] <= linalg.cutoff(sizes[0], *shape):  # Only rounding is outside the space.
        return 0.0
    return float(sizes[-1] / max(sizes[rank - 1], sizes[-1]))


def _converged_ritz_triplets(
    a: Array, left: Array, triangle: Array, right: Array, rank: int
) -> Triplets | None:
    """Return the best triplets within two spaces, if they are accurate.

    `left` and `right` are orthonormal, and a·right = left·triangle. The SVD of the triangle so
    gives u and v with a·v = u·diag(s), which are called Ritz vectors. The result has `rank` of
    them, but all `width` values, as their separations are needed.
    """
    (small_u,), (s,), (small_vh,) = linalg.svd(triangle[None])
    u = left @ small_u[:, :rank]  # (m, rank)
    v = right @ adjoint(small_vh[:rank])  # (n, rank)

    # The residual aᴴ·u − v·diag(s) is the part of aᴴ·u outside the space of `right`.
    residuals = adjoint(adjoint(u) @ a)  # (n, rank)
    residuals -= right @ (adjoint(right) @ residuals)
    sizes = np.linalg.norm(residuals, axis=0)  # (rank,)
    allowed = allowed_residuals(s, rank)

    # The residuals measure the error of v. As u is one product ahead, its error is smaller by the
    # largest singular value outside the space, over its own. It is enough that u passes.
    v_is_inaccurate = sizes > allowed
    largest_outside = SAFETY * max(s[-1], sizes.max())
    u_is_inaccurate = sizes * largest_outside > allowed * s[:rank]
    if (v_is_inaccurate & u_is_inaccurate).any():
        return None

    # aᴴ·u / s = v + residual / s is one product further on. The last term keeps v orthonormal.
    step = residuals * np.divide(1, s[:rank], out=np.zeros(rank), where=v_is_inaccurate)
    v = v + step - v @ (adjoint(step) @ step / 2)
    return Triplets(u, s, v)


def by_krylov_iteration(a: Array, rank: int, limit: int) -> Triplets | None:
    """Return the leading triplets of an (m, n) matrix, or None if `limit` dimensions are too few.

    This is the Lanczos bidiagonalisation of Golub and Kahan (SIAM J. Numer. Anal. B 2, 1965), taken
    a block of columns at a time, so that its products are between matrices. Every block is
    orthogonalised against all the earlier ones.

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
        # The residual aᴴ·u − v·s is the part of aᴴ·Q·small_u outside P. And P contains all of aᴴ·Q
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


def by_gram(a: Array, rank: int) -> Triplets | None:
    """Return the leading triplets of an (m, n) matrix, or None if they would not be accurate.

    If a = u·diag(s)·vᴴ, then a·aᴴ has the eigenvectors u and the eigenvalues s². Forming it costs
    an error of about eps·s₁², which turns an eigenvector by at most that over the separation of
    its eigenvalue (Davis and Kahan, SIAM J. Numer. Anal. 7, 1970).
    """
    rows, cols = a.shape
    if rows > cols:  # The transpose has the smaller Gram matrix.
        of_transpose = by_gram(a.T, rank)
        return None if of_transpose is None else of_transpose.transposed()
    eigenproblem = GramEigenproblem(a)
    squares = eigenproblem.values
    is_accurate = separations(squares, rank).min() * ACCURACY > EPS * squares[0]
    if not is_accurate:
        return None
    u = eigenproblem.vectors(rank)  # (m, rank)
    s = np.sqrt(squares[:rank])
    vh = adjoint(u * (1 / s)) @ a  # (rank, n)
    return Triplets(u, s, adjoint(vh))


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
