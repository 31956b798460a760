"""Remove the units, by scaling a tensor or its slices to mean 0 and standard deviation 1."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from ..base.gaps import OTHER_AXES
from .known_cells import ALL_AXES, is_smooth, known_mean, slice_differences

# Slices have different units if the squared difference of two neighbours is this many times the
# typical variance within a slice, as between a pressure and a temperature. Weather alone gives 10.
UNIT_CHANGE = 100
# Slices are large if each has this many times as many cells as there are slices. Smaller ones could
# seem to have different units by chance.
LARGE_SLICE = 10
FEW_ROWS = 32  # An image rarely has so few.
SHORT_ROW = 16  # Fewer cells give no reliable mean and standard deviation.
TALL = 4  # times as many rows as each has cells
ROUNDING = 1e-14  # A standard deviation below this share of the mean is that of a constant.


class AxisRoles(NamedTuple):
    """What the caller knows about a tensor's axes."""

    rows_are_series: bool | None  # None to infer it from the values
    time_axes: tuple[int, ...]  # Units never change along these.


SERIES = AxisRoles(True, time_axes=(1, 2))  # series × cycles × period
FRAMES = AxisRoles(False, time_axes=(2,))  # a video, or a field with time last
IMAGE = AxisRoles(False, time_axes=())
UNKNOWN = AxisRoles(None, time_axes=())


class Standardised(NamedTuple):
    """A tensor x, as mean + std * z. The first two broadcast to its shape."""

    mean: Tensor  # NaN in a slice that has its own units and no known cell
    std: Tensor  # 0 in a slice that is constant
    z: Tensor  # NaN in the gaps
    unit_axes: tuple[int, ...] = ()  # along which each slice has been standardised by itself

    @property
    def rows_are_series(self) -> bool:
        """Whether the rows are treated as series. In a matrix of times × series they are not."""
        return 0 in self.unit_axes

    @property
    def shared_axes(self) -> tuple[int, ...]:
        """The axes along which the cells share their units."""
        return tuple(axis for axis in ALL_AXES if axis not in self.unit_axes)

    def in_units(self, z: Tensor) -> Tensor:
        """Return a standardised tensor in the data's units."""
        return np.asarray(self.mean + self.std * z)

    def centred_on(self, train: Array) -> "Standardised":
        """Recentre each slice on the mean of its training cells.

        Otherwise a holdout cell would leak into the others, as they all sum to 0.
        """
        mean, z = self.mean, self.z
        for axis in self.unit_axes:
            shift = np.nan_to_num(known_mean(np.where(train, z, np.nan), OTHER_AXES[axis]))
            mean = mean + self.std * shift
            z = z - shift
        return self._replace(mean=mean, z=z)

    def subset(self, *are_kept: Array) -> "Standardised":
        """Return the slices that a boolean vector for each axis selects."""
        mean, std, z, _ = self
        for axis in self.unit_axes:
            mean = mean.compress(are_kept[axis], axis)
            std = std.compress(are_kept[axis], axis)
            z = z.compress(are_kept[axis], axis)
        return self._replace(mean=mean, std=std, z=z)


def standardise(x: Tensor, roles: AxisRoles) -> Standardised:
    """Standardise each series and each slice with its own units, or else the whole tensor."""
    result = Standardised(np.zeros((1, 1, 1)), np.ones((1, 1, 1)), x)
    is_unknown = roles.rows_are_series is None
    if roles.rows_are_series or (is_unknown and _rows_look_like_series(result)):
        result = _standardise_slices(result, 0)
    elif is_unknown and _is_tall(x) and x.shape[2] == 1:
        result = _standardise_slices(result, 1)  # a matrix of times × series
    while True:
        undecided = [axis for axis in result.shared_axes if axis not in roles.time_axes]
        unit_axis = _axis_of_unit_change(result.z, undecided)
        if unit_axis is None:
            return result if result.unit_axes else _standardise_over(result, ALL_AXES)
        result = _standardise_slices(result, unit_axis)


def _rows_look_like_series(data: Standardised) -> bool:
    """Return whether the rows of an array are likely to be series.

    They are, unless one of these holds:
    - They are many and very short, as in a matrix of times × series.
    - The units change along another axis, as in stations × times × variables.
    - They are those of an image or a map: many, not long, and each like its neighbours.
    """
    if _is_tall(data.z):
        return False
    by_row = _standardise_slices(data, 0).z  # independent of the units of each row
    # The hours of a night hardly vary, so compare with the slice that varies most.
    if _axis_of_unit_change(by_row, [1, 2], quantile=1) is not None:
        return False
    if len(by_row) <= FEW_ROWS or _has_large_slices(by_row, 0):
        return True
    return not (is_smooth(data.z, 0) and is_smooth(by_row, 0))


def _is_tall(x: Tensor) -> bool:
    """Return whether a tensor has many rows, and each has very few cells."""
    row_cells = x.size // len(x)
    return bool(row_cells < SHORT_ROW and len(x) >= TALL * row_cells)


def _axis_of_unit_change(x: Tensor, axes: list[int], quantile: float = 0.5) -> int | None:
    """Return an axis along which the units change, or None.

    The typical variance within a slice is this quantile over all slices. Of several such axes, the
    one with the least typical variance is returned.
    """
    typical_variances = {}
    for axis in axes:
        if x.shape[axis] == 1 or not _has_large_slices(x, axis):
            continue
        deviations = x - known_mean(x, OTHER_AXES[axis])
        variances = known_mean(deviations**2, OTHER_AXES[axis])
        typical = np.nanquantile(variances, quantile, method="lower")
        if (slice_differences(x, axis) > UNIT_CHANGE * typical).any():
            typical_variances[axis] = typical
    return min(typical_variances, key=typical_variances.__getitem__, default=None)


def _has_large_slices(x: Tensor, axis: int) -> bool:
    """Return whether each slice along an axis has many more cells than there are slices."""
    count = x.shape[axis]
    return bool(x.size // count >= LARGE_SLICE * count)


def _standardise_slices(data: Standardised, axis: int) -> Standardised:
    """Standardise each slice along one more axis."""
    return _standardise_over(data, OTHER_AXES[axis])._replace(unit_axes=(*data.unit_axes, axis))


def _standardise_over(data: Standardised, axes: tuple[int, ...]) -> Standardised:
    """Standardise further, by the mean and the standard deviation over these axes."""
    mean = known_mean(data.z, axes)
    deviations = data.z - mean
    std = np.sqrt(known_mean(deviations**2, axes))
    varies = std > ROUNDING * np.abs(mean)
    return Standardised(
        mean=data.mean + data.std * mean,
        std=data.std * np.where(varies, std, 0),
        z=deviations / np.where(varies, std, np.inf),  # A constant becomes 0, and NaN stays.
    )
