"""The adapters for files: one for tables, and one for arrays, images and clips."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...base import output
from ...base.arrays import Array, Tensor, shape_text
from ...base.errors import InputError, Option
from ...base.notes import note
from ...impute.known_cells import known_mean
from ...sensors.model import SensorModel
from ...sensors.recover import Recovery
from ...series.series_set import Content, SeriesSet
from ..access.export import Export
from ..access.metadata import BAND_AXIS, Columns, Coordinate, Field, Folding, Metadata
from ..access.options import ReadOptions
from ..access.source import Source
from ..arrays.cf import bounds_names
from ..arrays.cf_time import time_coordinate
from ..registry import written_as
from ..tensors import is_table, open_for_rewriting, open_unfolded, write_tensor
from .sources import ArrayCodec, array_options, decode_table, table_options

if TYPE_CHECKING:  # Imputation loads SciPy, which choosing sensors may not need.
    from ...impute.fill import Imputation

_FORMATS_WITH_TIMES = ("csv", "netcdf")  # These get a table as times × series, and not in cycles.
# In a CSV, an estimate has these significant digits: enough to show some of its expected error.
FEWEST_DIGITS, MOST_DIGITS = 6, 15
ERROR_DIGITS = 3


class Written(NamedTuple):
    """The shape and the gap counts of a filled file."""

    shape: tuple[int, ...]  # of its tensor
    missing: int  # cells that were missing
    filled: int  # those of them that have a value now


def decode_file(
    path: Path, options: ReadOptions, model: SensorModel | None = None
) -> "TableFile | ArrayFile":
    """Return the adapter for a file. With a model, the file has new readings of its sensors."""
    return TableFile(path, options, model) if is_table(path) else ArrayFile(path, options, model)


class _File:
    """What the two adapters share: writing a result in the format of an array."""

    source: Source
    data: SeriesSet
    coordinates: Mapping[str, Coordinate]  # of an array's series

    def write_recovered(self, recovery: Recovery, out: Path, policy: output.Policy) -> None:
        """Write all series in the training data's layout, at the times of this file."""
        kind = written_as(out)
        readings, positions, is_leap_day = recovery.readings
        cycles, span = recovery.cycles, range(positions.min(), positions.max() + 1)
        if is_leap_day.any() and kind in _FORMATS_WITH_TIMES:
            cycles, span = recovery.data.in_cycles(), range(readings.length)
        elif is_leap_day.any():
            note(f"The cycles in {out} have no place for 29 February. Write .csv or .nc to get it.")
        if kind == "csv":
            cycles = _rounded(cycles, recovery)
        metadata = _recovered_metadata(recovery, self.data, span, is_for_csv=kind == "csv")
        export = self._export(cycles, readings, metadata)
        saved = Path(recovery.data.source)
        export = replace(export, metadata_path=saved, only_given_times=True)
        write_tensor(export, out, policy)

    def _export(self, x: Tensor, given: SeriesSet, metadata: Metadata) -> Export:
        """Return a tensor that was estimated from the `given` values, which set its bit depth."""
        return Export(
            blocks=[(slice(0, len(x)), x.astype(float, copy=False))],
            shape=x.shape,
            dtype=self.source.dtype,
            largest=float(np.nanmax(given.values)),
            metadata=metadata,
            metadata_path=self.source.path,
        )


class TableFile(_File):
    """The adapter for a text table or a workbook."""

    def __init__(self, path: Path, options: ReadOptions, model: SensorModel | None) -> None:
        """Decode the file."""
        options = table_options(options, model)
        self._parsed, self._text = open_for_rewriting(path, options)
        self.source = self._parsed.source
        self.data = decode_table(self.source, self._parsed.time_grid())
        self.coordinates = {}

    def write_filled(self, result: "Imputation", out: Path, policy: output.Policy) -> Written:
        """Write the user's own table with its gaps filled, or else an array of its cycles."""
        from ..tabular.rewriting.rewrite import rewrite_table  # This loads pandas.

        data, filled = self.data, result.data
        shape = (len(data), math.ceil(data.length / data.period), data.period)
        written = _count_gaps(shape, result.missing, filled.values)
        if written_as(out) in ("csv", None):  # None is for the table's own suffix, such as .dat.
            gaps = np.isnan(data.values)
            table = rewrite_table(self._parsed, self._text, gaps, filled.values, out)
            with output.staged_file(out, policy) as staged:
                staged.write_bytes(table.data)
            return Written(shape, written.missing + table.in_unused_rows, table.filled)

        cycles = filled.in_cycles()
        if data.length % data.period:  # The rest of the last cycle gets the mean at those times.
            rest = slice(data.length % data.period, None)
            cycles[:, -1:, rest] = known_mean(cycles[:, :, rest], axes=(1,))
        metadata = data.metadata.with_span(range(data.length))
        write_tensor(self._export(cycles, data, metadata), out, policy)
        return written


