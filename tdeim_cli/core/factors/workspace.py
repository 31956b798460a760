"""One transformed tensor, and the work on it that selectors and ranks can share."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from ...base.arrays import Array, Stack, energy
from ..tubal.spectrum import Spectrum
from ..tubal.tsvd import Basis, compute_basis
from .known import Known
from .middle import MIDDLES
from .picks import Picks
from .projection import Projection, project
from .solution import Solution


@dataclass
class Workspace:
    """What a selector is given: a spectrum, the user's settings, and cached results.

    A selector calls `basis`. Given the picks, `solve` finds the middle tensor.
    """

    spectrum: Spectrum
    method: str = "auto"  # how a basis is computed: a key of BASES
    seed: int = 0  # for the randomized basis
    middle: str = "optimal"  # a key of MIDDLES
    deim_rank: int | None = None  # how many picks HTDEIM makes by TDEIM; by default half
    leverage_rank: int | None = None  # a sweep takes its leverage scores from the top rank
    known: Known | None = None  # if the tensor has gaps
    _bases: dict[int, Basis] = field(default_factory=dict)  # by rank
    _last_projection: Projection | None = None

    @property
    def full_rank(self) -> int:
        """The highest rank that can be asked for."""
        if self.known is not None:
            return self.known.full_rank
        return min(self.spectrum.shape[:2])

    @cached_property
    def energies(self) -> Array:
        """The squared norm of every Fourier slice."""
        (energies,) = self.spectrum.map(_energies)
        return energies

    def basis(self, rank: int) -> Basis:
        """Return a basis of at least this rank: the smallest cached one, or else a new one."""
        high_enough = [computed for computed in self._bases if computed >= rank]
        if high_enough:
            return self._bases[min(high_enough)]
        self.spectrum.reserve(rank)
        self._bases[rank] = compute_basis(self.spectrum, rank, self.method, self.seed)
        return self._bases[rank]

    def solve(
        self, picks: Picks, middle: str | None = None, within: Picks | None = None
    ) -> Solution:
        """Return the middle tensor for these picks, by default of the workspace's kind.

        If `within` starts with these picks, then `within` is projected instead. Calls in a row with
        the same `within` share that one pass over the tensor.
        """
        if within is None or not within.starts_with(picks):
            within = picks
        projection = self._projection(within)
        find_middle = MIDDLES[middle or self.middle]
        solution = find_middle(self.spectrum, projection.leading(picks.rank))
        if self.known is None:
            return solution
        return replace(solution, error=self.known.error(solution))

    def _projection(self, picks: Picks) -> Projection:
        """Return the projection onto these picks, which is kept until others are asked for."""
        last = self._last_projection
        if last is not None and last.picks.equals(picks):
            return last
        self.spectrum.reserve(picks.rank)
        self._last_projection = project(self.spectrum, picks)
        return self._last_projection


def _energies(slices: Stack) -> tuple[Array]:
    return (energy(slices),)
