"""The truncated t-SVD (Algorithm 3), whose singular slices are the basis that selectors read."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array, Stack, Tensor, adjoint, energy
from ...base.checks import as_tensor, check_choice, check_rank, check_seed
from ...base.errors import InputError
from ...base.threads import map_threads
from ..matrix import linalg
from .bases import BASES
from .deim import Interpolation, interpolation_of
from .spectrum import Spectrum, scaled, spectrum_of
from .tiles import TILE

T = TypeVar("T")

# A matrix product needs this many rows to run at full speed.
LEAST_BLOCK_HEIGHT = 32


class Sides(NamedTuple, Generic[T]):
    """A pair of values: one from u for choosing the rows, and one from v for the columns."""

    rows: T
    cols: T


@dataclass(frozen=True)
class Basis:
    """The truncated t-SVD in the Fourier domain: every slice is about u·diag(s)·vᴴ."""

    u: Stack  # (frequencies, rows, rank)
    s: Array  # (frequencies, rank)
    v: Stack  # (frequencies, columns, rank)
    weights: Array  # (frequencies,): what every slice's squared norm counts for in the tensor's
    _scores_by_rank: dict[int, Sides[Array]] = field(default_factory=dict)

    @property
    def rank(self) -> int:
        """The number of singular values in every Fourier slice."""
        return int(self.s.shape[1])

    @cached_property
    def significant(self) -> Array:
        """Which of the (frequencies, rank) singular values are above rounding."""
        return self.s > linalg.cutoff(self.s.max(), self.u.shape[1], self.v.shape[1])

    @cached_property
    def sides(self) -> Sides[Stack]:
        """The u and v to choose slices by. Vectors past the numerical rank are arbitrary, so 0."""
        if self.significant.all():
            return Sides(self.u, self.v)
        mask = self.significant[:, None, :]
        return Sides(self.u * mask, self.v * mask)

    @cached_property
    def interpolations(self) -> Sides[Interpolation]:
        """TDEIM on both sides. Its picks are nested, so this serves every lower rank too."""
        tdeim = partial(interpolation_of, weights=self.weights)
        rows, cols = map_threads(tdeim, self.sides, size=self.u.size + self.v.size)
        return Sides(rows, cols)

    def scores(self, rank: int) -> Sides[Array]:
        """Return the tubal leverage scores of the first `rank` singular slices."""
        if rank not in self._scores_by_rank:
            self._scores_by_rank[rank] = Sides(
                rows=self._leverage(self.sides.rows[..., :rank]),
                cols=self._leverage(self.sides.cols[..., :rank]),
            )
        return self._scores_by_rank[rank]

    def _leverage(self, side: Stack) -> Array:
        row_energies = np.vecdot(side, side).real  # (frequencies, n)
        scores: Array = self.weights @ row_energies
        return scores


def compute_basis(spectrum: Spectrum, rank: int, method: str, seed: int) -> Basis:
    """Return the truncated SVD of every Fourier slice, which is the loop of Algorithm 3.

    `method` is a key of BASES.
    """
    kernel = partial(BASES[method], rank=rank, seed=seed)
    u, s, v = spectrum.map(kernel, label="Finding the basis")
    return Basis(u, s, v, spectrum.weights)


def residual_energy(slices: Stack, left: Stack, right: Stack) -> tuple[Array]:
    """Return ‖slice − left·right‖² for every slice, as a kernel does.

    The product is formed a block of rows at a time, which stays in cache.
    """
    frequencies, rows, cols = slices.shape
    height = max(LEAST_BLOCK_HEIGHT, TILE // (frequencies * cols))
    total = np.zeros(frequencies)
    for start in range(0, rows, height):
        block = slice(start, start + height)
        residual = left[:, block] @ right
        residual -= slices[:, block]
        total += energy(residual)
    return (total,)


def truncation_errors(spectrum: Spectrum, basis: Basis) -> Array:
    """Return the error of the truncated t-SVD at every rank from 1 to `basis.rank`.

    If the basis is accurate, no approximation of that tubal rank has a smaller error. The squared
    error is summed from what is left out: the later singular values of the basis, and the residual
    beyond it. Subtracting what is used from the squared norm would lose a small error's digits.
    """
    u_times_s = basis.u * basis.s[:, None, :]
    (beyond_basis,) = spectrum.map(residual_energy, u_times_s, adjoint(basis.v))
    # Entry r − 1 is the energy that rank r leaves out and the next rank would not.
    slice_terms = np.column_stack([basis.s[:, 1:] ** 2, beyond_basis])  # (frequencies, rank)
    terms = spectrum.weights @ slice_terms
    tail_sums = np.cumsum(terms[::-1])[::-1]
    errors: Array = np.sqrt(tail_sums)
    return errors


def as_tensors(basis: Basis, rank: int, spectrum: Spectrum) -> tuple[Tensor, Tensor, Tensor]:
    """Return the first `rank` slices of a spectrum's basis as tensors u, s and v, in its units."""
    transform = spectrum.transform
    (singular_tubes,) = transform.inverse(basis.s[:, None, :rank])  # (rank, *tube_shape)
    s = np.zeros((rank, rank, *transform.tube_shape), transform.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        s[np.diag_indices(rank)] = scaled(singular_tubes, -spectrum.exponent)
    if not np.isfinite(s).all():
        raise InputError("The singular tubes are beyond float64's range. Rescale the tensor.")
    u = transform.inverse(basis.u[:, :, :rank])
    v = transform.inverse(basis.v[:, :, :rank])
    return u, s, v


def tsvd(
    x: ArrayLike,
    rank: int | None = None,
    *,
    basis: str = "auto",
    seed: int | np.random.Generator = 0,
    transform: str | ArrayLike = "fft",
) -> tuple[Tensor, Tensor, Tensor]:
    """Return the truncated t-SVD x ≈ u ∗ s ∗ vᵀ (Algorithm 3 of the paper).

    Parameters
    ----------
    x : array_like of shape (m, n, n3)
        A real or complex tensor, which may have several tube axes in place of n3. A matrix counts
        as a tensor of tube length 1.
    rank : int, optional
        How many singular slices to keep, from 1 to min(m, n). By default all.
    basis : {"auto", "exact", "randomized"}, default "auto"
        How to compute it, as in `cur`.
    seed : int or numpy.random.Generator, default 0
        For the randomized basis.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform that defines ∗ and ᵀ, as in `tprod`.

    Returns
    -------
    u : ndarray of shape (m, rank, n3)
        The left singular slices, which are orthonormal: uᵀ ∗ u is the identity.
    s : ndarray of shape (rank, rank, n3)
        The singular tubes. Every frontal slice is diagonal.
    v : ndarray of shape (n, rank, n3)
        The right singular slices, which are orthonormal too.

    Raises
    ------
    ValueError
        If a value is not a finite number, an argument is out of its range, or `s` overflows.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> x = np.random.default_rng(0).normal(size=(6, 4, 3))
    >>> u, s, v = td.tsvd(x)
    >>> u.shape, s.shape, v.shape
    ((6, 4, 3), (4, 4, 3), (4, 4, 3))
    >>> np.allclose(td.tprod(td.tprod(u, s), td.ttranspose(v)), x)
    True
    """
    tensor = as_tensor(x)
    rank = min(tensor.shape[:2]) if rank is None else check_rank(rank, tensor.shape)
    method = check_choice(basis, BASES, "basis")
    seed = check_seed(seed)

    spectrum = spectrum_of(tensor, transform)
    return as_tensors(compute_basis(spectrum, rank, method, seed), rank, spectrum)
