"""The smallest rank that meets a tolerance."""

from collections.abc import Callable

from ...base import progress
from ...base.errors import InputError
from .middle import Solution
from .projection import Picks
from .workspace import Workspace

FIRST_RANK = 32
# Unless picks are nested, the error need not fall with every rank. So a search ends only when
# this many ranks in a row below its answer miss the tolerance.
LOOK_BACK = 5
# Where rounding sets the error, it wanders with the rank by up to about this factor.
WANDER = 30


class _Search:
    def __init__(
        self, workspace: Workspace, choose: Callable[[int], Picks], tol: float, middle: str
    ) -> None:
        self._workspace, self._choose, self._tol, self._middle = workspace, choose, tol, middle
        self.errors: dict[int, float] = {}
        self._best: Solution | None = None

    def _meets(self, rank: int) -> bool:
        if rank not in self.errors:
            found = self._workspace.solve(self._choose(rank), self._middle)
            self.errors[rank] = self._workspace.spectrum.relative(found.error)
            if self.errors[rank] <= self._tol and (not self._best or rank < self._best.picks.rank):
                self._best = found
        return self.errors[rank] <= self._tol

    def by_bisection(self) -> Solution | None:
        """Double the rank until it is enough, and bisect. The candidates share one basis."""
        full = self._workspace.full_rank
        low, high = 0, min(FIRST_RANK, full)
        while not self._meets(high):
            if high == full:
                return None
            low, high = high, min(2 * high, full)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._meets(middle) else (middle, high)
        for rank in range(high - 1, 0, -1):
            if high - rank > LOOK_BACK:
                break
            if self._meets(rank):
                high = rank
        return self._best

    def by_every_rank(self) -> Solution | None:
        # The interpolating middle tensor has no best error that it settles on.
        if self._middle == "intersection" or min(self.errors.values()) < WANDER * self._tol:
            full = self._workspace.full_rank
            any(map(self._meets, progress.track(range(1, full), "Trying every rank", full - 1)))
        return self._best


def smallest_rank(workspace: Workspace, choose: Callable[[int], Picks], tol: float) -> Solution:
    """What one dense U cannot reach goes on in the factored form."""
    middles = [workspace.middle] + ["factored"] * (workspace.middle == "optimal")
    searches = [_Search(workspace, choose, tol, middle) for middle in middles]
    for way in (_Search.by_bisection, _Search.by_every_rank):
        for search in searches:
            if found := way(search):
                return found
    error, rank = min((e, rank) for search in searches for rank, e in search.errors.items())
    raise InputError(
        f"No rank reaches a relative error of {tol:g}: the best, rank {rank}, leaves {error:.3g}. "
        "Choose a larger tolerance."
    )
