"""The error to expect in each gap, from the errors of the blend in the holdout.

In a series, the error grows with the distance from the nearest known value. So the mean squared
error is modelled as a factor for the series, times a growth with distance that all series share.
"""

import math

import numpy as np
from scipy.optimize import isotonic_regression

from ..base.arrays import Array, Tensor
from ..series.cycles import by_time
from .holdout import GapKind
from .known_cells import ALL_AXES, known_mean, nearest_known, neighbour_difference
from .standardise import Standardised

MIN_HOLDOUT = 10  # cells to estimate an error from. The blend could fit fewer by chance.
# Beyond the greatest distance in the holdout, the squared error grows as this power of it. That is
# halfway between the 0 of a stationary series and the 1 of a random walk.
GROWTH_POWER = 0.5
LEAST_GROWTH = 1e-3  # of the mean. A few cells without any error are no promise for others.


def expected_squares(residuals: Array, kind: GapKind, data: Standardised, train: Array) -> Array:
    """Return the expected squared error in each gap of one kind, in the data's units.

    `residuals` are the standardised errors in its holdout, of models that were fitted to `train`.
    Slices that have their own units get separate estimates, as the gaps may lie in a few of them.
    """
    squares = np.zeros(train.shape)
    squares[kind.holdout] = residuals**2
    growth = np.ones(train.shape)
    if data.rows_are_series and squares.any():
        growth[kind.holdout], growth[kind.gaps] = _growth(squares, kind, data, train)

    fallback = _baseline_mse(data.z) if len(residuals) < MIN_HOLDOUT else 0
    overall = _factors(squares, growth, kind.holdout, ALL_AXES, fallback)
    by_slice = _factors(squares, growth, kind.holdout, data.shared_axes, fallback=overall)
    return np.asarray((by_slice * data.std**2 * growth)[kind.gaps])


def _growth(
    squares: Tensor, kind: GapKind, data: Standardised, train: Array
) -> tuple[Array, Array]:
    """Return the relative size of the squared error in each holdout cell, and in each gap."""
    in_holdout = _distances(train, data.times)[kind.holdout]
    in_gaps = _distances(~np.isnan(data.z), data.times)[kind.gaps]
    # Each series is scaled by its own mean square, so that none dominates a group of distances.
    mean_square = squares[kind.holdout].mean()
    levels = _factors(squares, np.ones(squares.shape), kind.holdout, (1, 2), mean_square)
    relative = (squares / np.where(levels, levels, 1))[kind.holdout]

    # The distances are grouped by powers of 2, and the groups' means are made never to fall.
    _, groups, sizes = np.unique(
        np.log2(in_holdout).round(), return_inverse=True, return_counts=True
    )
    knots = np.bincount(groups, in_holdout) / sizes
    means = isotonic_regression(np.bincount(groups, relative) / sizes, weights=sizes).x
    means = np.maximum(means, LEAST_GROWTH)
    beyond = np.maximum(in_gaps / in_holdout.max(), 1) ** GROWTH_POWER

    # The growth is scaled by how much each series varies. So a smooth series that has no holdout
    # cells does not inherit the large errors of a rough one.
    variation = _variation(data.z, lag=2 * math.ceil(np.median(in_gaps)))
    variation = np.broadcast_to(variation, squares.shape)
    return (
        variation[kind.holdout] * np.interp(in_holdout, knots, means),
        variation[kind.gaps] * np.interp(in_gaps, knots, means) * beyond,
    )


def _variation(z: Tensor, lag: int) -> Tensor:
    """Return each series' mean squared change over so many times, or 1 if that is unknown."""
    series = by_time(z)
    changes = known_mean((series[:, lag:] - series[:, :-lag]) ** 2, (1,))
    return np.where(changes > 0, changes, 1)[:, :, None]


def _distances(known: Array, times: Array | None) -> Tensor:
    """Return how many steps each cell of some series is from the nearest known one."""
    before, after = nearest_known(by_time(known))
    steps = np.arange(before.shape[1]) if times is None else times
    padded = np.append(steps, np.inf)  # for a side without a known cell
    distances = np.minimum(np.abs(padded[before] - steps), padded[after] - steps)
    return np.asarray(distances).reshape(known.shape)


def _baseline_mse(z: Tensor) -> float:
    """Return the mean squared error of copying a neighbour, or of guessing 0 if that is less."""
    return float(np.nanmin([1, *(neighbour_difference(z, axis) for axis in ALL_AXES)]))


def _factors(
    squares: Tensor, growth: Tensor, holdout: Array, axes: tuple[int, ...], fallback: Tensor | float
) -> Tensor:
    """Return the squared errors in the holdout over their growth, each summed over some axes.

    Where there are fewer than `MIN_HOLDOUT` cells, `fallback` stands for those that are lacking.
    """
    counts = np.count_nonzero(holdout, axis=axes, keepdims=True)
    share = np.minimum(counts / MIN_HOLDOUT, 1)
    total_growth = growth.sum(axes, where=holdout, keepdims=True)
    own = squares.sum(axes, keepdims=True) / np.where(counts, total_growth, 1)
    return np.asarray(share * own + (1 - share) * fallback)