class ArrayFile(_File):
    """The adapter for an array, an image or a clip."""

    def __init__(self, path: Path, options: ReadOptions, model: SensorModel | None) -> None:
        """Decode the file."""
        options = array_options(options, model)
        self.source = open_unfolded(path, options)
        self._codec = ArrayCodec(self.source, options, model)
        self.data = self._codec.data
        self.coordinates = self._codec.coordinates
        if model and self.data.content is not Content.TIME_SERIES:
            self.data = _in_model_cycles(self.data, self.source, model)

    def write_filled(self, result: "Imputation", out: Path, policy: output.Policy) -> Written:
        """Write the array with its gaps filled, and with its axes as they were."""
        slots = self._codec.slots
        metadata = self.data.metadata
        filled = result.data.with_values(result.data.values[:, slots])
        if metadata.folding:
            x = filled.in_cycles()
            metadata = metadata.with_span(range(filled.length))
        else:
            x = self._codec.to_tensor(result.data.values)
        write_tensor(self._export(x, self.data, metadata), out, policy)
        return _count_gaps(x.shape, result.missing[:, slots], filled.values)

    def write_recovered(self, recovery: Recovery, out: Path, policy: output.Policy) -> None:
        """Write all series in the training data's layout, at the times of this file."""
        if not isinstance(self._codec.slots, slice):  # The times keep the file's order.
            recovery = recovery._replace(cycles=recovery.cycles[:, self._codec.slots])
        super().write_recovered(recovery, out, policy)


def _count_gaps(shape: tuple[int, ...], gaps: Array, filled: Array) -> Written:
    """Return how many gaps there were, and how many of them are not NaN in `filled`."""
    is_filled = gaps & ~np.isnan(filled)
    return Written(shape, missing=int(gaps.sum()), filled=int(is_filled.sum()))


def _in_model_cycles(data: SeriesSet, source: Source, model: SensorModel) -> SeriesSet:
    """Return readings without times as sensors × cycles × period.

    They may have that shape already, or be a matrix of sensors × times or of times × sensors.
    """
    if len(source.grid) > 2:
        raise InputError(
            f"The grid of {source.path} is {shape_text(source.grid)}, unlike that of the training "
            f"data. Give that grid, with the same {Option('at')} as for `tdeim select`."
        )
    count = len(model.rows)
    period = model.series.period
    rows, cols, n3 = source.shape
    if (rows, n3) == (count, period):
        return data
    # A square matrix is refused, as nothing distinguishes its sensors from its times.
    if n3 == 1 and count in (rows, cols) and rows != cols:
        values = data.values if rows == count else data.values.T
        if values.shape[1] % period == 0:
            times = replace(data.times, period=period)
            return replace(data, values=values, times=times)
    raise InputError(
        f"{source.path} is {shape_text(source.shape)}. Give the {count} sensors × cycles × "
        f"{period}, in the order that `tdeim select` printed."
    )


def _rounded(cycles: Tensor, recovery: Recovery) -> Tensor:
    """Return the estimates of all series with no more digits than matter. Readings keep theirs."""
    rounded = np.empty(cycles.shape)
    for series, (values, rmse) in enumerate(zip(cycles, recovery.place_rmse, strict=True)):
        largest = np.fmax.reduce(np.abs(values), axis=None)
        digits = FEWEST_DIGITS
        while digits < MOST_DIGITS and 0 < rmse < largest * 10.0 ** (ERROR_DIGITS - digits):
            digits += 1
        rounded[series].flat = [float(f"{value:.{digits}g}") for value in values.ravel().tolist()]
    for series, measured in zip(recovery.rows, recovery.readings.data.values, strict=True):
        is_measured = np.isin(cycles[series], measured)
        rounded[series, is_measured] = cycles[series, is_measured]
    return rounded


