"""Remove the units, by scaling a tensor or its slices to mean 0 and standard deviation 1."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from ..base.gaps import OTHER_AXES
from ..series.series_set import is_tall
from .holdout import in_wide_holes
from .known_cells import ALL_AXES, is_smooth, known_mean, slice_differences

# Slices have different units if the squared difference of two neighbours is this many times the
# typical variance within a slice, as between a pressure and a temperature. Weather alone gives 10.
UNIT_CHANGE = 100
# Slices are large if each has this many times as many cells as there are slices. Smaller ones could
# seem to have different units by chance.
LARGE_SLICE = 10
FEW_ROWS = 32  # An image rarely has so few.
MAP_SIDE, MAP_ASPECT = 16, 4  # the least side of a map, and the greatest ratio of its sides
ROUNDING = 1e-14  # A standard deviation below this share of the mean is that of a constant.


class AxisRoles(NamedTuple):
    """What the caller knows about a tensor's axes."""

    rows_are_series: bool | None  # None to infer it from the values
    time_axes: tuple[int, ...]  # Units never change along these.
    times: Array | None = None  # in units of their usual step, if they are unevenly spaced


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
    times: Array | None = None  # as in `AxisRoles`

    @property
    def rows_are_series(self) -> bool:
        """Whether the rows are treated as series."""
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


class Groups(NamedTuple):
    """The groups of a tensor's cells that share their units: series, variables, or all cells."""

    shape: tuple[int, ...]  # of the tensor
    unit_axes: tuple[int, ...]

    @property
    def are_series(self) -> bool:
        """Whether each group is a row, with its cells in the order of time."""
        return self.unit_axes == (0,)

    def to_rows(self, x: Tensor) -> Array:
        """Return a tensor as groups × cells. It may be a view."""
        cells = math.prod(self.shape[axis] for axis in ALL_AXES if axis not in self.unit_axes)
        return x.transpose(self._order).reshape(-1, cells)

    def to_tensor(self, rows: Array) -> Tensor:
        """Undo `to_rows`. Further groups lengthen the first axis of units, or else the first."""
        _, *other_axes = self._order
        ordered = rows.reshape(-1, *(self.shape[axis] for axis in other_axes))
        return ordered.transpose(np.argsort(self._order))

    @property
    def _order(self) -> list[int]:
        """The axes of units, and then the others."""
        return [*self.unit_axes, *(axis for axis in ALL_AXES if axis not in self.unit_axes)]


def find_unit_axes(x: Tensor, roles: AxisRoles) -> tuple[int, ...]:
    """Return the axes along which each slice has its own units. The first is that of any series."""
    is_unknown = roles.rows_are_series is None
    has_series = roles.rows_are_series or (is_unknown and _rows_look_like_series(x))
    axes: tuple[int, ...] = (0,) if has_series else ()
    while undecided := [axis for axis in ALL_AXES if axis not in (*axes, *roles.time_axes)]:
        unit_axis = _axis_of_unit_change(standardise(x, axes).z, undecided)
        if unit_axis is None:
            break
        axes = (*axes, unit_axis)
    return axes


def standardise(x: Tensor, unit_axes: tuple[int, ...]) -> Standardised:
    """Standardise each slice along these axes, or without any the whole tensor."""
    result = Standardised(np.zeros((1, 1, 1)), np.ones((1, 1, 1)), x)
    if not unit_axes:
        return _standardise_over(result, ALL_AXES)
    for axis in unit_axes:
        result = _standardise_over(result, OTHER_AXES[axis])
    return result._replace(unit_axes=unit_axes)


def _rows_look_like_series(x: Tensor) -> bool:
    """Return whether the rows of an array are likely to be series.

    They are, unless one of these holds:
    - They are many and very short, as in a matrix of times × series.
    - The units change along another axis, as in stations × times × variables.
    - They are those of an image or a map: many, not long, and each like its neighbours.
    - They are those of a map with land, however few or long.
    """
    if is_tall(x.shape) or _is_map_with_land(x):
        return False
    by_row = standardise(x, (0,)).z  # independent of the units of each row
    # The hours of a night hardly vary, so compare with the slice that varies most.
    if _axis_of_unit_change(by_row, [1, 2], quantile=1) is not None:
        return False
    if len(by_row) <= FEW_ROWS or _has_large_slices(by_row, 0):
        return True
    return not (is_smooth(x, 0) and is_smooth(by_row, 0))


def _is_map_with_land(x: Tensor) -> bool:
    """Return whether a tensor has the proportions of a map, is smooth, and has a lasting hole."""
    shorter, longer = sorted(x.shape[:2])
    if shorter < MAP_SIDE or longer > MAP_ASPECT * shorter:
        return False
    is_land = np.asarray(np.isnan(x).all(axis=2, keepdims=True))
    is_land &= ~is_land.all(axis=0)  # A whole column may be an outage of all series.
    return bool(in_wide_holes(is_land).any()) and is_smooth(x, 0) and is_smooth(x, 1)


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
