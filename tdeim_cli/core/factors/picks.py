"""The slices that a selector chooses."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Indices


class Counts(NamedTuple):
    """How many slices to pick on each side. At the rank R, both are R."""

    rows: int
    cols: int


class Picks(NamedTuple):
    """Indices from 0, in the order chosen."""

    rows: Indices  # of the horizontal slices, which make R: the paper's p
    cols: Indices  # of the lateral slices, which make C: the paper's q

    @property
    def rank(self) -> int:
        """The number of picks on the side that has more."""
        return max(len(self.rows), len(self.cols))

    def leading(self, rank: int) -> "Picks":
        """Return the first `rank` picks of both sides."""
        return Picks(self.rows[:rank], self.cols[:rank])

    def equals(self, other: "Picks") -> bool:
        """Return whether `other` has the same indices in the same order."""
        return np.array_equal(self.rows, other.rows) and np.array_equal(self.cols, other.cols)

    def starts_with(self, other: "Picks") -> bool:
        """Return whether `other` is a leading part of these picks."""
        return self.leading(other.rank).equals(other)
