"""From an opened table or array to a `SeriesSet`, and back. Every adapter with labels uses this."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.arrays import Array, Indices, Tensor
from ...base.checks import FOR_SERIES, check_real_third_order
from ...base.errors import InputError
from ...sensors.matching import locations, possible_column_names
from ...sensors.model import SensorModel
from ...series.schedule import TimeGrid
from ...series.series_set import Content, SeriesSet, could_be_indices, is_tall
from ...series.slots import regular_grid, sorted_grid, time_grid_of
from ..access.encoding import Encoding
from ..access.metadata import NO_TUBES, Columns, Coordinate, Metadata
from ..access.options import ReadOptions
from ..access.source import Source
from ..arrays.cf import measure_names
from ..arrays.cf_time import schedule_of_coordinate, times_of_coordinate
from ..arrays.named_axes import has_one_time_axis, time_dim_of
from ..georeference import lie_apart
from ..tensors import folded_metadata


def series_set_of(values: Array, times: TimeGrid, source: Path, metadata: Metadata) -> SeriesSet:
    """Return series × times, with the names and coordinates that their metadata gives them."""
    grid = metadata.folding.grid if metadata.folding else ()
    attributes = (metadata.field and metadata.field.attributes) or {}
    units = str(attributes.get("units", "")).strip()
    if metadata.times:
        times = replace(times, units=str(metadata.times.attributes.get("units", "")))
    data = SeriesSet(
        values,
        times,
        str(source),
        Content.TIME_SERIES if metadata.folding else Content.ARRAY,
        grid_shape=grid if len(grid) > 1 else (),
        dims=series_dims(metadata),
        coordinates={name: axis.values for name, axis in series_coordinates(metadata).items()},
        units="" if units == "1" else units,  # That is how CF writes a plain number.
        metadata=metadata,
    )
    return replace(data, names=metadata.names or _station_names(data))


def _station_names(data: SeriesSet) -> tuple[str, ...]:
    """Return the ids of an array's stations as text, unless those would be mistaken for indices."""
    ids = data.station_ids
    are_positions = any(isinstance(label, float) for label in ids)  # such as depths
    if are_positions or could_be_indices(ids, len(ids)):
        return ()
    return tuple(map(str, ids))


def series_dims(metadata: Metadata) -> tuple[str, ...]:
    """Return the names of an array's axes other than time, or () if it has no named time."""
    if metadata.field is None or metadata.folding is None or metadata.time_dim is None:
        return ()
    return tuple(dim for dim in metadata.field.used_dims if dim != metadata.time_dim)


def series_coordinates(metadata: Metadata) -> dict[str, Coordinate]:
    """Return the coordinates that locate an array's series, unpacked and with a value for each."""
    grid = metadata.folding.grid if metadata.folding else ()
    return _coordinates_on(grid, series_dims(metadata), metadata)


def _coordinates_on(
    grid: tuple[int, ...], dims: tuple[str, ...], metadata: Metadata
) -> dict[str, Coordinate]:
    """Return the coordinates along these axes of an array, with a value for each cell of those."""
    if metadata.field is None or len(set(dims)) != len(grid):
        return {}
    size_of = dict(zip(dims, grid, strict=True))
    areas = measure_names(metadata.field.attributes or {})  # These locate nothing.
    coordinates = {}
    for name, coordinate in metadata.field.coordinates.items():
        fits = coordinate.values.shape == tuple(size_of.get(dim) for dim in coordinate.dims)
        if coordinate.dims and fits and name not in areas:
            coordinates[name] = replace(coordinate, values=_of_each_cell(coordinate, dims, grid))
    return coordinates


def _of_each_cell(coordinate: Coordinate, dims: tuple[str, ...], grid: tuple[int, ...]) -> Array:
    """Return a coordinate's unpacked values in the shape of a grid that has these axes."""
    values = coordinate.values
    if not values.dtype.hasobject:
        values = np.ma.getdata(Encoding.of(coordinate.attributes).apply(values))
    own_order = [coordinate.dims.index(dim) for dim in dims if dim in coordinate.dims]
    other_axes = tuple(axis for axis, dim in enumerate(dims) if dim not in coordinate.dims)
    return np.broadcast_to(np.expand_dims(values.transpose(own_order), other_axes), grid)


def _with_nan(tensor: Tensor) -> Tensor:
    """Return a tensor as floats, with NaN in its masked cells."""
    return np.ma.filled(tensor.astype(np.result_type(tensor, float), copy=False), np.nan)


def table_options(options: ReadOptions, model: SensorModel | None) -> ReadOptions:
    """Return the options for reading a table. With a model, it has new measurements."""
    if model is None:
        return options
    schedule = model.series.times.schedule
    if schedule and schedule.closed_hours and schedule.closed_hours.steps_in_leap_day:
        schedule = replace(schedule, closed_hours=None)  # 29 February is to be recovered too.
    training = Columns(names=possible_column_names(model), schedule=schedule)
    return replace(options, period=model.series.period, training=training)


