"""The ways to find the leading singular triplets of a batch of Fourier slices."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol, TypeAlias

import numpy as np

from ...base.arrays import Array, Stack, adjoint
from ..matrix import linalg, partial_svd
from ..matrix.lapack import UnsupportedLapackError
from ..matrix.partial_svd import Triplets

# Takes one matrix and a rank. It returns None if its result might not be accurate.
Route: TypeAlias = Callable[[Array, int], Triplets | None]

# Slices with a side this short go to LAPACK in one call, which beats any shortcut.
TINY_SIDE = 40
# Iteration pays only if the shorter side is this many times as long as the search space is wide.
SUBSPACE_SIDE_IN_WIDTHS = 3
KRYLOV_SIDE_IN_WIDTHS = 8
# Below this side, the Gram eigenproblem is cheap whatever the rank.
KRYLOV_SIDE = 256
# The columns of a randomized sketch beyond the rank, as Halko, Martinsson and Tropp advise.
OVERSAMPLING = 10


class Method(Protocol):
    """What the functions in BASES have in common."""

    def __call__(self, slices: Stack, rank: int, seed: int) -> Triplets:
        """Return the triplets of all the slices, with the frequency as their first axis."""


def exact(slices: Stack, rank: int, seed: int = 0) -> Triplets:
    """Return the triplets from a full SVD of every slice, as Algorithm 3 has it."""
    u, s, vh = linalg.svd(slices)
    # Copying frees the full factors.
    return Triplets(u[:, :, :rank].copy(), s[:, :rank], adjoint(vh[:, :rank]).copy())


def randomized(slices: Stack, rank: int, seed: int) -> Triplets:
    """Return approximate triplets from one Gaussian sketch, which is the same in every slice.

    These are Algorithms 4.1 and 5.1 of Halko, Martinsson and Tropp (SIAM Review 53, 2011), with no
    power iteration. The paper remarks that TDEIM can take such a basis.
    """
    _, rows, cols = slices.shape
    width = min(rank + OVERSAMPLING, rows, cols)
    gaussian = np.random.default_rng(seed).standard_normal((cols, width))
    q = linalg.qr(slices @ gaussian).q  # (frequencies, rows, width)
    small = exact(adjoint(q) @ slices, rank)
    return Triplets(q @ small.u, small.s, small.v)


def auto(slices: Stack, rank: int, seed: int) -> Triplets:
    """Return the triplets of `exact`, by the fastest route for every slice.

    A pair of vectors may differ from `exact`'s by a sign or a complex phase, which changes no pick.
    Otherwise they agree as closely as `partial_svd.ACCURACY` requires.
    """
    if min(slices.shape[1:]) <= TINY_SIDE:
        return exact(slices, rank)
    results = [_by_fastest_route(matrix, rank) for matrix in slices]
    u, s, v = zip(*results, strict=True)
    return Triplets(np.array(u), np.array(s), np.array(v))


def _by_fastest_route(a: Array, rank: int) -> Triplets:
    """Return one matrix's triplets by the first route that is accurate, or by a full SVD."""
    for route in _promising_routes(min(a.shape), rank):
        with suppress(np.linalg.LinAlgError, UnsupportedLapackError):
            triplets = route(a, rank)
            if triplets is not None:
                return triplets
    (u,), (s,), (v,) = exact(a[None], rank)
    return Triplets(u, s, v)


def _promising_routes(shorter_side: int, rank: int) -> Iterator[Route]:
    """Yield the routes that may beat a full SVD, from the cheapest on."""
    width = partial_svd.search_width(rank)
    if shorter_side >= SUBSPACE_SIDE_IN_WIDTHS * width:
        yield partial_svd.by_subspace_iteration
    if shorter_side >= max(KRYLOV_SIDE_IN_WIDTHS * width, KRYLOV_SIDE):
        yield _by_brief_krylov_iteration
    yield partial_svd.by_gram


def _by_brief_krylov_iteration(a: Array, rank: int) -> Triplets | None:
    # Past about a third of the side, Krylov iteration costs more than the Gram eigenproblem.
    return partial_svd.by_krylov_iteration(a, rank, limit=min(a.shape) // 3)


BASES: dict[str, Method] = {"auto": auto, "exact": exact, "randomized": randomized}
