"""`tdeim recover`: from saved places and a file of their new readings to a file of all places."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...base.errors import InputError
from ...base.notes import as_one_note
from ...datasets.inputs import locate
from ...formats.access.metadata import BAND_AXIS, Columns, Coordinate, Field, Folding, Metadata
from ...formats.access.options import ReadOptions
from ...formats.arrays.cf_time import time_coordinate
from ...formats.registry import written_as
from ...formats.saved.sensors_file import ChosenPlaces
from ...formats.tensors import is_sheet, open_unfolded, write_tensor
from ...series.cycles import is_period_of
from ..files import check_tensor_name, export_of, load, overwrite_policy
from .from_field import is_timed_field, series_of_field
from .from_table import find_columns, series_of_sheet, sheet_options
from .names import station_ids
from .readings import Series, tensor_of_array
from .recovery import Cycles, in_cycles, recover_cycles, warn_of_other_zone, whole_cycles


def recover(
    saved: Path, file: str, out: Path, options: ReadOptions, *, force: bool
) -> tuple[int, ...]:
    """Estimate all places from new readings, write them to `out`, and return their shape.

    `saved` is what `tdeim select` wrote, and `file` has the readings of the places that it chose.
    """
    chosen = load(saved)
    if not isinstance(chosen, ChosenPlaces):
        raise InputError(f"{saved} holds a fit, not chosen places. Make those with `tdeim select`.")
    path = locate(file).path
    check_tensor_name(out, saved, path)
    period = chosen.period
    if options.period and not is_period_of(options.period, chosen.metadata.schedule, period):
        raise InputError(f"--period is {options.period}, and {saved} has {period}. Leave it out.")

    with as_one_note():  # on how the file was read, so that any warning stands out
        cycles, series = _read(path, options, chosen)
    if series:
        warn_of_other_zone(series, chosen)
    recovered = recover_cycles(cycles, chosen)  # (all places, cycles, period)

    metadata = _origin_of_result(chosen, cycles.span, series)
    if series and written_as(out) == "csv":
        metadata = _with_header_like(series, metadata, chosen)
    values, gaps = cycles.readings
    export = export_of(recovered, values[~gaps], metadata, saved)
    write_tensor(replace(export, only_given_times=True), out, overwrite_policy(force=force))
    return recovered.shape


def _read(path: Path, options: ReadOptions, chosen: ChosenPlaces) -> tuple[Cycles, Series | None]:
    """Return the chosen places' readings in cycles, and over time unless they are a plain array."""
    if is_sheet(path):
        source = open_unfolded(path, sheet_options(chosen, options))
        series = series_of_sheet(source, find_columns(chosen, source.metadata.places, path), chosen)
    else:
        seeks_time = chosen.metadata.folding is not None
        # A deep grid is opened only with a period, which makes --tube-axis name its time.
        period = 1 if chosen.metadata.has_deep_grid and options.tube_axis is not None else None
        source = open_unfolded(path, replace(options, period=period, seeks_time=seeks_time))
        if not is_timed_field(source, chosen):
            return whole_cycles(tensor_of_array(source, chosen), chosen), None
        series = series_of_field(source, chosen)
    return in_cycles(series, chosen), series


def _origin_of_result(chosen: ChosenPlaces, span: range, series: Series | None) -> Metadata:
    """Return the places as they were learnt, at the times of the new readings."""
    learnt = chosen.metadata
    folding = learnt.folding
    if folding is None:
        # The file was in cycles already. The new readings replace those, which so stand for time.
        _, cycle_axis, *_ = (axis for axis in range(3) if axis != learnt.tube_axis)
        folding = Folding(chosen.period, time_axis=cycle_axis)
    columns = replace(series.columns if series else Columns(), places=learnt.places)
    metadata = replace(learnt, columns=columns, folding=replace(folding, span=span))
    if learnt.places:  # The writers take a table's times from its columns.
        return metadata

    metadata = _without_learnt_times(metadata)
    if series is None or learnt.folding is None:  # An axis of cycles cannot be labelled with times.
        return metadata
    times = series.times or time_coordinate(columns, "time", len(span))
    return _with_times(metadata, times, series.time_bounds) if times else metadata


def _with_header_like(series: Series, metadata: Metadata, chosen: ChosenPlaces) -> Metadata:
    """Return the origin with a field's stations named by their ids, if the readings were."""
    ids = tuple(map(str, station_ids(chosen.metadata)))
    if not ids or series.columns.places != tuple(ids[row] for row in chosen.model.rows):
        return metadata
    return replace(metadata, columns=replace(series.columns, places=ids))


def _without_learnt_times(metadata: Metadata) -> Metadata:
    """Return a field's origin without all that its file said of the times that were learnt from."""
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
        field = replace(field, georeference=replace(field.georeference, bands={}))
    return replace(metadata, field=field)


def _with_times(
    metadata: Metadata, times: Coordinate, bounds: Mapping[str, Coordinate]
) -> Metadata:
    """Return a field's origin with these times and their bounds along its axis of time."""
    assert metadata.folding is not None
    field = metadata.field or Field()
    if not field.dims and not field.spare:  # Times need a named axis to lie along.
        dims = [f"dim_{axis}" for axis in range(len(metadata.folding.grid) + 1)]
        time_axis = (
            metadata.tube_axis if metadata.folding.time_axis is None else metadata.folding.time_axis
        )
        dims[time_axis] = "time"
        field = replace(field, dims=tuple(dims))
        metadata = replace(
            metadata, field=field, folding=replace(metadata.folding, time_axis=time_axis)
        )

    time_dim = metadata.time_dim
    if time_dim is None:
        return metadata
    coordinates = dict(field.coordinates)
    for name, coordinate in {time_dim: times, **bounds}.items():
        coordinates[name] = replace(coordinate, dims=(time_dim, *coordinate.dims[1:]))
    return replace(metadata, field=replace(field, coordinates=coordinates))
