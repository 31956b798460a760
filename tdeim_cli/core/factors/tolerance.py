"""The smallest rank that meets a tolerance."""

from collections.abc import Callable

from ...base import progress
from ...base.errors import InputError
from ...base.notes import note
from .picks import Picks
from .solution import Solution
from .workspace import Workspace

# The first rank tried. Its basis serves all lower ranks too, so starting high costs little.
FIRST_RANK = 32
# Unless picks are nested, the error need not fall with every rank. So a search ends only when
# this many ranks in a row below its answer miss the tolerance.
LOOK_BACK = 5
# Where rounding sets the error, it wanders with the rank by up to about this factor.
WANDER = 30


def smallest_rank(workspace: Workspace, choose: Callable[[int], Picks], tol: float) -> Solution:
    """Return the solution of the smallest rank found whose relative error is at most `tol`.

    `choose` gives the picks for a rank. The search bisects, so a still smaller rank may escape it
    if the error can rise with the rank. A tolerance that the optimal U cannot reach as one dense
    tensor is tried again with U factored. If no rank reaches it, raise an InputError.
    """
    solution = _best_of_searches(workspace, choose, tol)
    if solution.factors and workspace.middle != "factored":
        note(
            "To reach this tolerance, U is kept as three factors. Restoring the fit uses them, "
            "but your own product of C, U and R may have a larger error."
        )
    return solution


def _best_of_searches(workspace: Workspace, choose: Callable[[int], Picks], tol: float) -> Solution:
    """Bisect with every kind of middle tensor that applies, and failing that try every rank."""
    searches = [_Search(workspace, choose, tol, workspace.middle)]
    if workspace.middle == "optimal":
        searches.append(_Search(workspace, choose, tol, "factored"))

    for search in searches:
        search.bisect()
        if search.best is not None:
            return search.best
    for search in searches:
        search.try_every_rank()
        if search.best is not None:
            return search.best

    error, rank = min(search.least_error_and_rank() for search in searches)
    raise InputError(
        f"No rank reaches a relative error of {tol:g}: the best, rank {rank}, gives {error:.3g}. "
        "Choose a larger tolerance."
    )


class _Search:
    """The ranks tried with one kind of middle tensor."""

    def __init__(
        self, workspace: Workspace, choose: Callable[[int], Picks], tol: float, middle: str
    ) -> None:
        self._workspace = workspace
        self._choose = choose
        self._tol = tol
        self._middle = middle
        self._errors: dict[int, float] = {}  # relative, by rank
        self.best: Solution | None = None  # of the smallest rank so far that meets the tolerance

    def _meets(self, rank: int) -> bool:
        """Return whether a rank meets the tolerance. If it is the smallest yet, it becomes best."""
        if rank not in self._errors:
            # Nested picks share the projection of the highest rank so far.
            highest = self._choose(max([rank, *self._errors]))
            solution = self._workspace.solve(self._choose(rank), self._middle, within=highest)
            self._errors[rank] = self._workspace.spectrum.relative(solution.error)
            is_smallest = self.best is None or rank < self.best.picks.rank
            if is_smallest and self._errors[rank] <= self._tol:
                self.best = solution
        return self._errors[rank] <= self._tol

    def bisect(self) -> None:
        """Double the rank until it is enough, bisect, and then look a little further down."""
        full_rank = self._workspace.full_rank
        too_low = 0
        enough = min(FIRST_RANK, full_rank)
        while not self._meets(enough):
            if enough == full_rank:
                return
            too_low = enough
            enough = min(2 * enough, full_rank)

        while enough - too_low > 1:
            halfway = (too_low + enough) // 2
            if self._meets(halfway):
                enough = halfway
            else:
                too_low = halfway

        for rank in range(enough - 1, 0, -1):
            if enough - rank > LOOK_BACK:
                break
            if self._meets(rank):
                enough = rank

    def try_every_rank(self) -> None:
        """Go up through the ranks, if one that `bisect` skipped might meet the tolerance."""
        came_close = min(self._errors.values()) < WANDER * self._tol
        # The error of the interpolating middle tensor does not settle as the rank grows.
        is_erratic = self._middle == "intersection"
        if not (came_close or is_erratic):
            return
        ranks = range(1, self._workspace.full_rank)
        for rank in progress.track(ranks, "Trying every rank", len(ranks)):
            if self._meets(rank):
                return

    def least_error_and_rank(self) -> tuple[float, int]:
        """Return the least relative error so far, and the lowest rank that has it."""
        return min((error, rank) for rank, error in self._errors.items())
