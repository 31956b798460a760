"""A tensor with gaps is filled and then fitted. Its errors count the known cells alone."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array, Indices, Stack, Tensor
from ...base.errors import InputError
from ...base.gaps import Occupied, occupied
from ...base.threads import map_threads
from ..tubal.tiles import Tile, tiles
from ..tubal.transform import Transform
from .fit import halves
from .picks import Counts, Picks
from .solution import Solution


@dataclass(frozen=True)
class Known:
    """Which cells of a filled tensor were known, and their values."""

    filled: Tensor  # in the spectrum's scale
    gaps: Array  # boolean, of the same shape
    transform: Transform

    @cached_property
    def present(self) -> Occupied:
        """Which slices have a known cell."""
        return occupied(~self.gaps)

    @property
    def full_rank(self) -> int:
        """The highest rank for which there are enough slices with a known cell."""
        return min(int(self.present.rows.sum()), int(self.present.cols.sum()))

    def error_of(self, left: Stack, right: Stack) -> float:
        """Return the error over the known cells of the tensor whose transform is left·right.

        The product is formed a tile at a time, which stays in cache.
        """

        def squared_error(tile: Tile) -> float:
            residual = self.transform.inverse(left[:, tile.rows] @ right[:, :, tile.cols])
            residual -= self.filled[tile]
            residual[self.gaps[tile]] = 0
            return float(np.vdot(residual, residual).real)

        squared_errors = map_threads(squared_error, tiles(self.filled), size=self.filled.size)
        return math.sqrt(sum(squared_errors))

    def error(self, solution: Solution) -> float:
        """Return the error of a solution's C ∗ U ∗ R over the known cells."""
        c = self.transform.forward(self.filled[:, solution.picks.cols])
        r = self.transform.forward(self.filled[solution.picks.rows])
        middle = solution.factors or [self.transform.forward(solution.middle)]
        return self.error_of(*halves(c, middle, r, self.transform.stack_dtype))

    def check_counts(self, counts: Counts) -> None:
        """Raise an InputError unless each side has this many slices with a known cell."""
        if counts.rows > self.present.rows.sum() or counts.cols > self.present.cols.sum():
            rank = counts.rows if counts.rows == counts.cols else tuple(counts)
            raise InputError(
                f"Rank {rank} is too large, as some slices are wholly missing. "
                f"Choose a rank from 1 to {self.full_rank}."
            )

    def usable(self, picks: Picks) -> Picks:
        """Return the picks with other slices in place of those that have no known cell.

        Their counts must have passed `check_counts`.
        """
        return Picks(
            rows=_with_empty_slices_replaced(picks.rows, self.present.rows),
            cols=_with_empty_slices_replaced(picks.cols, self.present.cols),
        )


def _with_empty_slices_replaced(indices: Indices, is_present: Array) -> Indices:
    """Replace every index where `is_present` is False by a random one where it is True."""
    is_empty = ~is_present[indices]
    spare = np.setdiff1d(np.flatnonzero(is_present), indices)
    # The first pick is the seed, so the same picks always get the same replacements.
    rng = np.random.default_rng(indices[:1])
    result = indices.copy()
    result[is_empty] = rng.permutation(spare)[: is_empty.sum()]
    return result
