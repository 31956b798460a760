"""The known cells of a tensor that has NaN in its gaps: their means, differences and positions."""

import numpy as np

from ..base.arrays import Array, Indices, Tensor
from ..base.gaps import OTHER_AXES

ALL_AXES = (0, 1, 2)

MAX_LAG = 12  # Cells further apart than this are not searched for the nearest known pair.
MIN_SMOOTH_LENGTH = 5  # An axis with fewer slices cannot show that neighbours are alike.
# Along a smooth axis, the squared difference of neighbours is below this share of that of cells
# which are half the axis apart.
SMOOTH_SHARE = 0.35


def known_mean(x: Tensor, axes: tuple[int, ...] = ALL_AXES) -> Tensor:
    """Return `np.nanmean` with `keepdims`, but without its warning where no cell is known."""
    is_known = ~np.isnan(x)
    totals = np.where(is_known, x, 0).sum(axes, keepdims=True)
    counts = np.count_nonzero(is_known, axis=axes, keepdims=True)
    return np.asarray(totals / np.where(counts, counts, np.nan))


def slice_differences(x: Tensor, axis: int) -> Array:
    """Return the mean squared difference between each slice along an axis and the next."""
    slices = np.moveaxis(x, axis, 0)
    return known_mean(np.diff(slices, axis=0) ** 2, OTHER_AXES[0]).ravel()


def _lag_difference(x: Tensor, axis: int, lag: int) -> float:
    """Return the mean squared difference of all cells `lag` apart, or NaN if no pair is known."""
    slices = np.moveaxis(x, axis, 0)
    return float(known_mean((slices[lag:] - slices[:-lag]) ** 2).item())


def neighbour_difference(x: Tensor, axis: int) -> float:
    """Return the mean squared difference of neighbours along an axis, or NaN if it is unknown.

    If no two neighbours are known, as with every other frame missing, it is scaled down from the
    nearest known pairs.
    """
    for lag in range(1, min(x.shape[axis], MAX_LAG + 1)):
        difference = _lag_difference(x, axis, lag)
        if not np.isnan(difference):
            return difference / lag
    return np.nan


def is_smooth(x: Tensor, axis: int) -> bool:
    """Return whether neighbours along an axis are much more alike than distant cells."""
    length = x.shape[axis]
    if length < MIN_SMOOTH_LENGTH:
        return False
    # Of two lags one is even, so that some pairs are known if every other slice is.
    far = np.fmax(_lag_difference(x, axis, length // 2), _lag_difference(x, axis, length // 2 + 1))
    return bool(neighbour_difference(x, axis) < SMOOTH_SHARE * far)


def nearest_known(known: Array) -> tuple[Indices, Indices]:
    """Return for each cell the index of the last known one up to it, and of the first from it on.

    Both go along the last axis. They are −1 and the length of that axis where there is none.
    """
    length = known.shape[-1]
    indices = np.arange(length, dtype=np.int32)
    before = np.maximum.accumulate(np.where(known, indices, -1), axis=-1)
    after = np.minimum.accumulate(np.where(known, indices, length)[..., ::-1], axis=-1)
    return before, after[..., ::-1]


def at_indices(x: Array, indices: Indices) -> Array:
    """Return the values at indices that `nearest_known` gave, with NaN where it found none."""
    padded = np.concatenate([x, np.full((*x.shape[:-1], 1), np.nan)], axis=-1)
    return np.take_along_axis(padded, indices, axis=-1)


def forward_filled(x: Array) -> Array:
    """Return the last known value up to each cell, along the last axis, or NaN."""
    before, _ = nearest_known(~np.isnan(x))
    return at_indices(x, before)
