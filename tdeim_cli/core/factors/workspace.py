"""One transformed tensor, and the work on it that selectors and ranks can share."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from ...base.arrays import Array, Stack, energy
from ..tubal.spectrum import Spectrum
from ..tubal.tsvd import Basis, compute_basis
from .known import Known
from .middle import MIDDLES, Solution
from .projection import Picks, Projection, project


def _energies(slices: Stack) -> tuple[Array]:
    return (energy(slices),)


@dataclass
class Workspace:
    spectrum: Spectrum
    method: str = "auto"
    seed: int = 0
    middle: str = "optimal"
    deim_rank: int | None = None  # HTDEIM's r, by default half the rank
    score_rank: int | None = None  # a sweep takes its leverage scores from the top rank
    known: Known | None = None  # if the tensor has gaps
    _bases: dict[int, Basis] = field(default_factory=dict)
    _projection: Projection | None = None

    @property
    def full_rank(self) -> int:
        return self.known.full_rank if self.known else min(self.spectrum.shape[:2])

    @cached_property
    def energies(self) -> Array:
        """The squared norm of each Fourier slice."""
        return self.spectrum.map(_energies)[0]

    def basis(self, rank: int) -> Basis:
        """A basis of at least this rank: the smallest one at hand, or else a new one."""
        enough = min((known for known in self._bases if known >= rank), default=rank)
        if enough not in self._bases:
            self.spectrum.reserve(rank)
            self._bases[rank] = compute_basis(self.spectrum, rank, self.method, self.seed)
        return self._bases[enough]

    def solve(self, picks: Picks, middle: str | None = None) -> Solution:
        """Picks that are nested in the last ones projected need no further pass over the data."""
        last = self._projection
        if last is None or not last.picks.starts_with(picks):
            self.spectrum.reserve(picks.rank)
            last = self._projection = project(self.spectrum, picks)
        found = MIDDLES[middle or self.middle](self.spectrum, last.leading(picks.rank))
        return replace(found, error=self.known.error(found)) if self.known else found