def array_options(options: ReadOptions, model: SensorModel | None) -> ReadOptions:
    """Return the options for opening an array. With a model, it has new measurements."""
    if model is None:
        return options
    training = model.series
    # A grid of three axes opens only with a period, and `tube_axis` then names its time.
    needs_period = len(training.grid_shape) > 2 and options.tube_axis is not None
    seeks_time = training.content is Content.TIME_SERIES
    return replace(options, period=1 if needs_period else None, seeks_time=seeks_time)


def decode_table(source: Source, times: TimeGrid) -> SeriesSet:
    """Return the series of a table that has been parsed."""
    values = _with_nan(source.read_unchecked())[:, :, 0]
    return series_set_of(values, times, source.path, folded_metadata(source, times.period or 1))


class ArrayCodec:
    """Converts between the tensor of an opened array, image or clip, and its series.

    The array is time series if it has an axis of time, and else a plain tensor. `data` has it
    decoded. With a model, it has new measurements of that model's sensors.
    """

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        model: SensorModel | None = None,
        offsets: Array | None = None,
    ) -> None:
        """Decode a source. `offsets` are those of its times from UTC, if they have a zone."""
        check_real_third_order(source, source.path, FOR_SERIES)
        self.source = source
        self._time_axis = _time_axis(source, options, model)
        # The slot of each of the array's times, unless they are the slots in their order.
        self.slots: Indices | slice = slice(None)
        self.coordinates: dict[str, Coordinate] = {}  # of the series
        if self._time_axis is None:
            self.data = self._plain_data(nan_is_gap=options.for_filling or model is not None)
            return

        # An array that is filled without a period is written back with its axes as they are.
        is_folded = bool(options.period) or not options.for_filling
        metadata = folded_metadata(source, options.period or 1) if is_folded else source.metadata
        period = metadata.folding.period if options.period and metadata.folding else None
        if model:
            _require_same_location(source.path, metadata, model.series.metadata)
            period = model.series.period
        times = self._place_times(metadata, period, offsets, regular=options.for_filling)

        values = self.to_series(_with_nan(source.read_unchecked()), padding=np.nan)
        data = series_set_of(values, times, source.path, metadata)
        grid_shape = self._grid if len(self._grid) > 1 else ()
        self.data = replace(data, content=Content.TIME_SERIES, grid_shape=grid_shape)
        self.coordinates = series_coordinates(metadata)
        if not is_folded:
            dims = [dim for axis, dim in enumerate(_dims_of(source)) if axis != self._time_axis]
            self.coordinates = _coordinates_on(self._grid, tuple(dims), metadata)
            located = {name: axis.values for name, axis in self.coordinates.items()}
            self.data = replace(self.data, coordinates=located)

    def to_series(self, tensor: Tensor, padding: float) -> Array:
        """Return an array of the source's shape as series × times, with `padding` where skipped."""
        if self._time_axis is None:
            return tensor.reshape(len(tensor), -1)
        time_last = np.moveaxis(tensor.reshape(self._axis_lengths), self._time_axis, -1)
        rows = time_last.reshape(math.prod(self._grid), -1)
        if isinstance(self.slots, slice):
            return rows
        series = np.full((len(rows), self.slots.max() + 1), padding, rows.dtype)
        series[:, self.slots] = rows
        return series

    def to_tensor(self, series: Array) -> Tensor:
        """Return series × times in the source's shape. This undoes `to_series`."""
        if self._time_axis is not None:
            time_last = series[:, self.slots].reshape(*self._grid, -1)
            series = np.moveaxis(time_last, -1, self._time_axis)
        return series.reshape(self.source.shape)

    @property
    def _axis_lengths(self) -> tuple[int, ...]:
        """The lengths of the source's axes. It may have two, three or more."""
        grid = self.source.grid
        return (*grid, math.prod(self.source.shape) // math.prod(grid))

    @property
    def _grid(self) -> tuple[int, ...]:
        """The lengths of the axes other than time."""
        lengths = self._axis_lengths
        return tuple(length for axis, length in enumerate(lengths) if axis != self._time_axis)

    def _plain_data(self, *, nan_is_gap: bool) -> SeriesSet:
        """Return a source without an axis of time as a plain tensor."""
        source = self.source
        tensor = source.read_unchecked()
        plain = SeriesSet.from_tensor(tensor, str(source.path), nan_is_gap=nan_is_gap)
        data = series_set_of(plain.values, plain.times, source.path, source.metadata)
        picture = source.metadata.picture
        if picture is None:
            return data
        # The third axis of a colour clip has channels as well as times.
        is_image = picture.still or picture.colour
        return replace(data, content=Content.IMAGE if is_image else Content.VIDEO)

    def _place_times(
        self, metadata: Metadata, period: int | None, offsets: Array | None, *, regular: bool
    ) -> TimeGrid:
        """Set `slots`, and return the time grid. With `regular`, skipped times get slots too."""
        coordinate = metadata.times if metadata.folding else _time_coordinate(metadata)
        times = times_of_coordinate(coordinate)
        has_cycles = (period or 1) > 1
        if times and not has_cycles and len(self._grid) == 1 and times.are_distinct:
            # Stations over time are a table in all but form, so their rows are placed alike.
            grid = regular_grid(times, times.step) if regular else None
            grid = grid or sorted_grid(times, times.step)
            self.slots = grid.slots
            rows = np.arange(len(grid.slots))
            placed = time_grid_of(times, offsets, grid, rows, range(grid.count))
            return replace(placed, period=period, utc_offsets=None)

        try:
            schedule = schedule_of_coordinate(self.source.path, coordinate)
        except InputError:
            if has_cycles:  # Irregular times would shift those.
                raise
            schedule = None
        is_rising = times is not None and bool((np.diff(times.values) > 0).all())
        uneven = times.if_uneven(times.step) if times and is_rising else None
        slot_offsets = () if offsets is None else (offsets,)
        return TimeGrid(period, schedule, slot_offsets=slot_offsets, uneven=uneven)


def _time_axis(source: Source, options: ReadOptions, model: SensorModel | None) -> int | None:
    """Return which of a source's axes is time, or None if it is to be a plain tensor.

    `recover` has a model to go by. With a period, and for `select`, reading has moved time to the
    last axis. `fill` without a period leaves the axes in their order, so that time may be any.
    """
    last = len(source.axes) - 1
    if model:
        return last if _has_sensors_over_time(source, model) else None
    if options.period or source.time_axis is not None:
        return last
    field = source.metadata.field
    if not options.for_filling:
        return None
    used = field and replace(field, dims=field.used_dims)
    if used is None or not has_one_time_axis(used):
        is_matrix = len(source.axes) == 2 and source.metadata.picture is None
        return 0 if is_matrix and is_tall(source.shape) else None
    return _dims_of(source).index(str(time_dim_of(used)))


def _dims_of(source: Source) -> list[str]:
    """Return the names of a source's axes in its own order, which has the tubes last, or []."""
    field = source.metadata.field
    dims = list(field.used_dims) if field else []
    if dims and source.metadata.tube_axis != NO_TUBES:
        dims.append(dims.pop(source.metadata.tube_axis))
    return dims


def _time_coordinate(metadata: Metadata) -> Coordinate | None:
    """Return the coordinate of the axis that an array calls time."""
    field = metadata.field
    if field is None:
        return None
    return field.coordinates.get(time_dim_of(replace(field, dims=field.used_dims)) or "")


def _has_sensors_over_time(source: Source, model: SensorModel) -> bool:
    """Return whether an array's last axis is time, beside an axis of stations or the whole map.

    Beside exactly the map of the training data, it is taken as time even without that name.
    """
    training = model.series
    if training.content is not Content.TIME_SERIES:
        return False
    if source.time_axis is not None:
        return len(source.grid) == 1 or sorted(source.grid) == sorted(training.grid_shape)
    rows, _, n3 = source.shape
    # A 3 × 5 map at 24 times also has the shape of 3 sensors over 5 cycles of 24. Cycles win.
    could_be_cycles = (rows, n3) == (len(model.rows), training.period)
    return source.grid == training.grid_shape and not could_be_cycles


def _require_same_location(path: Path, new: Metadata, training: Metadata) -> None:
    """Raise an InputError if new data is from another level or map than the training data."""
    old_levels = _levels_of(training)
    for name, level in _levels_of(new).items():
        old = old_levels.get(name, level)
        if locations([level]) != locations([old]):
            raise InputError(
                f"The {name} of {path} is {level[0]}, and the sensors were chosen at {old[0]}. "
                "Give the measurements at that level."
            )
    is_map = new.folding is not None and len(new.folding.grid) > 1
    if is_map and lie_apart(new, training):
        raise InputError(
            f"The georeference of {path} differs from that of the training data. Give that grid."
        )


def _levels_of(metadata: Metadata) -> dict[str, Array]:
    """Return the one value of each axis that reading dropped, unless that is a date."""
    field = metadata.field
    if field is None or not field.dims:
        return {}
    levels = {}
    for dim in (field.dims[axis] for axis in field.spare):
        level = field.coordinates.get(dim)
        if level is None:
            continue
        is_date = " since " in str(level.attributes.get("units"))
        if level.values.shape == (1,) and not is_date:
            levels[dim] = level.values
    return levels
