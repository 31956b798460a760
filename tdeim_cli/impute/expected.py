"""The error to expect in the gaps, from that in the cells set aside."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from .holdout import Kind
from .known_cells import ALL_AXES, nearest_change
from .standardise import Standardised

FEWEST_TO_JUDGE = 10  # cells set aside. The blend could fit fewer by chance.


class ExpectedError(NamedTuple):
    """The expected error in the gaps of one kind."""

    kind: str  # what a note calls those
    cells: int
    rel_error: float  # relative to the norm of what belongs there
    rmse: float  # the root of the mean square, in the data's units


def squared_errors(misses: Array, kind: Kind, standardised: Standardised) -> Array:
    """Return the expected squared error in each gap of one kind, in the data's units.

    `misses` are the standardised errors in the kind's cells set aside. Where slices have units of
    their own, each is judged by itself, as the gaps may lie mostly in a few of them.
    """
    squares = np.zeros(kind.aside.shape)
    squares[kind.aside] = misses**2
    otherwise = _square_of_a_guess(standardised.z) if len(misses) < FEWEST_TO_JUDGE else 0
    overall = _mean_square(squares, kind.aside, ALL_AXES, otherwise)
    by_slice = _mean_square(squares, kind.aside, standardised.shared_axes, otherwise=overall)
    return np.asarray(np.broadcast_to(by_slice * standardised.spread**2, squares.shape)[kind.gaps])


def _square_of_a_guess(z: Tensor) -> float:
    """Return the mean squared error of copying a neighbour, or if that is less of guessing 0."""
    return float(np.nanmin([1, *(nearest_change(z, axis) for axis in ALL_AXES)]))


def _mean_square(
    squares: Tensor, aside: Array, axes: tuple[int, ...], otherwise: Tensor | float
) -> Tensor:
    """Return the mean over some axes of the squares in the cells set aside.

    Where those are too few to judge by, each that is lacking counts with the square `otherwise`.
    """
    counts = np.count_nonzero(aside, axis=axes, keepdims=True)
    lacking = np.maximum(FEWEST_TO_JUDGE - counts, 0)
    return np.asarray((squares.sum(axes, keepdims=True) + lacking * otherwise) / (counts + lacking))


def summarised(name: str, squares: Array, filled: Array) -> ExpectedError:
    """Return what the expected squared errors of some filled values come to."""
    total = squares.sum()
    # The true values are about the filled ones, plus an error that has nothing to do with those.
    energy = np.sum(filled**2) + total
    rel_error = float(np.sqrt(total / energy)) if total else 0.0
    return ExpectedError(name, len(squares), rel_error, float(np.sqrt(squares.mean())))
