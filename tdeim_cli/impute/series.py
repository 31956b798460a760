"""A second kriging, for places: of the square roots of each one's readings, as a single series.

It sees what the first cannot. Cutting time into cycles parts the last hour of a day from the first
of the next. And counts or concentrations scatter most where they are high, which a Gaussian prior
does not expect, whereas their square roots scatter about evenly.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from ..base.gaps import OTHER_AXES
from .known_cells import known_mean
from .kriged import Kriged, fit_kriged

# A root is taken of a reading's height above a floor. That lies this many standard deviations
# below the place's least reading, so that the root is not too steep there.
FLOOR_DEPTH = 0.05
# A place's roots count as having this spread at least. Else a place that varies only in its cells
# set aside would have vast values there, which would spill over into the others.
LEAST_SPREAD = 0.25


class _Roots(NamedTuple):
    """How standardised readings become standardised roots. All are of shape (places, 1, 1)."""

    floor: Array  # of the readings
    mean: Array  # of their roots
    spread: Array  # likewise

    @classmethod
    def of(cls, z: Tensor) -> "_Roots":
        """Return the change that suits these readings, which have NaN in their gaps."""
        floor = np.fmin.reduce(z, OTHER_AXES[0], keepdims=True) - FLOOR_DEPTH
        roots = np.sqrt(z - floor)
        mean = known_mean(roots, OTHER_AXES[0])
        spread = np.sqrt(known_mean((roots - mean) ** 2, OTHER_AXES[0]))
        # A constant place, or one that has no reading in a crop, must still give finite values.
        return cls(np.nan_to_num(floor), np.nan_to_num(mean), np.fmax(spread, LEAST_SPREAD))

    def as_series(self, z: Tensor) -> Tensor:
        """Return the standardised roots of readings, as places × times × 1."""
        roots = np.sqrt(np.maximum(z - self.floor, 0))
        return np.asarray((roots - self.mean) / self.spread).reshape(len(z), -1, 1)

    def as_readings(self, series: Tensor, shape: tuple[int, ...]) -> Tensor:
        """Return the readings of this shape from which `as_series` makes these series."""
        roots = np.maximum(self.mean + self.spread * series.reshape(shape), 0)
        return np.asarray(self.floor + roots**2)


class Series(NamedTuple):
    """A model of all the cells, from kriging the places' series."""

    values: Tensor
    roots: _Roots
    kriged: Kriged

    def finished(self, z: Tensor) -> Tensor:
        """Return the model's values after it has taken in all the known cells of `z`."""
        return self.roots.as_readings(self.kriged.finished(self.roots.as_series(z)), z.shape)


def fit_series(z: Tensor, guess: Tensor, gaps: Array, rng: np.random.Generator) -> Series:
    """Krige the NaN of places × cycles × period as series, starting from a guess.

    `gaps` are the NaN that are to be filled, whose shapes tune the solver.
    """
    roots = _Roots.of(z)
    series_gaps = gaps.reshape(len(z), -1, 1)
    kriged = fit_kriged(roots.as_series(z), roots.as_series(guess), series_gaps, (0,), rng)
    return Series(roots.as_readings(kriged.values, z.shape), roots, kriged)
