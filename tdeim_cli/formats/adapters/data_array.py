"""The adapter for xarray. A DataArray is opened as the same variable in a NetCDF file would be."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...base.arrays import Array, shape_text
from ...base.errors import InputError
from ...sensors.model import SensorModel
from ...sensors.recover import Recovery
from ...series.series_set import Content, SeriesSet
from ...series.slots import distinct_offsets
from ..access.encoding import CF_ATTRIBUTES, Encoding
from ..access.metadata import Coordinate, Field, Metadata
from ..access.options import ReadOptions
from ..access.source import DATA_ARRAY, note_out_of_range
from ..arrays.attributes import plain_attributes, portable_attributes
from ..arrays.axes import array_source
from ..arrays.cf import DESCRIPTIVE_ATTRIBUTES, NamedArray, as_grid_mapping, grid_mapping_names
from ..arrays.declared import Conventions, declared_encoding
from ..arrays.named_axes import time_dim_of
from .numpy_array import Encoded, broadcast_mask, recovered_array, require_same_labels
from .sources import ArrayCodec, array_options

_KEPT_ATTRIBUTES = (*DESCRIPTIVE_ATTRIBUTES, *CF_ATTRIBUTES)
_RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")
_SECONDS_SINCE_1970 = "seconds since 1970-01-01"


class XarrayAdapter:
    """The adapter for a DataArray. Its methods are those of `memory.Adapter`."""

    def __init__(self, array: Any, options: ReadOptions, model: SensorModel | None) -> None:
        """Decode the array."""
        self._given = array
        if array.ndim == 1 and time_dim_of(_field_of(array)):
            array = array.expand_dims("series")
        self._array = array
        options = array_options(options, model)
        field = _field_of(array)
        if options.seeks_time:  # Only then may the field be saved.
            field = _portable(field)
        source = array_source(DATA_ARRAY, _masked_values(array), options, field=field)

        time_dim = time_dim_of(field)
        times = array.coords.get(time_dim) if time_dim else None
        offsets = _utc_offsets(times)
        self._codec = ArrayCodec(source, options, model, offsets)
        self.data = self._codec.data
        if self.data.content is Content.TIME_SERIES:
            self.data = _with_own_labels(self.data, times, offsets)
        elif model and source.time_axis is not None:
            raise InputError(
                f"The DataArray is {shape_text(array.shape)}. Give the sensors along one axis "
                "beside time, or the whole grid of the training data."
            )

    @property
    def _axis_order(self) -> list[int]:
        """The array's axes in the order of the source's, followed by those of length 1."""
        used = self._codec.source.axes
        return [*used, *(axis for axis in range(self._array.ndim) if axis not in used)]

    def decode_mask(self, mask: Any) -> Array:
        """Return a mask as one of series × times. A DataArray broadcasts by its dimensions."""
        array = self._array
        if isinstance(mask, xr.DataArray) and set(mask.dims) <= set(array.dims):
            for dim in mask.indexes.keys() & array.indexes.keys():
                require_same_labels(mask.indexes[dim], array.indexes[dim])
            variable: Any = mask.variable
            mask = variable.set_dims(array.dims)
        ordered = broadcast_mask(mask, array.shape).transpose(self._axis_order)
        return self._codec.to_series(ordered.reshape(self._codec.source.shape), padding=False)

    def encode_filled(self, filled: SeriesSet, leave: Any) -> Encoded:
        """Return the filled values in the array's shape, and a copy of the array with them."""
        values = self._from_series(filled.values)
        mask = self._from_series(np.isnan(self.data.values)) & ~np.isnan(values)
        return Encoded(values, self._given.copy(data=values.copy()), mask)

    def _from_series(self, series: Array) -> Array:
        """Return series × times in the shape of the array."""
        order = self._axis_order
        sides = [self._array.shape[axis] for axis in order]
        ordered = self._codec.to_tensor(series).reshape(sides)
        return ordered.transpose(np.argsort(order)).reshape(self._given.shape)

    def encode_recovered(self, recovery: Recovery) -> Any:
        """Return all series with the axes of the training data, at the times of this array."""
        if self.data.content is not Content.TIME_SERIES:
            return recovered_array(recovery, self._array.ndim)
        data = recovery.data
        values = data.values[:, self._codec.slots]
        time_dim = self._array.dims[self._codec.source.axes[-1]]
        coordinates = {
            name: labels
            for name, labels in self._array.coords.items()
            if labels.dims == (time_dim,)
        }
        training: Metadata = data.metadata
        field = training.field
        if field is None or not data.dims:  # The training data was a table, or had no names.
            coordinates["place"] = data.labels(range(len(data)))
            return xr.DataArray(values.T, coordinates, (time_dim, "place"), self._array.name)

        # The result is built with the dropped axes of length 1 first, and with time last.
        spare_dims = [field.dims[axis] for axis in field.spare]
        dims = (*spare_dims, *data.dims, time_dim)
        shape = (1,) * len(spare_dims) + (data.grid_shape or (len(data),)) + (-1,)
        coordinates |= _timeless_coordinates(field, training.time_dim)
        name = field.variable or None
        result = xr.DataArray(values.reshape(shape), coordinates, dims, name, field.attributes)
        training_order = [time_dim if dim == training.time_dim else dim for dim in field.dims]
        return result.transpose(*training_order)


