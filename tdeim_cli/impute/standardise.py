"""Step 1: take out the units, by giving the tensor or its slices mean 0 and spread 1."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from ..base.gaps import OTHER_AXES
from .known_cells import ALL_AXES, is_smooth, known_mean, squared_changes

# Slices are unlike if the squared difference of two neighbours is this many times the usual
# variance within a slice, as between a pressure and a temperature. Weather alone gives 10.
UNLIKE = 100
# Slices are large if the cells in each are this many times the number of slices. Smaller ones
# could seem unlike by chance.
LARGE_SLICE = 10
FEW_ROWS = 32  # Hardly a picture has so few.
SHORT_ROW = 16  # Fewer cells hardly show a mean and a spread.
TALL = 4  # times as many rows as each has cells
ROUNDING = 1e-14  # A spread below this share of the mean is that of a constant.


class Axes(NamedTuple):
    """What the caller knows of a tensor's axes."""

    rows_are_places: bool | None  # None if that is to be judged from the values
    of_time: tuple[int, ...]  # Units never change along these.


PLACES = Axes(True, of_time=(1, 2))  # places × cycles × period
FRAMES = Axes(False, of_time=(2,))  # a clip, or a field with time last
PICTURE = Axes(False, of_time=())
UNKNOWN = Axes(None, of_time=())


class Standardised(NamedTuple):
    """A tensor x, as mean + spread * z. The first two broadcast to its shape."""

    mean: Tensor  # NaN in a slice that has units of its own and no known cell
    spread: Tensor  # 0 in a slice that is constant
    z: Tensor  # NaN in the gaps
    unit_axes: tuple[int, ...] = ()  # along which each slice has been standardised by itself

    @property
    def rows_are_places(self) -> bool:
        """Whether the rows are treated as places. In a matrix of times × places they are not."""
        return 0 in self.unit_axes

    @property
    def shared_axes(self) -> tuple[int, ...]:
        """The axes along which the cells share their units."""
        return tuple(axis for axis in ALL_AXES if axis not in self.unit_axes)

    def in_units(self, z: Tensor) -> Tensor:
        """Return a standardised tensor in the data's units."""
        return np.asarray(self.mean + self.spread * z)

    def centred_on(self, used: Array) -> "Standardised":
        """Return the same tensor with the mean of each slice taken over the `used` cells alone.

        Else a cell that is set aside could be told from the others, as they all sum to 0.
        """
        mean, z = self.mean, self.z
        for axis in self.unit_axes:
            shift = np.nan_to_num(known_mean(np.where(used, z, np.nan), OTHER_AXES[axis]))
            mean = mean + self.spread * shift
            z = z - shift
        return self._replace(mean=mean, z=z)

    def of_slices(self, *are_kept: Array) -> "Standardised":
        """Return the part with these slices, which are given by a boolean vector for each axis."""
        mean, spread, z, _ = self
        for axis in self.unit_axes:
            mean = mean.compress(are_kept[axis], axis)
            spread = spread.compress(are_kept[axis], axis)
            z = z.compress(are_kept[axis], axis)
        return self._replace(mean=mean, spread=spread, z=z)


def standardise(x: Tensor, axes: Axes) -> Standardised:
    """Standardise each place and each slice that is unlike the others, or else the whole."""
    result = Standardised(np.zeros((1, 1, 1)), np.ones((1, 1, 1)), x)
    if axes.rows_are_places or (axes.rows_are_places is None and _seem_places(result)):
        result = _by_slice(result, 0)
    elif axes.rows_are_places is None and _is_tall(x) and x.shape[2] == 1:
        result = _by_slice(result, 1)  # a matrix of times × places
    while True:
        undecided = [axis for axis in result.shared_axes if axis not in axes.of_time]
        unlike_axis = _most_unlike_axis(result.z, undecided)
        if unlike_axis is None:
            return result if result.unit_axes else _over(result, ALL_AXES)
        result = _by_slice(result, unlike_axis)


def _seem_places(given: Standardised) -> bool:
    """Return whether the rows of an array are likely to be places.

    They are, unless one of these holds:
    - They are many and very short, as in a matrix of times × places.
    - The units change along another axis, as in stations × times × variables.
    - They are those of a picture or a map: many, not long, and each like its neighbours.
    """
    if _is_tall(given.z):
        return False
    by_row = _by_slice(given, 0).z  # What this shows does not depend on the units of a row.
    # The hours of a night hardly vary, so here the slice that varies most is the measure.
    if _most_unlike_axis(by_row, [1, 2], usual_quantile=1) is not None:
        return False
    if len(by_row) <= FEW_ROWS or _has_large_slices(by_row, 0):
        return True
    return not (is_smooth(given.z, 0) and is_smooth(by_row, 0))


def _is_tall(x: Tensor) -> bool:
    """Return whether a tensor has many rows, and each has very few cells."""
    row_cells = x.size // len(x)
    return bool(row_cells < SHORT_ROW and len(x) >= TALL * row_cells)


def _most_unlike_axis(x: Tensor, axes: list[int], usual_quantile: float = 0.5) -> int | None:
    """Return an axis with unlike slices, if any: that whose slices vary the least within.

    The usual variance within a slice is this quantile of those of all slices.
    """
    usual_variances = {}
    for axis in axes:
        if x.shape[axis] == 1 or not _has_large_slices(x, axis):
            continue
        deviations = x - known_mean(x, OTHER_AXES[axis])
        variances = known_mean(deviations**2, OTHER_AXES[axis])
        usual = np.nanquantile(variances, usual_quantile, method="lower")
        if (squared_changes(x, axis) > UNLIKE * usual).any():
            usual_variances[axis] = usual
    return min(usual_variances, key=usual_variances.__getitem__, default=None)


def _has_large_slices(x: Tensor, axis: int) -> bool:
    """Return whether each slice along an axis has many more cells than there are slices."""
    count = x.shape[axis]
    return bool(x.size // count >= LARGE_SLICE * count)


def _by_slice(before: Standardised, axis: int) -> Standardised:
    """Standardise each slice along one more axis."""
    return _over(before, OTHER_AXES[axis])._replace(unit_axes=(*before.unit_axes, axis))


def _over(before: Standardised, axes: tuple[int, ...]) -> Standardised:
    """Standardise further, by the mean and the spread over these axes."""
    mean = known_mean(before.z, axes)
    deviations = before.z - mean
    spread = np.sqrt(known_mean(deviations**2, axes))
    varies = spread > ROUNDING * np.abs(mean)
    return Standardised(
        mean=before.mean + before.spread * mean,
        spread=before.spread * np.where(varies, spread, 0),
        z=deviations / np.where(varies, spread, np.inf),  # A constant becomes 0, and NaN stays.
    )
