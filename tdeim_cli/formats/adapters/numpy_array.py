"""The adapter for plain arrays, and the checks of a mask that every adapter in memory makes."""

from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array, shape_text
from ...base.conversion import as_array
from ...base.errors import InputError, Option
from ...sensors.model import SensorModel
from ...sensors.recover import Recovery
from ...series.schedule import TimeGrid
from ...series.series_set import SeriesSet, is_tall
from ..access.options import ReadOptions


class Encoded(NamedTuple):
    """A container with its gaps filled."""

    tensor: Array  # as floats in its shape
    labelled: Any  # with its labels
    mask: Array  # which cells of `tensor` were filled


class NumpyAdapter:
    """The adapter for a plain matrix or tensor, which may be masked."""

    def __init__(
        self, x: Any, options: ReadOptions, model: SensorModel | None, *, nan_is_gap: bool
    ) -> None:
        """Decode the array. With a model it has new measurements, perhaps of a single time."""
        if options.period:
            raise InputError(
                f"{Option('period')} is for a DataFrame, or a DataArray with an axis of time. "
                "Give an array as series × cycles × period."
            )
        name = "the readings" if model else "the array"
        array = as_array(x, name)
        self._shape = array.shape
        if model and array.ndim == 1:
            array = array[:, None]
        self.data = SeriesSet.from_tensor(array, name, nan_is_gap=nan_is_gap)
        self._is_by_columns = options.for_filling and array.ndim == 2 and self._has_time_in_rows()
        if self._is_by_columns:
            self.data = SeriesSet(self.data.values.T, TimeGrid(), name)

    def _has_time_in_rows(self) -> bool:
        """Return whether a matrix is times × series."""
        return is_tall(self._shape)

    def _to_series(self, array: Array) -> Array:
        """Return an array of the given shape as series × times."""
        return array.T if self._is_by_columns else array.reshape(self.data.values.shape)

    def _from_series(self, series: Array) -> Array:
        """Undo `_to_series`."""
        return series.T if self._is_by_columns else series.reshape(self._shape)

    def decode_mask(self, mask: Any) -> Array:
        """Return a mask that broadcasts to the array as one of series × times."""
        return self._to_series(broadcast_mask(mask, self._shape))

    def encode_filled(self, filled: SeriesSet, leave: Any) -> Encoded:
        """Return the filled array, which has no labels."""
        array = self._from_series(filled.values)
        was_gap = self._from_series(np.isnan(self.data.values))
        return Encoded(array, array, was_gap & ~np.isnan(array))

    def encode_recovered(self, recovery: Recovery) -> Array:
        """Return all series as an array with as many axes as this one."""
        return recovered_array(recovery, len(self._shape))


def recovered_array(recovery: Recovery, ndim: int) -> Array:
    """Return series × samples × period, or the first `ndim` of those axes, with NaN masked."""
    array = recovery.cycles.reshape(recovery.cycles.shape[:ndim])
    gaps = np.isnan(array)
    return np.ma.MaskedArray(array, gaps) if gaps.any() else array


def broadcast_mask(mask: Any, shape: tuple[int, ...]) -> Array:
    """Return the argument `leave` in this shape, or refuse it."""
    array = np.asarray(mask)
    if array.dtype != bool:
        raise InputError(
            f"leave has the dtype {array.dtype}. Give booleans, as numpy.isnan returns."
        )
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"leave is {shape_text(array.shape)}, which does not broadcast to {shape_text(shape)}. "
            "Give it an axis of length 1 for each that it lacks, as in land[:, :, None]."
        ) from None


def require_same_labels(labels: Any, wanted: Any) -> None:
    """Raise an InputError unless the index of an axis of `leave` is that of the data's axis."""
    if not labels.equals(wanted):
        raise InputError(
            "leave has other labels than the data, or another order. Align it with reindex_like."
        )
