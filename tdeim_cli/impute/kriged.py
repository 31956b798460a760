"""Steps 4 and 5 together: a tensor that is filled by kriging, under a prior learnt from itself."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from .holdout import axes_of_runs
from .kriging import FAIR, FULL, ROUGH, Prior, Unknown, first_prior, krige
from .learning import axes_to_learn, learn_prior

# Learning can swell a change in the last digit, such as other units bring, to a hundredth of the
# spread. So it is given values that are rounded to this step, which is far below its own error.
RESOLUTION = 2.0**-14
# A prior that is learnt from few cells can make the gaps swing wildly. So they may go beyond the
# known values by no more than this share of the range of those.
FURTHEST_BEYOND = 0.25


class Kriged(NamedTuple):
    """A tensor with all its gaps kriged, and what it takes to go on from there."""

    values: Tensor
    prior: Prior  # of the tensor with its axes sorted by `_shortest_first`
    scattered_axes: tuple[int, ...]  # likewise

    def finished(self, z: Tensor) -> Tensor:
        """Return the model's values after it has taken in all the known cells of `z`."""
        start = _start(z, self.values)
        unknown = Unknown(_shortest_first(np.isnan(z)), self.scattered_axes)
        return _result(krige(start, unknown, self.prior, FULL), z)


def guess_from_neighbours(z: Tensor, guess: Tensor, gaps: Array) -> Tensor:
    """Return `z` with its NaN roughly kriged under the first prior, starting from a guess.

    `gaps` are the NaN that are to be filled, whose shapes tune the solver.
    """
    prior = first_prior(_shortest_first(_rounded(z)))
    return _as_given(krige(_start(z, guess), _unknown(z, gaps), prior, ROUGH), z.shape)


def fit_kriged(
    z: Tensor, guess: Tensor, gaps: Array, unit_axes: tuple[int, ...], rng: np.random.Generator
) -> Kriged:
    """Learn a prior from `z`, and krige its NaN, starting from a guess.

    `gaps` are the NaN that are to be filled, whose shapes tune the solver. Along `unit_axes` each
    slice has units of its own.
    """
    start = _start(z, guess)
    unknown = _unknown(z, gaps)
    order = _axes_by_length(z.shape)
    axes = [order.index(axis) for axis in axes_to_learn(z, unit_axes)]
    prior = learn_prior(start, unknown, axes, rng)
    values = _result(krige(start, unknown, prior, FAIR), z)
    return Kriged(values, prior, unknown.scattered_axes)


def _start(z: Tensor, guess: Tensor) -> Tensor:
    """Return `z` with a guess in place of its NaN, as kriging takes it."""
    return _shortest_first(_rounded(np.where(np.isnan(z), guess, z)).astype(np.float32))


def _result(kriged: Tensor, z: Tensor) -> Tensor:
    """Return what kriging has made of `z`, with the axes of that and within reach of its values."""
    least, greatest = np.nanmin(z), np.nanmax(z)
    reach = FURTHEST_BEYOND * (greatest - least)
    return _as_given(kriged.clip(float(least - reach), float(greatest + reach)), z.shape)


def _rounded(z: Tensor) -> Tensor:
    """Return standardised values as the nearest multiples of `RESOLUTION`."""
    return np.asarray(np.round(z / RESOLUTION) * RESOLUTION)


def _unknown(z: Tensor, gaps: Array) -> Unknown:
    """Return the NaN of `z` as kriging takes them, with the axes sorted."""
    goes_on = axes_of_runs(_shortest_first(gaps))
    scattered_axes = tuple(axis for axis in range(3) if not goes_on[axis])
    return Unknown(_shortest_first(np.isnan(z)), scattered_axes)


def _axes_by_length(shape: tuple[int, ...]) -> list[int]:
    """Return the axes from the shortest to the longest."""
    return sorted(range(3), key=shape.__getitem__)


def _shortest_first(x: Tensor) -> Tensor:
    """Return a tensor with its axes sorted by length, in which order its transforms are fastest."""
    return np.ascontiguousarray(x.transpose(_axes_by_length(x.shape)))


def _as_given(x: Tensor, shape: tuple[int, ...]) -> Tensor:
    """Return a tensor of this shape from what `_shortest_first` made of one."""
    return np.ascontiguousarray(x.transpose(np.argsort(_axes_by_length(shape))))
