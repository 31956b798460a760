"""Angles, such as wind directions. Halfway between 358° and 4° lies 1°, and not 181°.

They are recognised by their values, and are imputed as a cosine and a sine.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array

# The usual ways to go round a circle, as its start and its end.
CIRCLES = ((0, 360), (-180, 180), (0, 2 * np.pi), (-np.pi, np.pi))
ROUNDING = 0.001  # of a turn, by which an angle may lie outside those, as 6.285 does
# The greatest angle is at most this share of a turn from the least, or one point of a compass.
MAX_OPENING, COMPASS_POINTS = 0.1, 8
MIN_WRAPS = 2  # steps from one end of the circle to the other
# Going the short way round must cut the mean squared step to this share. For a uniform random
# angle it is 0.5, and for Gaussian noise that just fits into a turn about 0.9.
MAX_STEP_SHARE = 0.6
MIN_VALUES = 4  # distinct ones. A switch between 0 and 350 is not an angle.


class Angles(NamedTuple):
    """The rows of a matrix that are angles."""

    rows: Array  # their indices
    starts: Array  # of each one's circle, as a column
    turns: Array  # the length of that circle, likewise

    def to_components(self, values: Array) -> tuple[Array, Array]:
        """Return the cosines and the sines of those rows of a matrix."""
        radians = 2 * np.pi * (values[self.rows] - self.starts) / self.turns
        return np.cos(radians), np.sin(radians)

    def from_components(self, cosines: Array, sines: Array) -> Array:
        """Return the angles that the components point to."""
        return np.asarray(self.starts + self.turns * (np.arctan2(sines, cosines) / (2 * np.pi) % 1))

    def rmse(self, cosine_rmse: Array, sine_rmse: Array) -> Array:
        """Return the error of the angles, from those of their components.

        An angle with the Gaussian error σ has components whose variances sum to 1 − exp(−σ²). A
        uniform random angle has σ² = π²/3, which is the most.
        """
        remainder = np.maximum(1 - cosine_rmse**2 - sine_rmse**2, np.exp(-(np.pi**2) / 3))
        return np.asarray(self.turns / (2 * np.pi) * np.sqrt(np.abs(np.log(remainder))))


def find_angles(values: Array) -> Angles:
    """Return the rows that are angles. Each row has its values in the order of time, with NaN."""
    lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    found = {}
    for start, end in CIRCLES:
        turn = end - start
        fits = (lowest >= start - ROUNDING * turn) & (highest <= end + ROUNDING * turn)
        for row in np.flatnonzero(fits).tolist():
            spans_circle = highest[row] - lowest[row] >= (1 - 1 / COMPASS_POINTS) * turn
            if spans_circle and _wraps_round(values[row], turn):
                found[row] = (start, turn)
    starts, turns = np.reshape(list(found.values()), (-1, 2, 1)).swapaxes(0, 1)
    return Angles(np.array(list(found), int), starts, turns)


def _wraps_round(series: Array, turn: float) -> bool:
    """Return whether the large steps of a series are small ones across the ends of a circle."""
    known = series[~np.isnan(series)]
    is_compass = not (known % (turn / COMPASS_POINTS)).any()
    if np.ptp(known) < (1 - MAX_OPENING) * turn and not is_compass:
        return False
    steps = np.abs(np.diff(known))
    short_way = np.minimum(steps, turn - steps)
    if np.count_nonzero(steps > (1 - 2 * MAX_OPENING) * turn) < MIN_WRAPS:
        return False
    is_shorter = short_way @ short_way < MAX_STEP_SHARE * (steps @ steps)
    return bool(is_shorter and len(np.unique(known)) >= MIN_VALUES)