def _recovered_metadata(
    recovery: Recovery, new: SeriesSet, span: range, *, is_for_csv: bool
) -> Metadata:
    """Return the training data's metadata, with the new readings' times at a span of the cycles."""
    training: Metadata = recovery.data.metadata
    readings = recovery.readings.data
    folding = training.folding
    if folding is None:
        # The file was already in cycles. Beside the tubes, its first axis had the series and its
        # second the cycles. The new readings replace that second axis, so it is time.
        _, cycle_axis, *_ = (axis for axis in range(3) if axis != training.tube_axis)
        folding = Folding(readings.period, time_axis=cycle_axis)
    has_times = new.content is Content.TIME_SERIES
    columns = Columns(schedule=new.times.schedule)
    if new.metadata.names:
        columns = new.metadata.columns
    named_columns = replace(columns, names=training.names)
    metadata = replace(training, columns=named_columns, folding=folding)
    metadata = metadata.with_span(span)
    if training.names:  # The writers take a table's times from its columns.
        return metadata

    metadata = _without_training_times(metadata)
    if not has_times or training.folding is None:  # An axis of cycles cannot have times as labels.
        return metadata
    times = new.metadata.times or time_coordinate(columns, "time", readings.length)
    if times:
        metadata = _with_times(metadata, times, _time_bounds(new.metadata))

    # If the readings named the stations by their ids, so does the header of the result.
    ids = tuple(map(str, recovery.data.station_ids))
    has_ids = ids and readings.names == tuple(ids[row] for row in recovery.rows)
    if is_for_csv and new.metadata.names and has_ids:
        return replace(metadata, columns=replace(columns, names=ids))
    return metadata


def _time_bounds(metadata: Metadata) -> dict[str, Coordinate]:
    """Return the variables that hold the start and the end of each of an array's times."""
    if metadata.times is None or metadata.field is None:
        return {}
    names = bounds_names(metadata.times.attributes)
    return {name: bounds for name, bounds in metadata.field.coordinates.items() if name in names}


def _without_training_times(metadata: Metadata) -> Metadata:
    """Remove the training data's times from an array's metadata."""
    field = metadata.field
    if field is None:
        return metadata
    coordinates = {
        name: coordinate
        for name, coordinate in field.coordinates.items()
        if metadata.time_dim not in coordinate.dims
    }
    attributes = {
        name: value
        for name, value in field.global_attributes.items()
        if not name.startswith("time_coverage_")
    }
    field = replace(field, coordinates=coordinates, global_attributes=attributes)
    if field.georeference and metadata.file_time_axis == BAND_AXIS:
        georeference = replace(field.georeference, bands={})
        field = replace(field, georeference=georeference)
    return replace(metadata, field=field)


def _with_times(
    metadata: Metadata, times: Coordinate, bounds: Mapping[str, Coordinate]
) -> Metadata:
    """Return an array's metadata with these times and their bounds along its axis of time."""
    folding = metadata.folding
    assert folding is not None
    field = metadata.field or Field()
    if not field.dims and not field.spare:  # Times need a named axis to lie along.
        dims = [f"dim_{axis}" for axis in range(len(folding.grid) + 1)]
        time_axis = metadata.tube_axis if folding.time_axis is None else folding.time_axis
        dims[time_axis] = "time"
        field = replace(field, dims=tuple(dims))
        folding = replace(folding, time_axis=time_axis)
        metadata = replace(metadata, field=field, folding=folding)
    time_dim = metadata.time_dim
    if time_dim is None:
        return metadata

    coordinates = dict(field.coordinates)
    for name, coordinate in {time_dim: times, **bounds}.items():
        coordinates[name] = replace(coordinate, dims=(time_dim, *coordinate.dims[1:]))
    field = replace(field, coordinates=coordinates)
    return replace(metadata, field=field)