def _masked_values(array: Any) -> Array:
    """Return a DataArray's own values, masked where they are NaN or its attributes declare a gap.

    Values that are still packed stay so, as those are the numbers that the user has.
    """
    values: Array = array.to_numpy()
    if values.dtype.kind not in "iuf":
        return values
    attributes = plain_attributes(array.attrs, (*CF_ATTRIBUTES, *_RANGE_ATTRIBUTES))
    native = values.astype(values.dtype.newbyteorder("="), copy=False)
    stored = np.ma.MaskedArray(native, np.isnan(values))
    # xarray unpacks the values when it opens a file, but leaves the valid range in packed units.
    packing = plain_attributes(array.encoding, ("scale_factor", "add_offset", "_Unsigned"))
    if packing and attributes.keys() & set(_RANGE_ATTRIBUTES):
        stored = _packed_again(stored, Encoding.of(packing), np.dtype(array.encoding.get("dtype")))
        attributes |= packing
    variable = NamedArray(stored, (), attributes)
    encoding = declared_encoding(DATA_ARRAY, "", variable, Conventions.NETCDF)
    note_out_of_range(DATA_ARRAY, encoding, encoding.count_out_of_range(stored))
    gaps = np.ma.getmaskarray(encoding.apply(stored))
    return np.ma.MaskedArray(values, gaps) if gaps.any() else values


def _packed_again(values: Any, packing: Encoding, dtype: np.dtype[Any]) -> Any:
    """Return masked values as the numbers that a file of this type stored for them."""
    numbers = (values.filled(packing.offset) - packing.offset) / packing.scale
    if dtype.kind in "iu":
        meant_type = packing.with_sign(dtype)
        limits = np.iinfo(meant_type)
        numbers = numbers.round().clip(limits.min, limits.max).astype(meant_type).view(dtype)
    return np.ma.MaskedArray(numbers, values.mask)


def _with_own_labels(data: SeriesSet, times: Any, offsets: Array | None) -> SeriesSet:
    """Return the data with what a DataArray knows beyond a file: its own labels, and its zone."""
    has_dates = offsets is not None or (times is not None and times.dtype.kind == "M")
    utc_offsets = distinct_offsets(offsets) if has_dates else None
    time_grid = replace(data.times, utc_offsets=utc_offsets)
    return replace(data, names=tuple(data.station_ids), times=time_grid)


def _field_of(array: Any) -> Field:
    """Return the names, attributes and coordinates of a DataArray as a file would hold them."""
    attributes = plain_attributes(array.attrs, _KEPT_ATTRIBUTES)
    # Where xarray has made a coordinate of the grid mapping, it keeps its name in the encoding.
    attributes |= plain_attributes(array.encoding, ["grid_mapping"])
    coordinates = {}
    for name, labels in array.coords.items():
        if name in grid_mapping_names(attributes):
            coordinates[name] = as_grid_mapping(plain_attributes(labels.attrs))
        elif labels.dims:
            coordinates[str(name)] = _coordinate_of(labels)
    return Field(
        variable="" if array.name is None else str(array.name),
        dims=tuple(map(str, array.dims)),
        attributes=attributes,
        coordinates=coordinates,
    )


def _portable(field: Field) -> Field:
    """Return a field without the attributes that cannot be saved, and note those."""
    attributes = portable_attributes(field.attributes or {})
    coordinates = {
        name: replace(coordinate, attributes=portable_attributes(coordinate.attributes))
        for name, coordinate in field.coordinates.items()
    }
    return replace(field, attributes=attributes, coordinates=coordinates)


def _coordinate_of(labels: Any) -> Coordinate:
    """Return one of xarray's coordinates as numbers or as text. Times become seconds in UTC."""
    zoned = _zoned_times(labels)
    values = labels.to_numpy() if zoned is None else zoned.tz_convert(None).to_numpy()
    attributes = plain_attributes(labels.attrs, _KEPT_ATTRIBUTES)
    second = np.timedelta64(1, "s")
    if values.dtype.kind == "M":
        values = (values - np.datetime64("1970-01-01")) / second
        attributes = {"units": _SECONDS_SINCE_1970}
    elif values.dtype.kind == "m":
        values = values / second
        attributes = {"units": "seconds"}
    elif isinstance(labels.to_index() if labels.ndim == 1 else None, xr.CFTimeIndex):
        # These are the dates of a climate model's calendar, such as one without leap years.
        attributes = {"units": _SECONDS_SINCE_1970, "calendar": labels.to_index().calendar}
        values = labels.to_index().asi8 / 1e6
    elif values.dtype.kind not in "iuf":
        values = np.array(list(map(str, values.flat)), object).reshape(values.shape)
    return Coordinate(tuple(map(str, labels.dims)), values, attributes)


def _zoned_times(labels: Any) -> Any:
    """Return a coordinate as pandas' index if it has times with a zone, and else None."""
    index = labels.to_index() if labels is not None and labels.ndim == 1 else None
    return index if getattr(index, "tz", None) is not None else None


def _utc_offsets(times: Any) -> Array | None:
    """Return the offset from UTC of each time in microseconds, or None if they have no zone."""
    zoned = _zoned_times(times)
    if zoned is None:
        return None
    offsets = zoned.tz_localize(None) - zoned.tz_convert(None)
    return np.asarray(offsets.to_numpy("m8[us]").astype(np.int64))


def _timeless_coordinates(field: Field, time_dim: str | None) -> dict[str, Any]:
    """Return a field's coordinates that run along its other axes alone, as xarray takes them."""
    other_dims = set(field.dims) - {time_dim}
    return {
        name: (coordinate.dims, coordinate.values, coordinate.attributes)
        for name, coordinate in field.coordinates.items()
        if other_dims.issuperset(coordinate.dims)
    }
