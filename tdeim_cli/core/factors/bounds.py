"""The error constants η̃p and η̃q, and the bound on the error that the paper's theorem gives."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Indices, Stack
from ..tubal.tsvd import Basis, Sides
from .picks import Picks


class Bound(NamedTuple):
    """The theorem's constants for some picks. They are infinite if those are dependent."""

    eta_p: float  # of the rows
    eta_q: float  # of the columns
    error: float  # the most that ‖X − C ∗ U ∗ R‖ can be, with the optimal U


def slice_constants(basis: Basis, picks: Picks, n3: int) -> Sides[Array]:
    """Return ‖u[rows]⁻¹‖₂² / n3 and ‖v[cols]⁻¹‖₂² / n3 for every Fourier slice.

    The largest values are η̃p and η̃q. A slice counts only up to its numerical rank.
    """
    ranks = basis.significant[:, : picks.rank].sum(axis=1)  # (frequencies,)
    u = basis.sides.rows[:, :, : picks.rank]
    v = basis.sides.cols[:, :, : picks.rank]
    return Sides(
        rows=_squared_inverse_norms(u, picks.rows, ranks) / n3,
        cols=_squared_inverse_norms(v, picks.cols, ranks) / n3,
    )


def _squared_inverse_norms(side: Stack, indices: Indices, ranks: Array) -> Array:
    """Return 1 / σ² for the last singular value σ of side[indices] within every slice's rank."""
    values = np.linalg.svd(side[:, indices], compute_uv=False)  # (frequencies, picks)
    smallest = values[np.arange(len(values)), ranks - 1]
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(ranks > 0, 1 / smallest**2, 0)


def error_bound(basis: Basis, picks: Picks, n3: int, optimal_error: float) -> Bound:
    """Return the theorem's constants and bound, given the t-SVD's error at the same rank.

    The theorem has ‖X − C ∗ U ∗ R‖² ≤ (η̃p + η̃q)·Σσ², where the sum is over the singular values
    left out of all Fourier slices. By Parseval's identity that sum is n3·optimal_error².
    """
    constants = slice_constants(basis, picks, n3)
    eta_p = float(constants.rows.max())
    eta_q = float(constants.cols.max())
    factor = ((eta_p + eta_q) * n3) ** 0.5
    if not np.isfinite(factor):  # There is no bound, even where the optimal error is 0.
        return Bound(eta_p, eta_q, factor)
    return Bound(eta_p, eta_q, factor * optimal_error)
