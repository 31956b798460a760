"""Fill an xarray DataArray as the same data in a NetCDF file would be."""

from typing import Any

import numpy as np

from ...base.errors import InputError
from ...formats.arrays.cf_time import schedule_of_coordinate
from ...formats.arrays.data_array import NAME, field_of
from ...formats.arrays.named_axes import time_dim_of
from ...impute.estimate import Estimate
from ...series.cycles import plain_cycle
from ...series.duration import Duration
from .field import fill_field, regular_clock
from .plain import EVERYWHERE, checked_mask, fill_plain, require_same_labels, with_nan


def fill_data_array(array: Any, leave: Any, period: int | Duration | None) -> Estimate:
    """Fill a DataArray as a field if it has an axis of time, and else as a plain array."""
    if isinstance(leave, type(array)) and set(leave.dims) <= set(array.dims):
        for dim in leave.indexes.keys() & array.indexes.keys():
            require_same_labels(leave.indexes[dim], array.indexes[dim])
        leave = leave.variable.set_dims(array.dims)  # It broadcasts by the names of its axes.
    mask = checked_mask(leave, array.shape)
    # As in a file, axes of length 1 are dropped as far as that leaves three.
    short_dims = [dim for dim in array.dims if array.sizes[dim] == 1]
    used = array.squeeze(short_dims[: max(array.ndim - 3, 0)])
    estimate = _fill(used, None if mask is None else mask.reshape(used.shape), period)
    return estimate._replace(values=estimate.values.reshape(array.shape))


def _fill(array: Any, leave: Any, period: int | Duration | None) -> Estimate:
    """Fill a DataArray. `leave` is None, or has its shape."""
    stored = array.to_numpy()
    if period and array.ndim > 3:  # In cycles, a grid may have any number of axes.
        stored = stored.reshape(*array.shape[:2], -1)
    values = with_nan(stored).reshape(array.shape)
    field = field_of(array)
    time_dim = time_dim_of(field)
    if time_dim is None and period:
        raise InputError("period needs an axis of time. Give one of the dimensions the name time.")
    if time_dim is None:
        return fill_plain(values, leave)

    times = field.coordinates.get(time_dim)
    if period:  # Irregular times would shift the cycles, and are refused.
        schedule = schedule_of_coordinate(NAME, times)
        period = plain_cycle(NAME, period, schedule).size
    else:
        schedule = regular_clock(NAME, times)
    axis = field.dims.index(time_dim)
    time_last = np.moveaxis(values, axis, -1).astype(float)
    leave = None if leave is None else np.moveaxis(leave, axis, -1)
    estimate = fill_field(time_last, schedule, period, leave, EVERYWHERE)
    return estimate._replace(values=np.moveaxis(estimate.values, -1, axis))
