"""The leading singular slices of a tensor: its truncated t-SVD (Algorithm 3), by three routes."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array, Stack, Tensor, adjoint, energy
from ...base.checks import as_tensor, check_choice, check_integer, check_rank
from ...base.threads import map_threads
from ..matrix import linalg, partial_svd
from ..matrix.partial_svd import Triplets
from . import fourier
from .deim import Interpolation, interpolate
from .spectrum import Spectrum, transform

# Slices with a side this short go to LAPACK in one call, which beats any shortcut.
TINY_SIDE = 24
KRYLOV_SIDE = 256
OVERSAMPLING = 10


def _exact(slices: Stack, rank: int, seed: int = 0) -> Triplets:
    u, s, vh = linalg.svd(slices)
    return u[:, :, :rank].copy(), s[:, :rank], adjoint(vh[:, :rank]).copy()


def _randomized(slices: Stack, rank: int, seed: int) -> Triplets:
    """One Gaussian sketch, the same in every Fourier slice, with no power iteration."""
    width = min(rank + OVERSAMPLING, *slices.shape[1:])
    sketch = np.random.default_rng(seed).standard_normal((slices.shape[2], width))
    q = linalg.qr(slices @ sketch)[0]
    u, s, v = _exact(adjoint(q) @ slices, rank)
    return q @ u, s, v


def _auto(slices: Stack, rank: int, seed: int) -> Triplets:
    if min(slices.shape[1:]) <= TINY_SIDE:
        return _exact(slices, rank)
    u, s, v = map(np.array, zip(*(_fastest(a, rank) for a in slices), strict=True))
    return u, s, v


def _fastest(a: Array, rank: int) -> Triplets:
    side, width = min(a.shape), partial_svd.search_width(rank)
    routes = [partial(partial_svd.subspace, a, rank)] if 3 * width <= side else []
    # Past about a third of the side, Krylov iteration costs more than the Gram eigenproblem.
    if side >= max(8 * width, KRYLOV_SIDE):
        routes.append(partial(partial_svd.krylov, a, rank, side // 3))
    routes.append(partial(partial_svd.gram, a, rank))
    for route in routes:
        with suppress(np.linalg.LinAlgError):
            if found := route():
                return found
    (u,), (s,), (v,) = _exact(a[None], rank)
    return u, s, v


BASES = {"auto": _auto, "exact": _exact, "randomized": _randomized}


@dataclass(frozen=True)
class Basis:
    """Each Fourier slice's leading singular vectors and values."""

    u: Stack  # (frequencies, rows, rank)
    s: Array  # (frequencies, rank)
    v: Stack  # (frequencies, columns, rank)
    weights: Array
    _scores: dict[int, list[Array]] = field(default_factory=dict)

    @property
    def rank(self) -> int:
        return int(self.s.shape[1])

    @cached_property
    def significant(self) -> Array:
        """Which singular values stand above rounding."""
        return self.s > linalg.cutoff(self.s.max(), self.u.shape[1], self.v.shape[1])

    @cached_property
    def sides(self) -> tuple[Stack, Stack]:
        """u and v for choosing slices. Vectors past the numerical rank are arbitrary, so zero."""
        if self.significant.all():
            return self.u, self.v
        return self.u * self.significant[:, None, :], self.v * self.significant[:, None, :]

    @cached_property
    def interpolations(self) -> list[Interpolation]:
        """TDEIM on each side. Its picks are nested, so this serves every lower rank too."""
        run = partial(interpolate, weights=self.weights)
        return map_threads(run, self.sides, size=self.u.size + self.v.size)

    def scores(self, rank: int) -> list[Array]:
        """Tubal leverage scores of the rows and of the columns."""
        if rank not in self._scores:
            sides = (side[..., :rank] for side in self.sides)
            self._scores[rank] = [self.weights @ np.vecdot(w, w).real for w in sides]
        return self._scores[rank]


def compute_basis(spectrum: Spectrum, rank: int, method: str, seed: int) -> Basis:
    kernel = partial(BASES[method], rank=rank, seed=seed)
    u, s, v = spectrum.map(kernel, label="Finding the basis")
    return Basis(u, s, v, spectrum.weights)


def residual_energy(slices: Stack, left: Stack, right: Stack) -> tuple[Array]:
    """‖slice − left·right‖² of each slice, by bands of rows that stay in cache."""
    height = max(32, fourier.TILE // (len(slices) * slices.shape[2]))
    total = np.zeros(len(slices))
    for start in range(0, slices.shape[1], height):
        band = left[:, start : start + height] @ right
        band -= slices[:, start : start + height]
        total += energy(band)
    return (total,)


def truncation_errors(spectrum: Spectrum, basis: Basis) -> Array:
    """The error of the truncated t-SVD at ranks 1 to basis.rank, summed from the small end."""
    (beyond,) = spectrum.map(residual_energy, basis.u * basis.s[:, None, :], adjoint(basis.v))
    terms = spectrum.weights @ np.column_stack([basis.s[:, 1:] ** 2, beyond])
    errors: Array = np.sqrt(np.cumsum(terms[::-1])[::-1])
    return errors


def tsvd(
    x: ArrayLike, rank: int | None = None, *, basis: str = "auto", seed: int = 0
) -> tuple[Tensor, Tensor, Tensor]:
    """The truncated t-SVD x ≈ u ∗ s ∗ vᵀ of an (m, n, tubes) tensor (Algorithm 3).

    u is (m, rank, tubes) and v is (n, rank, tubes), both orthonormal, and s is f-diagonal.
    `rank` defaults to min(m, n). `basis` and `seed` are as in `cur`.
    """
    tensor = as_tensor(x)
    rank = min(tensor.shape[:2]) if rank is None else check_rank(rank, tensor.shape)
    method, seed = check_choice(basis, BASES, "basis"), check_integer(seed, "seed", 0)
    spectrum, tubes = transform(tensor), tensor.shape[2]
    found = compute_basis(spectrum, rank, method, seed)
    s = np.zeros((rank, rank, tubes))
    s[np.diag_indices(rank)] = np.ldexp(np.fft.irfft(found.s.T, tubes), spectrum.exponent)
    return fourier.inverse(found.u, tubes), s, fourier.inverse(found.v, tubes)
