"""A sweep's tables of error constants, with the bound that the paper's theorem makes of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.table import Row, Table
from ..base.threads import map_threads
from ..core.factors.bounds import error_bounds
from ..core.factors.picks import Picks
from ..core.tubal.tsvd import Basis


@dataclass(frozen=True)
class PendingConstants:
    """All that a table of constants is computed from. It holds neither the tensor nor its spectrum.

    The table takes an SVD of every draw's picks in every Fourier slice, which can cost as much as
    their errors. So `compare` keeps this, and computes the table only if the study is saved.
    """

    basis: Basis
    gain: float  # of the transform
    optimal_errors: Array  # of the t-SVD at the ranks from 1, in the units of the data
    draws: Mapping[tuple[str, int], list[Picks]]  # by selector and rank

    def table(self) -> Table:
        """Return η̃p, η̃q and the bound for each selector and rank, as the medians of its draws.

        The bound is on the error with the optimal middle tensor, whichever the sweep uses.
        """
        work = len(self.draws) * self.basis.u.size  # Too little is not worth threads.
        return map_threads(self._row, list(self.draws), size=work, label="Error constants")

    def _row(self, case: tuple[str, int]) -> Row:
        selector, rank = case
        bounds = error_bounds(self.basis, self.draws[case], self.gain, self.optimal_errors)
        return {
            "selector": selector,
            "rank": rank,
            "eta_p": float(np.median(bounds.eta_p)),
            "eta_q": float(np.median(bounds.eta_q)),
            "abs_bound": float(np.median(bounds.error_bound)),
        }
