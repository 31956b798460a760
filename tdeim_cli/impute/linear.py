"""Linear interpolation in time, which may be unevenly spaced."""

import numpy as np

from ..base.arrays import Array, Tensor
from .holdout import LONG_GAP
from .known_cells import at_indices, nearest_known

# A gap lies some fraction of the way from one known neighbour to the other. It is beside a jump if
# that fraction in time differs by more than this from the fraction in indices.
MAX_DIFFERENCE = 0.2


def interpolate_linearly(z: Tensor, guess: Tensor, times: Array) -> Tensor:
    """Fill the NaN of a tensor that has time last along straight lines.

    Gaps of `LONG_GAP` times or more, and those at either end, get the guess. There a line would win
    the holdout only by luck, when that happens to fall on a calm stretch.
    """
    series = z.reshape(-1, len(times))
    before, after = nearest_known(~np.isnan(series))
    first, last = at_indices(series, before), at_indices(series, after)
    line = first + _fractions(times, before, after) * (last - first)
    is_short = (after - before <= LONG_GAP) & ~np.isnan(line)
    return np.where(is_short.reshape(z.shape), line.reshape(z.shape), guess)


def are_beside_jumps(z: Tensor, times: Array) -> Array:
    """Return which NaN lie much nearer to one known neighbour in time than in indices."""
    before, after = nearest_known(~np.isnan(z.reshape(-1, len(times))))
    by_time = _fractions(times, before, after)
    by_index = _fractions(np.arange(len(times)), before, after)
    return np.asarray(np.abs(by_time - by_index) > MAX_DIFFERENCE).reshape(z.shape)


def _fractions(times: Array, before: Array, after: Array) -> Array:
    """Return how far each cell lies from one known neighbour to the other, or NaN without both."""
    padded = np.append(times, np.nan)
    spans = padded[after] - padded[before]
    return np.asarray((times - padded[before]) / np.where(spans == 0, 1, spans))
