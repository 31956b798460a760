"""A tensor with gaps is filled and then fitted. Its errors count the known cells alone."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array, Indices, Stack, Tensor
from ...base.errors import InputError
from ...base.gaps import occupied
from ..tubal import fourier
from .fit import sides
from .middle import Solution
from .projection import Picks


@dataclass(frozen=True)
class Known:
    filled: Tensor  # in the spectrum's scale
    gaps: Array

    @property
    def full_rank(self) -> int:
        return min(int(present.sum()) for present in occupied(~self.gaps)[:2])

    def error_of(self, stack: Stack) -> float:
        residual = fourier.inverse(stack, self.filled.shape[2])
        residual -= self.filled
        residual[self.gaps] = 0
        return float(np.linalg.norm(residual))

    def error(self, solution: Solution) -> float:
        rows, cols = solution.picks
        c, r = fourier.forward(self.filled[:, cols]), fourier.forward(self.filled[rows])
        return self.error_of(
            np.matmul(*sides(c, solution.factors or [fourier.forward(solution.middle)], r))
        )

    def usable(self, picks: Picks) -> Picks:
        """With other slices in place of those that have no known cell."""
        if picks.rank > self.full_rank:
            raise InputError(
                f"Rank {picks.rank} is too large, as some slices are wholly missing. "
                f"Choose a rank from 1 to {self.full_rank}."
            )

        def mended(indices: Indices, present: Array) -> Indices:
            spare = np.setdiff1d(np.flatnonzero(present), indices)
            empty, indices = ~present[indices], indices.copy()
            indices[empty] = np.random.default_rng(indices[:1]).permutation(spare)[: empty.sum()]
            return indices

        return Picks(*map(mended, picks, occupied(~self.gaps)))
