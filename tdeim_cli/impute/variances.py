"""For step 5: the variance of each coefficient, from the single tensor that there is.

One squared coefficient is a very noisy estimate of its variance. So the variances are taken as a
product of one factor for each axis, times a remainder that changes only slowly.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, sparse

from ..base.arrays import Tensor
from ..base.gaps import OTHER_AXES

FEWEST_AVERAGED = 60  # squares in each entry of a factor. Thin slices are joined to reach that.
KNOT_SPACING = 0.35  # of the remainder, in the logarithm of a coefficient's index
TINY_SQUARE = np.float32(1e-10)  # It keeps a factor above 0.
LEAST_VARIANCE = np.float32(1e-7)  # A smaller one would leave no digits of float32 for the others.


def estimate_variances(coefficients: Tensor) -> Tensor:
    """Return a variance for each of a tensor's coefficients."""
    remainder = coefficients**2 + TINY_SQUARE
    product = np.ones((1, 1, 1), np.float32)
    for axis in range(3):
        factor = _factor(remainder, axis)
        remainder /= factor
        product = product * factor
    return np.asarray(product * _smoothed(remainder) + LEAST_VARIANCE)


def _factor(squares: Tensor, axis: int) -> Tensor:
    """Return the mean of each slice along an axis, or of a few neighbouring ones."""
    means = squares.mean(OTHER_AXES[axis], keepdims=True, dtype=float)
    per_slice = squares.size // means.size
    width = FEWEST_AVERAGED // per_slice // 2 * 2 + 1  # odd, so that it has a middle
    averaged = ndimage.correlate1d(means, np.full(width, 1 / width), axis)
    return np.asarray(averaged, np.float32)


def _smoothed(x: Tensor) -> Tensor:
    """Return a tensor averaged around a few knots on each axis, and interpolated between them."""
    knots = [_knots(length) for length in x.shape]
    for axis in reversed(range(3)):  # The longest axis is the last, and shrinks the work most.
        x = _times_along(knots[axis].averaging, x, axis)
    for axis in range(3):
        x = _times_along(knots[axis].interpolating, x, axis)
    return np.ascontiguousarray(x)


class _Knots(NamedTuple):
    """Two sparse matrices, which go from the indices of an axis to its knots and back."""

    averaging: Any  # (knots, length)
    interpolating: Any  # (length, knots)


@lru_cache(maxsize=6)
def _knots(length: int) -> _Knots:
    """Return the matrices that share each index between its two nearest knots.

    The knots are dense among the first coefficients, where the variance changes fastest.
    """
    indices = np.arange(length)
    knots_below, nearness_above = np.divmod(np.log1p(indices) / KNOT_SPACING, 1)
    weights = np.concatenate([1 - nearness_above, nearness_above]).astype(np.float32)
    knots = np.concatenate([knots_below, knots_below + 1]).astype(int)
    hats = sparse.csr_array((weights, (knots, np.tile(indices, 2))))
    totals = hats.sum(axis=1)
    hats = hats[np.flatnonzero(totals)]
    averaging = hats.multiply(1 / totals[totals > 0, None])
    return _Knots(averaging.tocsr(), hats.T.tocsr())


def _times_along(matrix: Any, x: Tensor, axis: int) -> Tensor:
    """Return the tensor with each of its vectors along an axis multiplied by a sparse matrix."""
    vectors = np.moveaxis(x, axis, 0)
    product = matrix @ vectors.reshape(len(vectors), -1)
    return np.moveaxis(np.asarray(product).reshape(-1, *vectors.shape[1:]), 0, axis)
