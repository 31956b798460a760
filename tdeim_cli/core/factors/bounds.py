"""The error constants η̃p and η̃q, and the theorem's bound on the error."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ..tubal.tsvd import Basis
from .projection import Picks


class Bound(NamedTuple):
    eta_p: float
    eta_q: float
    error: float


def slice_constants(basis: Basis, picks: Picks, tubes: int) -> list[Array]:
    """‖picked⁻¹‖² / tubes of each side, each Fourier slice taken only up to its numerical rank."""
    ranks, found = basis.significant[:, : picks.rank].sum(axis=1), []
    for side, indices in zip(basis.sides, picks, strict=True):
        values = np.linalg.svd(side[:, indices, : picks.rank], compute_uv=False)
        smallest = values[np.arange(len(values)), ranks - 1]
        with np.errstate(divide="ignore", over="ignore"):
            found.append(np.where(ranks > 0, 1 / smallest**2, 0) / tubes)
    return found


def error_bound(basis: Basis, picks: Picks, tubes: int, optimal_error: float) -> Bound:
    """‖X − C∗U∗R‖² ≤ (η̃p + η̃q)·tubes·optimal_error², for the t-SVD's error at the same rank."""
    eta_p, eta_q = (float(each.max()) for each in slice_constants(basis, picks, tubes))
    factor = ((eta_p + eta_q) * tubes) ** 0.5
    return Bound(eta_p, eta_q, factor * optimal_error if np.isfinite(factor) else factor)
