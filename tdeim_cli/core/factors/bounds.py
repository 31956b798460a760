"""The error constants η̃p and η̃q, and the bound on the error that the paper's theorem gives.

Each function takes several draws, which are sets of picks of one size. They go to NumPy together,
because it releases the GIL only for a large enough call, and threads would otherwise gain nothing.
`gain` is that of the transform, which is n3 for the paper's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Indices, Stack
from ..tubal.projector import squared_inverse_norms
from ..tubal.tsvd import Basis, Sides
from .picks import Picks


class Bounds(NamedTuple):
    """The theorem's constants for each draw. They are infinite where its picks are dependent."""

    eta_p: Array  # of the rows
    eta_q: Array  # of the columns
    error_bound: Array  # the most that ‖X − C ∗ U ∗ R‖ can be, with the optimal U


def _smaller_count(picks: Picks) -> int:
    """Return the rank at which the theorem applies: the number of picks on the side with fewer."""
    return min(len(picks.rows), len(picks.cols))


def slice_constants(basis: Basis, draws: Sequence[Picks], gain: float) -> Sides[Array]:
    """Return ‖u[rows]⁺‖₂² / gain and ‖v[cols]⁺‖₂² / gain, each as (draws, frequencies).

    A draw's largest values are its η̃p and η̃q. A Fourier slice counts only up to its numerical rank,
    beyond which `basis.sides` has zeros.
    """
    rank = _smaller_count(draws[0])
    ranks = basis.significant[:, :rank].sum(axis=1)  # (frequencies,)

    def of_side(side: Stack, indices: list[Indices]) -> Array:
        picked = side[:, indices, :rank]  # (frequencies, draws, picks, rank)
        return squared_inverse_norms(picked.swapaxes(0, 1), ranks) / gain

    return Sides(
        rows=of_side(basis.sides.rows, [picks.rows for picks in draws]),
        cols=of_side(basis.sides.cols, [picks.cols for picks in draws]),
    )


def error_bounds(
    basis: Basis, draws: Sequence[Picks], gain: float, optimal_errors: Array
) -> Bounds:
    """Return the theorem's constants and bounds, given the t-SVD's errors at the ranks from 1.

    The theorem has ‖X − C ∗ U ∗ R‖² ≤ (η̃p + η̃q)·Σσ², where the sum is over the singular values
    left out of all Fourier slices. By Parseval's identity that sum is gain·optimal_error².
    """
    constants = slice_constants(basis, draws, gain)
    eta_p = constants.rows.max(axis=1)
    eta_q = constants.cols.max(axis=1)
    optimal_error = optimal_errors[_smaller_count(draws[0]) - 1]
    bounds = np.sqrt((eta_p + eta_q) * gain)
    # An infinite constant gives no bound, even where the optimal error is 0.
    bounds[np.isfinite(bounds)] *= optimal_error
    return Bounds(eta_p, eta_q, bounds)
