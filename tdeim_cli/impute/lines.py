"""Two plain rules for places over time: straight lines through the gaps, and plateaus.

A set point, a valve or a solar panel at night keeps one value and then jumps. A Gaussian prior does
not expect that, and makes the values swing on either side of the jump.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor

SHORTEST_PLATEAU = 3  # equal readings on each side of a gap


class Lines(NamedTuple):
    """The model that joins each place's readings by straight lines."""

    values: Tensor

    def finished(self, z: Tensor) -> Tensor:
        """Return the model's values after it has taken in all the known cells of `z`."""
        return interpolated(z)


def interpolated(z: Tensor) -> Tensor:
    """Return places × cycles × period with straight lines in time in place of the NaN."""
    series = z.reshape(len(z), -1)
    lines = np.zeros(series.shape)  # A place without readings in a crop gets its mean.
    times = np.arange(series.shape[1])
    for line, readings in zip(lines, series, strict=True):
        is_known = ~np.isnan(readings)
        if is_known.any():
            line[:] = np.interp(times, times[is_known], readings[is_known])
    return lines.reshape(z.shape)


def on_plateaus(z: Tensor) -> Array:
    """Return which NaN of places × cycles × period lie within a stretch of one value.

    On each side of such a gap that value is read at least as often as the gap is long.
    """
    series = z.reshape(len(z), -1)
    cells = np.zeros(series.shape, bool)
    for place_cells, readings in zip(cells, series, strict=True):
        times = np.flatnonzero(~np.isnan(readings))
        # Number the runs of equal readings, and count how far each reading's run goes either way.
        runs = np.cumsum(np.diff(readings[times], prepend=np.nan) != 0)
        indices = np.arange(len(times))
        equal_up_to = indices - np.searchsorted(runs, runs, side="left") + 1
        equal_from = np.searchsorted(runs, runs, side="right") - indices

        # All these have an entry for each pair of consecutive readings.
        gap_lengths = np.diff(times) - 1
        shorter_side = np.minimum(equal_up_to[:-1], equal_from[1:])
        is_flat = (np.diff(runs) == 0) & (shorter_side >= np.maximum(gap_lengths, SHORTEST_PLATEAU))
        place_cells[times[0] : times[-1]] = np.repeat(is_flat, gap_lengths + 1)
    return np.asarray(cells.reshape(z.shape) & np.isnan(z))
